"""Atmost constraint nodes.

A node is a counter, a weight and one row of membership bits in every cluster. One node speaks per
clock and all labels listen at once, so the counters and weights of all nodes share one block RAM
and one piece of arithmetic. Every chip of a cascade keeps the same copy of them.
"""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import OPERAND_BITS, Geometry, bits_for
from genet_rtl.library import Block
from genet_rtl.logic import block_ram, decode, delayed, encode, wire
from genet_rtl.parallel.label import amount_bits
from genet_rtl.parallel.link import MESSAGE, NODE_OPS, Op, message, rules_layout


def change_layout(geometry: Geometry) -> data.StructLayout:
    """How one node's output changes. A cluster is active if its on label is in the node's set."""
    width = amount_bits(geometry)
    return data.StructLayout({"to_active": width, "to_inactive": width, "subtract": 1})


def node_number(geometry: Geometry, bus: data.View) -> Value:
    return bus.operand[: bits_for(geometry.nodes)]


class AtmostNodes(Block[Geometry]):
    """Every node's excess (its count minus its limit) and weight.

    A node sends `W f(excess)` to active clusters and `W f(excess + 1)` to the others, where `f` is
    `max(0, x)`, or 1 for positive `x` if not graded.

    One message per clock, but not two in a row for one node. `change`, `weight` and the flags
    follow two clocks later.
    """

    def __init__(self, geometry: Geometry) -> None:
        excess = signed(geometry.total_clusters.bit_length() + 1)
        state = data.StructLayout({"excess": excess, "weight": geometry.weight_bits})
        self.memory = block_ram(state, geometry.nodes)
        super().__init__(
            geometry,
            {
                "message": In(MESSAGE),
                "rules": In(rules_layout(geometry)),
                "first_excess": In(OPERAND_BITS),
                "change": Out(change_layout(geometry)),
                "weight": Out(geometry.weight_bits),
                "violated": Out(geometry.nodes),
                "heavy": Out(geometry.nodes),
            },
        )

    def build(self) -> Module:
        m = Module()
        m.submodules.memory = self.memory
        read, write = self.memory.read_port(), self.memory.write_port()
        op = delayed(m, self.message.op, "op")
        m.d.comb += [
            read.addr.eq(node_number(self.geometry, self.message)),
            write.addr.eq(delayed(m, read.addr, "node")),
            write.en.eq(op.matches(*NODE_OPS, Op.WIPE)),
            write.data.eq(read.data),
        ]
        old, new, graded = read.data, write.data, self.rules.graded

        def count_changes(lower_excess: int) -> None:
            """The excess steps between `old.excess + lower_excess` and one more."""
            for port, edge in ((self.change.to_active, 0), (self.change.to_inactive, -1)):
                threshold = edge - lower_excess
                rises = Mux(graded, old.excess >= threshold, old.excess == threshold)
                m.d.sync += port.eq(Mux(rises, old.weight, 0))

        def weight_changes(excess: Value) -> None:
            m.d.sync += [
                self.change.to_active.eq(Mux(excess > 0, Mux(graded, excess, 1), 0)),
                self.change.to_inactive.eq(Mux(excess >= 0, Mux(graded, excess + 1, 1), 0)),
            ]

        m.d.sync += [self.change.eq(0), self.weight.eq(old.weight)]
        m.d.sync += self.change.subtract.eq(op.matches(Op.NODE_DOWN, Op.NODE_DECAY))
        with m.Switch(op):
            with m.Case(Op.NODE_UP):
                m.d.comb += new.excess.eq(old.excess + 1)
                count_changes(0)
            with m.Case(Op.NODE_DOWN):
                m.d.comb += new.excess.eq(old.excess - 1)
                count_changes(-1)
            with m.Case(Op.NODE_LEARN):
                with m.If(old.weight != self.rules.cap):
                    m.d.comb += new.weight.eq(old.weight + 1)
                    weight_changes(old.excess)
            with m.Case(Op.NODE_DECAY):
                m.d.comb += new.weight.eq(old.weight - 1)
                weight_changes(old.excess)
            with m.Case(Op.NODE_LOAD):
                m.d.comb += [new.excess.eq(self.first_excess), new.weight.eq(1)]
                weight_changes(self.first_excess[: len(new.excess)].as_signed())
            with m.Case(Op.WIPE):
                m.d.comb += new.eq(0)

        written = wire(m, decode(write.addr, self.geometry.nodes), "written")
        for flags, value in ((self.violated, new.excess > 0), (self.heavy, new.weight > 1)):
            with m.If(op == Op.WIPE):
                m.d.sync += flags.eq(0)
            with m.Elif(write.en):
                m.d.sync += flags.eq(Mux(value, flags | written, flags & ~written))
        return m


class Membership(Block[Geometry]):
    """A cluster's part of every node: which of its labels are in the set.

    `enable` and `amount` follow a node's message by two clocks, as its `change` does.
    """

    def __init__(self, geometry: Geometry) -> None:
        self.memory = block_ram(geometry.labels, geometry.nodes)
        self.is_mover = Signal()
        super().__init__(
            geometry,
            {
                "message": In(MESSAGE),
                "change": In(change_layout(geometry)),
                "on": In(geometry.labels),
                "move": In(1),  # in the clock of the mover's LEAVE
                "selected": In(1),
                "cursor": In(geometry.labels),
                "speaking": Out(1),
                "enable": Out(geometry.labels),
                "amount": Out(amount_bits(geometry)),
            },
        )

    def build(self) -> Module:
        m = Module()
        m.submodules.memory = self.memory
        read, write = self.memory.read_port(), self.memory.write_port()
        op = delayed(m, self.message.op, "op")
        m.d.comb += [
            read.addr.eq(node_number(self.geometry, self.message)),
            write.addr.eq(delayed(m, read.addr, "node")),
            write.en.eq((op == Op.WIPE) | (op == Op.MEMBER) & self.selected),
            write.data.eq(Mux(op == Op.WIPE, 0, read.data | self.cursor)),
        ]

        # A cluster feels only the count of the others, which its own move leaves alone.
        with m.If(self.message.op == Op.LEAVE):
            m.d.sync += self.is_mover.eq(self.move)
        spared = self.is_mover & op.matches(Op.NODE_UP, Op.NODE_DOWN)

        active = delayed(m, (read.data & self.on).any(), "active")
        m.d.sync += [
            self.speaking.eq(op.matches(*NODE_OPS)),
            self.enable.eq(Mux(op.matches(*NODE_OPS) & ~spared, read.data, 0)),
        ]
        m.d.comb += self.amount.eq(Mux(active, self.change.to_active, self.change.to_inactive))
        return m


class NodeQueue(Block[Geometry]):
    """Calls on the nodes that have something to say, one per clock.

    After a move on this chip, they are those that hold exactly one of the old and the new label,
    found in a memory with one row of nodes per label. The first is called three clocks after
    its LEAVE. After `learn` or `decay`, the violated or the heavy ones are called at once.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "message": In(MESSAGE),
                "row": In(range(geometry.clusters * geometry.labels)),
                "is_local": In(1),  # the message's label is on this chip
                "violated": In(geometry.nodes),
                "heavy": In(geometry.nodes),
                "learn": In(1),
                "decay": In(1),
                "busy": Out(1),
                "send": Out(MESSAGE),
            },
        )

    def build(self) -> Module:
        m = Module()
        geometry, op = self.geometry, self.message.op
        rows = geometry.clusters * geometry.labels
        m.submodules.memory = memory = block_ram(geometry.nodes, rows)
        read, write = memory.read_port(), memory.write_port()

        # The row stays on the read port for the MEMBER after a SELECT, and the calls after a move.
        held_row, held_is_local = Signal.like(self.row), Signal()
        with m.If(op.matches(Op.SELECT, Op.LEAVE, Op.ENTER)):
            m.d.sync += [held_row.eq(self.row), held_is_local.eq(self.is_local)]
        joins = decode(node_number(geometry, self.message), geometry.nodes)
        m.d.comb += [
            read.addr.eq(self.row),
            read.en.eq(op.matches(Op.SELECT, Op.LEAVE, Op.ENTER)),
            write.addr.eq(Mux(op == Op.WIPE, self.row, held_row)),
            write.en.eq((op == Op.WIPE) | (op == Op.MEMBER) & held_is_local),
            write.data.eq(Mux(op == Op.WIPE, 0, read.data | joins)),
        ]

        pending, call = Signal(geometry.nodes), Signal(Op)
        rest = wire(m, pending & (pending - 1)[: len(pending)], "rest")
        lowest = wire(m, pending ^ rest, "lowest")
        with m.FSM() as fsm:
            with m.State("IDLE"):
                with m.If((op == Op.LEAVE) & self.is_local):
                    m.next = "OLD"
                with m.Elif(self.learn):
                    m.d.sync += [pending.eq(self.violated), call.eq(Op.NODE_LEARN)]
                    m.next = "CALL"
                with m.Elif(self.decay):
                    m.d.sync += [pending.eq(self.heavy), call.eq(Op.NODE_DECAY)]
                    m.next = "CALL"
            with m.State("OLD"):
                m.d.sync += pending.eq(read.data)
                m.next = "NEW"
            with m.State("NEW"):
                m.d.sync += [pending.eq(pending ^ read.data), call.eq(Op.NODE_UP)]
                m.next = "CALL"
            with m.State("CALL"):
                m.d.sync += pending.eq(rest)
                leaves = (call == Op.NODE_UP) & ~(lowest & read.data).any()
                with m.If(pending.any()):
                    m.d.comb += self.send.eq(
                        message(Mux(leaves, Op.NODE_DOWN, call), encode(lowest))
                    )
                with m.Else():
                    m.next = "IDLE"
        m.d.comb += self.busy.eq(~fsm.ongoing("IDLE"))
        return m
