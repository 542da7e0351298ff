"""The first chip's controller: the register map in front of the ring."""

from dataclasses import asdict

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import REGISTER_BUS, field, is_at, packed
from genet_rtl.interleaved import registers as reg
from genet_rtl.interleaved.geometry import (
    PERIOD_BITS,
    REPLICA_BITS,
    REPLICAS,
    TRACE_DEPTH,
    InterleavedGeometry,
)
from genet_rtl.interleaved.link import PACKET, Op
from genet_rtl.interleaved.pipeline import delay_line
from genet_rtl.library import Block
from genet_rtl.logic import below, delayed
from genet_rtl.register_map import OFFSET_BITS, Register, TieRule


class Controller(Block[InterleavedGeometry]):
    """Sends the host's accesses round the ring, and between them polls the engines of a search.

    An access is refused, with `error` and no effect, if it names nothing, has a field out of
    range, or would disturb a search that is running. A search is over when a poll that tells the
    engines to hold comes back and none of them is busy.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "bus": In(REGISTER_BUS),
                "running": Out(1),
                "link_out": Out(PACKET),
                "link_in": In(PACKET),
            },
        )

    def build(self) -> Module:
        m = Module()
        bus, sent = self.bus, self.link_out
        word, poll, refused = bus.write_data, Signal(Op), Signal()
        clocks, cycle_limit = Signal(32), Signal(32)
        starts, stops, clears, races = (
            field(word, reg.COMMAND, name) for name in ("start", "stop", "clear", "race")
        )
        own_words: dict[Register, Value | int] = {
            **reg.MAP.fixed_words(asdict(self.geometry)),
            reg.CYCLE_LIMIT: cycle_limit,
            reg.STATUS: packed(reg.STATUS, running=self.running, refused=refused),
            reg.CLOCKS: clocks,
        }
        at_command = is_at(bus.address, reg.COMMAND)
        is_command = delayed(m, at_command, "is_command")
        is_own = bus.address.matches(*(register.address for register in own_words))
        is_local = delayed(m, is_own | at_command & ~clears, "is_local")
        is_allowed = self._is_allowed(m, is_own, starts | clears)
        arrived = delay_line(m, self.link_in, 1, "arrived")
        has_arrived = Signal()
        m.d.sync += has_arrived.eq(self.link_in.op != Op.IDLE)
        m.d.sync += [sent.op.eq(Op.IDLE), clocks.eq(clocks + self.running)]

        with m.FSM():
            with m.State("IDLE"):
                with m.If(bus.valid):
                    m.next = "CHECK"
                with m.Elif(self.running):
                    m.next = "POLL"
            with m.State("CHECK"):
                m.d.sync += [bus.error.eq(~is_allowed), bus.read_data.eq(0)]
                m.next = "BEGIN"
            with m.State("BEGIN"):
                m.next = "READY"
                with m.If(bus.error):
                    m.d.sync += refused.eq(1)
                with m.Elif(~is_local):
                    m.d.sync += [sent.address.eq(bus.address), sent.data.eq(word)]
                    m.d.sync += sent.op.eq(Mux(bus.write, Op.WRITE, Op.READ))
                    with m.If(is_command):
                        m.d.sync += [refused.eq(0), clocks.eq(0)]
                    m.next = "WAIT"
                with m.Elif(~bus.write), m.Switch(bus.address[:4]):
                    for register, value in own_words.items():
                        with m.Case(register.address):
                            m.d.sync += bus.read_data.eq(value)
                with m.Elif(~is_command):
                    m.d.sync += cycle_limit.eq(word)
                with m.Elif(stops):
                    m.d.sync += poll.eq(Op.HOLD)
                with m.Elif(starts):
                    m.d.sync += [self.running.eq(1), poll.eq(Mux(races, Op.RACE, Op.RUN))]
            with m.State("WAIT"), m.If(has_arrived):
                m.d.sync += bus.read_data.eq(Mux(bus.write, 0, arrived.data))
                m.next = "READY"
            with m.State("READY"):
                m.d.comb += bus.ready.eq(1)
                # A poll follows every access, so a host that never pauses still sees the end.
                with m.If(self.running):
                    m.next = "POLL"
                with m.Else():
                    m.next = "IDLE"
            with m.State("POLL"):
                m.d.sync += [sent.op.eq(poll), sent.data.eq(cycle_limit)]
                m.next = "POLLING"
            with m.State("POLLING"), m.If(has_arrived):
                m.d.sync += cycle_limit.eq(arrived.data)
                with m.If(~arrived.is_busy):
                    m.d.sync += [poll.eq(Op.HOLD), self.running.eq(poll != Op.HOLD)]
                m.next = "IDLE"
        return m

    def _is_allowed(self, m: Module, is_own: Value, disturbs: Value) -> Value:
        """Tell, a clock later, whether the access is allowed."""
        geometry, bus, word = self.geometry, self.bus, self.bus.write_data
        offset, verdicts = bus.address[:OFFSET_BITS], [is_own & ~bus.write]

        def rule(register: Register, write: int, when: Value, *, any_time: bool = False) -> None:
            named = is_at(bus.address, register) & (bus.write == write)
            verdicts.append(named & when & (any_time | ~self.running))

        def within(register: Register, **bounds: int) -> Value:
            fits: Value = Const(1)
            for name, bound in bounds.items():
                fits &= below(field(word, register, name), bound)
            return fits

        always, is_cluster = Const(1), below(offset, geometry.clusters)
        rules = within(
            reg.RULES,
            ties=len(TieRule),
            cap=geometry.largest_weight + 1,
            last_cluster=geometry.clusters,
        )
        selection = within(
            reg.SELECT, replica=REPLICAS, engine=geometry.total_engines, lane=geometry.clusters
        )
        rule(reg.RULES, 1, rules)
        rule(reg.EPOCH, 1, always)
        rule(reg.CYCLE_LIMIT, 1, always)
        rule(reg.COMMAND, 1, ~(disturbs & self.running), any_time=True)
        rule(reg.SELECT, 1, selection, any_time=True)
        rule(reg.TRACE_HEAD, 0, always, any_time=True)
        rule(reg.TRACE_TAIL, 1, below(word, TRACE_DEPTH), any_time=True)
        rule(reg.TRACE, 0, below(offset, TRACE_DEPTH), any_time=True)

        in_domain = field(word, reg.CLUSTER, "on") <= field(word, reg.CLUSTER, "last")
        rule(reg.CLUSTER, 1, is_cluster & in_domain & within(reg.CLUSTER, last=geometry.labels))
        rule(reg.CLUSTER, 0, is_cluster)
        rule(reg.STREAM, 1, is_cluster)
        rows = (1 << geometry.cluster_bits) + geometry.pages
        rule(reg.ROW, 0, below(offset[reg.ROW_WORD_BITS :], rows))
        rule(reg.NEIGHBOURS, 1, below(offset[geometry.cluster_bits :], geometry.slot_words))
        if not geometry.not_equal:
            slot = offset[geometry.index_bits + (geometry.labels > len(word)) :]
            rule(reg.CONNECTIONS, 1, slot.any() & below(slot, geometry.neighbours + 1))

        index, owner = offset[: reg.REPLICA_WORD_BITS], offset[reg.REPLICA_WORD_BITS :]
        is_replica = below(owner[:REPLICA_BITS], REPLICAS)
        is_replica &= below(owner[REPLICA_BITS:], geometry.total_engines)
        period = (index == reg.ReplicaWord.PERIOD) & below(word, 1 << PERIOD_BITS)
        schedule = (index == reg.ReplicaWord.SCHEDULE) & field(word, reg.REPLICA, "patience").any()
        schedule &= within(reg.REPLICA, distance=geometry.clusters + 1)
        rule(reg.REPLICA, 0, is_replica, any_time=True)
        rule(reg.REPLICA, 1, is_replica & (period | schedule))
        return delayed(m, Cat(verdicts), "verdicts").any()
