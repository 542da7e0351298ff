"""The real components, with assertions attached for proofs by induction."""

from amaranth import Assert, Assume, Cat, Mux, ResetSignal, Signal, signed

from genet_rtl.logic import delayed
from genet_rtl.parallel.chip import Chip
from genet_rtl.parallel.cluster import Cluster
from genet_rtl.parallel.link import NODE_OPS, Op
from genet_rtl.parallel.nodes import AtmostNodes


def at_most_one(bits):
    return (bits & (bits - 1)[: len(bits)]) == 0


def implies(condition, consequence):
    return ~condition.bool() | consequence


class CheckedChip(Chip):
    """Exactly one label on per cluster and at most one grant, whatever the host does and whenever
    reset comes. The one assumption is that the host holds a request until it is answered.
    """

    def build(self):
        m = super().build()
        bus, arbiter = self.bus, self.arbiter
        request = Cat(bus.valid, bus.write, bus.address, bus.write_data)
        waiting = delayed(m, bus.valid & ~bus.ready, "waiting")
        m.d.comb += Assume(implies(waiting, request == delayed(m, request, "held")))

        for cluster in self.clusters:
            m.d.comb += Assert(cluster.on.any() & at_most_one(cluster.on))
        for grants in (arbiter.grant, arbiter.move, arbiter.decayed):
            m.d.comb += Assert(at_most_one(grants))

        # What the induction needs besides: a domain is never empty, and senders take turns.
        m.d.comb += [Assert(cluster.present[0]) for cluster in self.clusters]
        m.d.comb += [
            Assert(at_most_one(Cat(arbiter.turn))),
            Assert(implies(self.controller.running, self.controller.loader.idle)),
            Assert(implies(Cat(arbiter.turn), self.controller.running)),
        ]
        return m


class CheckedCluster(Cluster):
    """No accumulator overflows, because each always equals its label's input by definition.

    The cluster is cluster 0 of its geometry, with one atmost node. The rest of the chip is a model
    that may send any message that the bus's rules allow, in any order.
    """

    #: The node's share of `Network.fan_in`: its clusters less its limit.
    NODE_FAN_IN = 2

    def build(self):
        m = super().build()
        self.ops = [self.message.op]
        for age in (1, 2):
            self.ops.append(delayed(m, self.ops[-1], f"op{age}"))
        self.cap = self.rules.cap
        rules = self.rules.as_value()
        started = delayed(m, 1, "started")
        m.d.comb += [
            Assume(~ResetSignal() & (self.cap != 0)),
            Assume(implies(started, rules == delayed(m, rules, "held_rules"))),
        ]
        from_rows, from_node = self._rows(m), self._node(m)
        for at, label in enumerate(self.labels):
            result = Mux(label.subtract, label.total - label.amount, label.total + label.amount)
            in_range = (result >= 0) & (result <= self.geometry.largest_input)
            m.d.comb += Assert(implies(label.enable & ~label.clear, in_range))
            m.d.comb += Assert(label.total == from_rows[at] + from_node[at])
        return m

    def _rows(self, m):
        """For each label, the sum of its weights to the other clusters' on labels."""
        geometry, ops = self.geometry, self.ops
        labels, writes = geometry.labels, (Op.LEARN, Op.DECAY, Op.CONNECT, Op.WIPE)
        rows = [self.row, delayed(m, self.row, "row1")]
        rows.append(delayed(m, rows[1], "row2"))
        stored = []
        for row in range(geometry.rows):
            port = self.weights.memory.read_port(domain="comb")
            m.d.comb += port.addr.eq(row)
            stored.append([port.data[at] for at in range(labels)])
            m.d.comb += [Assert(weight <= self.cap) for weight in stored[row]]

        # `on` follows the bus, and `felt` follows it a clock later, as the accumulators do.
        on, felt = Signal(geometry.rows), Signal(geometry.rows)
        is_on = on.bit_select(self.row, 1)
        with m.Switch(ops[0]):
            with m.Case(Op.LEAVE):
                m.d.comb += Assume(is_on)
                m.d.sync += is_on.eq(0)
            with m.Case(Op.ENTER):
                m.d.comb += Assume(on.word_select(self.row // labels, labels) == 0)
                m.d.sync += is_on.eq(1)
            with m.Case(Op.LEARN):
                m.d.comb += Assume(is_on)
            with m.Case(Op.DECAY):
                m.d.comb += Assume(self.message.flag == is_on)
            with m.Case(Op.CONNECT):  # only while loading
                m.d.comb += Assume((on == 0) & Cat(w <= 1 for row in stored for w in row).all())
                m.d.comb += Assume(Cat(~op.matches(Op.LEARN) for op in ops).all())
            with m.Case(Op.WIPE):
                m.d.sync += on.eq(0)
        m.d.sync += felt.eq(on)
        for first in range(0, geometry.rows, labels):
            m.d.comb += Assert(at_most_one(on[first : first + labels]))

        with m.If(ops[0].matches(Op.LEAVE, Op.ENTER, *writes)):
            m.d.comb += Assume(self.row < geometry.rows)
            for op, row in zip(ops[1:], rows[1:], strict=True):
                m.d.comb += Assume(~op.matches(*writes) | (row != self.row))
            m.d.comb += Assume(~ops[1].matches(*NODE_OPS))
        with m.If(ops[0].matches(Op.LEAVE, Op.ENTER)):
            m.d.comb += Assume(~ops[1].matches(Op.LEARN, Op.DECAY))
        # A cluster has no connection to itself.
        m.d.comb += [Assert(weight == 0) for row in stored[:labels] for weight in row]
        m.d.comb += Assume((ops[0] != Op.CONNECT) | (self.row >= labels))
        return [
            sum(Mux(felt[row], stored[row][at], 0) for row in range(geometry.rows))
            for at in range(labels)
        ]

    def _node(self, m):
        """For each label, what the node sends it."""
        geometry, ops = self.geometry, self.ops
        m.submodules.nodes = nodes = AtmostNodes(geometry)
        first_excess = self.message.operand.as_signed()
        m.d.comb += [
            nodes.message.eq(self.message),
            nodes.rules.eq(self.rules),
            nodes.first_excess.eq(first_excess),
            Assume(self.node_change.as_value() == nodes.change.as_value()),
        ]
        state = nodes.memory.read_port(domain="comb").data
        members = self.membership.memory.read_port(domain="comb").data
        active, loaded = (members & self.on).any(), state.weight != 0
        # Whether this cluster is in the count. It lags `active` from a move to the node's call.
        counted = Signal()
        excess_of_others = Signal(signed(8))
        m.d.comb += excess_of_others.eq(state.excess - counted)

        touches = (*NODE_OPS, Op.WIPE, Op.MEMBER)
        m.d.comb += Assume(~(ops[0].matches(*touches) & ops[1].matches(*touches)))
        with m.If(ops[1].matches(Op.NODE_UP, Op.NODE_DOWN)):
            rises = ops[1] == Op.NODE_UP
            with m.If(self.membership.is_mover):
                m.d.comb += Assume(loaded & (counted != active) & (rises == active))
                m.d.sync += counted.eq(active)
            with m.Else():
                m.d.comb += Assume(loaded & (counted == active))
                m.d.comb += Assume(self._possible(excess_of_others + Mux(rises, 1, -1)))
        with m.Elif(ops[1].matches(Op.NODE_LEARN, Op.NODE_DECAY)):
            m.d.comb += Assume((counted == active) & (state.weight > (ops[1] == Op.NODE_DECAY)))
        with m.Elif(ops[1] == Op.NODE_LOAD):
            m.d.comb += Assume(~loaded & self._possible(first_excess - active))
            m.d.sync += counted.eq(active)
        with m.Elif(ops[1] == Op.MEMBER):
            m.d.comb += Assume(~loaded)
        m.d.comb += Assert(state.weight <= self.cap)
        m.d.comb += Assert(implies(loaded, self._possible(excess_of_others)))

        over = Mux(self.rules.graded, excess_of_others + 1, 1)
        sent = Mux((excess_of_others >= 0) & (ops[1] != Op.WIPE), state.weight * over[:3], 0)
        return [delayed(m, Mux(members[at], sent, 0), "sent") for at in range(geometry.labels)]

    def _possible(self, excess_of_others):
        fewest = -self.geometry.total_clusters
        return (excess_of_others >= fewest) & (excess_of_others < self.NODE_FAN_IN)
