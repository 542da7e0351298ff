"""Lays a cost network out for the kernels that include common/features.hpp."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, grouped, packed_bits, padded, starts_of, words_for
from genet_sim.errors import InputError
from genet_sim.networks.cost_network import HARD, CostNetwork
from genet_sim.runtime.launcher import Nested
from genet_sim.runtime.sources import dtype_of

#: Beyond this, weights are rounded. It leaves 64-bit inputs room for penalties.
_MOST_SOFT_INPUT = 2**52


class FeatureLayout:
    """Lays out a cost network. A feature's *base* weight is its cost times `scale`.

    A fixed charge has a base of 0.

    The least cost weighs at least `resolution`, so that a penalty can be a fraction of it.
    """

    def __init__(self, costs: CostNetwork, resolution: int = 16) -> None:
        self.costs, self.network = costs, costs.network
        network = self.network
        starts = starts_of(-(-network.sizes // 8) * 8)
        self._first_slot, self.slot_count = starts[:-1], int(starts[-1])
        #: Each label's place in the array of inputs.
        self.slots: Integers = (
            np.arange(network.label_count) + (starts - network.offsets)[network.cluster_of]
        )
        self._first_label = len(costs.relation_costs) + network.node_count
        self._has_label_costs = bool(costs.label_costs.any())
        self.feature_count = self._first_label + self.slot_count * self._has_label_costs
        if max(self.feature_count, self.slot_count) > 2**31 - 128:
            raise InputError("the kernel holds fewer than 2**31 labels and features")
        #: For each of the network's features, its number in the kernel if it has one.
        self.features: Integers = np.concatenate(
            (np.arange(self._first_label), self._first_label + self.slots)
        )[: len(costs.costs) if self._has_label_costs else self._first_label]

        soft = np.maximum(costs.costs, 0).astype(np.float64)
        soft[self._first_label - costs.fixed_charge_count : self._first_label] = 0
        self.least_cost = int(soft[soft > 0].min()) if soft.any() else 1
        self.scale: float = min(
            -(-resolution // self.least_cost), _MOST_SOFT_INPUT / max(self._most_input(soft), 1)
        )
        self.soft_bases = np.ceil(soft * self.scale).astype(np.int64)
        self.least_base = max(int(self.least_cost * self.scale), 1)
        #: No input is larger while there are no penalties and no hard weights.
        self.most_soft_input = int(self._most_input(self.soft_bases))
        #: No label is in more features.
        self.fan_in = max(int(self._most_input(costs.costs != 0)), 1)

    def numbered(self, features: Integers) -> Integers:
        """Turn the kernel's numbers of some features into the network's."""
        return np.searchsorted(self.features, features)

    def _most_input(self, weights: NDArray[Any]) -> float:
        network, ends = self.network, self.costs.relation_ends
        relations, nodes, labels = np.split(weights, [len(ends), self._first_label])
        by_cluster = np.bincount(ends.ravel(), np.repeat(relations, 2), network.cluster_count)
        members = np.repeat(nodes * 1.0, np.diff(network.node_starts)) * self.costs.member_sizes
        by_label = np.bincount(network.node_members, members, network.label_count)
        return float((by_cluster[network.cluster_of] + by_label + labels).max(initial=0))

    @property
    def lengths(self) -> dict[str, int]:
        """Give the length of each array of one `Features`."""
        network, features = self.network, padded(self.feature_count, 16)
        # lanes::least reads whole vectors past the end.
        most_exhibited = padded(self._first_label + network.cluster_count) + 64
        held = int(np.searchsorted(network.groups.node, self.costs.capacity_count))
        return {
            **dict.fromkeys(("penalties", "added", "places"), features),
            **dict.fromkeys(("exhibited", "ranks"), most_exhibited),
            "state": padded(network.cluster_count, 16),
            "inputs": padded(self.slot_count) + 64,
            "node_counts": padded(network.node_count + held, 16),
            "group_is_on": padded(len(network.groups.node)),
            "active": padded(network.cluster_count, 512) // 64,
        }

    def arguments(self) -> dict[str, Any]:
        """Make the kernel arguments that say where a `Features` finds its network and its rows."""
        lengths = self.lengths
        return {
            "net": Nested("FeatureNetwork", self.fields),
            "cluster_row": lengths["state"],
            "input_row": lengths["inputs"],
            "feature_row": lengths["added"],
            "exhibited_row": lengths["exhibited"],
            "node_row": lengths["node_counts"],
            "group_row": lengths["group_is_on"],
            "cluster_bits_row": lengths["active"],
        }

    @cached_property
    def fields(self) -> dict[str, Any]:
        """Make the fields of the kernel's `FeatureNetwork`."""
        network, costs = self.network, self.costs.costs
        by_feature = np.zeros((2, self.feature_count), dtype=np.int64)
        both = np.stack((costs, np.where(costs == HARD, HARD, self.soft_bases)))
        by_feature[:, self.features] = both[:, : len(self.features)]
        cluster_of = np.zeros(self.slot_count, dtype=np.int32)
        cluster_of[self.slots] = network.cluster_of
        sized = network.node_members[: None if self.costs.capacity_count else 0]
        return {
            "cluster_count": network.cluster_count,
            "relation_count": len(self.costs.relation_costs),
            "first_fixed_charge": network.node_count - self.costs.fixed_charge_count,
            "has_label_costs": self._has_label_costs,
            "feature_count": self.feature_count,
            "sizes": network.sizes,
            "first_slot": self._first_slot,
            "cluster_of": cluster_of,
            "costs": by_feature[0],
            "bases": by_feature[1],
            **self._arcs(),
            **network.node_arguments(self.slots, self.slot_count),
            "capacity_count": self.costs.capacity_count,
            "capacity_shifts": self.costs.capacity_shifts,
            "member_sizes": self.costs.capacity_sizes,
            "slot_sizes": self.costs.member_sizes[np.argsort(sized, kind="stable")],
        }

    def _arcs(self) -> dict[str, NDArray[Any]]:
        tables = (side for pattern in self.costs.patterns for side in (pattern, pattern.T))
        sides = [packed_bits(table, words_for(table.shape[1])).ravel() for table in tables]
        ends = self.costs.relation_ends.ravel()
        order, starts = grouped(ends, self.network.cluster_count)
        arcs = np.zeros(len(ends), dtype=dtype_of("common/features.hpp", "Arc"))
        arcs["feature"], arcs["other"] = order // 2, ends[order ^ 1]
        side = 2 * self.costs.relation_patterns[order // 2] + order % 2
        arcs["rows"] = starts_of([len(rows) for rows in sides])[side]
        arcs["other_slot"] = self._first_slot[arcs["other"]]
        arcs["other_size"] = self.network.sizes[arcs["other"]]
        return {
            "arc_starts": starts,
            "arcs": arcs,
            "relation_arcs": np.argsort(order),
            "patterns": np.concatenate([np.zeros(0, np.uint64), *sides]),
        }
