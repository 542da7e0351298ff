"""Finds the labels and nodes of one network in another, which a change has made from it."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from genet_sim.arrays import Integers, ranges, starts_of
from genet_sim.networks.network import Network
from genet_sim.runtime.streams import seed_streams


class Labels(NamedTuple):
    """Says what a network's labels stand for."""

    names: Sequence[Hashable]
    values: Sequence[Sequence[Hashable]]

    def places_in(self, other: "Labels") -> Integers:
        """Find each label's number among the other labels, or give -1."""
        clusters = {name: number for number, name in enumerate(other.names)}
        firsts = starts_of([len(values) for values in other.values]).tolist()
        indices: dict[tuple[int, int], Integers] = {}
        parts = [np.zeros(0, dtype=np.int64)]
        for name, own in zip(self.names, self.values, strict=True):
            cluster = clusters.get(name)
            theirs = () if cluster is None else other.values[cluster]
            if (key := (id(own), id(theirs))) not in indices:
                index = {value: place for place, value in enumerate(theirs)}
                indices[key] = np.array([index.get(value, -1) for value in own])
            parts.append(np.where(indices[key] < 0, -1, indices[key] + firsts[cluster or 0]))
        return np.concatenate(parts)


class Nodes(NamedTuple):
    """Holds the sets of labels of some atmost nodes."""

    starts: Integers
    members: Integers

    @classmethod
    def of(cls, network: Network, nodes: Integers) -> "Nodes":
        sizes = np.diff(network.node_starts)[nodes]
        members = network.node_members[ranges(network.node_starts[nodes], sizes)]
        return cls(starts_of(sizes), members)

    def found_in(self, network: Network, places: Integers) -> Integers:
        """Find the node with the same labels, but for those of fixed variables, or give -1."""
        counts = np.zeros(network.label_count + 1, dtype=np.bool_)
        counts[places] = True
        counts[:-1] &= network.sizes[network.cluster_of] > 1
        counts[-1] = False
        tags = seed_streams(0, np.arange(2), len(counts)).astype(np.uint64)
        tags = (tags[0] << np.uint64(32) | tags[1]) * counts

        def signatures(starts: Integers, members: Integers) -> list[int]:
            sums = np.concatenate((tags[-1:], np.cumsum(tags[members])))
            return list(np.diff(sums[starts]).tolist())

        own = signatures(self.starts, places[self.members])
        found = paired(own, signatures(network.node_starts, network.node_members))
        return np.where(np.array(own, dtype=np.bool_), found, -1)


def paired(keys: Iterable[Hashable], among: Iterable[Hashable]) -> Integers:
    """Find the place of each key, or give -1. Equal keys are paired in their order."""

    def numbered(items: Iterable[Hashable]) -> Iterable[Hashable]:
        seen: Counter[Hashable] = Counter()
        for item in items:
            seen[item] += 1
            yield item, seen[item]

    places = {key: place for place, key in enumerate(numbered(among))}
    return np.array([places.get(key, -1) for key in numbered(keys)], dtype=np.int64)
