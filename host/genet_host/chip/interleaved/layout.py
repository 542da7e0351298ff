"""A network's connections as the words of an interleaved engine's matrix."""

import numpy as np

from genet_host.chip.interleaved.sizing import neighbour_pairs
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_sim.arrays import Integers
from genet_sim.networks.network import Network

_WORD_BITS = 32


class Layout:
    """Cluster `c` is lane `c`. Its neighbours take its slots from 1 up, in their order."""

    def __init__(self, network: Network, geometry: InterleavedGeometry) -> None:
        self.network, self.geometry = network, geometry
        lane, neighbour = neighbour_pairs(network).T
        rank = np.arange(len(lane)) - np.searchsorted(lane, lane)
        self._slots = np.zeros((geometry.clusters, geometry.clusters), dtype=np.int64)
        self._slots[lane, neighbour] = 1 if geometry.not_equal else 1 + rank

    def neighbours(self) -> tuple[Integers, Integers]:
        """Return the offsets and the words of the NEIGHBOURS window."""
        geometry, count = self.geometry, self.network.cluster_count
        word, place = np.divmod(np.arange(count), geometry.slots_per_word)
        words = np.zeros((geometry.slot_words, count), dtype=np.int64)
        np.add.at(words, word, self._slots[:count, :count] << geometry.slot_bits * place[:, None])
        offsets = np.arange(len(words))[:, None] << geometry.cluster_bits | np.arange(count)
        return offsets.ravel(), words.ravel()

    def connections(self) -> list[tuple[Integers, Integers]]:
        """Return the offsets and the words of the CONNECTIONS window, for each lane in turn."""
        network, geometry = self.network, self.geometry
        if geometry.not_equal:
            return []
        labels = np.concatenate((network.connections, network.connections[:, ::-1]))
        clusters = network.cluster_of[labels]
        (lane, neighbour), (own, other) = clusters.T, (labels - network.offsets[clusters]).T
        halves = -(-geometry.labels // _WORD_BITS)
        shape = network.cluster_count, geometry.neighbours + 1, 1 << geometry.index_bits, halves
        words = np.zeros(shape, dtype=np.uint32)
        half, bit = np.divmod(other, _WORD_BITS)
        place = lane, self._slots[lane, neighbour], own, half
        np.bitwise_or.at(words, place, np.uint32(1) << bit.astype(np.uint32))
        # A clear has left zeros, so empty rows need not be sent.
        offsets = [np.flatnonzero(rows.any(axis=2).repeat(halves)) for rows in words]
        return [(used, rows.ravel()[used]) for used, rows in zip(offsets, words, strict=True)]
