"""Runs discrete ICHEA: the launcher of kernels/ichea.hpp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim import streams
from genet_sim.arrays import Integers
from genet_sim.device import Device
from genet_sim.engine import Engine, Standings
from genet_sim.ichea.increments import STORED, Stored
from genet_sim.ichea.plan import BEST_ROW, CLONE_ROW, FIRST_LEVEL, IcheaPlan
from genet_sim.launcher import Launcher
from genet_sim.snapshots import Snapshot


class IcheaEngine(Engine):
    """Each replica is a population. Takes over `device`. Its violations are unplaced variables."""

    def __init__(
        self,
        plan: IcheaPlan,
        device: Device,
        *,
        seed: int = 0,
        replicas: int = 1,
        first_replica: int = 0,
        goal: int = 0,
    ) -> None:
        self.plan, self._count = plan, len(plan.space.sizes)
        lengths, states = plan.lengths, plan.increments.states
        totals = np.zeros((replicas, 1), dtype=plan.kernel.arrays["totals"])
        totals["stream"] = streams.seed_streams(seed, first_replica + np.arange(replicas), 1)
        stored = np.full((len(plan.increments.ends), STORED, plan.sizes["gene_row"]), -1, np.int32)
        if states is not None:
            totals["absorbing"], totals["increment"] = 1, len(states) - 1
            stored[..., : self._count] = states
        own, self._buffers = plan.space.upload(device)
        given = {
            **plan.arguments,
            **own,
            "goal": goal,
            "totals": totals,
            "genes": np.broadcast_to(np.int32(-1), (replicas, lengths["genes"])),
            "pool": np.tile(np.arange(lengths["pool"], dtype=np.int32), (replicas, 1)),
            "stored": np.broadcast_to(stored.ravel(), (replicas, stored.size)),
        }
        self.launcher = Launcher(device, plan.kernel, replicas, given, lengths)

    def step(self, until: int) -> Standings:
        totals = self.launcher.launch(until=until, completes=0)
        standings = Standings(
            cycles=totals["cycles"],
            moves=totals["moves"],
            violations=self._count - totals["best_placed"],
            cost=totals["best_cost"] if self.plan.space.has_costs else None,
            best_cycle=totals["best_cycle"],
            finished=totals["finished"] != 0,
        )
        self.launcher.pace(cut_short=not standings.all_reached(until))
        return standings

    def totals(self, replica: int) -> dict[str, int]:
        row = self.launcher.read("totals", replica)[0]
        return dict(zip(row.dtype.names, row.tolist(), strict=True))

    def best_state(self, replica: int) -> Integers:
        """Where the best chromosome is partial, with the other variables where they clash least."""
        if self.totals(replica)["best_placed"] == self._count:
            return np.array(self._states("genes", replica)[BEST_ROW])
        self.launcher.launch(completes=1)
        return np.array(self._states("genes", replica)[CLONE_ROW])

    def levels(self, replica: int) -> list[int]:
        """The best chromosome's counts, from the highest preference that costs anything."""
        marks = self.launcher.read("marks", replica).reshape(-1, self.plan.sizes["mark_row"])
        return list(map(int, marks[BEST_ROW, FIRST_LEVEL:][: self.plan.sizes["level_count"]]))

    def fittest(self) -> int:
        """The replica whose best is first by the levels, then the earliest, then the lowest."""

        def key(replica: int) -> tuple[int, list[int], int]:
            totals, counts = self.totals(replica), self.levels(replica)
            most_first = [sum(counts), *(-count for count in counts)]
            order = most_first if self.plan.sizes["most_first"] else counts[::-1]
            return -totals["best_placed"], order, totals["best_cycle"]

        return min(range(self.launcher.units), key=key)

    def stored(self, replica: int) -> Stored:
        """Of the increments that have been solved."""
        totals, increments = self.totals(replica), self.plan.increments
        solved = totals["increment"] + totals["has_leader"]
        rows = self._states("stored", replica).reshape(len(increments.ends), STORED, self._count)
        return [
            [*{state.tobytes(): state.copy() for state in own}.values()] for own in rows[:solved]
        ]

    def missed(self, replica: int) -> dict[int, NDArray[np.bool_]]:
        """For each increment, from 1, that could not take a change: which variables stayed out."""
        rows = self._states("missed", replica)
        return {i + 1: rows[i] > 0 for i in reversed(range(len(rows))) if rows[i].any()}

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot)

    def _states(self, name: str, replica: int) -> NDArray[Any]:
        rows = self.launcher.read(name, replica).reshape(-1, self.plan.sizes["gene_row"])
        return rows[:, : self._count]

    def close(self) -> None:
        self._buffers.clear()
        self.launcher.close()


IcheaSearch = IcheaEngine  # MOVED
