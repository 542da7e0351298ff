"""The interleaved engine's parts, and a way to send visits through one at a visit a clock."""

from dataclasses import replace

from genet_rtl.interleaved.connections import ConnectionMatrix
from genet_rtl.interleaved.geometry import REPLICAS, InterleavedGeometry
from genet_rtl.interleaved.heavy import HeavyRows
from genet_rtl.interleaved.labels import LabelNodes
from genet_rtl.interleaved.lanes import BankShape, LaneBank
from genet_rtl.interleaved.learner import Learner
from genet_rtl.interleaved.modulator import Modulator
from genet_rtl.interleaved.pages import PageAllocator
from genet_rtl.interleaved.scheduler import Scheduler
from genet_rtl.interleaved.sequencer import Sequencer
from genet_rtl.interleaved.states import KeptStates
from genet_rtl.interleaved.thermostat import Thermostat
from genet_rtl.interleaved.trace import TraceRing
from tests.rtl.benches.rack import Part

SMALL = InterleavedGeometry(clusters=4, labels=5, entries=2, pages=5)
PARTS = {
    "dense_bank": (LaneBank, BankShape(lanes=5, labels=6, input_bits=2, not_equal=False)),
    "graph_bank": (LaneBank, BankShape(lanes=9, labels=11, input_bits=3, not_equal=True)),
    "matrix": (ConnectionMatrix, replace(SMALL, engines=2)),
    "labels": (LabelNodes, InterleavedGeometry(clusters=20, labels=5, entries=3)),
    "modulator": (Modulator, InterleavedGeometry(clusters=2, labels=19)),
    "heavy": (HeavyRows, SMALL),
    "learner": (Learner, SMALL),
    "pages": (PageAllocator, SMALL),
    "scheduler": (Scheduler, InterleavedGeometry(clusters=21, labels=2)),
    "sequencer": (Sequencer, SMALL),
    "states": (KeptStates, SMALL),
    "thermostat": (Thermostat, InterleavedGeometry(clusters=250, labels=2, not_equal=True)),
    "trace": (TraceRing, SMALL),
}


class Unit(Part):
    def __init__(self, dut, name):
        super().__init__(dut, name, PARTS)

    async def stream(self, visits, *, next_lap=()):
        """Give each visit's inputs at their stages, and return its outputs that are known.

        The outputs in `next_lap` come when the visit's replica has gone round once more.
        """
        stages = self.component.stages
        outputs = [{} for _ in visits]
        for clock in range(len(visits) + REPLICAS + 3):
            at = {port: clock - n - REPLICAS * (port in next_lap) for port, n in stages.items()}
            at = {port: number for port, number in at.items() if 0 <= number < len(visits)}
            given = [port for port in stages if port in self.inputs]
            await self.set(**{p: visits[at[p]].get(p, 0) if p in at else 0 for p in given})
            for port in at.keys() - given:
                if getattr(self.dut, f"{self.name}_{port}").value.is_resolvable:
                    outputs[at[port]][port] = self.__getattr__(port)
            await self.clock()
        return outputs


def to_planes(numbers, bits):
    return [bits_of(number >> bit & 1 for number in numbers) for bit in range(bits)]


def from_planes(planes, count):
    return [bits_of(plane >> at & 1 for plane in planes) for at in range(count)]


def bits_of(flags):
    return sum(int(flag) << at for at, flag in enumerate(flags))
