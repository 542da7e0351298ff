"""What the paper leaves to GGA's user: the features' costs, the hard ones' weights, and lambda."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, owners_of, padded, starts_of
from genet_sim.costs.engine import CostPlan
from genet_sim.costs.layout import FeatureLayout
from genet_sim.gga.prices import Prices, price
from genet_sim.gga.settings import GgaSettings
from genet_sim.networks.cost_network import HARD, CostNetwork
from genet_sim.runtime.snapshots import Span
from genet_sim.runtime.sources import kernels_of

_RESOLUTION = 256
#: Dealt out to the replicas in turn. Regrets vary less than costs do, and suit smaller penalties.
_ALPHAS = (20, 5, 50, 10, 100, 20, 10, 2)
_PRICED_ALPHAS = (2, 1, 4, 0.5, 2, 3, 1, 0.3)
#: Labels' costs as features are a blend of their own regrets and a typical one. This is the least
#: share of the second. It is all with no more labels than `_FEW_LABELS`, where a search that
#: spared the best labels would soon go round in circles.
_LEAST_BLEND, _FEW_LABELS = 0.1, 32
#: Exchanges pass an excess on to any lighter capacity, so all weights must rise before a state is
#: valid. Beyond this many labels generations are slow, and each penalty has to do more.
_MANY_LABELS = 4096
#: A capacity's partners would fill it this many times, or else are this many.
_FILLS, _LEAST_PARTNERS = 3, 16
#: By default a child has this share of its genes mutated, but no fewer than this many.
_MUTATION_RATE, _LEAST_MUTATIONS = 0.125, 12


class GgaPlan(CostPlan):
    """Plans GGA. `settings.lambda_` and `goal` are in the network's units of cost.

    With `processors`, each cluster is a cable as in gga/processor_encoding.hpp, and the hops
    between all pairs of processors are added to the cost. A `start` joins every first
    population.
    """

    hot = ("state", "trials", "node_counts", "wheel", "inputs")

    def __init__(
        self,
        costs: CostNetwork,
        settings: GgaSettings,
        *,
        processors: int = 0,
        start: Integers | None = None,
        goal: int = 0,
    ) -> None:
        self.settings, self.processors, self.start = settings, processors, start
        self.kernel = kernels_of("gga/gga.hpp")["gga"]
        network = costs.network
        prices = price(costs) if costs.capacity_count else None
        self.bound = prices.bound if prices else 0
        # A label that costs nothing would be no feature.
        self.surcharge = network.cluster_count if prices or processors else 0
        if self.surcharge:
            costs = replace(costs, label_costs=costs.label_costs + 1)
        self._shift = int(costs.capacity_shifts.max(initial=0))
        self.layout = layout = FeatureLayout(costs, _RESOLUTION << self._shift)
        self.alphas = (settings.alpha,) if settings.alpha else _PRICED_ALPHAS if prices else _ALPHAS

        self._most_weight = (2**60 - layout.most_soft_input) // layout.fan_in
        self.lambda_ = 0
        if settings.lambda_ is not None:
            self.lambda_ = max(round(min(settings.lambda_ * layout.scale, self._most_weight)), 1)
        feature_costs = layout.fields["costs"] * float(layout.scale)
        self._first_node = len(costs.relation_costs)
        fixed_charges = feature_costs[self._first_node :][
            layout.fields["first_fixed_charge"] : network.node_count
        ]
        hard_weight = self._hard_weight(fixed_charges)
        hard_step: float = hard_weight
        if processors:
            feature_costs *= self._port_worth() / processors / 10
            hard_step /= 4
        if prices and settings.guided:
            hard_step = self._apply(prices, feature_costs)
            if settings.exchange:
                hard_step *= max(network.label_count / _MANY_LABELS, 1)

        partner_starts, partners = self._partners(prices)
        covers = np.diff(layout.fields["arc_starts"]).max(initial=0) + 1
        covers += np.diff(layout.fields["slot_group_starts"]).max(initial=0)
        self.lengths = self._lengths(int(np.diff(partner_starts).max(initial=0)))
        self.rows = {"order": np.arange(self.lengths["order"])}
        self.saved = {
            **dict.fromkeys(("state", "best_state"), Span(network.cluster_count)),
            **dict.fromkeys(
                ("genes", "templates"), Span(network.cluster_count, self.lengths["state"])
            ),
            **dict.fromkeys(("fitness", "order", "parents"), Span(self.lengths["order"])),
        }
        self.shared = {
            **layout.arguments(),
            "wheel_row": self.lengths["wheel"],
            "trial_row": self.lengths["trials"],
            "goal": max(goal, self.bound) + self.surcharge,
            "population": settings.population,
            "crossover_rate": settings.crossover_rate,
            "mutations": _mutations(settings.mutation_rate, network.cluster_count),
            "lightens": settings.lighten,
            "patience": settings.patience if settings.guided else 0,
            "reset": settings.reset or 0,
            "exchanges": bool(settings.exchange and costs.capacity_count),
            "most_penalties": (2**31 - 2) // int(covers),
            "most_added": self._most_weight,
            "hard_weight": hard_weight,
            "hard_step": 0 if self.lambda_ else min(int(hard_step), self._most_weight),
            "hop_weight": int(layout.scale),
            "processors": processors,
            "feature_costs": feature_costs,
            "fixed_charge_weights": fixed_charges.round(),
            "seats": self._seats(),
            "partner_starts": partner_starts,
            "partners": partners,
        }

    def _port_worth(self) -> float:
        """Estimate the hops that one more port saves, which is more where paths are long."""
        count = self.processors
        onward = round(2 * self.layout.network.cluster_count / count) - 1
        length = math.log(count, onward) if onward > 1 else count / 4
        return count**2 / 200 * max(round(length / 3.5, 2), 1) ** 2

    def _hard_weight(self, fixed_charges: NDArray[Any]) -> int:
        """Choose a hard feature's first weight. Without penalties it must outweigh all others."""
        layout = self.layout
        if self.settings.guided:
            weight = max(
                layout.soft_bases.max(initial=layout.least_base), fixed_charges.max(initial=0)
            )
            weight *= self._port_worth() if self.processors else 1
        else:
            weight = (
                layout.most_soft_input + 1 + fixed_charges.sum() + self.processors**3 * layout.scale
            )
            weight *= 2**self._shift
        return max(min(int(weight), self._most_weight), 1)

    def _apply(self, prices: Prices, feature_costs: NDArray[Any]) -> float:
        """Use regrets as the labels' costs as features, and prices as hard capacities' weights.

        Returns the least that a penalty should add to a hard feature.
        """
        layout, costs = self.layout, self.layout.costs
        network, count = layout.network, costs.capacity_count
        # What a cluster typically loses by taking its second best label.
        ordered = prices.regrets[np.lexsort((prices.regrets, network.cluster_of))]
        seconds = ordered[network.offsets[:-1][network.sizes > 1] + 1]
        typical = float(np.median(seconds) or seconds.mean()) if seconds.any() else 1.0
        blend = min(max((_FEW_LABELS / network.label_count) ** 2, _LEAST_BLEND), 1)
        labels = layout.features[-network.label_count :]
        feature_costs[labels] = ((1 - blend) * prices.regrets + blend * typical) * layout.scale
        weights = prices.per_unit * 2.0**costs.capacity_shifts
        weights = np.clip(weights * layout.scale, 1, self._most_weight).astype(np.int64)
        bases = layout.fields["bases"][self._first_node :][:count]
        bases[:] = np.where(costs.node_costs[:count] == HARD, weights, bases)
        # With many labels to a cluster, the second best is almost as good as the best.
        return max(typical * layout.scale, float(weights.mean()) / 128)

    def _members(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.bool_]]:
        """List each capacity member's node and label, and whether it has a seat there."""
        network = self.layout.network
        node = owners_of(network.node_starts[: self.layout.costs.capacity_count + 1])
        labels, groups = network.node_members[: len(node)], network.groups.of_member[: len(node)]
        return node, labels, (np.bincount(labels)[labels] == 1) & (np.bincount(groups)[groups] == 1)

    def _seats(self) -> NDArray[Any]:
        node, labels, is_seated = self._members()
        seats = np.zeros(self.layout.slot_count, dtype=self.kernel.arrays["seats"])
        slots = self.layout.slots[labels[is_seated]]
        seats["node"] = -1
        seats["node"][slots] = node[is_seated]
        seats["size"][slots] = self.layout.costs.capacity_sizes[is_seated]
        return seats

    def _partners(self, prices: Prices | None) -> tuple[NDArray[Any], NDArray[Any]]:
        """List each capacity's seated labels of least regret. Return the starts, and the lists."""
        layout, costs = self.layout, self.layout.costs
        node, labels, is_seated = self._members()
        chosen = np.flatnonzero(is_seated)
        if prices:
            chosen = chosen[np.lexsort((prices.regrets[labels[chosen]], node[chosen]))]
            own, sizes = node[chosen], costs.capacity_sizes[chosen]
            first, sums = np.searchsorted(own, own), starts_of(sizes)
            place, ahead = np.arange(len(own)) - first, sums[:-1] - sums[first]
            room = layout.network.node_limits[own].astype(np.int64)
            chosen = chosen[(ahead < _FILLS * room) | (place < _LEAST_PARTNERS)]
        partners = np.zeros(len(chosen), dtype=self.kernel.arrays["partners"])
        partners["cluster"] = layout.network.cluster_of[labels[chosen]]
        partners["slot"] = layout.slots[labels[chosen]]
        partners["size"] = costs.capacity_sizes[chosen]
        return starts_of(np.bincount(node[chosen], minlength=costs.capacity_count)), partners

    def _lengths(self, most_partners: int) -> dict[str, int]:
        own, network = self.layout.lengths, self.layout.network
        members = 2 * (self.settings.population or 0)
        leaves = 1 << (max(network.cluster_count, members // 2) - 1).bit_length()
        return {
            **own,
            "totals": 1,
            "best_state": own["state"],
            "wheel": padded(2 * leaves, 8),
            "trials": padded(max(network.largest_size, most_partners), 8),
            "offers": self.layout.costs.capacity_count,
            "neighbours": 2 * self.processors,
            "hops": self.processors**2,
            "pool": members // 2,
            **dict.fromkeys(("genes", "templates"), members * own["state"]),
            **dict.fromkeys(("fitness", "order", "parents"), members),
        }


def _mutations(rate: float | None, genes: int) -> int:
    if rate is None:
        return max(round(_MUTATION_RATE * genes), min(_LEAST_MUTATIONS, genes))
    return max(round(rate * genes), int(rate * genes > 0))
