"""Runs discrete ICHEA: the launcher of kernels/ichea/ichea.hpp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.ichea.increments import STORED, Stored, increments_fingerprint
from genet_sim.ichea.plan import BEST_ROW, CLONE_ROW, FIRST_LEVEL, IcheaPlan
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelEngine, Scores


class IcheaEngine(KernelEngine[IcheaPlan]):
    """Runs ICHEA, with a population for each replica. Its violations are unplaced variables."""

    def __init__(self, plan: IcheaPlan, device: Device, batch: Batch = ALONE) -> None:
        self._count, states = len(plan.space.sizes), plan.increments.states
        totals = plan.new_totals(batch.replicas)
        totals["stream"] = batch.streams()[:, 0]
        if states is not None:
            totals["absorbing"], totals["increment"] = 1, len(states) - 1
        # The largest array by far, so the host holds no copy of it.
        genes = np.broadcast_to(np.int32(-1), (batch.replicas, plan.lengths["genes"]))
        super().__init__(plan, device, totals, genes=genes)

    def _launch(self, until: int) -> NDArray[Any]:
        return self.launcher.launch(until=until, completes=False)

    def _scores(self) -> Scores:
        cost = self.totals["best_cost"] if self.plan.space.has_costs else None
        return self._count - self.totals["best_placed"], cost

    def increments_solved(self, replica: int) -> int:
        return int(self.totals["increment"][replica] + self.totals["has_leader"][replica])

    def best_state(self, replica: int) -> Integers:
        """Return the best chromosome, with any unplaced variables put where they clash least."""
        if self.totals[replica]["best_placed"] == self._count:
            return np.array(self._states("genes", replica)[BEST_ROW])
        self.launcher.launch(completes=True)
        return np.array(self._states("genes", replica)[CLONE_ROW])

    def levels(self, replica: int) -> list[int]:
        """Count the best chromosome's features at each preference level, the cheapest first."""
        marks = self.launcher.read("marks", replica).reshape(-1, self.plan.sizes["mark_row"])
        return list(map(int, marks[BEST_ROW, FIRST_LEVEL:][: self.plan.sizes["level_count"]]))

    def fittest(self) -> int:
        """Pick the replica whose best is first by the levels, then the earliest and the lowest."""

        def key(replica: int) -> tuple[int, list[int], int]:
            totals, counts = self.totals[replica], self.levels(replica)
            most_first = [sum(counts), *(-count for count in counts)]
            order = most_first if self.plan.sizes["most_first"] else counts[::-1]
            return -totals["best_placed"], order, totals["best_cycle"]

        return min(range(self.launcher.units), key=key)

    def stored(self, replica: int) -> Stored:
        """Return the stored solutions of the increments that have been solved."""
        increments, solved = self.plan.increments, self.increments_solved(replica)
        rows = self._states("stored", replica).reshape(len(increments.ends), STORED, self._count)
        return [
            [*{state.tobytes(): state.copy() for state in own}.values()] for own in rows[:solved]
        ]

    def missed(self, replica: int) -> dict[int, NDArray[np.bool_]]:
        """Mark the variables left out of each increment, from 1, that could not take a change."""
        rows = self._states("missed", replica)
        return {i + 1: rows[i] > 0 for i in reversed(range(len(rows))) if rows[i].any()}

    def fingerprint(self) -> str:
        return increments_fingerprint(self.plan.space, self.plan.increments)

    def _states(self, name: str, replica: int) -> NDArray[Any]:
        rows = self.launcher.read(name, replica).reshape(-1, self.plan.sizes["gene_row"])
        return rows[:, : self._count]
