"""The whole core: a ring of identical chips, of either engine."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import REGISTER_BUS
from genet_rtl.engines import Design
from genet_rtl.geometry import Geometry
from genet_rtl.interleaved import chip as interleaved
from genet_rtl.library import Block
from genet_rtl.parallel import chip as parallel


def chip_of(geometry: Design) -> parallel.Chip | interleaved.Chip:
    """Return one chip of the design, with its ports for the ring."""
    return parallel.Chip(geometry) if isinstance(geometry, Geometry) else interleaved.Chip(geometry)


class Cascade(Block[Design]):
    """`geometry.chips` chips in a ring. This is the whole core."""

    def __init__(self, geometry: Design) -> None:
        super().__init__(geometry, {"bus": In(REGISTER_BUS), "running": Out(1)})

    def build(self) -> Module:
        m = Module()
        chips = [chip_of(self.geometry) for _ in range(self.geometry.chips)]
        for position, chip in enumerate(chips):
            m.submodules[f"chip{position}"] = chip
            m.d.comb += [chip.position.eq(position), chip.link_in.eq(chips[position - 1].link_out)]
        wiring.connect(m, wiring.flipped(self.bus), chips[0].bus)
        m.d.comb += self.running.eq(chips[0].running)
        return m
