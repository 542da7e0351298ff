"""`solve_again`: absorbs a change to a problem with few changes to its answer."""

import json
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from genet_hw.changes.nearby import Nearby
from genet_hw.families.timetable import Timetable
from genet_hw.files import PathLike, require_writable
from genet_hw.formats import require_solution_path, write_solution
from genet_hw.model.assignments import to_json
from genet_hw.model.problem import Problem
from genet_hw.model.variables import Variable
from genet_hw.result import Result, record_of
from genet_hw.search.checkpointer import SaveError
from genet_hw.search.request import WarmStart
from genet_hw.solving import solve
from genet_sim.errors import InputError

#: Without a limit, a change that has not been absorbed by then is given up.
SECONDS_TO_ABSORB = 10
ALGORITHMS = ("genet", "gls", "ichea", "annealing")


@dataclass(frozen=True, kw_only=True)
class Revision:
    """Says what became of a change. It is true if the change was absorbed."""

    #: Every hard constraint of the changed problem holds, and every lock.
    absorbed: bool
    #: Each variable whose value differs, with its earlier and its new one.
    moved: Mapping[Hashable, tuple[Any, Any]]
    #: If not absorbed: the constraints that stay broken, and then those that block their repair.
    obstacles: tuple[str, ...]
    #: The new answer, or the best attempt. The next change can start from it.
    result: Result = field(repr=False)
    #: The values that the search started from.
    earlier: Mapping[Hashable, Any] = field(repr=False)

    def __bool__(self) -> bool:
        return self.absorbed

    def to_json(self) -> str:
        """Write the result's JSON object, with three more keys."""
        own = {name: to_json(getattr(self, name)) for name in ("absorbed", "moved", "obstacles")}
        return json.dumps(json.loads(self.result.to_json()) | own)


def solve_again(
    problem: Problem | Timetable,
    earlier: Result | Revision | Mapping[Any, Any],
    *,
    lock: Any = (),
    output: PathLike | None = None,
    **options: Any,
) -> Revision:
    """Solve a changed problem from the answer to an earlier one, and move few variables.

    Neither the problem nor the earlier answer is altered. Variables that have gone are ignored,
    and new ones are free.

    Args:
        problem: usually a `copy()` in which constraints have been added or removed.
        earlier: a result, whose algorithm goes on with what it has learnt, or just the values.
        lock: variables that must keep their earlier values.
        output: a file for the new result, which is written only if the change is absorbed.
        options: those of `solve`, except `start`. The time limit is by default 10 seconds.
    """
    if not isinstance(problem, Problem | Timetable):
        raise InputError(f"solve_again takes a Problem or a Timetable, not {problem!r}")
    if "start" in options:
        raise InputError("solve_again starts from the earlier answer, and takes no start")
    if output is not None:
        require_writable(output)
        require_solution_path(output, problem)
    source = earlier.result if isinstance(earlier, Revision) else earlier
    before = _values_of(source)
    known = _rules_of(problem)
    kept = {
        name: value
        for name, value in before.items()
        if name in known and value in known[name].domain
    }
    if before and known.by_name and not any(name in known for name in before):
        raise InputError("the earlier answer has none of this problem's variables")
    locked = _with_locks(problem, lock, before)

    origin = source if isinstance(source, Result) else None
    start = WarmStart(kept, record_of(origin).memory if origin is not None else None)
    result = solve(locked, start=start, **_completed(options, problem, origin))
    obstacles = list(result.broken)
    if not result.solved or result.algorithm != "annealing":
        result, obstacles = _tidied(locked, result, kept)
    after = {} if result.status == "infeasible" else result.assignment
    revision = Revision(
        absorbed=result.solved,
        moved={n: (before[n], new) for n, new in after.items() if before.get(n, new) != new},
        obstacles=tuple(obstacles),
        result=result,
        earlier=before,
    )
    if output is not None and revision.absorbed:
        try:
            write_solution(result, output, problem)
        except InputError as error:
            raise SaveError(str(error), result) from None
    return revision


def _rules_of(problem: Problem | Timetable) -> Problem:
    return problem.rule_problem if isinstance(problem, Timetable) else problem


def _values_of(earlier: object) -> dict[Hashable, Any]:
    values = earlier.solution if isinstance(earlier, Result) else earlier
    if values is None:
        raise InputError("the earlier result has no answer to start from")
    if not isinstance(values, Mapping):
        kind = type(values).__name__
        raise InputError(f"the earlier answer must be a result or map variables, not be a {kind}")
    return {key.name if isinstance(key, Variable) else key: value for key, value in values.items()}


def _with_locks(
    problem: Problem | Timetable, lock: Any, before: Mapping[Hashable, Any]
) -> Problem | Timetable:
    known = _rules_of(problem)
    variables = known.listed_variables(lock)
    locked = problem.copy()
    for variable in (known[each] for each in variables):
        if variable.name not in before:
            raise InputError(f"{variable.name!r} has no earlier value to be locked at")
        if (value := before[variable.name]) not in variable.domain:
            raise InputError(f"{variable.name!r} can no longer take its earlier value {value!r}")
        locked.allowed(variable, [value], name=f"{variable.name} is locked at {value}")
    return locked


def _completed(
    options: dict[str, Any], problem: Problem | Timetable, origin: Result | None
) -> dict[str, Any]:
    """Add the earlier algorithm and its settings, and an end at the first valid answer."""
    given = {name: value for name, value in options.items() if value is not None}
    usual = problem.default_algorithm if problem.default_algorithm in ALGORITHMS else "gls"
    was = None if origin is None else origin.algorithm
    # GENET would overlook costs that the change has brought in.
    goes_on = was in ALGORITHMS and (was, usual) != ("genet", "gls")
    algorithm = given.setdefault("algorithm", was if goes_on else usual)
    has_settings = set(given).difference(solve.__kwdefaults__ or ())
    if origin is not None and algorithm == was != "annealing" and not has_settings:
        given |= origin.settings
    if "max_cycles" not in given:
        given.setdefault("time_limit", SECONDS_TO_ABSORB)
    is_priced = problem.has_costs if isinstance(problem, Problem) else algorithm != "genet"
    if is_priced and algorithm not in ("annealing", "ichea"):
        given.setdefault("stop_at", -math.inf if problem.is_maximised else math.inf)
    return given


def _tidied(
    problem: Problem | Timetable, result: Result, kept: dict[Hashable, Any]
) -> tuple[Result, list[str]]:
    """Undo the result's needless moves, and list what stands in its way."""
    plain = problem.as_problem() if isinstance(problem, Timetable) else problem
    if result.status == "infeasible" or not problem.is_whole_start(result.solution):
        reasons = list(result.broken)
        if problem.is_whole_start(guess := kept | dict(result.assignment)):
            reasons += Nearby(plain, guess).obstacles()
        return result, list(dict.fromkeys(reasons))

    def rank(assignment: dict[Hashable, Any]) -> float:
        if isinstance(problem, Timetable):
            return problem.judge_solution(assignment).cost or 0
        return problem.rank_answer(0, problem.cost_of(list(assignment.values())))[1]

    nearby = Nearby(plain, result.solution)
    nearby.pull_back(kept, rank if result.solved and result.cost is not None else None)
    if (solution := nearby.assignment) != result.solution:
        verdict = problem.judge_solution(solution)
        result = replace(
            result,
            status="solved" if verdict else result.status,
            solution=solution,
            violations=verdict.violations,
            broken=verdict.broken,
            cost=verdict.cost,
            energy=result.energy if result.solved else None,
        )
    return result, [] if result.solved else nearby.obstacles()
