"""What `solve` returns, and the check of any answer."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from genet_host.driver import Progress
from genet_hw.base import BaseProblem, Verdict, require_problem
from genet_hw.model.assignments import to_json
from genet_hw.model.variables import Variable
from genet_hw.search.gains import Gain
from genet_sim.errors import InputError
from genet_sim.runtime.engine import Standings

SOLUTION_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Result:
    """An answer, checked against the problem. `result[x]` is the value of a variable or name."""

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
    #: How every replica ended, with costs in the user's terms.
    _spread: Standings | None = field(default=None, repr=False, compare=False)
    #: Where weight gathered; None if the algorithm or the target has none to show.
    _gains: tuple[Gain, ...] | None = field(default=None, repr=False, compare=False)
    #: The keywords of `solve` that repeat it, except that `start` says only that there was one.
    _repeat: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    #: What the search has learnt, for `solve_again`.
    _memory: object = field(default=None, repr=False, compare=False)
    _form: str = field(default="assignment", repr=False)

    @property
    def solved(self) -> bool:
        """Whether every hard constraint holds. This is also the result's truth value."""
        return self.status == "solved"

    @property
    def assignment(self) -> Mapping[Hashable, Any]:
        """Values by variable name."""
        return self.solution or {} if self._form == "assignment" else {}

    @property
    def tour(self) -> Sequence[Hashable] | None:
        """For a travelling salesman problem, each city once."""
        return self.solution if self._form == "tour" else None

    def __bool__(self) -> bool:
        return self.solved

    def __getitem__(self, variable: Hashable) -> Any:
        return self.assignment[variable.name if isinstance(variable, Variable) else variable]

    def _repr_html_(self) -> str:
        from genet_hw.reports.words import notebook_summary

        return notebook_summary(self)

    def to_json(self) -> str:
        """One JSON object. Names become strings, as do values that JSON has no form for."""
        record: dict[str, Any] = {"genet_solution": SOLUTION_VERSION}
        for name in (
            entry.name for entry in fields(self) if entry.compare and entry.name != "_form"
        ):
            record[self._form if name == "solution" else name] = to_json(getattr(self, name))
        return json.dumps(record)


def require_result(result: object, problem: object, taker: str) -> None:
    if not isinstance(result, Result):
        raise InputError(f"{taker} takes what solve returned first, not {result!r:.80}")
    require_problem(problem, taker)


def check(problem: BaseProblem, solution: Any) -> Verdict:
    """Evaluate every constraint on a solution, or on a `Result`'s.

    A missing value, or one outside its domain, is a violation.
    """
    require_problem(problem, "check")
    if isinstance(solution, Result) and (solution := solution.solution) is None:
        raise InputError("the result has no answer to check")
    return problem._check(solution)
