"""The parts of a network that gathered most weight in a search, in the problem's own names."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from genet_hw.result import Gain
from genet_sim.arrays import Integers, starts_of

if TYPE_CHECKING:
    from genet_hw.compiler.costs.lowering import LoweredCosts
    from genet_hw.model.constraints.base import Constraint
    from genet_sim.costs.engine import CostEngine
    from genet_sim.genet.simulator import Simulator
    from genet_sim.networks.network import Network

#: Several may belong to one constraint, so more are kept than a report lists.
_MOST_KEPT = 60
#: Every search pays for this, so replicas are added up only while that is quick.
_MOST_REPLICAS, _MOST_WEIGHTS = 16, 2**22


def _sampled(winner: int, replicas: int, weights: int) -> list[int]:
    count = min(replicas, _MOST_REPLICAS, max(_MOST_WEIGHTS // max(weights, 1), 1))
    return [(winner + step) % replicas for step in range(count)]


def _heaviest(amounts: Integers) -> list[int]:
    """Find the places of the largest amounts above 0."""
    grown = np.flatnonzero(amounts > 0)
    return list(grown[np.argsort(-amounts[grown], kind="stable")[:_MOST_KEPT]].tolist())


def weight_gains(
    simulator: "Simulator", winner: int, sources: Sequence["Constraint"] = ()
) -> tuple[Gain, ...]:
    """Find where GENET's weights have grown most.

    All connections between two clusters count as one, as do a constraint's general nodes.
    """
    network = simulator.job.network
    replicas = _sampled(winner, simulator.job.replicas, network.connection_count)
    heavy = [simulator.heavy_connections(r) for r in replicas]
    grown, links = (np.concatenate(part) for part in zip(*heavy, strict=True))
    nodes = np.sum([simulator.node_weights(r) - 1 for r in replicas], axis=0)[: network.node_count]
    ends = network.cluster_of[network.ends(grown)]
    keys, pair = np.unique(ends @ np.array([network.cluster_count, 1]), return_inverse=True)
    pairs = np.stack(np.divmod(keys, max(network.cluster_count, 1)), axis=1)
    by_pair = np.bincount(pair, links - 1).astype(np.int64)
    found = _gains(network, pairs, by_pair, nodes, lambda c: (network.names[c],), has_values=True)
    if network.terms is not None:
        weights = np.sum([simulator.term_weights(r) - 1 for r in replicas], axis=0)
        by_node = np.diff(starts_of(weights)[network.terms.places[network.terms.first_node :]])
        totals: Counter[Constraint] = Counter()
        for source, amount in zip(sources, by_node.tolist(), strict=False):
            totals[source] += amount
        heaviest = (+totals).most_common(_MOST_KEPT)
        found = [*found, *(Gain(n, tuple((x.name,) for x in c.variables)) for c, n in heaviest)]
    return _largest(found, len(replicas))


def penalty_gains(
    lowered: "LoweredCosts", engine: "CostEngine[Any]", winner: int
) -> tuple[Gain, ...]:
    """Find the relations and nodes that GLS or GGA has penalised most."""
    costs, clustering = lowered.network, lowered.clustering
    relations, nodes = (
        len(costs.relation_costs),
        costs.network.node_count - costs.fixed_charge_count,
    )
    replicas = _sampled(winner, len(engine.totals), relations + nodes)
    total = np.sum([engine.penalties(r)[0][: relations + nodes] for r in replicas], axis=0)

    def names_in(cluster: int) -> tuple[Hashable, ...]:
        return tuple(variable.name for variable, _ in clustering.members_of(cluster))

    ends = costs.relation_ends
    found = _gains(costs.network, ends, total[:relations], total[relations:], names_in)
    return _largest(found, len(replicas))


def _gains(
    network: "Network",
    pairs: Integers,
    by_pair: Integers,
    by_node: Integers,
    names_in: Callable[[int], tuple[Hashable, ...]],
    *,
    has_values: bool = False,
) -> Iterable[Gain]:
    for pair in _heaviest(by_pair):
        yield Gain(int(by_pair[pair]), tuple(map(names_in, pairs[pair].tolist())))
    for node in _heaviest(by_node):
        members = network.node_members[network.node_starts[node] : network.node_starts[node + 1]]
        owners = network.cluster_of[members]
        clusters: Sequence[int] = owners.tolist()
        indices = (members - network.offsets[owners]).tolist()
        labels = zip(clusters, indices, strict=True) if has_values else ()
        yield Gain(
            int(by_node[node]),
            tuple(map(names_in, dict.fromkeys(clusters))),
            frozenset((network.names[c], network.values[c][index]) for c, index in labels),
        )


def _largest(gains: Iterable[Gain], replicas: int) -> tuple[Gain, ...]:
    ranked = sorted(gains, key=lambda gain: -gain.amount)[:_MOST_KEPT]
    return tuple(gain._replace(amount=gain.amount / replicas) for gain in ranked)
