"""What the readers of each algorithm's version 1 arrays are given, and what they give."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from genet_hw.base import BaseProblem
from genet_hw.families.timetable import Timetable
from genet_hw.model.problem import Problem
from genet_hw.search.checkpoints import Checkpoint
from genet_sim.arrays import Integers
from genet_sim.errors import InputError
from genet_sim.runtime.snapshots import Snapshot, flattened


class MisfitError(Exception):
    """The arrays cannot belong to this problem."""


def require(holds: Any) -> None:
    """Refuse the checkpoint unless something that its arrays say of the problem is so."""
    if not np.all(holds):
        raise MisfitError


class Reading(NamedTuple):
    """Holds what a reader has made of the arrays."""

    #: It is empty if today's compiler makes something else of the problem.
    snapshot: Snapshot
    moves: Integers
    best: Any
    assignments: Sequence[Any] = ()
    #: That of the engine which wrote the snapshot, if the reader has not compared it with today's.
    fingerprint: str | None = None


class Old:
    """Holds a checkpoint of version 1, with the problem, settings and warm start of its run."""

    def __init__(self, saved: Checkpoint, problem: BaseProblem, settings: Any, start: Any) -> None:
        self.saved, self.problem, self.settings, self.start = saved, problem, settings, start
        self.arrays = saved.snapshot or {}
        #: The arrays with their structs taken apart, and with one number for each counter.
        self.rows = {
            name: rows[:, 0] if name.startswith(("totals.", "records.")) else rows
            for name, rows in flattened(self.arrays).items()
        }

    def constraint_problem(self, *, priced: bool) -> Problem:
        """Give the problem that was lowered, which for a timetable is another than the user's."""
        problem = self.problem
        problem = problem.as_problem(priced=priced) if isinstance(problem, Timetable) else problem
        if not isinstance(problem, Problem):
            raise MisfitError
        return problem

    def cut(self, names: Iterable[str], count: int, stride: int = 0) -> Snapshot:
        """Take the first `count` items of the named rows, or of each `stride` in them."""
        shape = (-1, stride) if stride else (-1,)
        rows = {name: self.rows[name] for name in names}
        return {name: own.reshape(len(own), *shape)[..., :count] for name, own in rows.items()}

    def leader(self, *keys: str) -> int:
        """Find the first replica in the order of the named rows."""
        return int(np.lexsort([self.rows[key] for key in reversed(keys)])[0])

    def agrees(self, best: Any, is_valid: bool, *costs: float) -> bool:
        """Tell whether an answer that was saved as valid is so, and has the cost that was saved."""
        if not is_valid:
            return True
        verdict = self.problem.judge_solution(best)
        known = [own["cost"] for own in self.saved.history[-1:] if own["cost"] is not None]
        if not verdict or verdict.cost is None or not known:
            return bool(verdict)
        cost = verdict.cost
        return any(math.isclose(cost, own, rel_tol=1e-7, abs_tol=1e-9) for own in (*known, *costs))


Candidate = TypeVar("Candidate")


def candidates(*makers: Callable[[], Candidate]) -> Iterable[Candidate]:
    """Make each lowering that the problem allows, but only when the one before has not fitted."""
    for make in makers:
        try:
            yield make()
        except InputError:
            continue


def are_states(rows: Integers, sizes: Integers) -> bool:
    """Tell whether each row could be a state of clusters of these sizes, and then padding."""
    count = len(sizes)
    if rows.shape[-1] not in (count, -(-count // 16) * 16):
        return False
    return bool((rows[..., :count] < sizes).all() and not rows[..., count:].any())
