"""The rows of heavy connections, which are the only weights that the engine stores."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.geometry import REPLICA_BITS, InterleavedGeometry
from genet_rtl.interleaved.memories import cluster_memory, on_label
from genet_rtl.interleaved.pipeline import Unit, delay_line
from genet_rtl.interleaved.visit import (
    inhibitions_layout,
    page_layout,
    placement_layout,
    row_layout,
)
from genet_rtl.logic import delayed, resized


class HeavyRows(Unit[InterleavedGeometry]):
    """Reads the visit's row as decay has left it, and finds the entries whose other end is on.

    Decay takes no visit. A row is stamped with its replica's count of decays when it is written,
    and owes the difference when it is read. The count cannot wrap before the cycles do.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "replica": (In(REPLICA_BITS), 0),
                "cluster": (In(geometry.cluster_bits), 0),
                "page": (In(page_layout(geometry)), 0),
                "is_fresh": (In(1), 2),
                "decays": (In(32), 2),
                "row": (Out(row_layout(geometry)), 5),
                "inhibitions": (Out(inhibitions_layout(geometry)), 5),
                "rewrites": (In(1), 13),
                "rewritten": (In(row_layout(geometry)), 13),
                "placement": (In(placement_layout(geometry)), 20),
            },
        )

    def build(self) -> Module:
        m = Module()
        geometry = self.geometry
        spare = Cat(resized(self.page.number, geometry.cluster_bits + 3), Const(0b11))
        address = Mux(self.page.valid, spare, Cat(self.cluster, self.replica))
        stored = data.StructLayout({"row": self.row.shape(), "stamp": 32})
        word, write = cluster_memory(m, geometry, stored, address, "rows", spare=geometry.pages)
        m.d.comb += [
            write.en.eq(self.rewrites),
            write.addr.eq(delay_line(m, address, 13, "address")),
            write.data.eq(Cat(self.rewritten, self.staged(m, "decays")[13])),
        ]

        bits, replica = geometry.weight_bits, self.staged(m, "replica")[2]
        owed = delayed(m, Mux(self.is_fresh, 0, (self.decays - word.stamp)[:32]), "owed")
        owed = delayed(m, owed[:bits] | owed[bits:].any().replicate(bits), "owed")
        row = delay_line(m, emptied(m, word.row, self.is_fresh), 2, "row")

        decayed, inhibitions = Signal.like(self.row), []
        m.d.comb += decayed.eq(row)
        for at, entry in enumerate(row.entries):
            partner = Cat(word.row.entries[at].partner, replica)
            on = on_label(m, geometry, self.placement, partner, f"on_labels{at}")
            is_live = on == (entry.label if geometry.not_equal else entry.partner_label)
            m.d.comb += decayed.entries[at].excess.eq(_less(entry.excess, owed))
            inhibitions += [decayed.entries[at].excess & is_live.replicate(bits), entry.label]
        self.drive(m, row=decayed, inhibitions=Cat(inhibitions))
        return m


def emptied(m: Module, row: data.View, condition: Value) -> data.View:
    """Return the row, but without entries or a link if the condition holds."""
    result = Signal.like(row)
    m.d.comb += result.eq(row)
    with m.If(condition):
        m.d.comb += [result.link.eq(0), *(entry.excess.eq(0) for entry in result.entries)]
    return result


def _less(excess: Value, owed: Value) -> Value:
    difference = excess - owed
    return Mux(difference[-1], 0, difference[: len(excess)])
