"""The trace: the events of all of an engine's replicas, which the host reads as they come."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.geometry import REPLICAS, TRACE_DEPTH, InterleavedGeometry
from genet_rtl.interleaved.registers import TRACE
from genet_rtl.library import Block
from genet_rtl.logic import block_ram, delayed

EVENT_BITS = max(field.shift + field.width for field in TRACE.fields)
#: Once told to wait, a replica may yet finish a visit and a chain, and begin to learn.
_SLACK = 4 * REPLICAS

#: As the reader sees it. `event` follows `address` after two clocks.
TRACE_READER = wiring.Signature(
    {
        "head": In(range(TRACE_DEPTH)),
        "tail": Out(range(TRACE_DEPTH)),
        "address": Out(range(TRACE_DEPTH)),
        "event": In(EVENT_BITS),
    }
)


class TraceRing(Block[InterleavedGeometry]):
    """Takes an event at every clock, and is full in time for the replicas to wait."""

    def __init__(self, geometry: InterleavedGeometry) -> None:
        ports = {"clear": In(1), "valid": In(1), "event": In(EVENT_BITS), "is_full": Out(1)}
        super().__init__(geometry, {**ports, "reader": In(TRACE_READER)})

    def build(self) -> Module:
        m = Module()
        m.submodules.events = memory = block_ram(EVENT_BITS, TRACE_DEPTH)
        read, write, head = memory.read_port(), memory.write_port(), Signal(range(TRACE_DEPTH))
        unread = (head - self.reader.tail)[: len(head)]
        m.d.comb += [
            write.en.eq(self.valid),
            write.addr.eq(head),
            write.data.eq(self.event),
            read.addr.eq(self.reader.address),
            self.reader.head.eq(head),
            self.reader.event.eq(delayed(m, read.data, "held_event")),
            self.is_full.eq(delayed(m, unread >= TRACE_DEPTH - _SLACK, "held_is_full")),
        ]
        with m.If(self.clear):
            m.d.sync += head.eq(0)
        with m.Elif(self.valid):
            m.d.sync += head.eq(head + 1)
        return m
