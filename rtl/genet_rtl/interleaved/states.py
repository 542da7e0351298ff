"""The states that a replica keeps beside its present one."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import field
from genet_rtl.interleaved.geometry import REPLICA_BITS, InterleavedGeometry
from genet_rtl.interleaved.memories import cluster_memory
from genet_rtl.interleaved.pipeline import Unit
from genet_rtl.interleaved.registers import CLUSTER
from genet_rtl.logic import delayed


class KeptStates(Unit[InterleavedGeometry]):
    """Each cluster's label in the best state and at the end of the last epoch, and its last label.

    A sweep copies the on label, a cluster a visit. When the host `places`, all three come from its
    `word`.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "word": (In(32), None),
                "address": (In(geometry.cluster_bits + REPLICA_BITS), 4),
                "on": (In(geometry.index_bits), 6),
                "sweeps": (In(1), 6),
                "records": (In(1), 6),
                "ends_epoch": (In(1), 6),
                "places": (In(1), 6),
                "best": (Out(geometry.index_bits), 6),
                "last": (Out(geometry.index_bits), 6),
                "has_changed": (Out(1), 7),
            },
        )

    def build(self) -> Module:
        m = Module()
        bits = self.geometry.index_bits
        layout = data.StructLayout(dict.fromkeys(("best", "epoch", "last"), bits))
        kept, write = cluster_memory(m, self.geometry, layout, self.address, "states")
        best = Mux(self.records, self.on, kept.best)
        swept = Cat(best, Mux(self.ends_epoch, self.on, kept.epoch), kept.last)
        placed = Cat(field(self.word, CLUSTER, name)[:bits] for name in ("on", "on", "last"))
        m.d.comb += [
            self.best.eq(kept.best),
            self.last.eq(kept.last),
            write.en.eq(delayed(m, self.sweeps | self.places, "writes")),
            write.addr.eq(self.staged(m, "address")[7]),
            write.data.eq(delayed(m, Mux(self.places, placed, swept), "written")),
        ]
        self.drive(m, has_changed=self.sweeps & self.ends_epoch & (self.on != kept.epoch))
        return m
