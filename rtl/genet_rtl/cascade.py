"""The whole core: a ring of identical chips, of either engine."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import REGISTER_BUS
from genet_rtl.geometry import Geometry
from genet_rtl.library import Block
from genet_rtl.parallel.chip import Chip


class Cascade(Block[Geometry]):
    """`geometry.chips` chips in a ring, which behave as one network. This is the whole core."""

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry, {"bus": In(REGISTER_BUS), "running": Out(1)})

    def build(self) -> Module:
        m = Module()
        chips = [Chip(self.geometry) for _ in range(self.geometry.chips)]
        for position, chip in enumerate(chips):
            m.submodules[f"chip{position}"] = chip
            m.d.comb += [chip.position.eq(position), chip.link_in.eq(chips[position - 1].link_out)]
        wiring.connect(m, wiring.flipped(self.bus), chips[0].bus)
        m.d.comb += self.running.eq(chips[0].running)
        return m
