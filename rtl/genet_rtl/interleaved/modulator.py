"""The winner-take-all modulator, which all clusters of all replicas share."""

from operator import add

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.geometry import REPLICA_BITS, InterleavedGeometry
from genet_rtl.interleaved.labels import inputs_stage
from genet_rtl.interleaved.memories import cluster_memory
from genet_rtl.interleaved.pipeline import Staged, Unit, delay_line
from genet_rtl.interleaved.visit import planes_layout
from genet_rtl.logic import count_ones, delayed, resized, select, small_count, tree, wire
from genet_rtl.random_source import DRAW_BITS, xorshift
from genet_rtl.register_map import TieRule

_GROUP = 8
_TIES_STAGE = 13


class Modulator(Unit[InterleavedGeometry]):
    """Finds the labels of least input, and draws one from the cluster's own random stream.

    Streams are kept one step ahead, as in the parallel engine. The host's `word` becomes the stream
    when it `seeds`, and its low bits become the chosen label when it `places`.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        planes = planes_layout(geometry.labels, geometry.input_bits)
        super().__init__(
            geometry,
            {
                "tie_rule": (In(TieRule), None),
                "needs_fall": (In(1), None),
                "word": (In(32), None),
                "inputs": (In(planes), inputs_stage(geometry)),
                "address": (In(geometry.cluster_bits + REPLICA_BITS), 13),
                "on": (In(geometry.index_bits), 13),
                "decides": (In(1), 13),
                "is_saturated": (Out(1), 14),
                "seeds": (In(1), 16),
                "places": (In(1), 16),
                "excess": (In(planes), 18),
                "chosen": (Out(geometry.index_bits), 18),
                "moves": (Out(1), 19),
                "progresses": (Out(1), 19),
                "violations": (Out(geometry.input_bits), 20),
            },
        )

    def build(self) -> Module:
        m = Module()
        geometry, on = self.geometry, self.staged(m, "on")
        ties, least = self._least(m)
        self.drive(m, is_saturated=self.decides & least[13].all())
        decides = Staged(m, delayed(m, self.decides & ~least[13].all(), "decides"), 14, "decides")
        is_tied = Staged(m, delayed(m, ties[13].bit_select(self.on, 1), "is_tied"), 14, "is_tied")
        rests = (self.tie_rule == TieRule.WANDER_IN_CONFLICT) & (least[14] == 0)
        stays = delayed(m, is_tied[14] & (rests | (self.tie_rule == TieRule.STAY)), "stays")

        starts = range(0, geometry.labels, _GROUP)
        counts = [delayed(m, count_ones(ties[13][at : at + _GROUP]), "in_group") for at in starts]
        *before, count = (
            delayed(m, tree(counts[: at + 1], add)[: geometry.labels.bit_length()], "so_far")
            for at in range(len(counts))
        )
        stream, write = cluster_memory(m, geometry, 32, self.address, "streams")
        drawn = (stream[-DRAW_BITS:] * count)[DRAW_BITS:][: geometry.index_bits]
        draws = delayed(m, decides[15] & ~stays & count[1:].any(), "draws")
        stepped = delayed(m, xorshift(m, stream), "stepped")
        m.d.comb += [
            write.en.eq(delayed(m, draws | self.seeds, "writes")),
            write.addr.eq(self.staged(m, "address")[17]),
            write.data.eq(delayed(m, Mux(self.seeds, self.word, stepped), "written")),
        ]

        before = [delayed(m, so_far, "before") for so_far in before]
        picked = self._pick(m, ties[16], before, delayed(m, drawn, "drawn"))
        is_forced = delayed(m, delayed(m, stays, "stays") | self.places, "is_forced")
        forced = delayed(m, Mux(self.places, self.word[: len(self.on)], on[16]), "forced")
        self.drive(m, chosen=Mux(is_forced, forced, picked))

        moves = decides[18] & (self.chosen != on[18])
        self.drive(m, moves=moves, progresses=moves & ~(self.needs_fall & is_tied[18]))
        excess = delayed(m, Cat(plane.bit_select(self.chosen, 1) for plane in self.excess), "own")
        self.drive(m, violations=Mux(decides[19], least[19] - excess, 0)[: geometry.input_bits])
        return m

    def _least(self, m: Module) -> tuple[Staged, Staged]:
        """Return the ties and their input. Each plane, from the top, drops the labels that lose."""
        first, labels = self.stages["inputs"], self.geometry.labels
        planes, clocks = list(self.inputs)[::-1], _TIES_STAGE - first
        ties, least = Const((1 << labels) - 1, labels), Const(0, 0)
        for clock in range(clocks):
            for at in range(len(planes) * clock // clocks, len(planes) * (clock + 1) // clocks):
                lower = wire(m, ties & ~delay_line(m, planes[at], clock, "plane"), "lower")
                ties, least = Mux(lower.any(), lower, ties), Cat(~lower.any(), least)
            ties, least = delayed(m, ties, "ties"), delayed(m, least, "least")
        return Staged(m, ties, _TIES_STAGE, "ties"), Staged(m, least, _TIES_STAGE, "least")

    def _pick(self, m: Module, ties: Value, before: list[Value], drawn: Value) -> Value:
        """Return the index of tie number `drawn`. Finding its group takes the first stage."""
        places = [drawn, *(wire(m, (drawn - so_far), "place") for so_far in before)]
        reached = [Const(1), *(~place[-1] for place in places[1:]), Const(0)]
        is_here = wire(m, Cat(reached[at] & ~reached[at + 1] for at in range(len(places))), "here")
        groups = [resized(ties[at : at + _GROUP], _GROUP) for at in range(0, len(ties), _GROUP)]
        group = delayed(m, select(is_here, [Const(at) for at in range(len(groups))]), "group")
        members = delayed(m, select(is_here, groups), "members")
        rank = delayed(m, select(is_here, [resized(place, 3) for place in places]), "rank")

        low = small_count(members[:4])
        upper_rank = wire(m, (rank - low)[:4], "upper_rank")
        is_upper = ~upper_rank[-1]
        lower, upper = _nth(members[:4], rank[:2]), _nth(members[4:], upper_rank[:2])
        return Cat(Mux(is_upper, upper, lower), is_upper, group)[: self.geometry.index_bits]


def _nth(bits: Value, rank: Value) -> Value:
    """Return the place of the set bit, among four, that has `rank` others below it."""
    hits = [bits[at] & (small_count(bits[:at]) == rank) for at in range(1, 4)]
    return Cat(hits[0] | hits[2], hits[1] | hits[2])
