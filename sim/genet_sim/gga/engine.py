"""Runs the Guided Genetic Algorithm on a cost network: the launcher of kernels/gga/gga.hpp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Flags
from genet_sim.costs.engine import CostEngine, search_streams
from genet_sim.gga.plan import GgaPlan
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.snapshots import Snapshot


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

    def snapshot(self) -> Snapshot:
        leaves = self._rows("wheel")[:, self._first_leaf :]
        own = leaves[:, : self.plan.layout.network.cluster_count].copy()
        return super().snapshot() | {"gene_weights": own}

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        wheel, level = np.zeros_like(self._rows("wheel")), snapshot["gene_weights"]
        level = np.pad(level, ((0, 0), (0, self._first_leaf - level.shape[1])))
        while first := level.shape[1]:
            wheel[:, first : 2 * first] = level
            level = level[:, : first - 1 : 2] + level[:, 1::2]
        self.launcher.write("wheel", wheel)

    @property
    def _first_leaf(self) -> int:
        """Say where the `Wheel` from which a mutation draws its gene has the genes' own weights."""
        return 1 << (max(self.plan.layout.network.cluster_count, 1) - 1).bit_length()

    def _restarted(self, chosen: Flags) -> NDArray[Any]:
        """As the last founder, the chromosome in hand stays as it is."""
        totals = super()._restarted(chosen)
        totals["child"], totals["pending"]["gene"] = self.plan.shared["population"] - 1, -1
        return totals
