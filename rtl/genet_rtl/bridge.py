# amaranth: UnusedElaboratable=no
"""The bridge from a serial line to the register bus, and the core behind it."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import REGISTER_BUS
from genet_rtl.cascade import Cascade
from genet_rtl.engines import Design
from genet_rtl.frames import FRAMES, FrameReceiver, FrameSender
from genet_rtl.protocol import ADDRESS_SHIFT, COMMAND_WORDS, WRITE_SHIFT
from genet_rtl.uart import UartReceiver, UartTransmitter


class Commands(wiring.Component):
    """Carries out each request on the bus. Its reply ends only after the last transfer has."""

    def __init__(self) -> None:
        super().__init__({"requests": In(FRAMES), "replies": Out(FRAMES), "bus": Out(REGISTER_BUS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        requests, replies, bus = self.requests, self.replies, self.bus
        byte, word = requests.payload.byte, bus.write_data
        sequence, is_fresh = Signal(8), Signal()
        lane, left = Signal(2), Signal(range(COMMAND_WORDS))
        has_byte = requests.valid & ~requests.payload.end
        takes_byte = has_byte & replies.ready

        def shift(then: str) -> None:
            m.d.sync += [word.eq(Cat(word[8:], byte)), lane.eq(lane + 1)]
            with m.If(lane == 3):
                m.next = then

        def end_with_request() -> None:
            with m.If(requests.valid & requests.payload.end):
                m.next = "END"

        def answer(value: object) -> None:
            m.d.comb += [replies.valid.eq(has_byte), replies.payload.byte.eq(value)]
            m.d.comb += requests.ready.eq(takes_byte)
            end_with_request()

        def collect(then: str) -> None:
            with m.If(has_byte):
                m.d.comb += requests.ready.eq(1)
                shift(then)
            end_with_request()

        with m.FSM():
            with m.State("TAG"):
                answer(~byte)
                m.d.sync += lane.eq(0)
                with m.If(takes_byte):
                    m.next = "SEQUENCE"
            with m.State("SEQUENCE"):
                answer(sequence)
                with m.If(takes_byte):
                    m.d.sync += is_fresh.eq(byte.any() & (byte != sequence))
                    with m.If(byte.any()):
                        m.d.sync += sequence.eq(byte)
                    m.next = "COMMAND"
            with m.State("COMMAND"):
                collect("DECODE")
            with m.State("DECODE"):
                m.d.sync += [
                    left.eq(word),
                    bus.address.eq(word[ADDRESS_SHIFT:]),
                    bus.write.eq(word[WRITE_SHIFT]),
                ]
                m.next = "BEGIN"
            with m.State("BEGIN"):
                with m.If(bus.write):
                    m.next = "DATA"
                with m.Else():
                    m.next = "READ"
            with m.State("DATA"):
                collect("WRITE")
            with m.State("WRITE"):
                m.d.comb += bus.valid.eq(is_fresh)
                with m.If(bus.ready | ~is_fresh):
                    m.next = "NEXT"
            with m.State("READ"):
                m.d.comb += bus.valid.eq(1)
                m.d.sync += word.eq(bus.read_data)
                with m.If(bus.ready):
                    m.next = "SEND"
            with m.State("SEND"):
                m.d.comb += [replies.valid.eq(1), replies.payload.byte.eq(word)]
                with m.If(replies.ready):
                    shift("NEXT")
            with m.State("NEXT"):
                m.d.sync += [left.eq(left - 1), bus.address.eq(bus.address + 1)]
                with m.If(left == 0):
                    m.next = "COMMAND"
                with m.Else():
                    m.next = "BEGIN"
            with m.State("END"):
                m.d.comb += [replies.valid.eq(1), replies.payload.end.eq(1)]
                m.d.comb += requests.ready.eq(replies.ready)
                with m.If(replies.ready):
                    m.next = "TAG"
        return m


class SerialBridge(wiring.Component):
    """A register bus at the far end of two UART pins."""

    def __init__(self, clocks_per_bit: float) -> None:
        self._receiver = UartReceiver(clocks_per_bit)
        self._transmitter = UartTransmitter(clocks_per_bit)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "bus": Out(REGISTER_BUS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = self._receiver
        m.submodules.requests = requests = FrameReceiver()
        m.submodules.commands = commands = Commands()
        m.submodules.replies = replies = FrameSender()
        m.submodules.transmitter = transmitter = self._transmitter
        wiring.connect(m, receiver.bytes, requests.bytes)
        wiring.connect(m, requests.frames, commands.requests)
        wiring.connect(m, commands.bus, wiring.flipped(self.bus))
        wiring.connect(m, commands.replies, replies.frames)
        wiring.connect(m, replies.bytes, transmitter.bytes)
        m.d.comb += [receiver.pin.eq(self.rx), self.tx.eq(transmitter.pin)]
        return m


class SerialCore(wiring.Component):
    """All of a board's design but its clock and reset."""

    def __init__(self, geometry: Design, clocks_per_bit: float) -> None:
        self._bridge, self._core = SerialBridge(clocks_per_bit), Cascade(geometry)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "running": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bridge = bridge = self._bridge
        m.submodules.core = core = self._core
        wiring.connect(m, bridge.bus, core.bus)
        m.d.comb += [bridge.rx.eq(self.rx), self.tx.eq(bridge.tx)]
        m.d.sync += self.running.eq(core.running)
        return m
