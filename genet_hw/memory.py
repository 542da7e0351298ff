"""What GENET and GLS have learnt, in a form that can be laid onto a changed network."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.cost_lowering import Lowered
from genet_sim.arrays import Integers, ranges, starts_of
from genet_sim.carrying import Weights, can_carry, load_penalties, load_weights
from genet_sim.cost_network import HARD
from genet_sim.fused import KernelSimulator
from genet_sim.gls.partial import PartialEngine
from genet_sim.network import Network
from genet_sim.simulator import Simulator
from genet_sim.streams import seed_streams


class _Labels(NamedTuple):
    """What a network's labels stand for."""

    names: Sequence[Hashable]
    values: Sequence[Sequence[Hashable]]

    def places_in(self, other: "_Labels") -> Integers:
        """Each label's number there, or -1."""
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


class _Nodes(NamedTuple):
    """Some atmost nodes' sets of labels."""

    starts: Integers
    members: Integers

    @classmethod
    def of(cls, network: Network, nodes: Integers) -> "_Nodes":
        sizes = np.diff(network.node_starts)[nodes]
        members = network.node_members[ranges(network.node_starts[nodes], sizes)]
        return cls(starts_of(sizes), members)

    def found_in(self, network: Network, places: Integers) -> Integers:
        """The node that has the same labels, or -1. Those of a fixed variable do not count."""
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
        found = _matched(own, signatures(network.node_starts, network.node_members))
        return np.where(np.array(own, dtype=np.bool_), found, -1)


def _matched(keys: Iterable[Hashable], among: Iterable[Hashable]) -> Integers:
    """The place of each key, or -1. Equal keys are paired in their order."""

    def numbered(items: Iterable[Hashable]) -> Iterable[Hashable]:
        seen: Counter[Hashable] = Counter()
        for item in items:
            seen[item] += 1
            yield item, seen[item]

    places = {key: place for place, key in enumerate(numbered(among))}
    return np.array([places.get(key, -1) for key in numbered(keys)], dtype=np.int64)


def _looked_up(keys: Integers, among: Integers) -> Integers:
    """The place of each key among distinct rising ones, or -1."""
    places = np.searchsorted(among, keys)
    return np.where(np.append(among, -2)[places] == keys, places, -1)


@dataclass(frozen=True)
class _Learnt:
    """GENET's weights above 1."""

    labels: _Labels
    connections: Integers
    of_connections: Integers
    nodes: _Nodes
    of_nodes: Integers
    #: By general node: what tells it from others, and the weights of its places.
    terms: list[Hashable]
    of_terms: list[Integers]


def _general_nodes(network: Network) -> tuple[list[Hashable], list[slice]]:
    keys: list[Hashable] = []
    spans = []
    if (terms := network.terms) is not None:
        shapes: list[int] = []
        for term in terms.terms:
            shapes.append(hash((int(term.op), *(shapes[arg] for arg in term.args))))
        for number, scope in enumerate(terms.scopes, terms.first_node):
            first, end = terms.places[number : number + 2]
            names = frozenset(network.names[cluster] for cluster in scope.tolist())
            node = terms.terms[number]
            keys.append((shapes[number], node.low, node.high, names))
            spans.append(slice(first, end))
    return keys, spans


def remember_weights(simulator: Simulator, replica: int) -> object:
    if not can_carry(simulator):
        return None
    network = simulator.job.network
    heavy_links, links = simulator.heavy_connections(replica)
    nodes = simulator.node_weights(replica)
    heavy_nodes = np.flatnonzero(nodes > 1)
    keys, spans = _general_nodes(network)
    terms = np.zeros(0, dtype=np.int32)
    if spans and isinstance(simulator, KernelSimulator):
        terms = simulator.launcher.read("term_weights", replica).copy()
    return _Learnt(
        _Labels(network.names, network.values),
        network.ends(heavy_links),
        links,
        _Nodes.of(network, heavy_nodes),
        nodes[heavy_nodes],
        keys,
        [terms[span] for span in spans],
    )


def recall_weights(simulator: Simulator, memory: object) -> dict[str, object]:
    """Gives the details of the result: how many weights above 1 have been kept."""
    if not isinstance(memory, _Learnt) or not can_carry(simulator):
        return {}
    network = simulator.job.network
    places = memory.labels.places_in(_Labels(network.names, network.values))
    links = _connections_between(network, np.sort(places[memory.connections], axis=1))
    nodes = np.ones(network.node_count + 1, dtype=np.int32)
    nodes[memory.nodes.found_in(network, places)] = memory.of_nodes
    keys, spans = _general_nodes(network)
    terms = np.ones(spans[-1].stop if spans else 0, dtype=np.int32)
    for node, own in zip(_matched(memory.terms, keys).tolist(), memory.of_terms, strict=True):
        if node >= 0:
            terms[spans[node]] = own
    weights = Weights(links[links >= 0], memory.of_connections[links >= 0], nodes[:-1], terms)
    load_weights(simulator, weights)
    return {"weights_kept": sum(int((kept > 1).sum()) for kept in weights[1:])}


def _connections_between(network: Network, pairs: Integers) -> Integers:
    """For pairs of labels, the lower first, their connection or -1."""
    low, high = pairs.T
    if network.edges is None:
        base = np.array([network.label_count, 1])
        found = _looked_up(pairs @ base, network.connections @ base)
    else:
        base, size = np.array([network.cluster_count, 1]), network.largest_size
        edges = _looked_up((pairs // size) @ base, network.edges @ base)
        found = np.where((edges >= 0) & (low % size == high % size), edges * size + low % size, -1)
    return np.where(low < 0, -1, found)


@dataclass(frozen=True)
class _Penalised:
    """GLS's features that have a penalty: relations, then nodes, then labels."""

    labels: _Labels
    relations: list[Hashable]
    nodes: _Nodes
    own_labels: Integers
    counts: Integers
    #: To their weights, in the problem's own costs.
    added: NDArray[np.float64]


def _labels_of(lowered: Lowered) -> _Labels:
    """A cluster of several variables goes by its first."""
    clustering = lowered.clustering
    listed: dict[tuple[int, int], list[Any]] = {}
    names, values = [], []
    for head in clustering._heads:
        variable, choices = clustering._variables[head], clustering._choices[head]
        if (key := (id(variable._domain), id(choices))) not in listed:
            listed[key] = [variable.values[index] for index in choices.tolist()]
        names.append(variable.name)
        values.append(listed[key])
    return _Labels(names, values)


def _relation_keys(lowered: Lowered, labels: _Labels, chosen: Any) -> list[Hashable]:
    costs = lowered.network
    rows = zip(
        costs.relation_ends[chosen].tolist(), costs.relation_costs[chosen].tolist(), strict=True
    )
    return [(labels.names[u], labels.names[v], cost == HARD) for (u, v), cost in rows]


def remember_penalties(lowered: Lowered, search: PartialEngine, replica: int) -> object:
    layout, costs, labels = search.plan.layout, lowered.network, _labels_of(lowered)
    counts, added = (
        search.launcher.read(name, replica)[layout.features] for name in ("penalties", "added")
    )
    first_node = len(costs.relation_costs)
    first_label = first_node + costs.network.node_count
    is_kept = (counts > 0) | (added > 0)
    # A toll's weight says that it is closed, which belongs to one round of one search.
    is_kept[first_label - costs.toll_count : first_label] = False
    kept = np.flatnonzero(is_kept)
    relations, nodes, own = np.split(kept, np.searchsorted(kept, [first_node, first_label]))
    return _Penalised(
        labels,
        _relation_keys(lowered, labels, relations),
        _Nodes.of(costs.network, nodes - first_node),
        own - first_label,
        counts[kept],
        added[kept] * (float(lowered.unit) / layout.scale),
    )


def recall_penalties(lowered: Lowered, search: PartialEngine, memory: object) -> dict[str, object]:
    """Gives the details of the result: how many features have kept their penalties."""
    if not isinstance(memory, _Penalised) or not search.plan.settings.guided:
        return {}
    costs, labels = lowered.network, _labels_of(lowered)
    places = memory.labels.places_in(labels)
    first_node = len(costs.relation_costs)
    first_label = first_node + costs.network.node_count
    nodes, own = memory.nodes.found_in(costs.network, places), places[memory.own_labels]
    is_toll = nodes >= costs.network.node_count - costs.toll_count
    features = np.concatenate(
        (
            _matched(memory.relations, _relation_keys(lowered, labels, slice(None))),
            np.where((nodes < 0) | is_toll, -1, first_node + nodes),
            np.where((own < 0) | (costs.label_costs[own] == 0), -1, first_label + own),
        )
    )
    counts, added = np.zeros(len(costs.costs) + 1, np.int32), np.zeros(len(costs.costs) + 1)
    counts[features], added[features] = memory.counts, memory.added / float(lowered.unit)
    load_penalties(search, counts[:-1], added[:-1])
    return {"penalties_kept": int((features >= 0).sum())}
