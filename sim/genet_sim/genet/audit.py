"""Debug mode: recomputes a replica's inputs from scratch and compares them with the kernel's."""

import numpy as np

from genet_sim.arrays import Integers, owners_of
from genet_sim.errors import TargetError
from genet_sim.genet.simulator import Simulator


def audit(simulator: Simulator, replica: int, kept: Integers) -> None:
    """Raise `TargetError` unless `kept` is each label's input."""
    network, groups = simulator.job.network, simulator.job.network.groups
    state = simulator.state(replica)
    is_on = network.is_on(state)
    inputs = np.zeros(network.label_count, dtype=np.int64)

    weights = simulator.connection_weights(replica, np.arange(network.connection_count))
    for own, partner in (network.connections.T, network.connections.T[::-1]):
        np.add.at(inputs, own, weights * is_on[partner])

    active = np.bincount(groups.of_member[is_on[network.node_members]], minlength=len(groups.node))
    node = owners_of(network.node_starts)
    others = network.node_counts(state)[node] - active[groups.of_member]
    most = None if simulator.job.rules[replica].graded else 1
    excess = np.clip(others + 1 - network.node_limits[node], 0, most)
    np.add.at(inputs, network.node_members, simulator.node_weights(replica)[node] * excess)

    if len(wrong := np.flatnonzero(inputs != kept)):
        label, cluster = wrong[0], network.cluster_of[wrong[0]]
        value = network.values[cluster][label - network.offsets[cluster]]
        raise TargetError(
            f"replica {replica} keeps an input of {kept[label]} for "
            f"{network.names[cluster]}={value}, but it should be {inputs[label]}"
        )
