"""Decay that adjusts itself: the arithmetic that gives a replica its next period."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.geometry import (
    PERIOD_BITS,
    PERIOD_FRACTION_BITS,
    REPLICAS,
    InterleavedGeometry,
)
from genet_rtl.library import Block
from genet_rtl.logic import delayed

SHORTEST_PERIOD = 5 << PERIOD_FRACTION_BITS - 2
#: A period grows by at most a quarter.
_QUOTIENT_BITS = PERIOD_BITS + 1


class Thermostat(Block[InterleavedGeometry]):
    """Works out `period * (4N + distance - changed) // 4N` for N clusters, within its bounds.

    It takes a `request` when it is `ready`, and divides at a bit per clock. So `adjusted` stands
    24 clocks later, when the replica that asked comes round again. One that `reheats` gets the
    ceiling.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "last_cluster": In(geometry.cluster_bits),
                "ceiling": In(PERIOD_BITS),
                "ready": Out(1),
                "request": In(1),
                "period": In(PERIOD_BITS),
                "distance": In(geometry.cluster_bits + 1),
                "changed": In(geometry.cluster_bits + 1),
                "reheats": In(1),
                "adjusted": Out(PERIOD_BITS),
            },
        )

    def build(self) -> Module:
        m = Module()
        whole = delayed(m, (self.last_cluster + 1).shift_left(2), "whole")
        period = delayed(m, self.period, "held_period")
        factor = delayed(m, (whole + self.distance - self.changed)[: len(whole)], "factor")
        product = delayed(m, period * factor, "product")

        age, reheats = Signal(range(REPLICAS)), Signal()
        m.d.comb += self.ready.eq(age == 0)
        with m.If(self.ready):
            m.d.sync += [age.eq(self.request), reheats.eq(self.request & self.reheats)]
        with m.Else():
            m.d.sync += age.eq(Mux(age == REPLICAS - 1, 0, age + 1))

        quotient, remainder = Signal(_QUOTIENT_BITS), Signal(len(whole))
        shifted = Cat(quotient[-1], remainder)
        reduced = shifted - whole
        divides = delayed(m, (age >= 2) & (age < 2 + _QUOTIENT_BITS), "divides")
        with m.If(age == 2):
            m.d.sync += Cat(quotient, remainder).eq(product)
        with m.Elif(divides):
            m.d.sync += quotient.eq(Cat(~reduced[-1], quotient))
            m.d.sync += remainder.eq(Mux(reduced[-1], shifted, reduced))

        raised = delayed(m, Mux(quotient < SHORTEST_PERIOD, SHORTEST_PERIOD, quotient), "raised")
        bounded = Mux(reheats | (raised > self.ceiling), self.ceiling, raised)
        m.d.comb += self.adjusted.eq(delayed(m, bounded, "bounded"))
        return m
