"""The label node."""

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import Geometry
from genet_rtl.library import Block
from genet_rtl.logic import resized


def amount_bits(geometry: Geometry) -> int:
    """An input changes by a weight, or by a node's excess when that node's weight changes."""
    excess_bits = (geometry.total_clusters + 1).bit_length() if geometry.nodes else 0
    return min(max(geometry.weight_bits, excess_bits), geometry.input_bits)


class LabelNode(Block[Geometry]):
    """Keeps one label's input up to date, by one addition or subtraction per clock."""

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "clear": In(1),
                "enable": In(1),
                "subtract": In(1),
                "amount": In(amount_bits(geometry)),
                "total": Out(geometry.input_bits),
            },
        )

    def build(self) -> Module:
        m = Module()
        width = self.geometry.input_bits
        accumulator = Signal(width, reset_less=True)
        # One carry chain does both: a - b is a + ~b + 1, and the 1 enters below the lowest bit.
        addend = resized(self.amount, width) ^ self.subtract.replicate(width)
        with m.If(self.clear):
            m.d.sync += accumulator.eq(0)
        with m.Elif(self.enable):
            m.d.sync += accumulator.eq((Cat(1, accumulator) + Cat(self.subtract, addend))[1:])
        m.d.comb += self.total.eq(accumulator)
        return m
