"""An engine's station on the ring, which keeps its registers and serves the host."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import field, is_at
from genet_rtl.interleaved import registers as reg
from genet_rtl.interleaved.connections import load_layout
from genet_rtl.interleaved.engine import control_signature
from genet_rtl.interleaved.geometry import REPLICA_BITS, REPLICAS, InterleavedGeometry
from genet_rtl.interleaved.link import PACKET, Op
from genet_rtl.interleaved.visit import Access
from genet_rtl.library import Block
from genet_rtl.logic import delayed
from genet_rtl.register_map import OFFSET_BITS, Register


class Station(Block[InterleavedGeometry]):
    """Holds each packet until it is dealt with, and then passes it on.

    That takes four clocks, or up to 50 where a replica must be visited. A clear takes 32 clocks for
    each cluster and also follows every reset. It holds up only the packet after it, so all engines
    clear at once.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "number": In(reg.SELECT["engine"].width),
                "link_in": In(PACKET),
                "link_out": Out(PACKET),
                "engine": Out(control_signature(geometry)),
                "load": Out(load_layout(geometry)),
            },
        )
        self._packet = Signal(PACKET)
        self._selected = Signal(32)

    def build(self) -> Module:
        m = Module()
        packet, engine, request = self._packet, self.engine, self.engine.request
        is_clearing, sent_op = Signal(init=1), Signal(Op)
        m.d.comb += [self.link_out.eq(packet), self.link_out.op.eq(sent_op)]
        m.d.sync += [sent_op.eq(Op.IDLE), self.load.neighbours.eq(0), self.load.connections.eq(0)]
        is_awake, is_poll = self._is_awake(m), packet.op >= Op.HOLD
        is_mine = field(self._selected, reg.SELECT, "engine") == self.number
        is_beaten = delayed(m, engine.has_solved & (engine.solved_at < packet.data), "is_beaten")
        solved_at = delayed(m, engine.solved_at, "solved_at")
        m.d.comb += engine.trace.address.eq(packet.address)

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += packet.eq(self.link_in)
                with m.If(self.link_in.op != Op.IDLE):
                    m.next = "DECODE"
            with m.State("DECODE"), m.If(~is_clearing):
                m.next = "WAIT"
                with m.If(~is_poll):
                    self._ask_for_visit(m, is_mine)
                with m.If(packet.op == Op.WRITE):
                    self._write(m, is_mine, is_clearing)
            with m.State("WAIT"):
                with m.If((packet.op == Op.RACE) & is_beaten):
                    m.d.sync += packet.data.eq(solved_at)
                with m.If(is_clearing | (request.access == Access.NONE)):
                    m.next = "SEND"
                with m.Elif(engine.is_served):
                    m.d.sync += request.access.eq(Access.NONE)
                    with m.If(packet.op == Op.READ):
                        m.d.sync += packet.data.eq(engine.reply)
            with m.State("SEND"):
                m.d.sync += sent_op.eq(packet.op)
                m.next = "IDLE"
                with m.If(is_poll):
                    goes = packet.op != Op.HOLD
                    m.d.sync += [engine.go.eq(goes), engine.cycle_limit.eq(packet.data)]
                    m.d.sync += packet.is_busy.eq(packet.is_busy | is_awake | (goes != engine.go))
                with m.Elif(is_mine & is_at(packet.address, reg.TRACE_HEAD)):
                    m.d.sync += packet.data.eq(engine.trace.head)
                with m.Elif(is_mine & is_at(packet.address, reg.TRACE)):
                    m.d.sync += packet.data.eq(engine.trace.event)
        self._clear(m, is_clearing)
        return m

    def _is_awake(self, m: Module) -> Value:
        """Tell whether a replica was at work, or `go` changed, in the last two laps."""
        engine, countdown = self.engine, Signal(range(2 * REPLICAS + 1))
        went = delayed(m, engine.go, "went")
        with m.If(engine.clear):
            m.d.sync += countdown.eq(0)
        with m.Elif(engine.is_busy | (engine.go != went)):
            m.d.sync += countdown.eq(2 * REPLICAS)
        with m.Elif(countdown.any()):
            m.d.sync += countdown.eq(countdown - 1)
        return countdown.any()

    def _ask_for_visit(self, m: Module, is_mine: Value) -> None:
        packet, request = self._packet, self.engine.request
        offset, writes = packet.address[:OFFSET_BITS], packet.op == Op.WRITE
        m.d.sync += [
            request.word.eq(packet.data),
            request.replica.eq(field(self._selected, reg.SELECT, "replica")),
            request.cluster.eq(offset),
            request.page.eq(0),
            request.index.eq(offset),
        ]

        def ask(register: Register, when: Value, access: Access | Value) -> None:
            with m.If(is_at(packet.address, register) & when):
                m.d.sync += request.access.eq(access)

        owner = offset[reg.REPLICA_WORD_BITS :]
        ask(reg.CLUSTER, is_mine, Mux(writes, Access.WRITE_CLUSTER, Access.READ_CLUSTER))
        ask(reg.STREAM, is_mine, Access.WRITE_STREAM)
        ask(reg.ROW, is_mine, Access.READ_ROW)
        ask(
            reg.REPLICA,
            owner[REPLICA_BITS:] == self.number,
            Mux(writes, Access.WRITE_REPLICA, Access.READ_REPLICA),
        )
        with m.If(is_at(packet.address, reg.REPLICA)):
            m.d.sync += [request.replica.eq(owner), request.cluster.eq(0), request.index[-1].eq(0)]
        with m.If(is_at(packet.address, reg.ROW)):
            row, bits = offset[reg.ROW_WORD_BITS :], self.geometry.cluster_bits
            m.d.sync += [request.cluster.eq(row), request.page.valid.eq(row[bits:].any())]
            m.d.sync += request.page.number.eq(row - (1 << bits))

    def _write(self, m: Module, is_mine: Value, is_clearing: Signal) -> None:
        geometry, engine, load = self.geometry, self.engine, self.load
        address, word = self._packet.address, self._packet.data
        offset = address[:OFFSET_BITS]
        for register in (reg.RULES, reg.EPOCH):
            with m.If(is_at(address, register)):
                for name, *_ in register.fields:
                    m.d.sync += engine.rules[name].eq(field(word, register, name))
        with m.If(is_at(address, reg.SELECT)):
            m.d.sync += self._selected.eq(word)
        with m.If(is_at(address, reg.TRACE_TAIL) & is_mine):
            m.d.sync += engine.trace.tail.eq(word)
        with m.If(is_at(address, reg.COMMAND)):  # the controller passes on no other than a clear
            m.d.sync += is_clearing.eq(1)
        with m.If(is_at(address, reg.NEIGHBOURS)):
            m.d.sync += [load.neighbours.eq(1), load.data.eq(word), load.address.eq(offset)]
            m.d.sync += load.memory.eq(offset[geometry.cluster_bits :])
        with m.If(is_at(address, reg.CONNECTIONS)):
            m.d.sync += load.memory.eq(field(self._selected, reg.SELECT, "lane"))
            if geometry.labels <= len(word):
                m.d.sync += [load.connections.eq(1), load.data.eq(word), load.address.eq(offset)]
            else:
                m.d.sync += [load.connections.eq(offset[0]), load.address.eq(offset[1:])]
                m.d.sync += load.data.eq(Mux(offset[0], Cat(load.data[: len(word)], word), word))

    def _clear(self, m: Module, is_clearing: Signal) -> None:
        """Sweep the matrix, and hold each cluster long enough for every replica to visit it."""
        geometry, engine, load = self.geometry, self.engine, self.load
        request = engine.request
        sweep = Signal(max(geometry.cluster_bits + REPLICA_BITS, len(load.address)) + 1)
        is_draining = sweep[-1]
        m.d.sync += [engine.clear.eq(is_clearing), load.everywhere.eq(0)]
        with m.If(is_clearing):
            m.d.sync += [
                sweep.eq(sweep + 1),
                load.eq(0),
                load.everywhere.eq(~is_draining),
                load.address.eq(sweep),
                request.eq(0),
                request.access.eq(Mux(is_draining, Access.NONE, Access.CLEAR)),
                request.cluster.eq(sweep[REPLICA_BITS:]),
                engine.trace.tail.eq(0),
            ]
            with m.If(is_draining & sweep[REPLICA_BITS]):
                m.d.sync += [is_clearing.eq(0), sweep.eq(0)]
