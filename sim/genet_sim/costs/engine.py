"""What GLS and GGA share as searches of a cost network."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.costs.layout import FeatureLayout
from genet_sim.job import Job
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelEngine, KernelPlan, Scores
from genet_sim.runtime.streams import seed_streams


class CostPlan(KernelPlan):
    """The plan of a kernel that searches a cost network."""

    layout: FeatureLayout
    #: Each cluster's first label, or -1 for a random one.
    start: Integers | None
    #: No valid state costs less.
    bound = 0
    #: What the kernel's costs are too high by.
    surcharge = 0


Plan = TypeVar("Plan", bound=CostPlan)


def search_streams(batch: Batch) -> NDArray[np.uint32]:
    """Seed one stream for each replica's search, unrelated to those that draw its first state."""
    return seed_streams(batch.seed, ~batch.numbers, 1)[:, 0]


class CostEngine(KernelEngine[Plan]):
    """Runs a kernel on a cost network, from the first states that GENET would draw."""

    def __init__(self, plan: Plan, device: Device, batch: Batch, totals: NDArray[Any]) -> None:
        network = plan.layout.network
        state = Job(network, start=plan.start, **batch._asdict()).initial_state()[0]
        state = np.pad(state, ((0, 0), (0, plan.lengths["state"] - network.cluster_count)))
        totals["best"]["violations"] = 2**62
        super().__init__(plan, device, totals, state=state, best_state=state)

    def _scores(self) -> Scores:
        return self.totals["best"]["violations"], self.totals["best"]["cost"] - self.plan.surcharge

    def best_state(self, replica: int) -> Integers:
        return self.row("best_state", replica)[: self.plan.layout.network.cluster_count]

    @abstractmethod
    def lambda_of(self, replica: int) -> float:
        """Return lambda in units of cost, or 0 unless the replica has one for its whole run."""
