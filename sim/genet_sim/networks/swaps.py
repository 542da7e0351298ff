"""Finds clusters whose counts fix which values they hold, so that only the order is searched.

Such a swap group starts with those values and moves by swaps alone. Its counts then need no nodes.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genet_sim.arrays import (
    Integers,
    grouped,
    owners_of,
    ranges,
    run_heads,
    sorted_distinct,
    starts_of,
)
from genet_sim.networks.network import Network
from genet_sim.networks.terms import Terms
from genet_sim.runtime import streams


class Permutation(NamedTuple):
    """A swap group, with the values that it holds in some order."""

    clusters: Integers
    #: The indices of the labels that they hold between them, with repeats.
    multiset: Integers
    #: The atmost nodes that hold in every order.
    nodes: Integers


class _Counts:
    """The atmost nodes, with the clusters that have only one label taken off their limits."""

    def __init__(self, network: Network) -> None:
        self.network = network
        nodes, clusters = owners_of(network.node_starts), network.cluster_of[network.node_members]
        moves = network.sizes[clusters] > 1
        self.limits = network.node_limits - np.bincount(nodes[~moves], minlength=network.node_count)
        self.nodes, self.clusters = nodes[moves], clusters[moves]
        self.indices = network.node_members[moves] - network.offsets[self.clusters]
        self.lengths = np.bincount(self.nodes, minlength=network.node_count)
        self.starts = starts_of(self.lengths)

    def candidates(self) -> Iterator[tuple[Integers, Integers]]:
        """Yield sets of one-value nodes whose limits add up to their clusters.

        With each come all the nodes on the same clusters.

        A sum of random tags stands for a set of clusters, so the sets may yet differ.
        """
        is_new = run_heads(self.nodes) | run_heads(self.clusters)
        tags = streams.mix(np.arange(self.network.cluster_count, dtype=np.uint64))
        running = np.append(np.uint64(0), np.cumsum(tags[self.clusters] * is_new))
        scopes = np.unique(np.diff(running[self.starts]), return_inverse=True)[1]

        changes = np.diff(starts_of(run_heads(self.nodes) | run_heads(self.indices))[self.starts])
        quotas = np.flatnonzero((changes == 1) & (self.limits >= 0))
        indices = self.indices[self.starts[quotas]]
        order = np.lexsort((self.limits[quotas], indices, scopes[quotas]))
        quotas = quotas[order][run_heads(scopes[quotas][order]) | run_heads(indices[order])]

        firsts = np.flatnonzero(run_heads(scopes[quotas]))
        bounds, heads = np.append(firsts, len(quotas)), quotas[firsts]
        is_whole = np.diff(bounds) == self.network.sizes[self.clusters[self.starts[heads]]]
        is_whole &= np.diff(starts_of(self.limits[quotas])[bounds]) == self.lengths[heads]
        by_scope, scope_starts = grouped(scopes, 0)
        largest_first = np.lexsort((heads, -self.lengths[heads]))
        for found in largest_first[is_whole[largest_first]].tolist():
            scope = scopes[heads[found]]
            alike = by_scope[scope_starts[scope] : scope_starts[scope + 1]]
            yield quotas[bounds[found] : bounds[found + 1]], alike

    def members(self, node: int) -> tuple[Integers, Integers]:
        span = slice(self.starts[node], self.starts[node + 1])
        return self.clusters[span], self.indices[span]

    def always_holds(self, node: int, group: Integers, quotas: Integers) -> bool:
        """Tell whether a node counts the same labels in each cluster, and allows their quotas."""
        clusters, indices = self.members(node)
        counted = indices[: len(indices) // len(group)]
        return (
            np.array_equal(clusters, np.repeat(group, len(counted)))
            and np.array_equal(indices, np.tile(counted, len(group)))
            and bool(quotas[counted].sum() <= self.limits[node])
        )


def permutations_of(network: Network) -> list[Permutation]:
    """Find disjoint swap groups. Each has a single domain, so that swaps reach any order."""
    if not network.node_count:
        return []
    counts, found = _Counts(network), []
    is_taken = np.zeros(network.cluster_count, dtype=np.bool_)
    for nodes, alike in counts.candidates():
        group, quotas = counts.members(nodes[0])[0], counts.limits[nodes]
        if is_taken[group].any():
            continue
        domains = {id(own): own for own in map(network.values.__getitem__, group.tolist())}
        if len(set(map(tuple, domains.values()))) > 1:
            continue
        if all(np.array_equal(counts.members(node)[0], group) for node in nodes.tolist()):
            is_taken[group] = True
            kept = [node for node in alike.tolist() if counts.always_holds(node, group, quotas)]
            multiset = np.repeat(np.arange(len(quotas)), quotas)
            found.append(Permutation(group, multiset, np.array(kept)))
    return found


def sequence_of(network: Network) -> list[Permutation]:
    """Find the swap group that `auto` uses, if there is one.

    It has most of the clusters, its values repeat, and the other constraints are mostly nodes.

    Single moves did as well or better on all-different, rosters and balanced colourings.
    """
    half = np.count_nonzero(network.sizes > 1) // 2
    is_wide = (np.diff(network.node_starts) > half) & (network.node_limits > 1)
    if network.terms is not None or not is_wide.any():
        return []
    return [
        found
        for found in permutations_of(network)
        if len(found.clusters) > max(half, network.sizes[found.clusters[0]])
        and network.node_count - len(found.nodes) > _connected_pairs(network)
    ]


def _connected_pairs(network: Network) -> int:
    if network.edges is not None:
        return len(network.edges)
    first, second = network.cluster_of[network.connections].astype(np.int64).T
    return len(sorted_distinct(first * network.cluster_count + second))


def with_swaps(network: Network, permutations: list[Permutation]) -> Network:
    """Make a network of the same clusters and solutions, without the nodes that swaps keep."""
    swap_groups, multisets, kept = zip(*permutations, strict=True)
    nodes = np.delete(np.arange(network.node_count), np.concatenate(kept))
    sizes = np.diff(network.node_starts)[nodes]
    swapping = Network(
        network.values,
        names=network.names,
        connections=network.connections if network.edges is None else (),
        edges=() if network.edges is None else network.edges,
        node_sizes=sizes,
        node_members=network.node_members[ranges(network.node_starts[nodes], sizes)],
        node_limits=network.node_limits[nodes],
    )
    indices = np.arange(network.label_count) - network.offsets[network.cluster_of]
    terms = network.terms or Terms(keys=indices)
    # An exchange in any other swap group would change a multiset.
    is_free = np.ones(network.cluster_count, dtype=np.bool_)
    is_free[np.concatenate(swap_groups)] = False
    swapping.terms = replace(
        terms,
        swap_groups=[*swap_groups, *(group[is_free[group]] for group in terms.swap_groups)],
        multisets=multisets,
        permutation_count=len(swap_groups) + terms.permutation_count,
    )
    return swapping
