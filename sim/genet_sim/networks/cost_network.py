"""A network whose parts have costs: what GLS and its relatives search on a partial CSP."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, starts_of
from genet_sim.networks.network import Network

#: In place of a cost, for a feature that no answer may have.
HARD = -1

Pattern = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True, eq=False)
class CostNetwork:
    """Costs are whole numbers above 0, except that a label's may be 0. Their sum fits 62 bits.

    The *features* are the relations, then the nodes, then the labels. A relation is all the
    connections of one binary constraint, and counts once if the two on labels are in its pattern.
    A node counts once for each cluster over its limit. The last `fixed_charge_count` nodes are
    *fixed charges*: they have a limit of 0, and count once however many clusters use them. The
    first `capacity_count` are *capacities*: they count the sizes of their on labels.
    """

    #: The clusters and nodes. It has no connections.
    network: Network
    label_costs: Integers
    node_costs: Integers
    fixed_charge_count: int = 0
    capacity_count: int = 0
    #: Of the capacities' members, each above 0.
    capacity_sizes: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: Each relation's two clusters, the number of its pattern, and its cost.
    relation_ends: Integers
    relation_patterns: Integers
    relation_costs: Integers
    #: True for the pairs of labels that break a relation. Relations that are alike share one.
    patterns: Sequence[Pattern]

    @cached_property
    def costs(self) -> NDArray[np.int64]:
        """List the cost of every feature."""
        return np.concatenate((self.relation_costs, self.node_costs, self.label_costs), dtype=int)

    @cached_property
    def member_sizes(self) -> NDArray[np.int64]:
        """List what each member of each node adds to its count."""
        others = len(self.network.node_members) - len(self.capacity_sizes)
        return np.concatenate((self.capacity_sizes, np.ones(others, dtype=np.int64)))

    @cached_property
    def capacity_shifts(self) -> NDArray[np.int64]:
        """Scale each hard capacity, whose weight is for an excess of `2 ** shift`.

        That is about the size of one label.
        """
        starts = self.network.node_starts[: self.capacity_count + 1]
        means = np.diff(starts_of(self.capacity_sizes)[starts]) / np.maximum(np.diff(starts), 1)
        is_hard = self.node_costs[: self.capacity_count] == HARD
        return np.array((np.frexp(np.maximum(means, 1))[1] - 1) * is_hard, dtype=np.int64)

    def excesses(self, state: Integers) -> NDArray[np.int64]:
        """Return each node's count less its limit."""
        network = self.network
        sums = starts_of(network.is_on(state)[network.node_members] * self.member_sizes)
        return np.array(np.diff(sums[network.node_starts]) - network.node_limits, dtype=np.int64)

    def counts(self, state: Integers) -> NDArray[np.int64]:
        """Work out from scratch how often each feature counts in a state."""
        pairs = zip(
            self.relation_patterns.tolist(), state[self.relation_ends].tolist(), strict=True
        )
        broken = np.array([self.patterns[p][a, b] for p, (a, b) in pairs], dtype=np.int64)
        excess = np.maximum(self.excesses(state), 0)
        fixed_charges = excess[len(excess) - self.fixed_charge_count :]
        np.minimum(fixed_charges, 1, out=fixed_charges)
        return np.concatenate((broken, excess, self.network.is_on(state) & (self.label_costs > 0)))

    def score(self, state: Integers) -> tuple[int, int]:
        """Return the violations of hard features, and the cost of the others."""
        counts, is_hard = self.counts(state), self.costs == HARD
        return int(counts[is_hard].sum()), int((counts * self.costs)[~is_hard].sum())

    def inputs(self, state: Integers, weights: Integers) -> NDArray[np.int64]:
        """Work out what each label would receive if it were on, given each feature's weight."""
        network, offsets = self.network, self.network.offsets
        relations, nodes, labels = np.split(
            weights, [len(self.relation_costs), -network.label_count]
        )
        inputs = labels.astype(np.int64)
        for (u, v), p, weight in zip(
            self.relation_ends, self.relation_patterns, relations, strict=True
        ):
            inputs[offsets[u] : offsets[u + 1]] += weight * self.patterns[p][:, state[v]]
            inputs[offsets[v] : offsets[v + 1]] += weight * self.patterns[p][state[u]]
        groups, members = network.groups, network.node_members
        sizes, node = self.member_sizes, groups.node[groups.of_member]
        own = np.bincount(groups.of_member, network.is_on(state)[members] * sizes, len(groups.node))
        over = self.excesses(state)[node] - own.astype(np.int64)[groups.of_member]
        rates = -(-nodes >> np.pad(self.capacity_shifts, (0, len(nodes) - self.capacity_count)))
        np.add.at(inputs, members, rates[node] * np.clip(over + sizes, 0, sizes))
        return inputs
