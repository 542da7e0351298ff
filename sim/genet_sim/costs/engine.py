"""What GLS and GGA share as searches of a cost network."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Flags, Integers
from genet_sim.costs.layout import FeatureLayout
from genet_sim.job import Job
from genet_sim.networks.fingerprints import cost_fingerprint
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelEngine, KernelPlan, Scores
from genet_sim.runtime.snapshots import Snapshot, above, entries, fingerprint, listed
from genet_sim.runtime.sources import Kernel, constants_of
from genet_sim.runtime.streams import seed_streams

#: The phase in which both kernels derive their tables from the state and the weights.
STARTING = constants_of("common/features.hpp")["starting"]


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

    _UNSAVED = ("totals.exhibited_count", "totals.score", "totals.outgrown")

    def __init__(self, plan: Plan, device: Device, batch: Batch, totals: NDArray[Any]) -> None:
        network = plan.layout.network
        state = Job(network, start=plan.start, **batch._asdict()).initial_state()[0]
        state = np.pad(state, ((0, 0), (0, plan.lengths["state"] - network.cluster_count)))
        totals["best"]["violations"] = 2**62
        super().__init__(plan, device, totals, state=state, best_state=state)

    def _scores(self) -> Scores:
        return self.totals["best"]["violations"], self.totals["best"]["cost"] - self.plan.surcharge

    def state(self, replica: int) -> Integers:
        """Read the state that a replica has in hand."""
        return self.row("state", replica)[: self.plan.layout.network.cluster_count]

    def best_state(self, replica: int) -> Integers:
        return self.row("best_state", replica)[: self.plan.layout.network.cluster_count]

    @abstractmethod
    def lambda_of(self, replica: int) -> float:
        """Return lambda in units of cost, or 0 unless the replica has one for its whole run."""

    def penalties(self, replica: int) -> tuple[Integers, Integers]:
        """Give each of the network's features its penalties, and what they add to its weight."""
        features = self.plan.layout.features
        counts, added = (self.launcher.read(name, replica) for name in ("penalties", "added"))
        return counts[features], added[features]

    def fingerprint(self) -> str:
        return fingerprint(
            cost_fingerprint(self.plan.layout.costs), f"{self.plan.layout.scale:.6e}"
        )

    def snapshot(self) -> Snapshot:
        counts, added, exhibited = [], [], []
        for replica, count in enumerate(self.totals["exhibited_count"].tolist()):
            own = self.penalties(replica)
            counts.append(above(0, own[0]))
            added.append(above(0, own[1]))
            # Their order decides which is drawn, and which of equals is penalised first.
            shown = self.launcher.read("exhibited", replica)[:count]
            exhibited.append((self.plan.layout.numbered(shown), 1))
        lists = {"penalty_list": listed(counts), "added_list": listed(added)}
        return super().snapshot() | lists | {"exhibited_list": listed(exhibited)}

    def restore(self, snapshot: Snapshot) -> None:
        """Let the kernel's start derive the inputs, and then put it back in the saved phase."""
        launcher, features = self.launcher, self.plan.layout.features
        self._clear(self._kernel_for(snapshot))
        self._load(snapshot)
        for name, key in (("penalties", "penalty_list"), ("added", "added_list")):
            for replica, (places, values) in enumerate(map(entries, snapshot[key])):
                launcher.write_items(name, replica, features[places], values)
        has_begun = self.totals["phase"] != STARTING
        launcher.write("totals", self._restarted(has_begun))
        derived = self._rows("totals")[:, 0]
        while (has_begun & (derived["phase"] == STARTING)).any():
            derived = self._launch(0)
            launcher.pace(cut_short=True)

        self._load(snapshot)
        self.totals["next"] *= has_begun
        for name in ("exhibited_count", "score"):
            self.totals[name] = derived[name]
        launcher.write("totals", self.totals)
        for replica in np.flatnonzero(has_begun).tolist():
            self._reorder(replica, features[entries(snapshot["exhibited_list"][replica])[0]])

    def _kernel_for(self, snapshot: Snapshot) -> Kernel:
        """Choose a kernel whose integers can hold the snapshot's weights."""
        return self.plan.kernel

    def _restarted(self, chosen: Flags) -> NDArray[Any]:
        """Make totals with which the chosen replicas do their start again, and others nothing."""
        totals = self.totals.copy()
        totals["phase"], totals["next"], totals["finished"] = STARTING, 0, ~chosen
        return totals

    def _reorder(self, replica: int, exhibited: Integers) -> None:
        """Put the features that a replica exhibits in the given order."""
        launcher, places = self.launcher, np.arange(len(exhibited))
        ranks = launcher.read("ranks", replica)[launcher.read("places", replica)[exhibited] - 1]
        launcher.write_items("ranks", replica, places, ranks)
        launcher.write_items("exhibited", replica, places, exhibited)
        launcher.write_items("places", replica, exhibited, places + 1)
