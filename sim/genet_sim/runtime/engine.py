"""What the host driver needs of any algorithm on any target."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.errors import InputError
from genet_sim.runtime.snapshots import Snapshot


class Standings(NamedTuple):
    """How the replicas stand. Each field has one entry per replica."""

    #: Completed ones. Each algorithm says what its cycle is, such as a descent or a generation.
    cycles: Integers
    moves: Integers
    #: Of the best state so far, where fewer violations come before a lower cost.
    violations: Integers
    cost: NDArray[Any] | None
    best_cycle: Integers
    #: The replica has what it was looking for, and has stopped at the end of that cycle.
    finished: NDArray[np.bool_]
    #: The replica has used up a budget of the algorithm's own, and waits for the others.
    spent: NDArray[np.bool_] | None = None

    def horizon(self, until: int) -> int:
        """Lower `until` to the cycle of an earlier finish, past which no other replica can win."""
        return int(self.cycles[self.finished].astype(np.int64).min(initial=until))

    def all_reached(self, until: int) -> bool:
        stopped = self.finished if self.spent is None else self.finished | self.spent
        return bool(((self.cycles >= until) | stopped).all())


class Engine(ABC):
    """Independent replicas of one search."""

    #: Replicas meet about this often, so little is spent on the others once one has won.
    seconds_per_round = 0.03
    #: An engine that works in Python returns from `step` after about this long.
    seconds_per_step = 0.04

    @abstractmethod
    def step(self, until: int) -> Standings:
        """Work toward the end of cycle `until`, which no replica passes.

        A call returns within a small fraction of a second, if need be in mid-cycle, so the caller
        repeats it until every replica is there or finished. How a run is cut into calls does not
        change its moves.
        """

    def run_out(self, until: int) -> Self:
        """Take every replica to the end of cycle `until` or to its own, as independent trials."""
        while not self.step(until).all_reached(until):
            pass
        return self

    def least_stride(self, cycles: int) -> int:
        """Say by how much `until` should rise from `cycles`, if each new value costs much."""
        return 1

    def snapshot(self) -> Snapshot:
        """Copy the logical state of every replica. Taking it changes nothing."""
        raise InputError("a search on this target cannot be saved and resumed")

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot that `fits`, taken of any engine with the same `fingerprint`."""
        raise InputError("a search on this target cannot be saved and resumed")

    def fingerprint(self) -> str:
        """Hash the choices, made for the problem, that give a snapshot's numbers their meaning."""
        return ""

    def close(self) -> None:  # noqa: B027 (most engines hold nothing but memory)
        """Release threads, devices and ports."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
