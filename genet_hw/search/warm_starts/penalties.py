"""The penalties that GLS has set, in a form that can be laid onto a changed network."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.costs.lowering import LoweredCosts
from genet_hw.search.warm_starts.matching import Labels, Nodes, paired
from genet_sim.arrays import Integers
from genet_sim.gls.partial import PartialEngine
from genet_sim.networks.cost_network import HARD


@dataclass(frozen=True)
class _Penalised:
    """Holds GLS's features that have a penalty: relations, then nodes, then labels."""

    labels: Labels
    relations: list[Hashable]
    nodes: Nodes
    own_labels: Integers
    counts: Integers
    #: To their weights, in the problem's own costs.
    added: NDArray[np.float64]


def _labels_of(lowered: LoweredCosts) -> Labels:
    """Name the labels. A cluster of several variables goes by its first."""
    clustering = lowered.clustering
    listed: dict[tuple[int, int], list[Any]] = {}
    names, values = [], []
    for cluster in range(len(clustering.sizes)):
        variable, choices = clustering.members_of(cluster)[0]
        if (key := (id(variable.domain), id(choices))) not in listed:
            listed[key] = [variable.values[index] for index in choices.tolist()]
        names.append(variable.name)
        values.append(listed[key])
    return Labels(names, values)


def _relation_keys(lowered: LoweredCosts, labels: Labels, chosen: Any) -> list[Hashable]:
    costs = lowered.network
    rows = zip(
        costs.relation_ends[chosen].tolist(), costs.relation_costs[chosen].tolist(), strict=True
    )
    return [(labels.names[u], labels.names[v], cost == HARD) for (u, v), cost in rows]


def remember_penalties(lowered: LoweredCosts, search: PartialEngine, replica: int) -> object:
    """Note one replica's penalties by the names and values that they belong to."""
    layout, costs, labels = search.plan.layout, lowered.network, _labels_of(lowered)
    counts, added = search.penalties(replica)
    first_node = len(costs.relation_costs)
    first_label = first_node + costs.network.node_count
    is_kept = (counts > 0) | (added > 0)
    # A fixed charge's weight says that it is closed, which belongs to one round of one search.
    is_kept[first_label - costs.fixed_charge_count : first_label] = False
    kept = np.flatnonzero(is_kept)
    relations, nodes, own = np.split(kept, np.searchsorted(kept, [first_node, first_label]))
    return _Penalised(
        labels,
        _relation_keys(lowered, labels, relations),
        Nodes.of(costs.network, nodes - first_node),
        own - first_label,
        counts[kept],
        added[kept].astype(np.float64) * (float(lowered.unit) / layout.scale),
    )


def recall_penalties(
    lowered: LoweredCosts, search: PartialEngine, memory: object
) -> dict[str, object]:
    """Give a new search an earlier one's penalties, and say in a detail how many were kept."""
    if not isinstance(memory, _Penalised) or not search.plan.settings.guided:
        return {}
    costs, labels = lowered.network, _labels_of(lowered)
    places = memory.labels.places_in(labels)
    first_node = len(costs.relation_costs)
    first_label = first_node + costs.network.node_count
    nodes, own = memory.nodes.found_in(costs.network, places), places[memory.own_labels]
    is_fixed_charge = nodes >= costs.network.node_count - costs.fixed_charge_count
    features = np.concatenate(
        (
            paired(memory.relations, _relation_keys(lowered, labels, slice(None))),
            np.where((nodes < 0) | is_fixed_charge, -1, first_node + nodes),
            np.where((own < 0) | (costs.label_costs[own] == 0), -1, first_label + own),
        )
    )
    counts, added = np.zeros(len(costs.costs) + 1, np.int32), np.zeros(len(costs.costs) + 1)
    counts[features], added[features] = memory.counts, memory.added / float(lowered.unit)
    search.begin_with(counts[:-1], added[:-1])
    return {"penalties_kept": int((features >= 0).sum())}
