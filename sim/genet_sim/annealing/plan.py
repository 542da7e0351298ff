"""The arguments of kernels/annealing/annealing.hpp, and the sizes of a replica's arrays."""

import numpy as np
from numpy.typing import NDArray

from genet_sim.annealing import cooling
from genet_sim.annealing.settings import FIRST_HOT_STAGE, MOST_STAGES, SHARES
from genet_sim.arrays import Integers, padded, words_for
from genet_sim.networks.exams import REACH, UNPLACED, ExamGraph
from genet_sim.runtime.kernel_engine import KernelPlan
from genet_sim.runtime.snapshots import Span
from genet_sim.runtime.sources import kernels_of

#: After a change: the cycles of attempts to repair, and the default sweeps that follow them.
_REPAIR_CYCLES, SETTLING_SWEEPS = 1, 10
#: After a change, sweeps leave all but this part of the exams at home.
_MOST_AWAY = 0.08


class AnnealingPlan(KernelPlan):
    """Plans a timetable's annealing. An exam that leaves its `start` slot pays `move_price`."""

    hot = ("reach", "sizes", "lists", "slots", "loads")

    def __init__(
        self,
        graph: ExamGraph,
        *,
        start: Integers | None = None,
        goal: int = 0,
        move_price: int | None = None,
        settling: int = SETTLING_SWEEPS,
    ) -> None:
        self.graph, exams, slots = graph, graph.exam_count, graph.slot_count
        self.homes = np.full(exams, UNPLACED) if start is None else start
        self.first_slots = first = _clash_free(graph, self.homes)
        # A load counts each student once, or twice while a chain is half moved.
        width = "narrow" if 2 * graph.largest_exam < 2**15 else "wide"
        self.kernel = kernels_of("annealing/annealing.hpp")[f"annealing_{width}"]
        words = padded(max(exams, 1), 256) // 64
        is_tied = np.bincount(graph.owners[graph.shared == 0], minlength=exams) > 0
        norms = cooling.norms_of(graph)
        by_norm = np.argsort(norms, kind="stable")
        # The margin keeps equal norms at 4, in whatever order a machine adds them up.
        hefts = 4 * exams * norms / max(norms.sum(), 1) + 1e-9
        self.shared = {
            **graph.arguments(),
            "goal": goal,
            "is_restricted": not graph.allowed.all(),
            "words": words,
            "adjacency": _bit_rows(graph.owners, graph.neighbours, exams, words),
            "has_ties": is_tied.any(),
            "is_tied": is_tied,
            "odds": cooling.odds(),
            "stage_count": len(SHARES),
            "by_norm": by_norm,
            "norms": np.maximum(norms[by_norm], 1).astype(np.int32),
            "hefts": np.clip(hefts, 1, 32).astype(np.uint8),
            "first_slots": first,
            "stage_row": MOST_STAGES + 2,
            "load_row": exams * (slots + REACH) + 16,
        }
        if move_price is None:
            # Heat would erase a whole warm start.
            is_warm = UNPLACED not in self.homes
            self.shared["temperatures"] = cooling.temperatures(norms, is_warm=is_warm)
            self.shared["first_hot_stage"] = len(SHARES) if is_warm else FIRST_HOT_STAGE
        else:
            self.shared |= {
                "temperatures": np.array([cooling.UNIT * move_price // 4]),
                "move_price": move_price,
                "settling": settling,
                "repair_cycles": _REPAIR_CYCLES,
                "most_away": max(int(_MOST_AWAY * exams), 1),
                "homes": self.homes,
            }
        self.saved = {
            **dict.fromkeys(("slots", "best_slots", "weights"), Span(exams)),
            "stage_ends": Span(self.shared["stage_row"]),
            "waiting": Span(words_for(exams)),
        }
        self.lengths = {
            "totals": 1,
            "stage_ends": self.shared["stage_row"],
            **dict.fromkeys(("slots", "best_slots", "weights"), exams),
            "loads": self.shared["load_row"],
            "rosters": slots * (exams + 1),
            "sizes": slots,
            "lists": 4 * (exams + 1),
            **dict.fromkeys(("reach", "waiting"), words),
            "pressures": slots + 4,
            "crossings": slots * slots,
            "orders": 2 * slots,
        }
        self.rows = {
            "slots": np.full(exams, UNPLACED),
            "best_slots": first,
            "waiting": _bit_rows(np.zeros(exams, int), np.arange(exams), 1, words),
            # An exam with few slots to choose from is hard to place again.
            "weights": slots // graph.allowed.sum(axis=1) - 1,
        }


def _clash_free(graph: ExamGraph, slots: Integers) -> Integers:
    """Unplace the exams that clash, or that are in a slot which they may not take."""
    exams = np.arange(graph.exam_count)
    kept = np.where(graph.allowed[exams, slots], slots, UNPLACED)
    kept[graph.owners[kept[graph.owners] == kept[graph.neighbours]]] = UNPLACED
    return kept


def _bit_rows(rows: Integers, columns: Integers, count: int, words: int) -> NDArray[np.uint64]:
    bits = np.zeros((count, words), dtype=np.uint64)
    np.add.at(bits, (rows, columns >> 6), np.uint64(1) << (columns & 63).astype(np.uint64))
    return bits
