"""Every component side by side in one design, so that their benches share a build."""

from dataclasses import replace

from amaranth import Module, Value
from amaranth.lib import wiring
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer

from genet_rtl.geometry import Geometry
from genet_rtl.library import ports_of
from genet_rtl.parallel.arbiter import Arbiter
from genet_rtl.parallel.chip import Chip
from genet_rtl.parallel.cluster import Cluster
from genet_rtl.parallel.label import LabelNode
from genet_rtl.parallel.loader import Loader
from genet_rtl.parallel.modulator import Modulator
from genet_rtl.parallel.nodes import AtmostNodes, Membership, NodeQueue
from genet_rtl.parallel.sequencer import Sequencer, TraceBuffer
from genet_rtl.parallel.weights import DecayQueue, WeightMemory
from genet_rtl.random_source import RandomSource

SMALL = Geometry(clusters=4, labels=3, nodes=5, weight_bits=3, input_bits=7)
PARTS = {
    "label": (LabelNode, SMALL),
    "random": (RandomSource, SMALL),
    **{
        f"modulator{stages}": (Modulator, replace(SMALL, labels=labels, stages=stages))
        for stages, labels in ((1, 2), (2, 8), (3, 19), (4, 5))
    },
    "dense": (WeightMemory, SMALL),
    "not_equal": (WeightMemory, replace(SMALL, not_equal=True, stages=2)),
    "decay": (DecayQueue, SMALL),
    "nodes": (AtmostNodes, SMALL),
    "membership": (Membership, SMALL),
    "queue": (NodeQueue, SMALL),
    "cluster": (Cluster, SMALL),
    **{f"arbiter{stages}": (Arbiter, replace(SMALL, stages=stages)) for stages in (3, 4)},
    "sequencer": (Sequencer, SMALL),
    "trace": (TraceBuffer, SMALL),
    "loader": (Loader, SMALL),
    "chip": (Chip, Geometry(clusters=1, labels=2, chips=4)),
}


class Rack(wiring.Component):
    def __init__(self, parts=PARTS):
        self.parts = {name: kind(geometry) for name, (kind, geometry) in parts.items()}
        self.wires = [(name, *port) for name, part in self.parts.items() for port in ports_of(part)]
        flows = {"i": wiring.In, "o": wiring.Out}
        super().__init__(
            {f"{name}_{port}": flows[way](len(signal)) for name, way, port, signal in self.wires}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules += self.parts.values()
        for name, way, port, inner in self.wires:
            outer = Value.cast(getattr(self, f"{name}_{port}"))
            m.d.comb += inner.eq(outer) if way == "i" else outer.eq(inner)
        return m


class Part:
    """One component's pins. Structured ports are written as dicts and read by field."""

    def __init__(self, dut, name, parts=PARTS):
        kind, self.geometry = parts[name]
        self.component = component = kind(self.geometry)
        self.dut, self.name = dut, name
        self.shapes = {
            "__".join(map(str, path)): member.shape
            for path, member, _ in component.signature.flatten(component)
        }
        self.inputs = [port for way, port, _ in ports_of(component) if way == "i"]

    def __getattr__(self, port):
        bits, shape = int(getattr(self.dut, f"{self.name}_{port}").value), self.shapes[port]
        return shape.from_bits(bits) if hasattr(shape, "from_bits") else bits

    async def reset(self):
        Clock(self.dut.clk, 100, "ns", impl="gpi").start()
        await self.set(**dict.fromkeys(self.inputs, 0))
        self.dut.rst.value = 1
        await self.clock(2)
        self.dut.rst.value = 0
        return self

    async def set(self, **values):
        for port, value in values.items():
            is_structured = isinstance(value, dict | list)
            bits = self.shapes[port].const(value).as_bits() if is_structured else value
            getattr(self.dut, f"{self.name}_{port}").value = int(bits)
        await Timer(1, "ns")

    async def clock(self, count=1):
        for _ in range(count):
            await FallingEdge(self.dut.clk)

    async def pulse(self, **values):
        """These inputs for one clock, and then 0."""
        await self.set(**values)
        await self.clock()
        await self.set(**dict.fromkeys(values, 0))

    async def say(self, op, operand=0, flag=0, **others):
        await self.pulse(message={"op": op, "operand": operand, "flag": flag}, **others)
