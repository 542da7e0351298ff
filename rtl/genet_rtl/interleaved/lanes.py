"""The lanes. Each is one cluster, for all replicas in turn."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import bits_for
from genet_rtl.interleaved.counting import saturating_sum
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.interleaved.pipeline import Staged, Unit, delay_line
from genet_rtl.interleaved.visit import planes_layout
from genet_rtl.logic import decode, delayed

#: A colour is decoded in two parts, so that a lane has 12 registers for it and not 32.
_LOW_COLOURS = 8


@dataclass(frozen=True)
class BankShape:
    """All that a bank depends on, so that the banks of a design are one or two modules."""

    lanes: int
    labels: int
    input_bits: int
    not_equal: bool

    @classmethod
    def of(cls, geometry: InterleavedGeometry, lanes: int) -> "BankShape":
        """Return the shape of a bank of so many lanes."""
        return cls(lanes, geometry.labels, geometry.input_bits, geometry.not_equal)


def counts_stage(not_equal: bool) -> int:
    """Return the stage at which a bank has counted its lanes. A graph's banks are the larger."""
    return 6 if not_equal else 5


class LaneBank(Unit[BankShape]):
    """Neighbouring lanes, which keep each replica's on label and violations in a delay ring.

    A lane inhibits those labels of the visited cluster that its on label is connected to. When the
    cluster moves, every lane compares the new label's bit with the old one's, and so keeps count.

    A count that reaches all ones stays there until its cluster is examined. That is exact when a
    cycle ends: the count got there because a neighbour moved into conflict with it in this cycle,
    and no cluster moves twice in one.
    """

    def __init__(self, shape: BankShape) -> None:
        lanes, index_bits = shape.lanes, bits_for(shape.labels)
        # A graph needs only to know its neighbours; a dense row depends on the lane's on label.
        row_bits, row_stage, on_stage = (1, 3, 3) if shape.not_equal else (shape.labels, 4, 2)
        super().__init__(
            shape,
            {
                "on": (Out(data.ArrayLayout(index_bits, lanes)), on_stage),
                "rows": (In(data.ArrayLayout(row_bits, lanes)), row_stage),
                "old": (In(index_bits), row_stage - 1),
                "violated": (Out(lanes), row_stage + 1),
                "inhibitions": (
                    Out(planes_layout(shape.labels, min(lanes.bit_length(), shape.input_bits))),
                    counts_stage(shape.not_equal),
                ),
                "new": (In(index_bits), 19 if shape.not_equal else 18),
                "moves": (In(1), 19),
                "examined": (In(lanes), 19),
                "violations": (In(shape.input_bits), 20),
                "in_conflict": (Out(lanes), 21),
            },
        )

    def build(self) -> Module:
        m = Module()
        shape, on_stage = self.geometry, self.stages["on"]
        state = data.StructLayout({"on": len(self.new), "violations": shape.input_bits})
        updated = Signal(data.ArrayLayout(state, shape.lanes), reset_less=True)
        ring = Staged(m, updated, 21, "state")
        m.d.comb += self.on.eq(Cat(lane.on for lane in ring[on_stage]))
        m.d.comb += self.in_conflict.eq(Cat(lane.violations.any() for lane in updated))

        new, old = self.staged(m, "new"), delayed(m, self.old, "old")
        if shape.not_equal:
            rows = self._decoded_colours(m)
            self.drive(m, violated=self.rows.as_value() & Cat(on == old for on in self.on))
            adjacent = self.staged(m, "rows")[20].as_value()
            entered = adjacent & Cat(lane.on == new[20] for lane in ring[20])
        else:
            rows = list(self.rows)
            self.drive(m, violated=Cat(row.bit_select(old, 1) for row in rows))
            held = self.staged(m, "rows")[19]
            entered = delayed(m, Cat(row.bit_select(new[19], 1) for row in held), "entered")
        clocks, bits = self.stages["inhibitions"] - 4, len(self.inhibitions)
        counts = saturating_sum(m, [[row] for row in rows], bits, clocks, "count")
        m.d.comb += self.inhibitions.eq(Cat(counts))

        left = delay_line(m, self.violated, 20 - self.stages["violated"], "left")
        moves, examined = delayed(m, self.moves, "moves"), delayed(m, self.examined, "examined")
        for at, lane in enumerate(ring[20]):
            changes = moves & (entered[at] ^ left[at]) & ~lane.violations.all()
            counted = _stepped(lane.violations, changes, down=left[at])
            m.d.sync += updated[at].eq(
                Mux(examined[at], Cat(new[20], self.violations), Cat(lane.on, counted))
            )
        return m

    def _decoded_colours(self, m: Module) -> list[Value]:
        """Return each neighbour's colour as one bit, a stage later."""
        labels, rows = self.geometry.labels, []
        for on, adjacent in zip(self.on, self.rows, strict=True):
            low = delayed(m, decode(on[:3], min(labels, _LOW_COLOURS)), "low")
            high = decode(on[3:], -(-labels // _LOW_COLOURS))
            high = delayed(m, Mux(adjacent, high, 0), "high")
            rows.append(Cat(Mux(bit, low, 0) for bit in high)[:labels])
        return rows


def _stepped(count: Value, changes: Value, *, down: Value) -> Value:
    """Return the count one higher or lower. It has too few bits for a carry chain to pay."""
    ripples = count ^ down.replicate(len(count))
    return count ^ Cat(changes & ripples[:at].all() for at in range(len(count)))
