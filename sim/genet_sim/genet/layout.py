"""Lays a network out in the form of kernels/genet/connections.hpp that suits its structure."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, grouped, packed_bits, padded
from genet_sim.errors import InputError
from genet_sim.networks.network import Network

Kind = Literal["blocks", "lists"]

#: Vector code handles about this many cells of a row in the time of one list entry.
_CELLS_PER_ENTRY = 24
#: Beyond this a replica's matrix no longer stays in the processor's caches.
_MOST_CELLS = 2**24
_LARGEST_PLACE = 2**31 - 65
_WORD = 64


class GenetLayout:
    """The read-only arguments of the GENET kernel. `kind` overrides the choice of layout."""

    def __init__(self, network: Network, kind: Kind | None = None) -> None:
        self.network = network
        colours = network.largest_size
        is_graph = network.edges is not None
        width = padded(network.cluster_count if is_graph else network.label_count)
        cells = width * width * (colours if is_graph else 1)
        is_dense = 0 < cells <= min(2 * network.connection_count * _CELLS_PER_ENTRY, _MOST_CELLS)
        self.kind: Kind = kind or ("blocks" if is_dense else "lists")
        self.weight_count = cells if self.kind == "blocks" else 2 * network.connection_count
        if self.weight_count > _LARGEST_PLACE:
            raise InputError(
                f"the kernel holds at most {_LARGEST_PLACE // 2:,} connections, "
                f"not {network.connection_count:,}"
            )

        by_colour = is_graph and self.kind == "blocks"
        self._width, self._colours = width, colours if by_colour else 1
        self._stride = _WORD if by_colour else 1
        clusters = np.arange(network.cluster_count)
        self._first_slot = self._slots_of(clusters, 0) if by_colour else network.offsets[:-1]
        slot_count = width * colours if by_colour else padded(network.label_count)
        # lanes::least reads whole vectors past a cluster's last label.
        self.input_count = slot_count + (7 * _WORD if by_colour else _WORD)
        index = np.arange(network.label_count) - network.offsets[network.cluster_of]
        #: Each label's place in the array of inputs.
        self.slots: Integers = self._first_slot[network.cluster_of] + index * self._stride
        cluster_of = np.zeros(slot_count, dtype=np.int32)
        cluster_of[self.slots] = network.cluster_of

        self.arguments: dict[str, int | NDArray[Any]] = {
            "cluster_count": network.cluster_count,
            "slot_count": slot_count,
            "stride": self._stride,
            "sizes": network.sizes,
            "first_slot": self._first_slot,
            "cluster_of": cluster_of,
            **(self._blocks() if self.kind == "blocks" else self._lists()),
            **(network.node_arguments(self.slots, slot_count) if network.node_count else {}),
        }

    def _blocks(self) -> dict[str, int | NDArray[Any]]:
        network, width = self.network, self._width
        first, second = (network.connections if network.edges is None else network.edges).T
        connected = np.zeros((width, width), dtype=np.bool_)
        connected[first, second] = connected[second, first] = True
        adjacency = packed_bits(connected, width // _WORD).ravel()
        return {
            "row_width": width,
            "colours": self._colours,
            # lanes::meeting_words reads whole vectors past the last row.
            "adjacency": np.pad(adjacency, (0, 3)),
        }

    def _slots_of(self, columns: Integers, colour: Integers | int) -> Integers:
        word, place = np.divmod(columns, _WORD)
        slots: Integers = (word * self._colours + colour) * _WORD + place
        return slots

    def _columns_of(self, slots: Integers) -> Integers:
        return slots // (_WORD * self._colours) * _WORD + slots % _WORD

    def _lists(self) -> dict[str, int | NDArray[Any]]:
        network = self.network
        is_graph = network.edges is not None
        ends = (network.connections if network.edges is None else network.edges).ravel()
        order, starts = grouped(ends, network.cluster_count if is_graph else network.label_count)
        entry_of_end = np.empty(len(ends), dtype=np.int32)
        entry_of_end[order] = np.arange(len(ends), dtype=np.int32)
        self._entries, self._ends = entry_of_end[::2], order.astype(np.int32)
        partners = ends[order ^ 1]
        return {
            "entry_count": len(ends),
            "lists_by_cluster": is_graph,
            "list_starts": starts,
            "partners": network.offsets[partners] if is_graph else partners,
            "mirrors": entry_of_end[order ^ 1],
        }

    def connections_at(self, places: Integers) -> Integers:
        """Invert `places`, giving -1 for a weight that mirrors one of those."""
        network, width = self.network, self._width
        pairs = network.connections if network.edges is None else network.edges
        if self.kind == "blocks":
            slot, column = np.divmod(places, width)
            index, own = slot // _WORD % self._colours, self._columns_of(slot)
            known = pairs[:, 0].astype(np.int64) * width + pairs[:, 1]
            pair, is_first = np.searchsorted(known, own * width + column), own < column
        else:
            index, entry = np.divmod(places, max(pairs.size, 1))
            pair, end = np.divmod(self._ends[entry], 2)
            is_first = end == 0
        colours = 1 if network.edges is None else network.largest_size
        return np.where(is_first, pair.astype(np.int64) * colours + index, -1)

    def places(self, connections: Integers) -> Integers:
        """Find where a replica keeps the weights of these connections."""
        if self.kind == "blocks":
            first, second = self.slots[self.network.ends(connections)].T
            places: Integers = first * self._width + self._columns_of(second)
        elif self.network.edges is None:
            places = self._entries[connections]
        else:
            edge, index = np.divmod(connections, self.network.largest_size)
            places = index * 2 * len(self._entries) + self._entries[edge]
        return places

    def mirrors(self, connections: Integers) -> Integers:
        """Find where it keeps each of those weights a second time, for the other direction."""
        if self.kind == "blocks":
            first, second = self.slots[self.network.ends(connections)].T
            mirrored: Integers = second * self._width + self._columns_of(first)
        else:
            mirrors, places = np.asarray(self.arguments["mirrors"]), self.places(connections)
            entries = places % max(len(mirrors), 1)
            mirrored = places - entries + mirrors[entries]
        return mirrored
