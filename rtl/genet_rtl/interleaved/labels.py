"""The label nodes, which work out the visited cluster's inputs afresh."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.counting import from_number, saturating_sum
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.interleaved.lanes import counts_stage
from genet_rtl.interleaved.pipeline import Staged, Unit
from genet_rtl.interleaved.visit import inhibitions_layout, planes_layout
from genet_rtl.logic import decode, delayed


def inputs_stage(geometry: InterleavedGeometry) -> int:
    """Return the stage of the inputs. Narrower ones leave the modulator less to do."""
    return 9 if geometry.input_bits >= 4 else 10


class LabelNodes(Unit[InterleavedGeometry]):
    """A label's input is the number of lanes that inhibit it, plus its heavy connections' excess.

    Inputs saturate at all ones, as do those of labels past `last`. The excess is added up along a
    chain of rows, so the input is whole at the visit to the last of them.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        planes, stage = planes_layout(geometry.labels, geometry.input_bits), inputs_stage(geometry)
        super().__init__(
            geometry,
            {
                "from_banks": (
                    In(data.ArrayLayout(planes, len(geometry.bank_sizes))),
                    counts_stage(geometry.not_equal),
                ),
                "from_entries": (In(inhibitions_layout(geometry)), 5),
                "is_chained": (In(1), 5),
                "last": (In(geometry.index_bits), stage - 2),
                "inputs": (Out(planes), stage),
                "excess": (Out(planes), 18),
            },
        )

    def build(self) -> Module:
        m = Module()
        labels, bits, stage = self.geometry.labels, self.geometry.input_bits, self.stages["inputs"]
        clocks = stage - 1 - self.stages["from_banks"]
        counts = saturating_sum(m, [list(bank) for bank in self.from_banks], bits, clocks, "count")

        total = Signal.like(self.excess)
        excess = Staged(m, total, stage - 1, "excess")
        m.d.comb += self.excess.eq(excess[18])
        terms = [[Mux(self.is_chained, plane, 0) for plane in excess[5]]]
        for entry in self.from_entries:
            named = decode(entry.label, labels)
            terms.append([Mux(bit, named, 0) for bit in entry.excess])
        m.d.comb += total.eq(Cat(saturating_sum(m, terms, bits, stage - 6, "heavy")))

        absent = delayed(m, Cat(0, from_number(self.last, labels - 1)), "absent")
        overflowing = [*[None] * bits, absent]
        inputs = saturating_sum(m, [counts, list(total), overflowing], bits, 1, "input")
        m.d.comb += self.inputs.eq(Cat(inputs))
        return m
