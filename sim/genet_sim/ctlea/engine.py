"""Runs the kernels that count conflict checks: those of ctlea/ctlea.hpp and ctlea/baselines.hpp."""

from enum import IntEnum

from genet_sim.arrays import Flags, Integers
from genet_sim.ctlea.plan import CheckedPlan
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelEngine, Scores
from genet_sim.runtime.sources import constants_of

_CPP = constants_of("ctlea/checks.hpp")


class Ending(IntEnum):
    """Why a replica has stopped."""

    SEARCHING = _CPP["searching"]
    SOLUTION_FOUND = _CPP["solution_found"]
    CHECKS_SPENT = _CPP["checks_spent"]
    PROVED_INFEASIBLE = _CPP["proved_infeasible"]


class CheckedEngine(KernelEngine[CheckedPlan]):
    """Runs a kernel that counts checks. A replica that has spent them waits for the others."""

    def __init__(self, plan: CheckedPlan, device: Device, batch: Batch = ALONE) -> None:
        totals = plan.new_totals(batch.replicas)
        totals["cycles"], totals["best_violations"] = plan.first_cycle, plan.worst
        totals["stream"] = batch.streams()[:, 0]
        super().__init__(plan, device, totals)

    def _scores(self) -> Scores:
        return self.totals["best_violations"], None

    def _endings(self) -> tuple[Flags, Flags | None]:
        is_spent = self.totals["ending"] == Ending.CHECKS_SPENT
        return (self.totals["ending"] != Ending.SEARCHING) & ~is_spent, is_spent

    def best_state(self, replica: int) -> Integers:
        return self.row("best", replica)
