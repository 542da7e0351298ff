"""The loader, which turns the host's accesses into messages that reach every chip."""

from enum import IntEnum

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import field
from genet_rtl.geometry import OPERAND_BITS, Geometry, bits_for
from genet_rtl.library import Block
from genet_rtl.logic import resized
from genet_rtl.parallel.link import MESSAGE, Op, as_label, message
from genet_rtl.parallel.registers import CLUSTER, LOAD, NODE, RULES, LoadKind


class Task(IntEnum):
    NONE = 0
    CLEAR = 1
    WRITE_RULES = 2
    WRITE_CLUSTER = 3
    WRITE_STREAM = 4
    WRITE_NODE = 5
    LOAD = 6
    READ_CLUSTER = 7
    READ_NODE = 8
    READ_WEIGHT = 9


class Loader(Block[Geometry]):
    """Carries out one task at a time, while `offset` and `word` hold still.

    A connection takes four clocks, as it is stored at both ends; a bitmap takes one more clock per
    bit. A clear takes one clock per label id, and also follows every reset.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "request": In(Task),
                "offset": In(OPERAND_BITS),
                "word": In(32),
                "idle": Out(1),
                "send": Out(MESSAGE),
                "bus_op": In(Op),
            },
        )

    def build(self) -> Module:
        m = Module()
        geometry, word = self.geometry, self.word
        width = max(geometry.label_id_bits, bits_for(geometry.nodes))
        row, column = Signal(width), Signal(width)
        row_index, column_index = as_label(geometry, row).index, as_label(geometry, column).index
        last_index = geometry.labels - 1
        bit = Signal(range(LOAD["bitmap"].width))
        packed = field(word, LOAD, "packed")

        def script(name: str, *messages: Value, then: str = "IDLE") -> None:
            """States that send one message each."""
            names = [name, *(f"{name}_{step}" for step in range(1, len(messages))), then]
            for step, bits in enumerate(messages):
                with m.State(names[step]):
                    m.d.comb += self.send.eq(bits)
                    m.next = names[step + 1]

        def in_cluster(index: Value) -> Value:
            return Cat(resized(index, geometry.index_bits), self.offset)

        def next_bit() -> None:
            m.d.sync += [bit.eq(bit + 1), column_index.eq(column_index + 1)]
            with m.If(column_index == last_index):
                m.d.sync += [column_index.eq(0), row_index.eq(row_index + 1)]
            with m.If(bit == LOAD["bitmap"].width - 1):
                m.next = "IDLE"
            with m.Else():
                m.next = "BITMAP"

        with m.FSM(init="WIPE") as fsm:
            with m.State("IDLE"), m.Switch(self.request):
                for task in list(Task)[1:]:
                    with m.Case(task):
                        m.next = task.name

            with m.State("CLEAR"):
                m.d.sync += [row.eq(0), column.eq(0)]
                m.next = "WIPE"
            with m.State("WIPE"):
                m.d.comb += self.send.eq(message(Op.WIPE, column))
                m.d.sync += column.eq(column + 1)
                with m.If(column.all()):
                    m.next = "IDLE"

            with m.State("LOAD"):
                m.d.sync += bit.eq(0)
                m.next = "IDLE"
                kind = field(word, LOAD, "kind")
                with m.If(packed):
                    m.next = "BITMAP"
                with m.Elif(kind.matches(LoadKind.ROW, LoadKind.NODE)):
                    m.d.sync += row.eq(field(word, LOAD, "operand"))
                with m.Else():
                    m.d.sync += column.eq(field(word, LOAD, "operand"))
                    with m.If(kind == LoadKind.PAIR):
                        m.next = "PAIR"
                    with m.Elif(kind == LoadKind.MEMBER):
                        m.next = "MEMBER"
            with m.State("BITMAP"):
                with m.If(word.bit_select(bit, 1)):
                    m.next = "PAIR"
                with m.Else():
                    next_bit()
            at_column, at_row = message(Op.SELECT, column), message(Op.SELECT, row)
            script("PAIR", at_column, message(Op.CONNECT, row), at_row, then="MIRROR")
            with m.State("MIRROR"):
                m.d.comb += self.send.eq(message(Op.CONNECT, column))
                m.next = "IDLE"
                if geometry.not_equal:
                    # One pair stands for a whole edge.
                    m.d.sync += [row_index.eq(0), column_index.eq(0)]
                    with m.If(column_index != last_index):
                        m.d.sync += [row_index.eq(row_index + 1), column_index.eq(column_index + 1)]
                        m.next = "PAIR"
                else:
                    with m.If(packed):
                        next_bit()
            script("MEMBER", at_column, message(Op.MEMBER, row))

            on, last = (in_cluster(field(word, CLUSTER, name)) for name in ("on", "last"))
            at_cluster = message(Op.SELECT, in_cluster(Const(0)))
            halves = (message(Op.SEED, half) for half in (word[:16], word[16:]))
            cap, excess = field(word, RULES, "cap"), field(word, NODE, "excess")
            script("WRITE_RULES", message(Op.RULES, word), message(Op.CAP, cap))
            script(
                "WRITE_CLUSTER",
                message(Op.SIZE, last),
                message(Op.PLACE, on),
                message(Op.ENTER, on),
            )
            script("WRITE_STREAM", at_cluster, *halves)
            script("WRITE_NODE", message(Op.SELECT, excess), message(Op.NODE_LOAD, self.offset))

            at_offset = message(Op.SELECT, self.offset)
            script("READ_CLUSTER", at_cluster, message(Op.READ_LABELS), then="REPLY")
            script("READ_WEIGHT", at_offset, message(Op.READ_WEIGHT, row), then="REPLY")
            script("READ_NODE", message(Op.READ_NODE, self.offset), then="REPLY")
            with m.State("REPLY"), m.If(self.bus_op == Op.REPLY):
                m.next = "IDLE"

        m.d.comb += self.idle.eq(fsm.ongoing("IDLE"))
        return m
