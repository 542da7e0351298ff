"""The part of a call to `solve` that is the same for every algorithm."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from genet_host.driver import Limits, Outcome, Progress
from genet_host.targets import Placement
from genet_hw.base import BaseProblem
from genet_hw.files import PathLike
from genet_hw.result import Result, with_record
from genet_sim.arrays import Integers
from genet_sim.errors import TargetError
from genet_sim.runtime.engine import Engine


class WarmStart(NamedTuple):
    """An earlier answer and what its search learnt, which `solve_again` gives as `start`."""

    solution: Any
    memory: object


class Search(NamedTuple):
    """An engine that is ready to run, and how to put what it finds in the user's terms."""

    #: The request, with the limits and the target that the algorithm has settled on.
    request: "Request"
    engine: Engine
    #: Gives a replica's best answer so far.
    solution_of: Callable[[int], Any]
    #: Gives the rechecked result, once the engine has stopped. It is called at most once.
    result_of: Callable[[Outcome], Result]
    #: An engine always minimises. This turns its cost into the user's.
    shown_cost: Callable[[float], float] = lambda cost: cost
    #: Gives each replica's present assignment, if the algorithm heeds `Request.starts`.
    assignments: Callable[[], Iterable[Any]] = tuple


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of one call of `solve`, checked and in their normal forms."""

    problem: BaseProblem
    algorithm: str
    seed: int
    replicas: int
    #: The number of this machine's first replica. Random streams and portfolios follow from it.
    first_replica: int = 0
    #: Its target is never `auto`.
    placement: Placement
    limits: Limits
    #: In the user's terms: finish at a valid answer of this cost or better.
    stop_at: float | None
    start: Any
    #: If not empty, a start for every replica of the whole search, in place of `start`.
    starts: Sequence[Any] = ()
    #: The problem has changed since `start` was its answer, and few variables should move.
    keep_close: bool = False
    #: Then, the `SearchRecord.memory` of that answer. It may be another algorithm's.
    memory: object = None
    trace: PathLike | None
    progress: Callable[[Progress], None] | None

    def first_states(self, state_of: Callable[[Any], Integers]) -> Integers | None:
        """Lower the warm start, or else the start of each of this machine's replicas."""
        if own := self.starts[self.first_replica :][: self.replicas]:
            return np.stack([state_of(start) for start in own])
        return None if self.start is None else state_of(self.start)

    def result(self, solution: Any, outcome: Outcome, settings: Any, **more: Any) -> Result:
        """Recheck the winner's solution against the problem. `more` sets other fields."""
        verdict = self.problem.judge_solution(solution)
        if outcome.violations == 0 and not verdict:
            raise TargetError(
                f"the {self.placement.target} target's solution breaks {verdict.broken[0]}; unless "
                "a function of the problem changes its answers, this is a fault in genet-hw or "
                "the device"
            )
        return self._result(
            settings,
            status="solved" if verdict else "unknown",
            solution=solution,
            violations=verdict.violations,
            broken=verdict.broken,
            cost=verdict.cost,
            replicas=outcome.replicas,
            replica=self.first_replica + outcome.winner,
            cycles=outcome.cycles,
            moves=outcome.moves,
            seconds=outcome.seconds,
            stopped_by=outcome.stopped_by,
            **more,
        )

    def infeasible(self, reason: str, settings: Any, **more: Any) -> Result:
        """Make the result for a problem that `reason` proves to have no solution."""
        return self._result(
            settings,
            status="infeasible",
            violations=None,
            broken=(reason,),
            stopped_by="proof",
            **more,
        )

    def _result(self, settings: Any, **own: Any) -> Result:
        chosen = {entry.name: getattr(settings, entry.name) for entry in fields(settings)}
        result = Result(
            algorithm=self.algorithm,
            model=chosen.get("model"),
            settings={name: value for name, value in chosen.items() if value is not None},
            target=self.placement.target,
            seed=self.seed,
            **own,
        )
        return with_record(result, form=self.problem.solution_form)
