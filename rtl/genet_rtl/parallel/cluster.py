"""The cluster: one variable's label nodes, modulator, random source and weights."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import Geometry
from genet_rtl.library import Block
from genet_rtl.logic import delayed, encode, wire
from genet_rtl.parallel.label import LabelNode
from genet_rtl.parallel.link import MESSAGE, Op, rules_layout
from genet_rtl.parallel.modulator import Modulator
from genet_rtl.parallel.nodes import Membership, change_layout
from genet_rtl.parallel.weights import DecayQueue, WeightMemory
from genet_rtl.random_source import RandomSource


def bid_layout(geometry: Geometry) -> data.StructLayout:
    """What a cluster tells the arbiter."""
    index = geometry.index_bits
    flags = dict.fromkeys(("moves", "falls", "conflict", "due"), 1)
    return data.StructLayout(flags | dict.fromkeys(("on_index", "next_index", "due_index"), index))


class Cluster(Block[Geometry]):
    """Follows the broadcast bus, and bids with what it would do if it were examined.

    All inputs are updated together, two clocks after a move's message and at most three after any
    other. The bid stands `geometry.stages` clocks after that, and its `next_index` one more.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "message": In(MESSAGE),
                "row": In(range(geometry.rows)),
                "rules": In(rules_layout(geometry)),
                "node_change": In(change_layout(geometry)),
                "selected": In(1),  # the host's cursor is in this cluster
                "cursor": In(geometry.labels),  # one label; after a SIZE, also those before it
                "bid": Out(bid_layout(geometry)),
                "move": In(1),  # turn the chosen label on
                "examined": In(1),  # the cycle has passed this cluster, so its draw is spent
                "decayed": In(1),  # the label that was due has been sent
                "best_index": Out(geometry.index_bits),
                "probed": Out(geometry.weight_bits),
            },
        )
        self.on = Signal(geometry.labels, init=1, reset_less=True)
        self.present = Signal.like(self.on)

    def build(self) -> Module:
        m = Module()
        geometry, op = self.geometry, self.message.op
        m.submodules.random = random = RandomSource(geometry)
        m.submodules.modulator = self.modulator = modulator = Modulator(geometry)
        m.submodules.weights = self.weights = weights = WeightMemory(geometry)
        m.submodules.decay = decay = DecayQueue(geometry)
        self.labels = [LabelNode(geometry) for _ in range(geometry.labels)]
        clear = delayed(m, op == Op.WIPE, "clear")
        # What comes from across the chip and is not urgent is registered before it is used.
        near = delayed if geometry.late_orders else wire

        m.d.comb += [
            weights.message.eq(self.message),
            weights.row.eq(self.row),
            weights.on.eq(self.on),
            weights.cap.eq(near(m, self.rules.cap, "cap")),
            weights.selected.eq(self.selected),
            weights.cursor.eq(near(m, self.cursor, "near_cursor")),
            self.probed.eq(weights.probed),
        ]
        for at, label in enumerate(self.labels):
            m.submodules[f"label{at}"] = label
            m.d.comb += [
                label.clear.eq(clear),
                label.enable.eq(weights.enable[at]),
                label.subtract.eq(weights.subtract),
                label.amount.eq(weights.amounts[at]),
                modulator.inputs[at].eq(label.total),
            ]
        if geometry.nodes:
            self._listen_to_nodes(m)

        m.d.comb += [
            modulator.present.eq(self.present),
            modulator.on.eq(self.on),
            modulator.tie_rule.eq(near(m, self.rules.ties, "tie_rule")),
            modulator.random.eq(random.value),
            random.clear.eq(clear),
            random.seed.eq(near(m, self.selected & (op == Op.SEED), "seeding")),
            random.half.eq(near(m, self.message.operand, "half")),
            random.step.eq(self.examined & modulator.verdict.draws),
            decay.clear.eq(clear),
            decay.heavy.eq(weights.heavy),
            decay.age.eq(delayed(m, op == Op.AGE, "age")),
            decay.taken.eq(self.decayed),
        ]

        # A cleared cluster has one label and no connections, so one that is not used is at rest.
        with m.If(self.move):
            m.d.sync += self.on.eq(modulator.chosen)
        with m.If(delayed(m, op == Op.SIZE, "sizing") & self.selected):
            m.d.sync += self.present.eq(self.cursor)
        with m.If(delayed(m, op == Op.PLACE, "placing") & self.selected):
            m.d.sync += self.on.eq(self.cursor)
        with m.If(clear):
            m.d.sync += [self.on.eq(1), self.present.eq(1)]

        on_index = delayed(m, encode(self.on), "on_index")
        next_index = delayed(m, encode(modulator.chosen), "next_index")
        with m.If(op == Op.RECORD):
            m.d.sync += self.best_index.eq(on_index)
        verdict = modulator.verdict
        flags = Cat(verdict.moves, verdict.falls, verdict.conflict, decay.valid)
        m.d.comb += self.bid.eq(Cat(flags, on_index, next_index, decay.index))
        return m

    def _listen_to_nodes(self, m: Module) -> None:
        m.submodules.membership = self.membership = membership = Membership(self.geometry)
        m.d.comb += [
            membership.message.eq(self.message),
            membership.change.eq(self.node_change),
            membership.on.eq(self.on),
            membership.move.eq(self.move),
            membership.selected.eq(self.selected),
            membership.cursor.eq(self.cursor),
        ]
        # Rows and nodes never arrive in the same clock: a row's message does not follow a node's.
        weights, speaking = self.weights, membership.speaking
        for at, label in enumerate(self.labels):
            m.d.comb += [
                label.enable.eq(weights.enable[at] | membership.enable[at]),
                label.subtract.eq(weights.subtract | self.node_change.subtract),
                label.amount.eq(Mux(speaking, membership.amount, weights.amounts[at])),
            ]
