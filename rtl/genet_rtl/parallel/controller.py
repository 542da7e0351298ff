"""The first chip's controller: the register map in front of the loader and the sequencer."""

from dataclasses import asdict

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import REGISTER_BUS, field, is_at, packed
from genet_rtl.geometry import OPERAND_BITS, Geometry
from genet_rtl.library import Block
from genet_rtl.logic import below, wire
from genet_rtl.parallel import registers as reg
from genet_rtl.parallel.link import MESSAGE, Op, Phase, as_label, rules_layout
from genet_rtl.parallel.loader import Loader, Task
from genet_rtl.parallel.sequencer import Sequencer, TraceBuffer
from genet_rtl.register_map import Register


class Controller(Block[Geometry]):
    """Answers the register bus. A plain register takes three clocks.

    An access is refused, with `error` and no effect, if it names nothing, has a field out of
    range, or would disturb a search that is running.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "bus": In(REGISTER_BUS),
                "running": Out(1),
                "message": In(MESSAGE),
                "rules": In(rules_layout(geometry)),
                "send": Out(MESSAGE),
                "lap_start": Out(1),
                "lap_phase": Out(Phase),
                "lap_done": In(1),
                "conflicts": In(range(geometry.total_clusters + 1)),
            },
        )
        self.loader, self._sequencer = Loader(geometry), Sequencer(geometry)
        self._trace = TraceBuffer(geometry)
        self._schedule, self._refused = Signal(32, init=1), Signal()

    def build(self) -> Module:
        m = Module()
        bus, loader, sequencer, trace = self.bus, self.loader, self._sequencer, self._trace
        start, stop, clear = Signal(), Signal(), Signal()
        m.submodules.loader = loader
        m.submodules.sequencer = sequencer
        m.submodules.trace = trace
        offset = bus.address[:OPERAND_BITS]
        m.d.comb += [
            loader.offset.eq(offset),
            loader.word.eq(bus.write_data),
            loader.bus_op.eq(self.message.op),
            sequencer.clear.eq(clear),
            sequencer.start.eq(start),
            sequencer.stop.eq(stop | trace.nearly_full),
            sequencer.patience.eq(field(self._schedule, reg.SCHEDULE, "patience")),
            sequencer.decay.eq(field(self._schedule, reg.SCHEDULE, "decay")),
            sequencer.needs_fall.eq(self.rules.needs_fall),
            sequencer.message.eq(self.message),
            sequencer.lap_done.eq(self.lap_done),
            sequencer.conflicts.eq(self.conflicts),
            trace.restart.eq(start | clear),
            trace.valid.eq(sequencer.event_valid & self.rules.trace),
            trace.event_data.eq(sequencer.event_data),
            trace.address.eq(offset),
            self.lap_start.eq(sequencer.lap_start),
            self.lap_phase.eq(sequencer.lap_phase),
            self.running.eq(sequencer.running),
            self.send.eq(loader.send.as_value() | sequencer.send.as_value()),
        ]

        allowed, task = self._decode(m)
        m.d.sync += Cat(start, stop, clear).eq(0)
        with m.FSM():
            with m.State("IDLE"), m.If(bus.valid & loader.idle):
                m.d.sync += bus.error.eq(~allowed)
                m.next = "BEGIN"
            with m.State("BEGIN"):
                m.d.sync += bus.read_data.eq(0)
                m.next = "READY"
                with m.If(bus.error):
                    m.d.sync += self._refused.eq(1)
                with m.Elif(task != Task.NONE):
                    m.d.comb += loader.request.eq(task)
                    m.d.sync += clear.eq(task == Task.CLEAR)
                    m.next = "WAIT"
                with m.Elif(bus.write):
                    self._write(m, start, stop)
                with m.Else():
                    self._read(m)
            with m.State("WAIT"):
                with m.If(self.message.op == Op.REPLY):
                    m.d.sync += bus.read_data.eq(self.message.operand)
                with m.If(loader.idle):
                    m.next = "READY"
            with m.State("READY"):
                m.d.comb += bus.ready.eq(1)
                m.next = "IDLE"
        with m.If(clear):
            m.d.sync += self._refused.eq(0)
        return m

    def _decode(self, m: Module) -> tuple[Signal, Signal]:
        """Whether the access is allowed, and the loader's part in it."""
        geometry, bus, word = self.geometry, self.bus, self.bus.write_data
        offset, stopped = bus.address[:OPERAND_BITS], ~self._sequencer.running
        allowed, task = Signal(), Signal(Task)

        def rule(register: Register, write: int, when: Value, needs: Task = Task.NONE) -> None:
            with m.If(is_at(bus.address, register) & (bus.write == write)):
                m.d.comb += [allowed.eq(when & stopped), task.eq(needs)]

        def is_cluster(number: Value) -> Value:
            on_chip, chip = number[: geometry.cluster_bits], number[geometry.cluster_bits :]
            return below(on_chip, geometry.clusters) & below(chip, geometry.chips)

        def is_label(number: Value) -> Value:
            index = as_label(geometry, number).index
            return below(index, geometry.labels) & is_cluster(number[geometry.index_bits :])

        cap = field(word, reg.RULES, "cap")
        on, last = field(word, reg.CLUSTER, "on"), field(word, reg.CLUSTER, "last")
        in_domain = below(last, geometry.labels) & (on <= last)
        at_cluster = wire(m, is_cluster(offset), "at_cluster")
        at_node = below(offset, geometry.nodes)
        operand, kind = field(word, reg.LOAD, "operand"), field(word, reg.LOAD, "kind")
        loadable = Signal()
        with m.If(field(word, reg.LOAD, "packed")):
            m.d.comb += loadable.eq(not geometry.not_equal)
        with m.Elif(kind == reg.LoadKind.NODE):
            m.d.comb += loadable.eq(below(operand, geometry.nodes))
        with m.Elif(below(kind, len(reg.LoadKind))):
            m.d.comb += loadable.eq(is_label(operand))

        rule(reg.RULES, 1, cap.any() & below(cap, geometry.largest_weight + 1), Task.WRITE_RULES)
        rule(reg.SCHEDULE, 1, Const(1))
        rule(reg.CYCLE_LIMIT, 1, Const(1))
        rule(reg.CLUSTER, 1, at_cluster & in_domain, Task.WRITE_CLUSTER)
        rule(reg.CLUSTER, 0, at_cluster, Task.READ_CLUSTER)
        rule(reg.STREAM, 1, at_cluster, Task.WRITE_STREAM)
        rule(reg.LOAD, 1, loadable, Task.LOAD)
        rule(reg.WEIGHT, 0, is_label(offset), Task.READ_WEIGHT)
        rule(reg.TRACE, 0, below(offset, geometry.trace_depth))
        if geometry.nodes:
            rule(reg.NODE, 1, at_node, Task.WRITE_NODE)
            rule(reg.NODE, 0, at_node, Task.READ_NODE)
        with m.If(~bus.write & below(bus.address, reg.BEST_CYCLE.address + 1)):
            m.d.comb += allowed.eq(1)
        with m.If(bus.write & (bus.address == reg.COMMAND.address)):
            starts, clears = (field(word, reg.COMMAND, name) for name in ("start", "clear"))
            m.d.comb += allowed.eq(stopped | ~(starts | clears))
            with m.If(clears):
                m.d.comb += task.eq(Task.CLEAR)
        return allowed, task

    def _write(self, m: Module, start: Signal, stop: Signal) -> None:
        word = self.bus.write_data
        with m.Switch(self.bus.address[:4]):
            with m.Case(reg.SCHEDULE.address):
                m.d.sync += self._schedule.eq(word)
            with m.Case(reg.CYCLE_LIMIT.address):
                m.d.sync += self._sequencer.cycle_limit.eq(word)
            with m.Case(reg.COMMAND.address):
                m.d.sync += start.eq(field(word, reg.COMMAND, "start"))
                m.d.sync += stop.eq(field(word, reg.COMMAND, "stop"))

    def _read(self, m: Module) -> None:
        sequencer, trace = self._sequencer, self._trace
        words: dict[Register, Value | int] = {
            **reg.MAP.fixed_words(asdict(self.geometry)),
            reg.RULES: packed(
                reg.RULES, **{name: self.rules[name] for name, *_ in reg.RULES.fields}
            ),
            reg.SCHEDULE: self._schedule,
            reg.CYCLE_LIMIT: sequencer.cycle_limit,
            reg.STATUS: packed(
                reg.STATUS,
                running=sequencer.running,
                solved=sequencer.solved,
                refused=self._refused,
                events=trace.count,
            ),
            reg.CLOCKS: sequencer.clocks,
            reg.CYCLES: sequencer.cycles,
            reg.MOVES: sequencer.moves,
            reg.LEARNING_STEPS: sequencer.learning_steps,
            reg.BEST_CONFLICTS: sequencer.best_conflicts,
            reg.BEST_CYCLE: sequencer.best_cycle,
        }
        # The trace is the only window that is read without the loader.
        with m.If(self.bus.address[OPERAND_BITS:].any()):
            entry = packed(reg.TRACE, label=trace.entry.label, kind=trace.entry.kind)
            m.d.sync += self.bus.read_data.eq(entry)
        with m.Else(), m.Switch(self.bus.address[:4]):
            for register, value in words.items():
                with m.Case(register.address):
                    m.d.sync += self.bus.read_data.eq(value)
