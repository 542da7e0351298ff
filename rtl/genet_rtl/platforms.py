"""Boards that amaranth-boards lacks, with only the pins that a design uses."""

from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth.vendor import XilinxPlatform
from amaranth_boards.resources import UARTResource


class NexysVideoPlatform(XilinxPlatform):
    """Digilent's Nexys Video, which has an Artix-7 200T."""

    device, package, speed = "xc7a200t", "sbg484", "1"
    default_clk = "clk100"
    resources = (
        Resource("clk100", 0, Pins("R4", dir="i"), Clock(100e6), Attrs(IOSTANDARD="LVCMOS33")),
        Resource("led", 0, Pins("T14", dir="o"), Attrs(IOSTANDARD="LVCMOS25")),
        UARTResource(0, rx="V18", tx="AA19", attrs=Attrs(IOSTANDARD="LVCMOS33")),
    )
    connectors = ()
