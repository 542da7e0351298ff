"""Where a network's clusters and labels lie on a cascade, and the words that load its structure."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from genet_host.chip.bus import Words
from genet_rtl.geometry import Geometry
from genet_rtl.parallel.registers import LOAD, LoadKind
from genet_sim.arrays import Integers, run_heads
from genet_sim.networks.network import Network


def command(kind: LoadKind, operands: Integers | int) -> Integers:
    """Words for the LOAD window."""
    return np.atleast_1d(LOAD.pack(kind=int(kind), operand=np.asarray(operands, dtype=np.int64)))


def runs(keys: Integers) -> Iterator[slice]:
    """The stretches of equal keys."""
    heads = np.flatnonzero(run_heads(keys)).tolist()
    return (slice(*ends) for ends in pairwise((*heads, len(keys))))


class Layout:
    """Clusters fill the chips in order, so the priority chain follows the order of a cycle."""

    def __init__(self, network: Network, geometry: Geometry) -> None:
        self.network, self.geometry = network, geometry
        chip, place = np.divmod(np.arange(network.cluster_count), geometry.clusters)
        self.cluster_ids: Integers = chip << geometry.cluster_bits | place
        index = np.arange(network.label_count) - network.offsets[network.cluster_of]
        self.label_ids: Integers = (
            self.cluster_ids[network.cluster_of] << geometry.index_bits | index
        )

    def locate(self, label_ids: Integers) -> tuple[Integers, Integers]:
        """The cluster and the index of each label."""
        cluster_ids, index = np.divmod(label_ids, 1 << self.geometry.index_bits)
        chip, place = np.divmod(cluster_ids, 1 << self.geometry.cluster_bits)
        return chip * self.geometry.clusters + place, index

    def structure(self) -> Words:
        """Every connection and node member, for the LOAD window."""
        network = self.network
        parts: list[Integers] = [np.zeros(0, dtype=np.int64)]
        if self.geometry.not_equal and network.edges is not None:
            parts += _listed(self.cluster_ids[network.edges] << self.geometry.index_bits)
        elif network.connection_count:
            parts += self._dense(self.label_ids[network.connections])
        for node, (first, end) in enumerate(pairwise(network.node_starts.tolist())):
            members = self.label_ids[network.node_members[first:end]]
            parts += [command(LoadKind.NODE, node), command(LoadKind.MEMBER, members)]
        return np.concatenate(parts).astype(np.uint32)

    def _dense(self, pairs: Integers) -> Iterator[Integers]:
        """Each pair of clusters goes as a bitmap or as a list, whichever is shorter."""
        geometry, width = self.geometry, LOAD["bitmap"].width
        clusters, indices = np.divmod(pairs, 1 << geometry.index_bits)
        blocks = clusters[:, 0] << geometry.label_id_bits | clusters[:, 1]
        order = np.argsort(blocks, kind="stable")
        places = indices[:, 0] * geometry.labels + indices[:, 1]
        is_listed = np.ones(len(pairs), dtype=np.bool_)
        for run in runs(blocks[order]):
            block = order[run]
            word, bit = np.divmod(places[block], width)
            if 2 + word[-1] + 1 < len(block):
                is_listed[block] = False
                bitmap = np.zeros(word[-1] + 1, dtype=np.int64)
                np.bitwise_or.at(bitmap, word, 1 << bit)
                row, column = clusters[block[0]] << geometry.index_bits
                yield from (command(LoadKind.ROW, row), command(LoadKind.COLUMN, column))
                yield LOAD.pack(packed=1, bitmap=bitmap)
        yield from _listed(pairs[is_listed])


def _listed(pairs: Integers) -> Iterator[Integers]:
    for run in runs(pairs[:, 0]):
        yield command(LoadKind.ROW, pairs[run.start, 0])
        yield command(LoadKind.PAIR, pairs[run, 1])
