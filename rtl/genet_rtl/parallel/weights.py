"""A cluster's local weight memory, in its dense and not-equal shapes."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import Geometry
from genet_rtl.library import Block
from genet_rtl.logic import block_ram, decode, delayed, encode, select, wire
from genet_rtl.parallel.link import MESSAGE, Op, as_label


class WeightMemory(Block[Geometry]):
    """One row for each label of the cascade, in a simple dual-port block RAM.

    A dense row holds that label's weight to each label here. A not-equal row holds only its weight
    to the label of the same index. A weight of 0 is no connection.

    One message per clock. Its row is read in the first clock; in the second, the changes of input
    are on the outputs and the row is written back; `probed` follows in the third. With
    `geometry.late_write_back`, learning, decay and writing take one clock more. A row must not be
    named again before it has been written.
    """

    def __init__(self, geometry: Geometry) -> None:
        labels, width = geometry.labels, geometry.weight_bits
        self.memory = block_ram(data.ArrayLayout(width, geometry.row_weights), geometry.rows)
        super().__init__(
            geometry,
            {
                "message": In(MESSAGE),
                "row": In(range(geometry.rows)),
                "on": In(labels),
                "cap": In(width),
                "selected": In(1),
                "cursor": In(labels),
                "enable": Out(labels),
                "subtract": Out(1),
                "amounts": Out(width).array(labels),
                "heavy": Out(labels),  # the labels whose weight has changed and is above 1
                "probed": Out(width),  # the row's weight at the cursor
            },
        )

    def build(self) -> Module:
        m = Module()
        geometry, op = self.geometry, self.message.op
        m.submodules.memory = self.memory
        read, write = self.memory.read_port(), self.memory.write_port()

        # A block RAM's output comes late in the clock, so only a move's addition may follow it.
        # In a deep pipeline, all that changes a row starts from a register, one clock later.
        hold = delayed if geometry.late_write_back else wire
        later = data.View(MESSAGE, hold(m, self.message.as_value(), "later"))
        is_move = op.matches(Op.LEAVE, Op.ENTER)
        is_felt = (later.op == Op.LEARN) | (later.op == Op.DECAY) & later.flag
        moving = delayed(m, is_move, "moving")
        wiping = delayed(m, op == Op.WIPE, "wiping")
        connecting = delayed(m, op == Op.CONNECT, "connecting") & self.selected
        learning = delayed(m, later.op == Op.LEARN, "learning")
        decaying = delayed(m, later.op == Op.DECAY, "decaying")
        writes = later.op.matches(Op.LEARN, Op.DECAY, Op.CONNECT, Op.WIPE)
        m.d.comb += [
            read.addr.eq(self.row),
            write.addr.eq(delayed(m, hold(m, self.row, "later_row"), "written_row")),
            write.en.eq(delayed(m, writes, "writing")),
            self.subtract.eq(delayed(m, (op == Op.LEAVE) | (later.op == Op.DECAY), "subtracting")),
        ]

        def update(lane: int, on: Value, at_cursor: Value | int) -> tuple[Value, Value]:
            """Write one weight back. Returns the change of input, and whether it is heavy."""
            stored = read.data[lane]
            weight = hold(m, Mux(wiping, 0, stored | connecting & at_cursor), "weight")
            grows = learning & on & weight.any() & (weight != self.cap)
            shrinks = wire(m, decaying & weight[1:].any(), "shrinks")
            changes = wire(m, grows | shrinks, "changes")
            m.d.comb += write.data[lane].eq(
                weight + Cat(changes, shrinks.replicate(len(weight) - 1))
            )
            amount = wire(m, Mux(moving, stored, changes), "amount")
            return amount, changes & write.data[lane][1:].any()

        if geometry.not_equal:
            moved, changed = (
                decode(as_label(geometry, bus.operand).index, geometry.labels)
                for bus in (self.message, later)
            )
            target = delayed(m, changed, "target")
            amount, heavy = update(0, (target & self.on).any(), 1)
            m.d.comb += [port.eq(amount) for port in self.amounts]
            m.d.comb += self.heavy.eq(Mux(heavy, target, 0))
            enable = Mux(is_move, moved, 0) | Mux(is_felt, changed, 0)
            m.d.comb += self.enable.eq(delayed(m, enable, "enabling"))
            probed = read.data[0]
        else:
            lanes = [update(at, self.on[at], self.cursor[at]) for at in range(geometry.labels)]
            m.d.comb += [port.eq(lane[0]) for port, lane in zip(self.amounts, lanes, strict=True)]
            m.d.comb += self.heavy.eq(Cat(heavy for _, heavy in lanes))
            enable = delayed(m, is_move | is_felt, "enabling")
            m.d.comb += self.enable.eq(enable.replicate(geometry.labels))
            probed = select(self.cursor, [read.data[at] for at in range(geometry.labels)])
        m.d.comb += self.probed.eq(delayed(m, probed, "held_probe"))
        return m


class DecayQueue(Block[Geometry]):
    """Remembers which of a cluster's labels have a weight above 1, and offers them one per clock.

    Weights are symmetric, so a label's row is heavy exactly when its column in this cluster's own
    memory is. Decay visits every heavy row, and so sees every weight that stays above 1: the marks
    for the next decay are made afresh on the way, and no chip has to ask another.

    The first offer stands two clocks after `age`.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "clear": In(1),
                "heavy": In(geometry.labels),
                "age": In(1),
                "valid": Out(1),
                "index": Out(geometry.index_bits),
                "taken": In(1),
            },
        )

    def build(self) -> Module:
        m = Module()
        marked = Signal(self.geometry.labels, reset_less=True)
        due = Signal.like(marked)
        rest = wire(m, due & (due - 1)[: len(due)], "rest")

        m.d.sync += marked.eq(marked | self.heavy)
        with m.If(self.taken | ~self.valid):
            m.d.sync += [due.eq(rest), self.valid.eq(due.any()), self.index.eq(encode(due ^ rest))]
        with m.If(self.age):
            m.d.sync += [due.eq(marked), marked.eq(0)]
        with m.If(self.clear):
            m.d.sync += [due.eq(0), marked.eq(0), self.valid.eq(0)]
        return m
