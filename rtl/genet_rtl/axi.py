"""The core behind an AXI4-Lite port."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.cascade import Cascade
from genet_rtl.engines import Design
from genet_rtl.register_map import ADDRESS_BITS

_OKAY, _SLVERR = 0, 2

_PORTS = {
    "awaddr": In(ADDRESS_BITS + 2),
    "awprot": In(3),
    "awvalid": In(1),
    "awready": Out(1),
    "wdata": In(32),
    "wstrb": In(4),
    "wvalid": In(1),
    "wready": Out(1),
    "bresp": Out(2),
    "bvalid": Out(1),
    "bready": In(1),
    "araddr": In(ADDRESS_BITS + 2),
    "arprot": In(3),
    "arvalid": In(1),
    "arready": Out(1),
    "rdata": Out(32),
    "rresp": Out(2),
    "rvalid": Out(1),
    "rready": In(1),
}


class AxiLiteCore(wiring.Component):
    """A cascade with the port `s_axi_*`, a name from which vendors' tools infer the interface.

    It serves one transfer at a time, and alternates when a read and a write both wait. A refused
    access, or a write of less than a word, has no effect and answers SLVERR. No output depends
    combinationally on an input.
    """

    def __init__(self, geometry: Design) -> None:
        self.geometry = geometry
        ports = {f"s_axi_{name}": member for name, member in _PORTS.items()}
        super().__init__({**ports, "running": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = Cascade(self.geometry)
        bus, writing, response = core.bus, Signal(), Signal(2)
        m.d.comb += [
            bus.write.eq(writing),
            self.s_axi_bresp.eq(response),
            self.s_axi_rresp.eq(response),
            self.running.eq(core.running),
        ]
        can_write = self.s_axi_awvalid & self.s_axi_wvalid
        with m.FSM():
            with m.State("IDLE"), m.If(can_write | self.s_axi_arvalid):
                m.d.sync += writing.eq(can_write & ~(writing & self.s_axi_arvalid))
                m.next = "ACCEPT"
            with m.State("ACCEPT"):
                m.d.comb += [
                    self.s_axi_awready.eq(writing),
                    self.s_axi_wready.eq(writing),
                    self.s_axi_arready.eq(~writing),
                ]
                m.d.sync += [
                    bus.address.eq(Mux(writing, self.s_axi_awaddr, self.s_axi_araddr)[2:]),
                    bus.write_data.eq(Mux(writing, self.s_axi_wdata, 0)),
                    response.eq(_SLVERR),
                ]
                with m.If(writing & ~self.s_axi_wstrb.all()):
                    m.next = "RESPOND"
                with m.Else():
                    m.next = "TRANSFER"
            with m.State("TRANSFER"):
                m.d.comb += bus.valid.eq(1)
                with m.If(bus.ready):
                    m.d.sync += self.s_axi_rdata.eq(bus.read_data)
                    m.d.sync += response.eq(Mux(bus.error, _SLVERR, _OKAY))
                    m.next = "RESPOND"
            with m.State("RESPOND"):
                m.d.comb += [self.s_axi_bvalid.eq(writing), self.s_axi_rvalid.eq(~writing)]
                with m.If(Mux(writing, self.s_axi_bready, self.s_axi_rready)):
                    m.next = "IDLE"
        return m
