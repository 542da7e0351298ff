"""Runs the default search for exam timetables: the launcher of kernels/annealing.hpp."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim import streams
from genet_sim.annealing import cooling
from genet_sim.annealing.plan import _ANNEALING, _HOT_ARRAYS, _LIGHTNESS, AnnealingPlan, _bit_rows
from genet_sim.annealing.settings import SHARES
from genet_sim.arrays import Integers
from genet_sim.device import Device
from genet_sim.engine import Engine, Standings
from genet_sim.errors import TargetError
from genet_sim.exams import UNPLACED
from genet_sim.launcher import Launcher
from genet_sim.snapshots import Snapshot


class Annealing(Engine):
    """Takes over `device`. With `GENET_DEBUG=1`, audits every replica after every launch."""

    def __init__(
        self,
        plan: AnnealingPlan,
        planner: cooling.Planner,
        device: Device,
        *,
        seed: int = 0,
        replicas: int = 1,
        first_replica: int = 0,
    ) -> None:
        self.plan, self._planner = plan, planner
        self._debug = os.environ.get("GENET_DEBUG") == "1"
        graph, exams = plan.graph, plan.graph.exam_count
        self._price, self._settling = (plan.shared.get(n, 0) for n in ("move_price", "settling"))
        self.totals = totals = np.zeros(replicas, dtype=plan.kernel.arrays["totals"])
        numbers = first_replica + np.arange(replicas)
        totals["stream"] = streams.seed_streams(seed, numbers, 1)[:, 0]
        totals["lightness"] = cooling.UNIT * np.take(_LIGHTNESS, numbers, mode="wrap")
        totals["score"]["waiting"], totals["best"]["waiting"] = exams, exams + 1
        totals["score"]["away"] = (plan.homes != UNPLACED).sum() if self._settling else 0
        totals["patience"] = 8 * (plan.first_slots == UNPLACED).sum() + 16
        self._ends = np.full((replicas, plan.lengths["stage_ends"]), -1, dtype=np.int64)
        self._ends[:, 0] = 0
        waiting = _bit_rows(np.zeros(exams, int), np.arange(exams), 1, plan.shared["words"])[0]
        rows = {
            "slots": np.full(exams, UNPLACED),
            "best_slots": plan.first_slots,
            "waiting": waiting,
            # An exam with few slots to choose from is hard to place again.
            "weights": graph.slot_count // graph.allowed.sum(axis=1) - 1,
        }
        given = {name: np.tile(row, (replicas, 1)) for name, row in rows.items()}
        given |= {**plan.shared, "totals": totals, "stage_ends": self._ends}
        self.launcher = Launcher(device, plan.kernel, replicas, given, plan.lengths, _HOT_ARRAYS)

    def step(self, until: int) -> Standings:
        self._planner.begin(float(self.totals["cycles"].mean()))
        self._plan_stages()
        self.totals = totals = self.launcher.launch(until=until)
        is_waiting = self._is_waiting()
        self.launcher.pace(cut_short=not ((totals["cycles"] >= until) | is_waiting).all())
        self._plan_stages()
        if self._debug:
            for replica in np.flatnonzero(totals["phase"]).tolist():
                self.audit(replica)
        best = totals["best"]
        return Standings(
            cycles=totals["cycles"],
            moves=totals["moves"],
            violations=best["waiting"],
            cost=best["penalty"] + self._price * best["away"].astype(np.int64),
            best_cycle=totals["best_cycle"],
            finished=totals["finished"] != 0,
            spent=self._is_waiting(),
        )

    def _is_waiting(self) -> NDArray[np.bool_]:
        """By replica, whether it is at the end of what has been planned."""
        done, planned = (
            (self.totals["sweeps"], self._settling)
            if self._settling
            else (self.totals["cycles"], self._ends.max(axis=1))
        )
        is_waiting: NDArray[np.bool_] = done >= planned
        return is_waiting

    def _plan_stages(self) -> None:
        """The first replica to need a stage settles it for all that have none."""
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
        """The setting that makes a replica do again what it has done."""
        if self._settling:
            return str(self._settling)
        ends = self._ends[replica]
        lengths = np.diff(ends[ends >= 0]).tolist() or [0]
        return ",".join(map(str, lengths + [0] * (-len(lengths) % len(SHARES))))

    def best_slots(self, replica: int) -> Integers:
        """Exams that it could not place go where they clash least."""
        return self.plan.graph.completed(self.launcher.read("best_slots", replica))

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot)
        self.totals, self._ends = snapshot["totals"].ravel().copy(), snapshot["stage_ends"].copy()

    def audit(self, replica: int) -> None:
        """Compare all that the kernel keeps incrementally with a recomputation."""
        graph, totals, homes = self.plan.graph, self.totals[replica], self.plan.homes
        pairs: list[tuple[str, Any, Any]] = []
        for row, score in (("slots", "score"), ("best_slots", "best")):
            slots = self.launcher.read(row, replica).astype(np.int64)
            away = ((homes != UNPLACED) & (slots != homes)).sum() if self._settling else 0
            clashes, penalty = graph.score(slots)
            barred = (~graph.allowed[np.arange(len(slots)), slots] & (slots != UNPLACED)).sum()
            pairs += [
                (score, totals[score].item(), (penalty, (slots == UNPLACED).sum(), away)),
                (f"clashes and barred slots in {row}", (clashes, barred), (0, 0)),
            ]
        if totals["phase"] == _ANNEALING:
            loads = np.zeros((graph.exam_count, graph.slot_count + 5), dtype=np.int64)
            at = self.launcher.read("slots", replica)[graph.neighbours]
            np.add.at(loads, (graph.owners, at + 5), graph.shared * (at != UNPLACED))
            pairs.append(("loads", self.launcher.read("loads", replica)[:-16], loads.ravel()))
        for name, kept, recomputed in pairs:
            if not np.array_equal(kept, recomputed):
                raise TargetError(
                    f"replica {replica} has the wrong {name}: {kept}, not {recomputed}"
                )

    def close(self) -> None:
        self.launcher.close()
