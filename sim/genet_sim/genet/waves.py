"""Splits a convergence cycle into waves of clusters that may be examined at the same instant.

A cluster goes in a later wave than every earlier cluster with which it shares a connection or a
node. It then sees exactly the moves that it would see in the ordered cycle.
"""

from typing import Any, NamedTuple

import numpy as np

from genet_sim.arrays import Integers, grouped, ranges, starts_of
from genet_sim.networks.network import Network


class Wave(NamedTuple):
    """Index arrays for some independent clusters, whose labels are padded to a rectangle.

    Each `*_starts` cuts the arrays above it into lists.
    """

    clusters: Any
    exists: Any  # which cells of the rectangle are labels
    connections: Any  # listed by cell
    partners: Any  # the label at each connection's other end
    connection_starts: Any
    nodes: Any  # one for each group of these clusters
    members: Any  # listed by group
    member_starts: Any
    groups: Any  # positions in `nodes`, listed by cell
    group_starts: Any


class _Lists:
    """Holds the numbers of some items, listed by key."""

    def __init__(self, keys: Integers, key_count: int) -> None:
        self.items, self.starts = grouped(keys, key_count)
        self.lengths = np.diff(self.starts)

    def select(self, keys: Integers) -> tuple[Integers, Integers]:
        lengths = self.lengths[keys]
        return self.items[ranges(self.starts[keys], lengths)], starts_of(lengths)


def waves_of(network: Network) -> list[Wave]:
    """Split a network's clusters into waves, in the order in which a cycle examines them."""
    groups = network.groups
    ends = network.connections.ravel()
    no_label = network.label_count
    ends_by_label = _Lists(ends, no_label + 1)
    members_by_label = _Lists(network.node_members, no_label + 1)
    members_by_group = _Lists(groups.of_member, len(groups.node))
    groups_by_cluster = _Lists(groups.cluster, network.cluster_count)

    def wave(clusters: Integers) -> Wave:
        index = np.arange(network.sizes[clusters].max())
        exists = index < network.sizes[clusters, None]
        cells = np.where(exists, network.offsets[clusters, None] + index, no_label).ravel()
        own_ends, connection_starts = ends_by_label.select(cells)
        own_groups = np.sort(groups_by_cluster.select(clusters)[0])
        members, member_starts = members_by_group.select(own_groups)
        memberships, group_starts = members_by_label.select(cells)
        return Wave(
            clusters=clusters,
            exists=exists,
            connections=own_ends // 2,
            partners=ends[own_ends ^ 1],
            connection_starts=connection_starts,
            nodes=groups.node[own_groups],
            members=network.node_members[members],
            member_starts=member_starts,
            groups=np.searchsorted(own_groups, groups.of_member[memberships]),
            group_starts=group_starts,
        )

    depths = _depths(network, ends_by_label, groups_by_cluster)
    # Clusters of very different sizes go apart, so that padding at most doubles a wave.
    size_class = np.ceil(np.log2(network.sizes)).astype(np.int64)
    keys, wave_of = np.unique(depths * 64 + size_class, return_inverse=True)
    by_wave = _Lists(wave_of, len(keys))
    return [wave(part) for part in np.split(by_wave.items, by_wave.starts[1:-1]) if len(part)]


def _depths(network: Network, ends_by_label: _Lists, groups_by_cluster: _Lists) -> Integers:
    neighbours = network.cluster_of[network.connections.ravel()[ends_by_label.items ^ 1]]
    neighbour_starts = ends_by_label.starts[network.offsets]
    nodes, node_starts = network.groups.node[groups_by_cluster.items], groups_by_cluster.starts
    depths = np.zeros(network.cluster_count, dtype=np.int64)
    node_depths = np.zeros(network.node_count, dtype=np.int64)
    for cluster in range(network.cluster_count):
        near = neighbours[neighbour_starts[cluster] : neighbour_starts[cluster + 1]]
        own = nodes[node_starts[cluster] : node_starts[cluster + 1]]
        depth = 1 + max(depths[near].max(initial=0), node_depths[own].max(initial=0))
        depths[cluster] = node_depths[own] = depth
    return depths
