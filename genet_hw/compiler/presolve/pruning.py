"""Removes the labels that a cluster with one label rules out, as a puzzle's givens do."""

import numpy as np

from genet_hw.compiler.errors import InfeasibleError
from genet_sim.arrays import Flags, owners_of
from genet_sim.networks.network import Network

#: A round looks at the whole network, so a large one gets fewer.
_EFFORT, _LEAST_ROUNDS = 20_000_000, 4


def pruned(network: Network) -> Network:
    """Return a network with the same solutions, clusters and nodes, perhaps the one given."""
    if not (network.sizes == 1).any():
        return network
    is_kept = _survivors(network)
    if is_kept.all():
        return network
    number = np.cumsum(is_kept) - 1
    members = is_kept[network.node_members]
    keeps = np.split(is_kept, network.offsets[1:-1])
    return Network(
        [
            values if kept.all() else tuple(values[at] for at in np.flatnonzero(kept).tolist())
            for values, kept in zip(network.values, keeps, strict=True)
        ],
        names=network.names,
        connections=number[network.connections[is_kept[network.connections].all(axis=1)]],
        node_sizes=np.bincount(
            owners_of(network.node_starts)[members], minlength=network.node_count
        ),
        node_members=number[network.node_members[members]],
        node_limits=network.node_limits,
    )


def _survivors(network: Network) -> Flags:
    pairs, members = network.connections, network.node_members
    node_of = owners_of(network.node_starts)
    is_kept, sizes = np.ones(network.label_count, dtype=np.bool_), network.sizes
    size = network.label_count + pairs.size + members.size
    for _ in range(max(_EFFORT // size, _LEAST_ROUNDS)):
        is_forced = is_kept & (sizes == 1)[network.cluster_of]
        forced = np.bincount(node_of[is_forced[members]], minlength=network.node_count)
        others = forced[node_of] - is_forced[members]
        is_kept[members[others >= network.node_limits[node_of]]] = False
        is_kept[pairs[:, ::-1][is_forced[pairs]]] = False

        before = sizes
        sizes = np.bincount(network.cluster_of[is_kept], minlength=network.cluster_count)
        if not sizes.all():
            raise InfeasibleError(
                f"every value of the variable {network.names[sizes.argmin()]!r} conflicts with "
                "values that other variables must take"
            )
        if ((sizes == 1) == (before == 1)).all():
            break
    return is_kept
