"""Decides how a checkpoint goes on: exactly where it stopped, or from its saved assignments."""

import warnings
from collections.abc import Mapping
from dataclasses import MISSING, fields, replace
from typing import Any

from genet_hw.base import BaseProblem
from genet_hw.model.assignments import to_json
from genet_hw.model.problem import Problem
from genet_hw.search.checkpoints import Carried, Checkpoint
from genet_hw.search.request import Request
from genet_sim.errors import InputError

#: From a function of this module up to the caller of `solve`.
_TO_THE_CALLER = 5


def answer_to_json(problem: BaseProblem, answer: Any) -> Any:
    """Write an answer. A `Problem`'s values go by their places, since any object can be one."""
    if answer is None or problem.solution_form == "solution":
        return None  # a Landscape's answers have no JSON form, and its snapshot has them all
    if not isinstance(problem, Problem):
        return to_json(answer)
    return [x.domain.index[answer[x.name]] if x.name in answer else None for x in problem.variables]


def answer_from_json(problem: BaseProblem, written: Any) -> Any:
    """Read what `answer_to_json` or `to_json` wrote, as a warm start in its normal form."""
    if written is None:
        return None
    if isinstance(problem, Problem) and isinstance(written, list):
        places = zip(problem.variables, written, strict=True)
        return {x.name: x.values[place] for x, place in places if place is not None}
    return problem.warm_start_from(problem.solution_from_json(written))


def choices_of(request: Request, settings: Any) -> dict[str, Any]:
    """List the user's choices that a resumed run must repeat."""
    own = {entry.name: getattr(settings, entry.name) for entry in fields(settings)}
    common = {name: getattr(request, name) for name in ("algorithm", "seed", "stop_at")}
    return {name: to_json(value) for name, value in (common | own).items()}


def require_same_choices(saved: Checkpoint, request: Request, settings: Any) -> None:
    """Refuse other choices by name. A setting that is newer than the checkpoint had its default."""
    then, now = {**saved.choices, "replicas": saved.replicas}, choices_of(request, settings)
    now["replicas"] = saved.replicas if request.placement.default_replicas else request.replicas
    for entry in fields(settings):
        if entry.default is not MISSING:
            then.setdefault(entry.name, to_json(entry.default))
    for name, was in then.items():
        if now.get(name) != was:
            shown = ("unset" if choice is None else choice for choice in (was, now.get(name)))
            raise saved.misfit("{} {}, not {}".format(name, *shown))


def resumed_request(
    saved: Checkpoint, request: Request, identity: Mapping[str, str] | None
) -> Request:
    """Refuse another problem, and give the request the first run's warm start and replicas."""
    problem, limits, trace = request.problem, request.limits, request.trace
    if saved.problem and identity and saved.problem["statement"] != identity["statement"]:
        raise saved.misfit()
    try:
        start = answer_from_json(problem, saved.start)
    except InputError:
        raise saved.misfit() from None
    if limits.max_cycles is not None:
        if limits.max_cycles < saved.cycles and saved.snapshot is not None:
            _warn(
                f"{saved.path}: is already at cycle {saved.cycles:,}, and the cycle limit counts "
                "from the start of the first run"
            )
        limits = replace(limits, max_cycles=max(limits.max_cycles - saved.carried.cycles, 0))
    if trace is not None and saved.carried.moves:
        _warn(f"{trace}: not written, as the first moves of this search cannot be made again")
        trace = None
    assignments = saved.assignments if saved.snapshot is None else ()
    return replace(
        request,
        replicas=saved.replicas,
        placement=replace(request.placement, default_replicas=False),
        limits=limits,
        start=start,
        starts=[answer_from_json(problem, own) for own in assignments],
        trace=trace,
    )


def carried_over(
    saved: Checkpoint, problem: BaseProblem, identity: Mapping[str, str] | None
) -> Checkpoint:
    """Give up a snapshot that today's engine cannot take, keep the answers, and say so."""
    then, now = saved.problem or {}, identity or {}
    if then.get("code") == now.get("code") and then.get("details") != now.get("details"):
        raise saved.misfit()
    whence = "its saved assignment" if saved.assignments else "the best answer"
    _warn(
        f"{saved.path}: this genet-hw prepares the search differently from the one that saved it, "
        f"or the problem has changed a little; every replica goes on from {whence} and learns "
        "afresh, and the best answer is kept"
    )

    def rank(written: Any) -> tuple[bool, int, float]:
        answer = answer_from_json(problem, written)
        verdict = problem.judge_solution(answer)
        return not problem.is_whole_start(answer), *problem.rank_answer(
            verdict.violations, verdict.cost
        )

    # As the warm start, it is also in every later checkpoint.
    best = min(
        (own for own in (saved.best, saved.start) if own is not None), key=rank, default=None
    )
    return replace(saved, start=best, carried=Carried(saved.cycles, saved.moves), snapshot=None)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=_TO_THE_CALLER + 1)
