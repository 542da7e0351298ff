"""Fingerprints of networks, which do not depend on how any kernel lays a network out."""

from typing import Any

import numpy as np

from genet_sim.networks.cost_network import CostNetwork
from genet_sim.networks.network import Network
from genet_sim.networks.terms import Terms
from genet_sim.runtime.snapshots import fingerprint


def network_fingerprint(network: Network) -> str:
    """Hash the clusters, the connections and the nodes of both kinds, in their order."""
    links = network.connections if network.edges is None else network.edges
    nodes = network.node_starts, network.node_members, network.node_limits
    terms = () if network.terms is None else _parts_of(network.terms)
    return fingerprint(network.sizes, network.connection_count, links, *nodes, *terms)


def cost_fingerprint(costs: CostNetwork) -> str:
    """Hash the features of a cost network and their costs, in their order."""
    patterns = [fingerprint(pattern) for pattern in costs.patterns]
    return fingerprint(
        network_fingerprint(costs.network),
        costs.costs,
        costs.capacity_sizes,
        costs.fixed_charge_count,
        costs.relation_ends,
        "".join(patterns[number] for number in costs.relation_patterns.tolist()),
    )


def _parts_of(terms: Terms) -> list[Any]:
    tables = {id(term.data): term.data for term in terms.terms if term.data is not None}
    data = {key: fingerprint(table) for key, table in tables.items()}
    words = [
        (
            t.op.name,
            *map(int, (t.constant, t.low, t.high, *t.args, *t.factors)),
            data.get(id(t.data)),
        )
        for t in terms.terms
    ]
    links = np.stack((terms.link_labels, terms.link_terms, terms.link_amounts))
    return [repr(words), links, *terms.swap_groups, *terms.multisets]
