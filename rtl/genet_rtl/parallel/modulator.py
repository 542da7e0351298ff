"""The winner-take-all modulator: what a cluster would do if it were examined now."""

from operator import or_

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import Geometry, bits_for
from genet_rtl.library import Block
from genet_rtl.logic import delayed, pairwise, resized, select, small_count, tree, wire
from genet_rtl.random_source import DRAW_BITS
from genet_rtl.register_map import TieRule

#: The labels whose ties one LUT can count.
_GROUP = 4

VERDICT = data.StructLayout(
    {
        "moves": 1,  # `chosen` is not the on label, and would replace it
        "falls": 1,  # and its input is strictly lower
        "draws": 1,  # the choice uses up the random value, whether or not it is a move
        "conflict": 1,  # the on label's input is above 0
    }
)


def _groups(labels: Value) -> list[Value]:
    return [labels[at : at + _GROUP] for at in range(0, len(labels), _GROUP)]


class Modulator(Block[Geometry]):
    """Finds the labels of least input and draws one of them.

    The outputs follow `inputs` and `present` after `geometry.stages` clocks, and the other ports
    after one. Inputs hold still meanwhile, so later stages read them without delayed copies.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "inputs": In(geometry.input_bits).array(geometry.labels),
                "present": In(geometry.labels),
                "on": In(geometry.labels),
                "tie_rule": In(TieRule),
                "random": In(DRAW_BITS),
                "chosen": Out(geometry.labels),
                "verdict": Out(VERDICT),
            },
        )

    def build(self) -> Module:
        m = Module()
        stages = self.geometry.stages

        # A label outside the domain has a top bit that loses to every label inside it.
        keys = [Cat(value, ~self.present[at]) for at, value in enumerate(self.inputs)]
        least = self._least(m, keys)[:-1]
        cut = delayed if stages >= 2 else wire
        equal = wire(m, Cat(value == least for value in self.inputs) & self.present, "equal")
        ties, least_is_zero = cut(m, equal, "ties"), cut(m, least == 0, "least_is_zero")
        in_groups = [cut(m, small_count(group), "in_group") for group in _groups(equal)]
        before = self._running_counts(m, in_groups)
        count = (delayed if stages >= 4 else wire)(m, before[-1], "count")
        drawn = wire(m, (self.random * count)[DRAW_BITS:][: self.geometry.index_bits], "drawn")

        # The bid needs only whether the draw hits the on label. Which label it does hit is worked
        # out a clock later, while the priority chain finds the mover.
        tied = wire(m, (ties & self.on).any(), "tied")
        at_rest = tied & least_is_zero
        stays = Mux(
            self.tie_rule == TieRule.STAY, tied, at_rest & (self.tie_rule != TieRule.WANDER)
        )
        moves = ~tied | ~stays & (drawn != self._rank_of_on(m, ties, before))
        verdict = Cat(moves, ~tied, ~stays & count[1:].any(), ~at_rest)
        m.d.comb += self.verdict.eq(delayed(m, verdict, "held_verdict"))
        if stages == 1:
            ties = delayed(m, ties, "held_ties")
            before = [before[0], *(delayed(m, count, "held_count") for count in before[1:])]
        m.d.comb += self.chosen.eq(self._pick(m, ties, before, delayed(m, drawn, "held_draw")))
        return m

    def _least(self, m: Module, keys: list[Value]) -> Value:
        """A tree of comparators. Its upper part shares a clock with the test for ties."""
        levels = self.geometry.index_bits
        for level in range(levels):
            hold = delayed if self.geometry.stages >= 3 and level == levels // 2 else wire
            lesser = pairwise(keys, lambda low, high: Mux(low < high, low, high))
            keys = [hold(m, key, f"least{level}") for key in lesser]
        return keys[0]

    def _running_counts(self, m: Module, in_groups: list[Value]) -> list[Value]:
        """The ties before each group of labels, and then all of them: Sklansky's prefix sum."""
        sums = list(in_groups)
        for level in range(bits_for(len(sums))):
            for at in range(len(sums)):
                if at >> level & 1:
                    most = min((at % (2 << level) + 1) * _GROUP, self.geometry.labels)
                    total = sums[at] + sums[(at >> level << level) - 1]
                    sums[at] = wire(m, total[: most.bit_length()], "so_far")
        return [Const(0, 0), *sums]

    def _rank_of_on(self, m: Module, ties: Value, before: list[Value]) -> Value:
        """The ties before the on label."""
        groups = _groups(self.on)
        near = [
            Cat(tie & on[at + 1 :].any() for at, tie in enumerate(resized(group, _GROUP - 1)))
            for on, group in zip(groups, _groups(ties), strict=True)
        ]
        far = select(Cat(on.any() for on in groups), before[:-1])
        rank = far + small_count(wire(m, tree(near, or_), "near"))
        return wire(m, rank[: self.geometry.index_bits], "rank_of_on")

    def _pick(self, m: Module, ties: Value, before: list[Value], drawn: Value) -> Value:
        """Tie number `drawn`, as one bit: first its group, and then its place in that group."""
        places = [wire(m, (drawn - count)[: len(drawn) + 1], "place") for count in before[:-1]]
        reached = [*(~place[-1] for place in places), Const(0)]
        picks = []
        for at in range(len(ties)):
            group, earlier = divmod(at, _GROUP)
            rank = small_count(ties[at - earlier : at])
            picks.append(reached[group] & ~reached[group + 1] & (places[group][:2] == rank))
        return ties & Cat(picks)
