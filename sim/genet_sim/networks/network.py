"""A GENET network as flat arrays: clusters of labels, connections and atmost nodes."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genet_sim.arrays import Integers, grouped, owners_of, run_heads, sorted_distinct, starts_of
from genet_sim.errors import InputError
from genet_sim.networks.terms import Terms

LARGEST_INPUT = 2**31 - 1


class Groups(NamedTuple):
    """The members of the nodes, split by cluster. A group is active if it has an on label."""

    of_member: Integers
    node: Integers
    cluster: Integers


class Network:
    """The fixed structure that every target runs. Weights belong to a run, not to the network.

    Labels are numbered through the whole network, cluster by cluster: value `i` of cluster `c`
    is label `offsets[c] + i`. A *state* gives each cluster's `i`.

    Args:
        values: for each cluster, the values that its labels stand for.
        names: the variables' names; by default the cluster numbers.
        connections: pairs of incompatible labels. Repeats make one connection.
        edges: pairs of equal-sized clusters whose labels of equal index are connected.
        node_sizes, node_members: the atmost nodes' sets of labels, laid end to end.
        node_limits: how many clusters may have their on label in each set.
    """

    def __init__(
        self,
        values: Sequence[Sequence[Hashable]],
        *,
        names: Sequence[Hashable] | None = None,
        connections: ArrayLike = (),
        edges: ArrayLike = (),
        node_sizes: ArrayLike = (),
        node_members: ArrayLike = (),
        node_limits: ArrayLike = (),
    ) -> None:
        self.values = tuple(values)
        self.names = tuple(range(len(values)) if names is None else names)
        if len(self.names) != len(self.values):
            raise InputError(f"{len(self.values)} clusters cannot have {len(self.names)} names")
        self.sizes: Integers = np.array([len(cluster) for cluster in values], dtype=np.int32)
        if not self.sizes.all():
            raise InputError(f"cluster {self.names[self.sizes.argmin()]!r} has no labels")
        self.offsets: Integers = starts_of(self.sizes)
        self.cluster_count = len(self.sizes)
        self.label_count = int(self.offsets[-1])
        self.largest_size = int(self.sizes.max(initial=1))
        self.cluster_of: Integers = owners_of(self.offsets)

        #: The not-equal graph if it accounts for every connection, and otherwise None.
        self.edges: Integers | None = None
        self._connect(_distinct_pairs(connections, self.label_count, "label"), edges)

        self.node_limits: Integers = np.asarray(node_limits, dtype=np.int32)
        self.node_count = len(self.node_limits)
        self.node_starts, self.node_members = self._distinct_members(node_sizes, node_members)
        #: Its general nodes, which the lowering adds once the labels are numbered.
        self.terms: Terms | None = None

    def _connect(self, pairs: Integers, edges: ArrayLike) -> None:
        graph = _distinct_pairs(edges, self.cluster_count, "cluster")
        if (self.cluster_of[pairs[:, 0]] == self.cluster_of[pairs[:, 1]]).any():
            raise InputError("a connection must join labels of two different clusters")
        if (graph[:, 0] == graph[:, 1]).any() or np.diff(self.sizes[graph]).any():
            raise InputError("an edge must join two different clusters of equal size")
        if len(graph) and not len(pairs) and (self.sizes == self.largest_size).all():
            self.edges = graph
            self.connection_count = len(graph) * self.largest_size
            return
        if len(graph):
            pairs = np.concatenate((pairs, self._expand(graph)))
            pairs = _distinct_pairs(pairs, self.label_count, "label")
        self.connections = pairs
        self.connection_count = len(pairs)

    def _expand(self, edges: Integers) -> Integers:
        starts = starts_of(self.sizes[edges[:, 0]])
        edge = owners_of(starts)
        index = np.arange(len(edge)) - starts[edge]
        return (self.offsets[edges][edge] + index[:, None]).astype(np.int32)

    def _distinct_members(self, sizes: ArrayLike, members: ArrayLike) -> tuple[Integers, Integers]:
        starts = starts_of(sizes)
        labels = _in_range(members, self.label_count, "label")
        if len(starts) != self.node_count + 1 or starts[-1] != len(labels):
            raise InputError("node_sizes must have one entry per limit and add up to the members")
        if (self.node_limits < 0).any():
            raise InputError(f"a node's limit must be at least 0, not {self.node_limits.min()}")
        base = max(self.label_count, 1)
        node, labels = np.divmod(sorted_distinct(owners_of(starts) * np.int64(base) + labels), base)
        return starts_of(np.bincount(node, minlength=self.node_count)), labels.astype(np.int32)

    @cached_property
    def connections(self) -> Integers:
        """List the connected pairs of labels, the lower first, in the order of their weights.

        A not-equal graph is expanded on first use only: edge `e` and index `i` make connection
        `e * largest_size + i`.
        """
        assert self.edges is not None
        return self._expand(self.edges)

    def ends(self, connections: Integers) -> Integers:
        """Return `self.connections[connections]`, without expanding a not-equal graph."""
        if self.edges is None:
            return self.connections[connections]
        edge, index = np.divmod(connections, self.largest_size)
        ends: Integers = self.offsets[self.edges[edge]] + index[:, None]
        return ends

    @cached_property
    def groups(self) -> Groups:
        node = owners_of(self.node_starts)
        cluster = self.cluster_of[self.node_members]
        heads = run_heads(node) | run_heads(cluster)
        return Groups(np.cumsum(heads, dtype=np.int32) - 1, node[heads], cluster[heads])

    def nodes_by_label(self) -> tuple[Integers, Integers]:
        """List each label's atmost nodes in rising order. Return them, and the lists' starts."""
        order, starts = grouped(self.node_members, self.label_count)
        return owners_of(self.node_starts)[order], starts

    def node_arguments(self, slots: Integers, slot_count: int) -> dict[str, Any]:
        """Describe the atmost nodes to a kernel that keeps each label's input at its slot."""
        member_slots = slots[self.node_members]
        by_slot, slot_starts = grouped(member_slots, slot_count)
        return {
            "node_count": self.node_count,
            "node_limits": self.node_limits,
            "node_starts": self.node_starts,
            "member_slots": member_slots,
            "member_groups": self.groups.of_member,
            "group_nodes": self.groups.node,
            "slot_group_starts": slot_starts,
            "slot_groups": self.groups.of_member[by_slot],
        }

    @cached_property
    def fan_in(self) -> int:
        """Bound any label's input while every weight is 1. Inputs scale with the weights."""
        if self.edges is not None:
            degree = np.bincount(self.edges.ravel(), minlength=self.cluster_count)
            bound = degree[self.cluster_of]
        else:
            # Only one label of a neighbouring cluster is on, however many are connected.
            label = self.connections.ravel().astype(np.int64)
            neighbour = self.cluster_of[self.connections[:, ::-1].ravel()]
            reached = sorted_distinct(label * self.cluster_count + neighbour)
            bound = np.bincount(reached // max(self.cluster_count, 1), minlength=self.label_count)
        clusters = np.bincount(self.groups.node, minlength=self.node_count)
        excess = np.maximum(clusters - self.node_limits, 0)[owners_of(self.node_starts)]
        from_nodes = np.bincount(self.node_members, weights=excess, minlength=self.label_count)
        return int((bound + from_nodes).max(initial=1))

    @property
    def largest_weight(self) -> int:
        """Find where weights saturate when no lower cap is set, so that inputs fit in 32 bits."""
        most = LARGEST_INPUT // self.fan_in
        return most if self.terms is None else min(most, self.terms.largest_weight)

    def violated_connections(self, state: Integers) -> Integers:
        """Find the numbers of the connections between two on labels."""
        if self.edges is None:
            return np.flatnonzero(self.is_on(state)[self.connections].all(axis=1))
        index = state[self.edges]
        edge = np.flatnonzero(index[:, 0] == index[:, 1])
        violated: Integers = edge * self.largest_size + index[edge, 0]
        return violated

    def node_counts(self, state: Integers) -> Integers:
        """Count for each node the clusters whose on label is in its set."""
        return np.diff(starts_of(self.is_on(state)[self.node_members])[self.node_starts])

    def energy(
        self,
        state: Integers,
        connection_weights: Integers | int = 1,
        node_weights: Integers | int = 1,
        *,
        graded: bool = True,
    ) -> int:
        """Compute equation 3 of Tsang et al., extended to nodes. It is 0 exactly at a solution.

        Args:
            state: the index of each cluster's on label.
            connection_weights: a weight for each connection, or one for all.
            node_weights: a weight `W` for each atmost node, or one for all.
            graded: whether a node that is `v` over its limit adds `W v (v + 1) / 2`. Otherwise it
                adds `W v`, as in the Stable1 models.
        """
        weights = np.broadcast_to(connection_weights, self.connection_count)
        excess = np.maximum(self.node_counts(state) - self.node_limits, 0)
        penalty = excess * (excess + 1) // 2 if graded else excess
        return int(weights[self.violated_connections(state)].sum() + (penalty * node_weights).sum())

    def is_on(self, state: Integers) -> NDArray[np.bool_]:
        is_on = np.zeros(self.label_count, dtype=np.bool_)
        is_on[self.offsets[:-1] + state] = True
        return is_on

    def __repr__(self) -> str:
        return (
            f"<Network of {self.cluster_count} clusters, {self.label_count} labels, "
            f"{self.connection_count} connections and {self.node_count} nodes>"
        )


def _in_range(numbers: ArrayLike, count: int, kind: str) -> Integers:
    array = np.asarray(numbers, dtype=np.int64)
    outside = array[(array < 0) | (array >= count)]
    if len(outside):
        raise InputError(f"{kind} numbers must be 0 to {count - 1}, not {outside[0]}")
    return array


def _distinct_pairs(pairs: ArrayLike, count: int, kind: str) -> Integers:
    first, second = _in_range(pairs, count, kind).reshape(-1, 2).T
    keys = sorted_distinct(np.minimum(first, second) * count + np.maximum(first, second))
    return np.stack(np.divmod(keys, max(count, 1)), axis=1).astype(np.int32)
