"""Runs the Guided Genetic Algorithm on a cost network: the launcher of kernels/gga/gga.hpp."""

from genet_sim.costs.engine import CostEngine, search_streams
from genet_sim.gga.plan import GgaPlan
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device


class GgaEngine(CostEngine[GgaPlan]):
    """Runs GGA, with a population for each replica."""

    def __init__(self, plan: GgaPlan, device: Device, batch: Batch = ALONE) -> None:
        totals = plan.new_totals(batch.replicas)
        totals["pending"]["gene"] = -1
        totals["alpha"], totals["lambda"] = batch.dealt(plan.alphas), plan.lambda_
        totals["stream"] = search_streams(batch)
        super().__init__(plan, device, batch, totals)

    def lambda_of(self, replica: int) -> float:
        return int(self.totals["lambda"][replica]) / self.plan.layout.scale
