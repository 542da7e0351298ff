"""The table of boards. A board is one entry here. This module does not import Amaranth."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

from genet_rtl.engines import Design
from genet_rtl.geometry import Geometry
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.protocol import BAUD_RATES, LEAST_CLOCKS_PER_BIT

_PERIOD_BY_STAGES = {4: 1.0, 3: 1.2, 2: 1.7, 1: 2.4}
_SLOWEST_MHZ = LEAST_CLOCKS_PER_BIT * BAUD_RATES[0] / 1e6


@dataclass(frozen=True)
class Resources:
    """What a design uses, or a part has."""

    #: With those that carry chains and small memories take. On iCE40, logic cells.
    luts: int
    flip_flops: int
    #: Of 4 kbit on iCE40, and of 18 kbit on the other families.
    block_rams: int
    multipliers: int

    def __iter__(self) -> Iterator[int]:
        return iter(astuple(self))


@dataclass(frozen=True, kw_only=True)
class Board:
    """An FPGA board with an oscillator and a serial port.

    Attributes:
        platform: its Amaranth class, which knows the part, the oscillator and the pins.
        family: `ice40`, `ecp5` or `xc7`.
        geometry: the default design.
        clock_mhz: the default clock, for a design that `clock_for` does not slow.
        interleaved: the default design of that engine, or None if the part can hold none.
        interleaved_mhz: its default clock.
        programmer: a command that loads the bitstream, whose path is added to it.
    """

    platform: str
    family: str
    capacity: Resources
    geometry: Geometry
    clock_mhz: float
    interleaved: InterleavedGeometry | None = None
    interleaved_mhz: float = 50
    programmer: str

    def clock_for(self, geometry: Design) -> float:
        """A cautious rule of thumb, since a missed clock shows only at the end of a long build."""
        if isinstance(geometry, InterleavedGeometry):
            width = max(geometry.cluster_bits - 6, 0) + max(geometry.index_bits - 5, 0)
            return round(self.interleaved_mhz / (1 + width / 8), 1)
        reach = 1 + max((geometry.total_clusters - 40) / 240, (geometry.nodes - 40) / 140)
        modulator = _PERIOD_BY_STAGES[geometry.stages] * max(geometry.index_bits / 5, 1)
        return max(round(self.clock_mhz / max(reach, modulator), 1), _SLOWEST_MHZ)


BOARDS = {
    "icebreaker": Board(
        platform="amaranth_boards.icebreaker:ICEBreakerPlatform",
        family="ice40",
        capacity=Resources(5280, 5280, 30, 8),
        geometry=Geometry(clusters=6, labels=4, stages=4),
        clock_mhz=16.5,
        programmer="iceprog",
    ),
    "ulx3s-85f": Board(
        platform="amaranth_boards.ulx3s:ULX3S_85F_Platform",
        family="ecp5",
        capacity=Resources(83640, 83640, 208, 156),
        geometry=Geometry(clusters=35, labels=17, stages=4),
        clock_mhz=50,
        interleaved=InterleavedGeometry(clusters=64, labels=32),
        interleaved_mhz=75,
        programmer="openFPGALoader -b ulx3s",
    ),
    "arty-a7-35t": Board(
        platform="amaranth_boards.arty_a7:ArtyA7_35Platform",
        family="xc7",
        capacity=Resources(20800, 41600, 100, 90),
        geometry=Geometry(clusters=20, labels=12, stages=4),
        clock_mhz=50,
        interleaved=InterleavedGeometry(clusters=32, labels=24),
        interleaved_mhz=100,
        programmer="openFPGALoader -b arty_a7_35t",
    ),
    "arty-a7-100t": Board(
        platform="amaranth_boards.arty_a7:ArtyA7_100Platform",
        family="xc7",
        capacity=Resources(63400, 126800, 270, 240),
        geometry=Geometry(clusters=40, labels=19, stages=4),
        clock_mhz=50,
        interleaved=InterleavedGeometry(clusters=64, labels=32, engines=2),
        interleaved_mhz=100,
        programmer="openFPGALoader -b arty_a7_100t",
    ),
    "nexys-video-200t": Board(
        platform="genet_rtl.platforms:NexysVideoPlatform",
        family="xc7",
        capacity=Resources(134600, 269200, 730, 740),
        geometry=Geometry(clusters=48, labels=30, stages=4),
        clock_mhz=50,
        interleaved=InterleavedGeometry(clusters=64, labels=32, engines=6),
        interleaved_mhz=100,
        programmer="openFPGALoader -b nexysVideo",
    ),
}
