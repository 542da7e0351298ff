"""What `solve` returns, how it reads in JSON and in words, and the check of any answer."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from typing import Any, NamedTuple

from genet_host.driver import Progress
from genet_hw.base import BaseProblem, Verdict, counted, require_problem
from genet_hw.model.assignments import looked_up, to_json
from genet_hw.templates import render
from genet_sim.errors import InputError
from genet_sim.runtime.engine import Standings

SOLUTION_VERSION = 1
_UNSOLVED = {
    "time_limit": "Not solved within the time limit",
    "max_cycles": "Not solved within the cycle limit",
    "max_checks": "Not solved within the limit on conflict checks",
    "max_evaluations": "Not solved within the limit on evaluations",
    "give_up": "Not solved when the search gave up",
    "timeline": "Not solved by the end of the timeline",
    "interrupt": "Interrupted",
}
_MOST_IN_A_NOTEBOOK = 60


class Gain(NamedTuple):
    """A part of a network that gathered weight in a search, in the problem's own names."""

    #: What it gained over its first weight, as a mean of the replicas that were looked at.
    amount: float
    #: The variables of each cluster that it touches.
    clusters: tuple[tuple[Hashable, ...], ...]
    #: For an atmost node, its variables and values.
    labels: frozenset[tuple[Hashable, Hashable]] = frozenset()


@dataclass(frozen=True, kw_only=True)
class SearchRecord:
    """What a result keeps of its search for reports and `solve_again`. None of it is public."""

    #: The key of the solution in JSON.
    form: str = "assignment"
    #: How every replica ended, with costs in the user's terms.
    spread: Standings | None = None
    #: Where weight gathered; None if the algorithm or the target has none to show.
    gains: tuple[Gain, ...] | None = None
    #: The keywords of `solve` that repeat it, except that `start` says only that there was one.
    repeat: Mapping[str, Any] = field(default_factory=dict)
    #: The weights, penalties or partial solutions that the search has learnt.
    memory: object = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """An answer, checked against the problem.

    `result[x]` is the value of a variable, a name or an expression, or the values of an array.
    """

    #: `solved`; `unknown` if a limit came first; `infeasible` only where that is proved.
    status: str
    #: The answer, or else the best one seen, in the form that `check` and `start` take.
    solution: Any = field(default=None, repr=False)
    #: The number of hard constraints that it breaks; None if there is no answer to judge.
    violations: int | None
    #: Those constraints, as text. When infeasible, the reason.
    broken: tuple[str, ...] = field(default=(), repr=False)
    #: The objective; None for a problem without one.
    cost: float | None = None
    #: For GENET, the answer's energy under the weights that the winning replica had learnt.
    energy: int | None = None

    algorithm: str
    model: str | None = None
    #: The algorithm's settings that were given or that the target filled in.
    settings: Mapping[str, Any] = field(default_factory=dict)
    target: str
    seed: int
    replicas: int = 0
    #: The winning replica, and its totals when it stopped.
    replica: int | None = None
    cycles: int = 0
    moves: int = 0
    #: Wall time of the search alone.
    seconds: float = 0.0
    #: `solution`, `max_cycles`, `max_checks`, `time_limit`, `interrupt` or `proof`.
    #: On real variables, also `max_evaluations`, `give_up` or `timeline`.
    #: In an output file whose search has not ended, `running`.
    stopped_by: str
    #: Figures that only some algorithms or targets have.
    details: Mapping[str, Any] = field(default_factory=dict)
    #: The search whenever its best answer improved, and at its end. It is not saved with the rest.
    history: tuple[Progress, ...] = field(default=(), repr=False, compare=False)
    _record: SearchRecord = field(default=SearchRecord(), repr=False, compare=False)

    @property
    def solved(self) -> bool:
        """Tell whether every hard constraint holds. This is also the result's truth value."""
        return self.status == "solved"

    @property
    def assignment(self) -> Mapping[Hashable, Any]:
        """Give the answer's values by variable name."""
        return self.solution or {} if self._record.form == "assignment" else {}

    @property
    def tour(self) -> Sequence[Hashable] | None:
        """Give the cities of a travelling salesman's tour, each once, or else None."""
        return self.solution if self._record.form == "tour" else None

    def __bool__(self) -> bool:
        return self.solved

    def __getitem__(self, variable: Any) -> Any:
        return looked_up(self.assignment, variable)

    def _repr_html_(self) -> str:
        pairs, rest = answer(self, _MOST_IN_A_NOTEBOOK)
        words = {"headline": headline(self), "facts": facts(self), "pairs": pairs, "rest": rest}
        return render("notebook.html", result=self, **words)

    def to_json(self) -> str:
        """Write one JSON object. Names become strings, as do values that JSON has no form for."""
        record: dict[str, Any] = {"genet_solution": SOLUTION_VERSION}
        for name in (entry.name for entry in fields(self) if entry.compare):
            record[self._record.form if name == "solution" else name] = to_json(getattr(self, name))
        return json.dumps(record)


def record_of(result: Result) -> SearchRecord:
    """Give what the result keeps of its search."""
    return result._record  # noqa: SLF001


def with_record(result: Result, **changes: Any) -> Result:
    """Copy a result, with changes to some fields of its `SearchRecord`."""
    return replace(result, _record=replace(record_of(result), **changes))


def require_result(result: object, problem: object, taker: str) -> None:
    """Refuse anything but a result and a problem as the arguments of the function `taker`."""
    if not isinstance(result, Result):
        raise InputError(f"{taker} takes what solve returned first, not {result!r:.80}")
    require_problem(problem, taker)


def check(problem: BaseProblem, solution: Any) -> Verdict:
    """Evaluate every constraint on a solution.

    Args:
        problem: the problem whose constraints and objective judge the solution.
        solution: a `Result`, or an answer in the form that a result holds. A missing value, or
            one outside its domain, is a violation.
    """
    require_problem(problem, "check")
    if isinstance(solution, Result) and (solution := solution.solution) is None:
        raise InputError("the result has no answer to check")
    return problem.judge_solution(solution)


def headline(result: Result) -> str:
    """Say in a few words how the search ended."""
    if result.status == "infeasible":
        return "Infeasible"
    return "Solved" if result.solved else _UNSOLVED.get(result.stopped_by, "Not solved")


def facts(result: Result) -> list[tuple[str, str]]:
    """List the figures of a result, each with its name, as a person would read them."""
    found: dict[str, Any] = {
        "cost": result.cost,
        "broken constraints": result.violations,
        "search": f"{result.seconds:.3g} s" if result.seconds < 1e3 else f"{result.seconds:,.0f} s",
        "algorithm": result.algorithm + (f", {result.model}" if result.model else ""),
        "target": result.target,
        "seed": str(result.seed),
    }
    if result.replica is not None:
        found["best replica"] = f"{result.replica} of {result.replicas:,}"
        found |= {"its cycles": result.cycles, "its moves": result.moves}
    for name, value in result.details.items():
        if isinstance(value, int | float | str):
            found[name.replace("_", " ")] = value
    return [(name, _number(value)) for name, value in found.items() if value is not None]


def _number(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.7g}" if abs(value) < 1e6 else f"{value:,.0f}"
    return f"{value:,}" if type(value) is int else str(value)


def answer(result: Result, most: int) -> tuple[list[tuple[object, object]], str]:
    """List the first `most` names and values of the answer, and say how many others it has."""
    solution = result.solution
    if result.tour is not None:
        pairs = [(f"{place}.", city) for place, city in enumerate(result.tour[:most], 1)]
    elif hasattr(solution, "items"):
        pairs = [(f"{name}:", _listed(value)) for name, value in islice(solution.items(), most)]
    else:
        return [] if solution is None else [("", str(solution)[: 40 * most])], ""
    hidden = len(solution) - len(pairs)
    return list(pairs), f"and {counted(hidden, 'other')}" * bool(hidden)


def _listed(value: object) -> object:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return f"{value:.10g}" if isinstance(value, float) else value
