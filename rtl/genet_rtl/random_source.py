"""A cluster's random stream."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import OPERAND_BITS, Geometry
from genet_rtl.library import Block
from genet_rtl.logic import wire

DRAW_BITS = 16


def xorshift(m: Module, state: Value) -> Value:
    """Return the next state of Marsaglia's 32-bit xorshift (13, 17, 5)."""
    mixed = wire(m, state ^ state.shift_left(13)[:32], "mixed")
    folded = wire(m, mixed ^ mixed.shift_right(17), "folded")
    return (folded ^ folded.shift_left(5))[:32]


class RandomSource(Block[Geometry]):
    """A stream in a register, at one step per clock.

    It is kept one step ahead, so `value` is ready for a draw and `step` follows that draw.
    Two clocks of `seed` load a state, low half first.
    """

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            geometry,
            {
                "clear": In(1),
                "seed": In(1),
                "half": In(OPERAND_BITS),
                "step": In(1),
                "value": Out(DRAW_BITS),
            },
        )

    def build(self) -> Module:
        m = Module()
        state = Signal(32, reset_less=True)
        following = xorshift(m, state)
        with m.If(self.clear):
            m.d.sync += state.eq(0)
        with m.Elif(self.seed):
            m.d.sync += state.eq(Cat(state[OPERAND_BITS:], self.half))
        with m.Elif(self.step):
            m.d.sync += state.eq(following)
        m.d.comb += self.value.eq(state[-DRAW_BITS:])
        return m
