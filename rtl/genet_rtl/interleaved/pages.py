"""The allocator of pages, the spare rows that all replicas of an engine share."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.library import Block
from genet_rtl.logic import block_ram, delayed


class PageAllocator(Block[InterleavedGeometry]):
    """Hands out the page that came back last, or else one that was never used.

    `take` and `give` count only while it is `ready`, which it is again four clocks after either.
    A replica that finds it busy tries again at its next visit.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "clear": In(1),
                "ready": Out(1),
                "is_exhausted": Out(1),
                "offer": Out(range(geometry.pages)),
                "take": In(1),
                "give": In(1),
                "given": In(range(geometry.pages)),
            },
        )
        self.stack = block_ram(len(self.offer), geometry.pages)
        self.stacked, self.used = (Signal(range(geometry.pages + 1)) for _ in range(2))

    def build(self) -> Module:
        m = Module()
        m.submodules.stack = self.stack
        read, write = self.stack.read_port(), self.stack.write_port()
        stacked, used = self.stacked, self.used
        takes, gives, settling = Signal(), Signal(), Signal(3, init=0b111)
        m.d.sync += [
            takes.eq(self.ready & self.take & ~self.is_exhausted & ~self.clear),
            gives.eq(self.ready & self.give & ~self.take & ~self.clear),
            settling.eq(Cat(self.ready & (self.take | self.give) | self.clear, settling)),
        ]
        m.d.comb += [
            self.ready.eq(settling == 0),
            read.addr.eq(Mux(stacked.any(), stacked - 1, 0)),
            write.addr.eq(stacked),
            write.data.eq(delayed(m, self.given, "held_given")),
            write.en.eq(gives),
            self.offer.eq(delayed(m, Mux(stacked.any(), read.data, used), "held_offer")),
            self.is_exhausted.eq(delayed(m, ~stacked.any() & (used == self.geometry.pages), "out")),
        ]
        with m.If(self.clear):
            m.d.sync += [stacked.eq(0), used.eq(0)]
        with m.Elif(gives):
            m.d.sync += stacked.eq(stacked + 1)
        with m.Elif(takes & stacked.any()):
            m.d.sync += stacked.eq(stacked - 1)
        with m.Elif(takes):
            m.d.sync += used.eq(used + 1)
        return m
