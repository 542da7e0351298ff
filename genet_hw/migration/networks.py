"""How release 0.1.0 pruned a network, and laid it out for GENET's kernel. This never changes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, owners_of, packed_bits, padded, starts_of
from genet_sim.networks.network import Network
from genet_sim.runtime.snapshots import Snapshot, digest

#: The kernel's arguments that gave the length of a row, and one such row for each.
_ROWS = {
    **{"cluster_row": "state", "input_row": "inputs", "weight_row": "weights"},
    **{"heavy_row": "heavy", "node_row": "node_weights", "group_row": "group_marks"},
}
#: Those that were 0 unless the layout set them.
_UNSET = (
    "until work weight_room row_width colours entry_count lists_by_cluster node_count event_row"
)


def pruned(network: Network) -> Network:
    """Remove the labels that clusters with one label rule out, as `auto` did."""
    if not (network.sizes == 1).any():
        return network
    pairs, members, node_of = (
        network.connections,
        network.node_members,
        owners_of(network.node_starts),
    )
    is_kept, sizes = np.ones(network.label_count, dtype=np.bool_), network.sizes
    for _ in range(max(20_000_000 // (network.label_count + pairs.size + members.size), 4)):
        is_forced = is_kept & (sizes == 1)[network.cluster_of]
        forced = np.bincount(node_of[is_forced[members]], minlength=network.node_count)
        is_kept[members[forced[node_of] - is_forced[members] >= network.node_limits[node_of]]] = (
            False
        )
        is_kept[pairs[:, ::-1][is_forced[pairs]]] = False
        before, sizes = sizes, np.bincount(network.cluster_of[is_kept], minlength=len(sizes))
        if ((sizes == 1) == (before == 1)).all():
            break
    if is_kept.all():
        return network
    number, keeps = np.cumsum(is_kept) - 1, np.split(is_kept, network.offsets[1:-1])
    return Network(
        [
            [own[at] for at in kept.nonzero()[0].tolist()]
            for own, kept in zip(network.values, keeps, strict=True)
        ],
        names=network.names,
        connections=number[pairs[is_kept[pairs].all(axis=1)]],
        node_sizes=np.bincount(node_of[is_kept[members]], minlength=network.node_count),
        node_members=number[members[is_kept[members]]],
        node_limits=network.node_limits,
    )


def conflicts(network: Network, state: Integers) -> int:
    """Count the clusters whose on label is in a violated connection or atmost node."""
    is_over = (network.node_counts(state) > network.node_limits)[owners_of(network.node_starts)]
    members = network.node_members[is_over & network.is_on(state)[network.node_members]]
    return len(np.union1d(network.ends(network.violated_connections(state)), members))


class _Layout:
    """Holds either one matrix of weights for each colour, or else adjacency lists."""

    def __init__(self, network: Network) -> None:
        self.is_graph = network.edges is not None
        self.pairs = network.connections if network.edges is None else network.edges
        self.width = padded(network.cluster_count if self.is_graph else network.label_count)
        cells = self.width**2 * (network.largest_size if self.is_graph else 1)
        is_dense = 0 < cells <= min(48 * network.connection_count, 2**24)
        self.is_matrix = is_dense and network.terms is None
        self.by_colour = self.is_matrix and self.is_graph
        self.colours = network.largest_size if self.by_colour else 1
        self.slots = np.arange(network.label_count)
        if self.by_colour:
            cluster, colour = np.divmod(self.slots, self.colours)
            self.slots = (cluster // 64 * self.colours + colour) * 64 + cluster % 64


def weight_places(network: Network) -> Integers:
    """Find where a replica kept the weight of each connection."""
    layout = _Layout(network)
    if layout.is_matrix:
        first, second = network.connections.T
        columns = network.cluster_of[second] if layout.by_colour else second
        return np.array(layout.slots[first] * layout.width + columns)
    entries = np.argsort(np.argsort(layout.pairs.ravel(), kind="stable"))[::2]
    layers = np.arange(network.largest_size if layout.is_graph else 1) * layout.pairs.size
    return np.array(entries[:, None] + layers).ravel()


def layout_digest(network: Network, rows: Snapshot) -> NDArray[np.uint8]:
    """Hash the kernel's read-only arguments, as each replica's row `shared` has them."""
    layout, groups = _Layout(network), network.groups
    slot_count = layout.width * layout.colours if layout.by_colour else padded(network.label_count)
    cluster_of = np.zeros(slot_count)
    cluster_of[layout.slots] = network.cluster_of
    first_slots, member_slots = (
        layout.slots[network.offsets[:-1]],
        layout.slots[network.node_members],
    )
    others: dict[str, Any] = dict.fromkeys(_UNSET.split(), 0)
    others |= {name: rows[row].shape[1] for name, row in _ROWS.items()}
    others |= {"cluster_count": network.cluster_count, "slot_count": slot_count}
    others |= {"stride": 64 if layout.by_colour else 1, "node_count": network.node_count}
    arrays = {"sizes": network.sizes, "first_slot": first_slots, "cluster_of": cluster_of}
    if layout.is_matrix:
        connected, (first, second) = np.zeros((layout.width,) * 2, np.bool_), layout.pairs.T
        connected[first, second] = connected[second, first] = True
        adjacency = np.pad(packed_bits(connected, layout.width // 64).ravel(), (0, 3))
        others |= {"row_width": layout.width, "colours": layout.colours, "adjacency": adjacency}
    else:
        ends = layout.pairs.ravel()
        order = np.argsort(ends, kind="stable")
        lists = network.cluster_count if layout.is_graph else network.label_count
        others |= {"entry_count": len(ends), "lists_by_cluster": layout.is_graph}
        arrays["list_starts"] = starts_of(np.bincount(ends, minlength=lists))
        arrays["partners"] = (
            network.offsets[ends[order ^ 1]] if layout.is_graph else ends[order ^ 1]
        )
        arrays["mirrors"] = np.argsort(order)[order ^ 1]
    if network.node_count:
        arrays |= {"node_limits": network.node_limits, "node_starts": network.node_starts}
        arrays |= {"member_slots": member_slots, "member_groups": groups.of_member}
        arrays["group_nodes"] = groups.node
        arrays["slot_group_starts"] = starts_of(np.bincount(member_slots, minlength=slot_count))
        arrays["slot_groups"] = groups.of_member[np.argsort(member_slots, kind="stable")]
    return digest(others | {name: own.astype(np.int32) for name, own in arrays.items() if own.size})
