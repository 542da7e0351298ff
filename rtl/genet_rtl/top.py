# amaranth: UnusedElaboratable=no
"""A board's whole design, and the pins that it needs."""

from importlib import import_module
from typing import Any, NamedTuple

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from genet_rtl.boards import Board
from genet_rtl.bridge import SerialCore
from genet_rtl.clocking import PLLS
from genet_rtl.engines import Design
from genet_rtl.protocol import LEAST_CLOCKS_PER_BIT

#: The block RAM of an iCE40 reads as zeros for some 3 microseconds after configuration.
_RESET_MICROSECONDS = 15


class Pin(NamedTuple):
    site: str
    attributes: dict[str, Any]
    inverted: bool


def _pin(resource: Any, subsignal: str | None = None) -> Pin:
    holder = next(io for io in resource.ios if io.name == subsignal) if subsignal else resource
    (pins,) = holder.ios
    return Pin(pins.names[0], {**resource.attrs, **holder.attrs}, pins.invert)


class BoardTop(wiring.Component):
    """The serial core under a PLL and a power-on reset. `led` is lit during a search."""

    def __init__(self, board: Board, geometry: Design, clock_mhz: float, baud: int) -> None:
        module, name = board.platform.split(":")
        self.platform = platform = getattr(import_module(module), name)()
        uart = platform.lookup("uart")
        self.pins = {
            "oscillator": _pin(platform.lookup(platform.default_clk)),
            "rx": _pin(uart, "rx"),
            "tx": _pin(uart, "tx"),
            "led": _pin(platform.lookup("led")),
        }
        self.pll = PLLS[board.family](platform.default_clk_frequency / 1e6, clock_mhz)
        if self.pll.mhz * 1e6 < LEAST_CLOCKS_PER_BIT * baud:
            raise ValueError(
                f"{baud:,} baud needs a clock of at least {LEAST_CLOCKS_PER_BIT * baud / 1e6:g} MHz"
                if self.pll.mhz
                else f"this board cannot make a clock as slow as {clock_mhz:g} MHz"
            )
        self._core = SerialCore(geometry, self.pll.mhz * 1e6 / baud)
        super().__init__({"oscillator": In(1), "rx": In(1), "tx": Out(1), "led": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.clocking = pll = self.pll
        m.submodules.serial = core = self._core
        m.domains.sync = sync = ClockDomain()
        m.domains.power_on = power_on = ClockDomain(reset_less=True)

        locked, reset = Signal(), Signal(init=1)
        timer = Signal(int(_RESET_MICROSECONDS * pll.mhz).bit_length() + 1)
        m.submodules.lock = FFSynchronizer(pll.locked, locked, o_domain="power_on")
        with m.If(~locked):
            m.d.power_on += timer.eq(0)
        with m.Elif(~timer[-1]):
            m.d.power_on += timer.eq(timer + 1)
        m.d.power_on += reset.eq(~timer[-1])

        m.d.comb += [
            pll.oscillator.eq(self.oscillator),
            power_on.clk.eq(pll.clock),
            sync.clk.eq(pll.clock),
            sync.rst.eq(reset),
            core.rx.eq(self.rx),
            self.tx.eq(core.tx),
            self.led.eq(core.running ^ self.pins["led"].inverted),
        ]
        return m
