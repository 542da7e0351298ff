"""Runs the default search for exam timetables: the launcher of kernels/annealing/annealing.hpp."""

import numpy as np

from genet_sim.annealing import cooling
from genet_sim.annealing.plan import AnnealingPlan
from genet_sim.annealing.settings import SHARES
from genet_sim.arrays import Flags, Integers
from genet_sim.networks.exams import REACH, UNPLACED
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.engine import Standings
from genet_sim.runtime.kernel_engine import KernelEngine, Recomputed, Scores
from genet_sim.runtime.snapshots import Snapshot
from genet_sim.runtime.sources import constants_of

_CPP = constants_of("annealing/annealing.hpp")
#: An exam is absent while its norm is below this part of the temperature; one for each replica.
_LIGHTNESS = (0.45, 0.15, 0.3, 0)


class AnnealingEngine(KernelEngine[AnnealingPlan]):
    """Anneals timetables, and has the planner size each stage as the replicas reach it."""

    def __init__(
        self, plan: AnnealingPlan, planner: cooling.Planner, device: Device, batch: Batch = ALONE
    ) -> None:
        self._planner, exams = planner, plan.graph.exam_count
        self._price, self._settling = (plan.shared.get(n, 0) for n in ("move_price", "settling"))
        totals = plan.new_totals(batch.replicas)
        totals["stream"] = batch.streams()[:, 0]
        totals["lightness"] = cooling.UNIT * batch.dealt(_LIGHTNESS)
        totals["score"]["waiting"], totals["best"]["waiting"] = exams, exams + 1
        totals["score"]["away"] = (plan.homes != UNPLACED).sum() if self._settling else 0
        totals["patience"] = 8 * (plan.first_slots == UNPLACED).sum() + 16
        self._ends = np.full((batch.replicas, plan.lengths["stage_ends"]), -1, dtype=np.int64)
        self._ends[:, 0] = 0
        super().__init__(plan, device, totals, stage_ends=self._ends)

    def step(self, until: int) -> Standings:
        self._planner.begin(float(self.totals["cycles"].mean()))
        self._plan_stages()
        standings = super().step(until)
        # A replica is spent only if no further stage can be planned for it.
        self._plan_stages()
        return standings._replace(spent=self._is_waiting())

    def _scores(self) -> Scores:
        best = self.totals["best"]
        return best["waiting"], best["penalty"] + self._price * best["away"].astype(np.int64)

    def _endings(self) -> tuple[Flags, Flags | None]:
        return self.totals["finished"] != 0, self._is_waiting()

    def _is_waiting(self) -> Flags:
        """Tell for each replica whether it is at the end of what has been planned."""
        done, planned = (
            (self.totals["sweeps"], self._settling)
            if self._settling
            else (self.totals["cycles"], self._ends.max(axis=1))
        )
        is_waiting: Flags = done >= planned
        return is_waiting

    def _plan_stages(self) -> None:
        """Plan the stages that are due. The first replica to need one settles it for all."""
        cycles, has_changed = self.totals["cycles"], False
        while not self._settling and (is_waiting := self._is_waiting()).any():
            counts = (self._ends >= 0).sum(axis=1)
            column = int(counts[is_waiting].min())
            first = int(cycles[is_waiting & (counts == column)].max())
            length = self._planner.length(column - 1, first, float(cycles.mean()))
            if length is None:
                break
            own = counts == column
            self._ends[own, column] = np.maximum(self._ends[own, column - 1], first + length)
            has_changed = True
        if has_changed:
            self.launcher.write("stage_ends", self._ends)

    def schedule(self, replica: int) -> str:
        """Return the `schedule` setting that makes a replica repeat what it has done."""
        if self._settling:
            return str(self._settling)
        ends = self._ends[replica]
        lengths = np.diff(ends[ends >= 0]).tolist() or [0]
        return ",".join(map(str, lengths + [0] * (-len(lengths) % len(SHARES))))

    def best_state(self, replica: int) -> Integers:
        """Return the best timetable, with any unplaced exams put where they clash least."""
        return self.plan.graph.completed(self.row("best_slots", replica))

    def snapshot(self) -> Snapshot:
        """A slot's exams are visited in the order of its roster, so each one's place is kept."""
        graph = self.plan.graph
        places = np.zeros((len(self.totals), graph.exam_count), dtype=np.int32)
        for replica in np.flatnonzero(self.totals["phase"] == _CPP["annealing"]).tolist():
            rosters = self.row("rosters", replica).reshape(graph.slot_count, -1)
            is_used = np.arange(rosters.shape[1]) < self.row("sizes", replica)[:, None]
            places[replica, rosters[is_used]] = is_used.nonzero()[1]
        return super().snapshot() | {"roster_places": places}

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._ends, graph = snapshot["stage_ends"].copy(), self.plan.graph
        for replica in np.flatnonzero(self.totals["phase"] == _CPP["annealing"]).tolist():
            slots = snapshot["slots"][replica].astype(np.int64)
            exams, loads = np.flatnonzero(slots != UNPLACED), self._loads(slots)
            places = slots * (graph.exam_count + 1) + snapshot["roster_places"][replica]
            self.launcher.write_items("rosters", replica, places[exams], exams)
            self.launcher.write_items(
                "sizes", replica, *np.unique(slots[exams], return_counts=True)
            )
            self.launcher.write_items("loads", replica, np.arange(len(loads)), loads)

    def _loads(self, slots: Integers) -> Integers:
        """Count, by exam and slot, the exam's students who sit another exam in that slot."""
        graph = self.plan.graph
        loads = np.zeros((graph.exam_count, graph.slot_count + REACH), dtype=np.int64)
        at = slots[graph.neighbours]
        np.add.at(loads, (graph.owners, at + REACH), graph.shared * (at != UNPLACED))
        return loads.ravel()

    def _recomputed(self, replica: int) -> Recomputed:
        graph, totals, homes = self.plan.graph, self.totals[replica], self.plan.homes
        if totals["phase"] == _CPP["starting"]:
            return
        for row, score in (("slots", "score"), ("best_slots", "best")):
            slots = self.row(row, replica).astype(np.int64)
            away = ((homes != UNPLACED) & (slots != homes)).sum() if self._settling else 0
            clashes, penalty = graph.score(slots)
            barred = (~graph.allowed[np.arange(len(slots)), slots] & (slots != UNPLACED)).sum()
            yield score, totals[score].item(), (penalty, (slots == UNPLACED).sum(), away)
            yield f"clashes and barred slots in {row}", (clashes, barred), (0, 0)
        if totals["phase"] == _CPP["annealing"]:
            yield "loads", self.row("loads", replica)[:-16], self._loads(self.row("slots", replica))
