"""The weights that GENET has learnt, in a form that can be laid onto a changed network."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from genet_hw.search.warm_starts.matching import Labels, Nodes, paired
from genet_sim.arrays import Integers
from genet_sim.genet.simulator import Simulator
from genet_sim.networks.network import Network
from genet_sim.runtime.snapshots import above, listed


def _looked_up(keys: Integers, among: Integers) -> Integers:
    """Find the place of each key among distinct rising ones, or give -1."""
    places = np.searchsorted(among, keys)
    return np.where(np.append(among, -2)[places] == keys, places, -1)


@dataclass(frozen=True)
class _Learnt:
    """Holds GENET's weights above 1."""

    labels: Labels
    connections: Integers
    of_connections: Integers
    nodes: Nodes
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
    """Note one replica's weights by the names and values that they belong to."""
    network = simulator.job.network
    heavy_links, links = simulator.heavy_connections(replica)
    nodes = simulator.node_weights(replica)
    heavy_nodes = np.flatnonzero(nodes > 1)
    keys, spans = _general_nodes(network)
    terms = simulator.term_weights(replica)
    return _Learnt(
        Labels(network.names, network.values),
        network.ends(heavy_links),
        links,
        Nodes.of(network, heavy_nodes),
        nodes[heavy_nodes],
        keys,
        [terms[span] for span in spans],
    )


def recall_weights(simulator: Simulator, memory: object) -> dict[str, object]:
    """Give a new search an earlier one's weights, and say in a detail how many were kept."""
    if not isinstance(memory, _Learnt):
        return {}
    network = simulator.job.network
    places = memory.labels.places_in(Labels(network.names, network.values))
    links = _connections_between(network, np.sort(places[memory.connections], axis=1))
    nodes = np.ones(network.node_count + 1, dtype=np.int32)
    nodes[memory.nodes.found_in(network, places)] = memory.of_nodes
    keys, spans = _general_nodes(network)
    terms = np.ones(spans[-1].stop if spans else 0, dtype=np.int32)
    for node, own in zip(paired(memory.terms, keys).tolist(), memory.of_terms, strict=True):
        if node >= 0:
            terms[spans[node]] = own
    weights = {
        "connection_list": (links[links >= 0], memory.of_connections[links >= 0]),
        "node_list": above(1, nodes[:-1]),
        "term_list": above(1, terms),
    }
    caps = [rules.weight_cap for rules in simulator.job.rules]
    lists = {name: listed(_capped(*own, cap) for cap in caps) for name, own in weights.items()}
    simulator.restore(simulator.snapshot() | lists)
    return {"weights_kept": sum(len(own) for own, _ in weights.values())}


def _capped(places: Integers, weights: Integers, cap: int) -> tuple[Integers, Integers]:
    """Lower the weights to a replica's cap, and list those that are still above 1."""
    heavy, own = above(1, np.minimum(weights, cap))
    return places[heavy], own


def _connections_between(network: Network, pairs: Integers) -> Integers:
    """Find the connection of each pair of labels, whose lower comes first, or give -1."""
    low, high = pairs.T
    if network.edges is None:
        base = np.array([network.label_count, 1])
        found = _looked_up(pairs @ base, network.connections @ base)
    else:
        base, size = np.array([network.cluster_count, 1]), network.largest_size
        edges = _looked_up((pairs // size) @ base, network.edges @ base)
        found = np.where((edges >= 0) & (low % size == high % size), edges * size + low % size, -1)
    return np.where(low < 0, -1, found)
