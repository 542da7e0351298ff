# amaranth: UnusedElaboratable=no
"""The loop's timing. Every port has a stage, and the delays between ports follow from those."""

from typing import Any, TypeVar

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory

from genet_rtl.interleaved.geometry import REPLICAS
from genet_rtl.library import Block, Parameters
from genet_rtl.logic import delayed

#: A LUT holds 16 words, and the register after it one more.
_LONGEST_SPAN = 17
#: Below these, flip-flops take fewer cells than a memory and its counter.
_SHORTEST_SPAN, _FEWEST_BITS = 4, 32
#: A counter that addressed more bits than this would be slow to reach them all.
_WIDEST_MEMORY = 64

Carried = TypeVar("Carried", Value, data.View)


def delay_line(m: Module, value: Carried, clocks: int, name: str) -> Carried:
    """Return `value` as it was so many clocks before."""
    bits = Value.cast(value)
    while clocks:
        span = min(clocks, _LONGEST_SPAN)
        if span < _SHORTEST_SPAN or len(bits) * (span - 1) < _FEWEST_BITS:
            bits, clocks = delayed(m, bits, name), clocks - 1
            continue
        pieces = -(-len(bits) // _WIDEST_MEMORY)
        width = -(-len(bits) // (4 * pieces)) * 4
        bits = Cat(_ring(m, bits[at : at + width], span - 1) for at in range(0, len(bits), width))
        clocks -= span
    return data.View(value.shape(), bits) if isinstance(value, data.View) else bits


def _ring(m: Module, bits: Value, depth: int) -> Value:
    """Return the bits after `depth + 1` clocks in a LUT memory."""
    memory = Memory(shape=len(bits), depth=depth, init=[], attrs={"ram_style": "distributed"})
    m.submodules += memory
    read, write = memory.read_port(), memory.write_port()
    # Any place will do to start from, so no reset has to cross the chip. An unknown one becomes 0.
    place = Signal(range(depth), reset_less=True)
    with m.If(Cat(place == at for at in range(depth - 1)).any()):
        m.d.sync += place.eq(place + 1)
    with m.Else():
        m.d.sync += place.eq(0)
    m.d.comb += [read.addr.eq(place), write.addr.eq(place), write.data.eq(bits), write.en.eq(1)]
    return read.data


class Staged:
    """A value that belongs to one visit, and goes down the pipeline with it from `stage` on.

    `staged[n]` is that value when the visit is in stage n. An earlier stage than its own means the
    replica's next visit. Ask for stages in order, so that each delay builds on the last, and never
    under a condition, which would govern the delay too.
    """

    def __init__(self, m: Module, value: Any, stage: int, name: str) -> None:
        self._m, self._name, self._first, self._taps = m, name, stage, {stage: value}

    def __getitem__(self, stage: int) -> Any:
        stage = self._first + (stage - self._first) % REPLICAS
        nearest = max(tap for tap in self._taps if tap <= stage)
        name = f"{self._name}{stage % REPLICAS}"
        self._taps[stage] = delay_line(self._m, self._taps[nearest], stage - nearest, name)
        return self._taps[stage]


class Unit(Block[Parameters]):
    """A part of the pipeline, which takes a new visit at every clock.

    Each port is given with its stage, or with None if it does not belong to a visit.
    """

    def __init__(
        self, geometry: Parameters, ports: dict[str, tuple[wiring.Member, int | None]]
    ) -> None:
        super().__init__(geometry, {name: member for name, (member, _) in ports.items()})
        self.stages = {name: stage for name, (_, stage) in ports.items() if stage is not None}

    def staged(self, m: Module, port: str) -> Staged:
        """Return one of its ports, for use at later stages."""
        return Staged(m, getattr(self, port), self.stages[port], port)

    def feed(self, m: Module, **sources: Any) -> None:
        """Connect its inputs, delaying each staged source until the port's own stage."""
        for port, source in sources.items():
            value = source[self.stages[port]] if port in self.stages else source
            m.d.comb += Value.cast(getattr(self, port)).eq(value)

    def drive(self, m: Module, **values: Any) -> None:
        """Give its outputs these values, from the stage before theirs."""
        for port, value in values.items():
            m.d.comb += Value.cast(getattr(self, port)).eq(delayed(m, value, f"held_{port}"))
