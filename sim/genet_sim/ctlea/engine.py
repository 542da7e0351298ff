"""Runs the kernels that count conflict checks: those of ctlea.hpp and baselines.hpp."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.ctlea.plan import Search
from genet_sim.ctlea.settings import (
    MOST_CHECKS,
)
from genet_sim.device import Device
from genet_sim.engine import Engine, Standings
from genet_sim.launcher import Launcher
from genet_sim.snapshots import Snapshot
from genet_sim.streams import seed_streams


class Ending(IntEnum):
    SEARCHING = 0
    SOLUTION_FOUND = 1
    CHECKS_SPENT = 2
    PROVED_INFEASIBLE = 3


class CheckedEngine(Engine):
    """Takes over `device`. A replica that has spent its checks waits for the others."""

    def __init__(
        self,
        search: Search,
        device: Device,
        *,
        seed: int = 0,
        replicas: int = 1,
        first_replica: int = 0,
    ) -> None:
        totals = np.zeros(replicas, search.kernel.arrays["totals"])
        totals["cycles"], totals["best_violations"] = search.first_cycle, search.worst
        totals["stream"] = seed_streams(seed, first_replica + np.arange(replicas), 1)[:, 0]
        given = {
            name: np.full((replicas, search.lengths[name]), value, search.kernel.arrays[name])
            for name, value in search.filled.items()
        }
        given["best"] = np.tile(np.maximum(search.shared["start"], 0), (replicas, 1))
        given = {**search.shared, **given, "totals": totals}
        self.launcher = Launcher(device, search.kernel, replicas, given, search.lengths, search.hot)
        #: The `CheckTotals` of each replica.
        self.totals: NDArray[Any] = totals

    def step(self, until: int) -> Standings:
        totals = self.totals = self.launcher.launch(until=until)
        is_spent = totals["ending"] == Ending.CHECKS_SPENT
        standings = Standings(
            cycles=totals["cycles"],
            moves=totals["moves"],
            violations=totals["best_violations"],
            cost=None,
            best_cycle=totals["best_cycle"],
            finished=(totals["ending"] != Ending.SEARCHING) & ~is_spent,
            spent=is_spent,
        )
        self.launcher.pace(cut_short=not standings.all_reached(until))
        return standings

    def run_out(self, max_cycles: int = MOST_CHECKS) -> NDArray[Any]:
        """Take every replica to its own end, as independent trials, and give their totals."""
        while not self.step(max_cycles).all_reached(max_cycles):
            pass
        return self.totals

    def best_state(self, replica: int) -> Integers:
        return self.launcher.read("best", replica).copy()

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot)
        self.totals = snapshot["totals"][:, 0]

    def close(self) -> None:
        self.launcher.close()


from genet_sim.ctlea.plan import TREE_SEARCHES, plan_search  # noqa  # MOVED
