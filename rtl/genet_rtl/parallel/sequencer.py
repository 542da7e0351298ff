"""The sequencer, which runs the search with no help from the host, and its trace buffer."""

from amaranth import Elaboratable, Module, Mux, ResetInserter, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import Geometry
from genet_rtl.library import Block
from genet_rtl.logic import block_ram
from genet_rtl.parallel.link import MESSAGE, Op, Phase, message
from genet_rtl.parallel.registers import SCHEDULE, EventKind


def event_layout(geometry: Geometry) -> data.StructLayout:
    return data.StructLayout({"label": geometry.label_id_bits, "kind": EventKind})


class Sequencer(Block[Geometry]):
    """Sends the token round once for each phase, and decides what follows a cycle.

    On one chip, the end of a cycle costs two clocks. Only the first chip's sequencer runs; it
    counts the moves of all chips as they pass on its bus.
    """

    def __init__(self, geometry: Geometry) -> None:
        clusters = geometry.total_clusters
        super().__init__(
            geometry,
            {
                "clear": In(1),
                "start": In(1),
                "stop": In(1),
                "cycle_limit": In(32),
                "patience": In(SCHEDULE["patience"].width),
                "decay": In(SCHEDULE["decay"].width),
                "needs_fall": In(1),
                "message": In(MESSAGE),
                "send": Out(MESSAGE),
                "lap_start": Out(1),
                "lap_phase": Out(Phase),
                "lap_done": In(1),
                "conflicts": In(range(clusters + 1)),
                "event_valid": Out(1),
                "event_data": Out(event_layout(geometry)),
                "running": Out(1),
                "solved": Out(1),
                "clocks": Out(32),
                "cycles": Out(32),
                "moves": Out(32),
                "learning_steps": Out(32),
                "best_conflicts": Out(range(clusters + 2), init=clusters + 1),
                "best_cycle": Out(32),
            },
        )

    def build(self) -> Elaboratable:
        m = Module()
        stopping, progressed = Signal(), Signal()
        # Both count from 1, so that they are compared as they stand.
        quiet_cycles = Signal.like(self.patience, init=1)
        steps_since_decay = Signal.like(self.decay, init=1)

        def lap(phase: Phase) -> None:
            m.d.comb += [self.lap_start.eq(1), self.lap_phase.eq(phase)]
            m.next = phase.name

        def next_cycle() -> None:
            with m.If(stopping | (self.cycles == self.cycle_limit)):
                m.next = "IDLE"
            with m.Else():
                lap(Phase.MOVE)

        m.d.sync += self.event_valid.eq(0)
        with m.If(self.running & (self.message.op == Op.ENTER)):
            self._emit(m, EventKind.MOVE)
            m.d.sync += [
                self.event_data.label.eq(self.message.operand),
                self.moves.eq(self.moves + 1),
            ]
            with m.If(self.message.flag | ~self.needs_fall):
                m.d.sync += progressed.eq(1)

        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(self.start & ~self.solved):
                lap(Phase.MOVE)
            with m.State("MOVE"), m.If(self.lap_done):
                lap(Phase.CENSUS)
            with m.State("CENSUS"), m.If(self.lap_done):
                self._emit(m, EventKind.CYCLE)
                m.d.sync += [
                    progressed.eq(0),
                    quiet_cycles.eq(Mux(progressed, 1, quiet_cycles + 1)),
                ]
                with m.If(self.conflicts < self.best_conflicts):
                    m.d.comb += self.send.eq(message(Op.RECORD))
                    m.d.sync += self.best_conflicts.eq(self.conflicts)
                with m.If(self.conflicts == 0):
                    m.next = "IDLE"
                with m.Elif(~progressed & (quiet_cycles >= self.patience)):
                    self._emit(m, EventKind.LEARN)
                    m.d.sync += quiet_cycles.eq(1)
                    lap(Phase.LEARN)
                with m.Else():
                    next_cycle()
            with m.State("LEARN"), m.If(self.lap_done):
                m.next = "LEARNED"
            with m.State("LEARNED"):
                m.d.sync += self.learning_steps.eq(self.learning_steps + 1)
                with m.If(steps_since_decay == self.decay):
                    m.d.comb += self.send.eq(message(Op.AGE))
                    m.d.sync += steps_since_decay.eq(1)
                    lap(Phase.DECAY)
                with m.Else():
                    m.d.sync += steps_since_decay.eq(steps_since_decay + self.decay.any())
                    next_cycle()
            with m.State("DECAY"), m.If(self.lap_done):
                next_cycle()

        with m.If(fsm.ongoing("MOVE") & self.lap_done):
            m.d.sync += self.cycles.eq(self.cycles + 1)
        with m.If(self.running):
            m.d.sync += self.clocks.eq(self.clocks + 1)
        with m.If(self.message.op == Op.RECORD):
            m.d.sync += self.best_cycle.eq(self.cycles)
        m.d.sync += stopping.eq(self.running & (stopping | self.stop))
        m.d.comb += [
            # The last event and the last record take one more clock.
            self.running.eq(~fsm.ongoing("IDLE") | self.event_valid),
            self.solved.eq(self.best_conflicts == 0),
        ]
        return ResetInserter(self.clear)(m)

    def _emit(self, m: Module, kind: EventKind) -> None:
        m.d.sync += [
            self.event_valid.eq(1),
            self.event_data.kind.eq(kind),
            self.event_data.label.eq(0),
        ]


class TraceBuffer(Block[Geometry]):
    """Keeps one event per clock. `entry` follows `address` by one clock."""

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "restart": In(1),
                "valid": In(1),
                "event_data": In(event_layout(geometry)),
                "count": Out(range(geometry.trace_depth + 1)),
                "nearly_full": Out(1),  # another whole cycle might not fit after this one
                "address": In(range(geometry.trace_depth)),
                "entry": Out(event_layout(geometry)),
            },
        )

    def build(self) -> Module:
        m = Module()
        depth = self.geometry.trace_depth
        m.submodules.memory = memory = block_ram(self.event_data.shape(), depth)
        read, write = memory.read_port(), memory.write_port()
        m.d.comb += [
            write.addr.eq(self.count),
            write.data.eq(self.event_data),
            write.en.eq(self.valid),
            read.addr.eq(self.address),
            self.entry.eq(read.data),
            # The margin covers the events still on their way when the sequencer decides.
            self.nearly_full.eq(self.count >= depth - self.geometry.total_clusters - 4),
        ]
        m.d.sync += self.count.eq(Mux(self.restart, 0, self.count + self.valid))
        return m
