"""A chip of interleaved engines."""

from dataclasses import replace

from amaranth import Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import REGISTER_BUS
from genet_rtl.interleaved.connections import ConnectionMatrix
from genet_rtl.interleaved.controller import Controller
from genet_rtl.interleaved.engine import Engine
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.interleaved.link import PACKET
from genet_rtl.interleaved.station import Station
from genet_rtl.library import Block

_ENGINES_PER_MATRIX = 2


class Chip(Block[InterleavedGeometry]):
    """Engines that each hold the whole problem, with their stations in a row on the ring.

    Chips form that ring, `link_out` to `link_in`. It carries the host's accesses and the cycle of
    the earliest solution, and no moves, so speed grows with the engines.

    `position` is strapped. The host's bus goes to position 0, and is tied low on the others.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "position": In(range(max(geometry.chips, 2))),
                "link_in": In(PACKET),
                "link_out": Out(PACKET),
                "bus": In(REGISTER_BUS),
                "running": Out(1),
            },
        )

    def build(self) -> Module:
        m = Module()
        geometry = self.geometry
        m.submodules.controller = controller = Controller(geometry)
        wiring.connect(m, wiring.flipped(self.bus), controller.bus)
        m.d.comb += [self.running.eq(controller.running), controller.link_in.eq(self.link_in)]

        link = data.View(PACKET, Mux(self.position == 0, controller.link_out, self.link_in))
        for number in range(geometry.engines):
            m.submodules[f"station{number}"] = station = Station(geometry)
            m.submodules[f"engine{number}"] = engine = Engine(geometry)
            wiring.connect(m, station.engine, engine.control)
            m.d.comb += station.number.eq(self.position * geometry.engines + number)
            m.d.comb += station.link_in.eq(link)
            link = station.link_out
            pair, port = divmod(number, _ENGINES_PER_MATRIX)
            if port == 0:
                sharing = min(geometry.engines - number, _ENGINES_PER_MATRIX)
                matrix = ConnectionMatrix(replace(geometry, engines=sharing))
                m.submodules[f"matrix{pair}"] = matrix
                m.d.comb += matrix.load.eq(station.load)
            wiring.connect(m, engine.lookup, matrix.lookups[port])
        m.d.comb += self.link_out.eq(link)
        return m
