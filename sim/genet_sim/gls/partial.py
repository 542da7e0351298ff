"""Runs Guided Local Search on a cost network: the launcher of kernels/gls/partial.hpp."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, Reals, packed_bits, padded, words_for
from genet_sim.costs.engine import STARTING, CostEngine, CostPlan, search_streams
from genet_sim.costs.layout import FeatureLayout
from genet_sim.gls.settings import GlsSettings
from genet_sim.networks.cost_network import HARD, CostNetwork
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import Recomputed
from genet_sim.runtime.launcher import Nested
from genet_sim.runtime.snapshots import Snapshot, Span, above, listed, repeated
from genet_sim.runtime.sources import Kernel, kernels_of

#: For a search without resets, which cannot draw an alpha for each round.
_FIXED_ALPHA = 1.0
#: A hard feature's base over the mean soft one, dealt out to the replicas in turn.
_HARD_SHARES = (1, 0.5, 2, 1, 0.25, 1, 4, 1)
#: Likewise a factor on lambda. Binary constraints have suited large ones, and clauses small ones.
_BOLDNESS = (1, 0.125, 1, 2, 1, 0.125, 0.5, 1)
_RESOLUTION = 16


class PartialPlan(CostPlan):
    """Plans GLS on a cost network. `settings.lambda_` and `goal` are in its units of cost."""

    hot = ("active", "state", "inputs", "node_counts", "group_is_on")

    def __init__(
        self,
        costs: CostNetwork,
        settings: GlsSettings,
        *,
        start: Integers | None = None,
        goal: int = 0,
    ) -> None:
        self.settings, self.start = settings, start
        soft = costs.costs[costs.costs > 0]
        finest = settings.alpha or (settings.lambda_ or math.inf) / (soft.min() if len(soft) else 1)
        self.layout = layout = FeatureLayout(costs, int(_RESOLUTION / min(max(finest, 1e-9), 1)))
        bases = layout.soft_bases[layout.soft_bases > 0]
        self._mean_base = float(bases.mean()) if len(bases) else layout.least_base
        most_base = int(bases.max(initial=layout.least_base))
        self._most_hard_weight = (2**61 - layout.most_soft_input) // layout.fan_in
        has_hard = bool((costs.costs == HARD).any())
        heaviest = int(self.hard_weights(np.array(_HARD_SHARES)).max()) * has_hard
        #: What may be added to each feature before a 32-bit input could overflow.
        self.narrow_room = (2**31 - 1 - layout.most_soft_input) // layout.fan_in - heaviest
        kernels = kernels_of("gls/partial.hpp")
        self.narrow, self.wide = (kernels["partial_narrow"], kernels["partial_wide"])
        self.wider = (self.wide,)
        self.kernel = self.narrow if self.narrow_room > 0 else self.wide

        most_added = 2**61 // layout.fan_in
        given_lambda = min((settings.lambda_ or 0) * layout.scale, most_added)
        self.rules: dict[str, Any] = {
            "lambda": max(round(given_lambda), 1) if settings.lambda_ is not None else 0,
            "alpha": settings.alpha or (_FIXED_ALPHA if settings.reset == 0 else 0),
            "scale": layout.scale,
            "least_base": layout.least_base,
            "most_base": most_base,
            "most_added": most_added,
            "reset": -1 if settings.reset is None else settings.reset,
        }

        own, network = layout.lengths, costs.network
        feature_bits = padded(layout.feature_count, 512) // 64
        self.lengths = {
            **own,
            "totals": 1,
            **dict.fromkeys(("best_state", "home", "part", "part_labels"), own["state"]),
            "moved": own["active"],
            **dict.fromkeys(("penalised", "heavy"), feature_bits),
            "seen": padded(network.cluster_count + network.node_count, 512) // 64,
        }
        count = network.cluster_count
        self.saved = {
            **dict.fromkeys(("state", "best_state", "home", "part", "part_labels"), Span(count)),
            **dict.fromkeys(("active", "moved"), Span(words_for(count))),
            "seen": Span(words_for(count + network.node_count)),
        }
        self.shared = {
            **layout.arguments(),
            "goal": goal,
            "is_guided": settings.guided,
            "is_fast": settings.fls,
            "merges": settings.merge is not False,
            "rules": Nested("GuidanceRules", self.rules),
            "feature_bits_row": feature_bits,
            "seen_row": self.lengths["seen"],
        }

    def hard_weights(self, shares: Reals) -> NDArray[np.int64]:
        """Choose the hard features' first weights. Without penalties they must outweigh all."""
        if not self.settings.guided:
            shift = int(self.layout.costs.capacity_shifts.max(initial=0))
            weight = (self.layout.most_soft_input + 1) << shift
            return np.full(len(shares), min(weight, self._most_hard_weight))
        weights = np.ceil(shares * self._mean_base)
        return np.array(np.minimum(weights, self._most_hard_weight), dtype=np.int64)


class PartialEngine(CostEngine[PartialPlan]):
    """Runs GLS on a cost network."""

    def __init__(self, plan: PartialPlan, device: Device, batch: Batch = ALONE) -> None:
        totals = plan.new_totals(batch.replicas)
        totals["hard_weight"] = plan.hard_weights(batch.dealt(_HARD_SHARES))
        totals["round"]["boldness"] = batch.dealt(_BOLDNESS)
        totals["round"]["stream"] = search_streams(batch)
        super().__init__(plan, device, batch, totals)

    def _launch(self, until: int) -> NDArray[Any]:
        room = self.plan.narrow_room if self.launcher.kernel is self.plan.narrow else 2**63 - 1
        return self.launcher.launch(until=until, room=room)

    def lambda_of(self, replica: int) -> float:
        is_fixed = self.plan.rules["lambda"] or self.plan.rules["alpha"]
        return (
            int(self.totals["round"]["lambda"][replica]) / self.plan.layout.scale if is_fixed else 0
        )

    def begin_with(self, counts: Integers, added: Reals) -> None:
        """Give every replica of a new search these penalties, and what they add in units of cost.

        They add nothing to a soft feature yet, or the first descent would leave the earlier answer.
        """
        layout, replicas = self.plan.layout, len(self.totals)
        weights = np.minimum(added * layout.scale, self.plan.rules["most_added"]).astype(np.int64)
        weights *= layout.costs.costs == HARD
        lists = {"penalty_list": above(0, counts), "added_list": above(0, weights)}
        rows = {name: listed([own] * replicas) for name, own in lists.items()}
        heaviest = repeated(weights.max(initial=0), replicas)
        self.restore(self.snapshot() | rows | {"totals.round.heaviest": heaviest})

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        fields, words = self.plan.layout.fields, self.plan.lengths["heavy"]
        can_decay, first = fields["costs"] == HARD, fields["relation_count"]
        can_decay[first + fields["first_fixed_charge"] : first + fields["node_count"]] = True
        for name, row, kind in (
            ("heavy", "added", can_decay),
            ("penalised", "penalties", ~can_decay),
        ):
            is_member = (self._rows(row)[:, : len(kind)] > 0) & kind
            self.launcher.write(name, packed_bits(is_member, words))

    def _kernel_for(self, snapshot: Snapshot) -> Kernel:
        is_outgrown = snapshot["totals.round.heaviest"].max() >= self.plan.narrow_room
        return self.plan.wide if is_outgrown else self.plan.kernel

    def _recomputed(self, replica: int) -> Recomputed:
        layout, totals = self.plan.layout, self.totals[replica]
        if totals["phase"] == STARTING:
            return
        costs, features = layout.costs, layout.features
        state = self.state(replica)
        weights = np.where(costs.costs == HARD, totals["hard_weight"], layout.soft_bases)
        weights[: len(features)] += self.row("added", replica)[features]
        exhibited = np.sort(self.row("exhibited", replica)[: totals["exhibited_count"]])
        yield "inputs", self.row("inputs", replica)[layout.slots], costs.inputs(state, weights)
        yield "features", exhibited, features[np.flatnonzero(costs.counts(state))]
        yield "cost", totals["score"].item(), costs.score(state)
        yield "best cost", totals["best"].item(), costs.score(self.best_state(replica))
