"""The chip, and the cascade of identical chips."""

from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import REGISTER_BUS
from genet_rtl.geometry import OPERAND_BITS, Geometry
from genet_rtl.library import Block
from genet_rtl.logic import decode, resized, select, times, tree, wire
from genet_rtl.parallel.arbiter import Arbiter
from genet_rtl.parallel.cluster import Cluster
from genet_rtl.parallel.controller import Controller
from genet_rtl.parallel.link import (
    TOKEN,
    Op,
    as_label,
    link_layout,
    local_row,
    message,
    rules_layout,
)
from genet_rtl.parallel.nodes import AtmostNodes, NodeQueue
from genet_rtl.parallel.registers import CLUSTER, RULES


class Chip(Block[Geometry]):
    """Clusters and nodes around one broadcast register, which carries a message per clock.

    That register is also `link_out`. Chips form a ring, `link_out` to `link_in`, at two clocks a
    hop; every chip obeys and forwards each message until it is back at its origin. Only the chip
    that holds the token sends, so messages never collide, and a move waits for no other chip.

    `position` is strapped. The host's bus goes to position 0, and is tied low on the others.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "position": In(range(max(geometry.chips, 2))),
                "link_in": In(link_layout(geometry)),
                "link_out": Out(link_layout(geometry)),
                "bus": In(REGISTER_BUS),
                "running": Out(1),
            },
        )
        self._message = self.link_out.message
        self._label = as_label(geometry, self._message.operand)
        self._position = self.position if geometry.chips > 1 else Const(0)
        self._rules, self._cursor = Signal(rules_layout(geometry)), Signal(OPERAND_BITS)

    def build(self) -> Module:
        m = Module()
        geometry = self.geometry
        m.submodules.arbiter = self.arbiter = arbiter = Arbiter(geometry)
        m.submodules.controller = self.controller = controller = Controller(geometry)
        self.clusters = [Cluster(geometry) for _ in range(geometry.clusters)]
        wiring.connect(m, wiring.flipped(self.bus), controller.bus)
        m.d.comb += [
            controller.message.eq(self._message),
            controller.rules.eq(self._rules),
            arbiter.position.eq(self._position),
            arbiter.bus_op.eq(self._message.op),
            self.running.eq(controller.running),
        ]
        selected, cursor_labels, is_here = self._follow_cursor(m)
        self._follow_rules(m)

        row_on_chip = wire(m, local_row(geometry, self._label), "row_on_chip")
        row = row_on_chip
        if geometry.chips > 1:
            row = wire(m, times(self._label.chip, geometry.clusters * geometry.labels) + row, "row")
        for at, cluster in enumerate(self.clusters):
            m.submodules[f"cluster{at}"] = cluster
            m.d.comb += [
                cluster.message.eq(self._message),
                cluster.row.eq(row),
                cluster.rules.eq(self._rules),
                cluster.selected.eq(selected[at]),
                cluster.cursor.eq(cursor_labels),
                cluster.move.eq(arbiter.move[at]),
                cluster.examined.eq(arbiter.examined[at]),
                cluster.decayed.eq(arbiter.decayed[at]),
                arbiter.bids[at].eq(cluster.bid),
            ]

        node_call, node_weight = self._add_nodes(m, row_on_chip) if geometry.nodes else (0, 0)
        senders = [
            arbiter.send.as_value(),
            Mux(self._position == 0, controller.send, 0),
            Value.cast(node_call),
            self._reply(m, is_here, selected, node_weight),
        ]
        if geometry.chips > 1:
            self._join_ring(m, controller, senders)
        else:
            m.d.comb += [
                arbiter.start.eq(controller.lap_start),
                arbiter.token_in.phase.eq(controller.lap_phase),
                controller.lap_done.eq(arbiter.done),
                controller.conflicts.eq(arbiter.token_out.conflicts),
            ]
            m.d.sync += self._message.eq(tree(senders, or_))
        return m

    def _follow_cursor(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """Its cluster, its labels, and whether it is on this chip.

        They are decoded before their registers, as crossing a large chip takes most of a clock.
        """
        geometry, label, op = self.geometry, self._label, self._message.op
        selected = Signal(geometry.clusters, reset_less=True)
        labels, is_here = Signal(geometry.labels, reset_less=True), Signal()
        one_hot, is_local = decode(label.index, geometry.labels), label.chip == self._position
        up_to = Cat(one_hot[at:].any() for at in range(geometry.labels))
        with m.If(op.matches(Op.SELECT, Op.SIZE, Op.PLACE)):
            m.d.sync += [
                self._cursor.eq(self._message.operand),
                selected.eq(Mux(is_local, decode(label.cluster, geometry.clusters), 0)),
                labels.eq(Mux(op == Op.SIZE, up_to, one_hot)),
                is_here.eq(is_local),
            ]
        return selected, labels, is_here

    def _follow_rules(self, m: Module) -> None:
        operand = self._message.operand
        with m.Switch(self._message.op):
            with m.Case(Op.RULES):
                for name, shift, *_ in RULES.fields:
                    if shift < OPERAND_BITS:
                        m.d.sync += self._rules[name].eq(operand[shift:])
            with m.Case(Op.CAP):
                m.d.sync += self._rules.cap.eq(operand)

    def _add_nodes(self, m: Module, row_on_chip: Value) -> tuple[Value, Value]:
        """Returns the nodes' messages, and the weight that was read."""
        m.submodules.nodes = nodes = AtmostNodes(self.geometry)
        m.submodules.node_queue = queue = NodeQueue(self.geometry)
        m.d.comb += [
            nodes.message.eq(self._message),
            nodes.rules.eq(self._rules),
            nodes.first_excess.eq(self._cursor),
            queue.message.eq(self._message),
            queue.row.eq(row_on_chip),
            queue.is_local.eq(self._label.chip == self._position),
            queue.violated.eq(nodes.violated),
            queue.heavy.eq(nodes.heavy),
            queue.learn.eq(self.arbiter.learn_nodes),
            queue.decay.eq(self.arbiter.decay_nodes),
            self.arbiter.nodes_busy.eq(queue.busy),
        ]
        m.d.comb += [cluster.node_change.eq(nodes.change) for cluster in self.clusters]
        return queue.send, nodes.weight

    def _reply(self, m: Module, is_here: Value, selected: Value, node_weight: Value) -> Value:
        """The answer to a read, two clocks after it was on the bus."""
        reads = Cat(self._message.op == op for op in (Op.READ_LABELS, Op.READ_WEIGHT, Op.READ_NODE))
        asked, due = Signal(3), Signal(3)
        m.d.sync += [asked.eq(reads & Cat(is_here, is_here, self._position == 0)), due.eq(asked)]
        on = select(selected, [cluster.bid.on_index for cluster in self.clusters])
        best = select(selected, [cluster.best_index for cluster in self.clusters])
        labels = Cat(resized(on, CLUSTER["best"].shift), best)
        weight = select(selected, [cluster.probed for cluster in self.clusters])
        return message(
            Mux(due.any(), Op.REPLY, Op.IDLE), select(due, (labels, weight, node_weight))
        )

    def _join_ring(self, m: Module, controller: Controller, senders: list[Value]) -> None:
        arbiter, is_first = self.arbiter, self.position == 0
        arrived = Signal.like(self.link_in)
        m.d.sync += arrived.eq(self.link_in)
        has_token = arrived.message.op == Op.TURN
        token = data.View(TOKEN, arrived.message.operand)

        # Laps begin and end at the first chip's sequencer.
        with m.If(is_first):
            m.d.comb += [
                arbiter.start.eq(controller.lap_start),
                arbiter.token_in.phase.eq(controller.lap_phase),
                controller.lap_done.eq(has_token),
                controller.conflicts.eq(token.conflicts),
            ]
        with m.Else():
            m.d.comb += [arbiter.start.eq(has_token), arbiter.token_in.eq(token)]

        passing = Mux(arbiter.done, message(Op.TURN, arbiter.token_out), 0)
        with m.If(
            ~arrived.message.op.matches(Op.IDLE, Op.TURN) & (arrived.origin != self.position)
        ):
            m.d.sync += self.link_out.eq(arrived)
        with m.Else():
            m.d.sync += self._message.eq(tree([*senders, passing], or_))
            m.d.sync += self.link_out.origin.eq(self.position)
