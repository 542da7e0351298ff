"""The problem's connections, one bit each, which all replicas share."""

from collections.abc import Iterator

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.library import Block
from genet_rtl.logic import block_ram, delayed, wire

_MEMORIES_PER_HOP = 5


def lookup_signature(geometry: InterleavedGeometry) -> wiring.Signature:
    """An engine's side of the matrix. The cluster is at stage 0 and the on labels at stage 2.

    A lane's row comes at stage 4, with a bit for each of the cluster's labels. In the not-equal
    shape it comes at stage 3, and is one bit.
    """
    lanes, is_graph = geometry.clusters, geometry.not_equal
    members = {
        "cluster": Out(geometry.cluster_bits),
        "rows": In(data.ArrayLayout(1 if is_graph else geometry.labels, lanes)),
    }
    if not is_graph:
        members["on"] = Out(data.ArrayLayout(geometry.index_bits, lanes))
    return wiring.Signature(members)


def load_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """A write to the table of neighbours or to one lane's connections, or to all of both."""
    return data.StructLayout(
        {
            "neighbours": 1,
            "connections": 1,
            "everywhere": 1,
            "memory": geometry.cluster_bits,  # a word of the table, or a lane
            "address": max(geometry.cluster_bits, geometry.slot_bits + geometry.index_bits),
            "data": max(32, geometry.labels),
        }
    )


class ConnectionMatrix(Block[InterleavedGeometry]):
    """Answers a lookup at every clock for each of `geometry.engines`, which is one or two.

    A table gives the visited cluster's *slot* among each lane's neighbours, so memory grows with
    the neighbours and not with all clusters. Slot 0 is for strangers, and stays empty. A lane's
    memory has two ports, and the first engine lends its own to the loader.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        lookups = In(lookup_signature(geometry)).array(geometry.engines)
        super().__init__(geometry, {"load": In(load_layout(geometry)), "lookups": lookups})

    def build(self) -> Module:
        m = Module()
        geometry = self.geometry
        slots = [self._slots(m, lookup.cluster) for lookup in self.lookups]
        if geometry.not_equal:
            for lookup, adjacent in zip(self.lookups, slots, strict=True):
                m.d.comb += lookup.rows.eq(delayed(m, Cat(adjacent), "adjacent"))
            return m

        for lane, (load, is_written) in enumerate(self._loads(m, "connections", geometry.clusters)):
            depth = geometry.neighbours + 1 << geometry.index_bits
            m.submodules[f"lane{lane}"] = memory = block_ram(geometry.labels, depth)
            write = memory.write_port()
            addresses = [
                Cat(lookup.on[lane], own[lane])
                for lookup, own in zip(self.lookups, slots, strict=True)
            ]
            address = load.address[: len(write.addr)]
            m.d.comb += write.en.eq(is_written)
            if geometry.engines > 1:
                address = addresses[0] = wire(m, Mux(write.en, address, addresses[0]), "shared")
            m.d.comb += [write.addr.eq(address), write.data.eq(load.data)]
            for lookup, address in zip(self.lookups, addresses, strict=True):
                read = memory.read_port()
                m.d.comb += [
                    read.addr.eq(address),
                    lookup.rows[lane].eq(delayed(m, read.data, "row")),
                ]
        return m

    def _slots(self, m: Module, cluster: Value) -> list[Value]:
        """Return the cluster's slot in each lane, at stage 2."""
        geometry, slots = self.geometry, list[Value]()
        for load, is_written in self._loads(m, "neighbours", geometry.slot_words):
            lanes = min(geometry.slots_per_word, geometry.clusters - len(slots))
            memory = block_ram(lanes * geometry.slot_bits, 1 << geometry.cluster_bits)
            m.submodules += memory
            read, write = memory.read_port(), memory.write_port()
            m.d.comb += [
                read.addr.eq(cluster),
                write.addr.eq(load.address),
                write.data.eq(load.data),
                write.en.eq(is_written),
            ]
            held = delayed(m, read.data, "slots")
            slots += [held.word_select(lane, geometry.slot_bits) for lane in range(lanes)]
        return slots

    def _loads(self, m: Module, kind: str, memories: int) -> Iterator[tuple[data.View, Signal]]:
        """Yield the load and the write enable of each memory.

        The memories lie all over the chip, so the load is handed on from one group to the next.
        """
        early = load = self.load
        for memory in range(memories):
            if memory % _MEMORIES_PER_HOP == 0:
                early, load = load, data.View(load.shape(), delayed(m, load, "held_load"))
            is_meant = early.everywhere | early[kind] & (early.memory == memory)
            yield load, delayed(m, is_meant, "is_written")
