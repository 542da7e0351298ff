"""The chip as an ASIC: one is synthesised, and cascades of it are projected."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import prod

from genet_host.chip.sizing import make_geometry
from genet_host.fpga import cells, interleaved, tools
from genet_host.fpga.resources import chip_resources, memories
from genet_host.fpga.speed import Activity
from genet_rtl.boards import BOARDS
from genet_rtl.engines import Design
from genet_rtl.geometry import OPERAND_BITS, Geometry, bits_for
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.register_map import ADDRESS_BITS

_PROJECTED_CLUSTERS = (64, 256, 1024, 4096)
_PROJECTED_ENGINES = (1, 4, 16, 64)
#: In NAND2s, from designs that were synthesised both for an ECP5 and to 0.18 micrometre cells.
_GATES_PER_FLIP_FLOP, _GATES_PER_LUT = 4, {"parallel": 4.2, "interleaved": 2.5}
_SRAM_BIT_IN_NAND2, _SRAM_NS = 0.5, 1.5
#: Of the logic's part of the die. The rest goes to wiring, the clock tree and power.
_UTILISATION = 0.7
_UNITS_PER_MM2 = 1e6
#: A message has these beside its operand.
_OP_AND_FLAG_BITS = 6
#: The interleaved ring carries data, an address, an op and a flag.
_PACKET_BITS = 32 + ADDRESS_BITS + 4
#: Clock, reset and running, and the register bus with its four control lines.
_HOST_PINS = 3 + ADDRESS_BITS + 2 * 32 + 4


@dataclass(frozen=True, kw_only=True)
class CascadeEstimate:
    """A ring of identical chips. Bits, `chip_mm2` and pins are those of each."""

    clusters: int
    chips: int
    sram_bits: int
    chip_mm2: float
    total_mm2: float
    signal_pins: int
    moves_per_second: float


@dataclass(frozen=True, kw_only=True)
class AsicSize:
    """One chip as an ASIC, modelled from its size on an FPGA with no library at hand."""

    #: The logic, in two-input NANDs.
    gates: int
    sram_bits: int


@dataclass(frozen=True, kw_only=True)
class VlsiEstimate:
    """One chip before layout, and cascades of it."""

    library: str
    cells: int
    #: The logic's area over that of a two-input NAND.
    gates: int
    #: Of the cells alone.
    logic_mm2: float
    #: SRAM, which is in neither of those: the weights, and the trace and the nodes' memories.
    weight_bits: int
    other_bits: int
    critical_path_ns: float
    clock_mhz: float
    cascades: tuple[CascadeEstimate, ...]
    assumptions: tuple[str, ...]


def size_of(geometry: Design) -> AsicSize:
    """Model the logic and count the memories of one chip."""
    if isinstance(geometry, Geometry):
        luts, flip_flops, *_ = map(float, chip_resources(geometry, BOARDS["ulx3s-85f"]))
        held = memories(geometry)
    else:
        luts, flip_flops = (geometry.engines * count for count in interleaved.logic(geometry))
        held = interleaved.engine_memories(geometry) * geometry.engines
        held += interleaved.matrix_memories(geometry) * -(-geometry.engines // 2)
    gates = _GATES_PER_LUT[geometry.engine] * luts + _GATES_PER_FLIP_FLOP * flip_flops
    return AsicSize(gates=round(gates), sram_bits=sum(map(prod, held)))


def model(
    geometry: Design,
    activity: Activity | interleaved.Visits,
    liberty: cells.Liberty,
    sram_bit_area: float | None,
    sram_ns: float | None,
    listener: tools.Listener,
) -> VlsiEstimate:
    """Synthesise and time one chip, and project cascades of it."""
    sram_ns = sram_ns or _SRAM_NS
    # A design of one chip has no link, and so could not be cascaded.
    if isinstance(geometry, Geometry):
        assert isinstance(activity, Activity)
        linked = make_geometry(Geometry, **{**vars(geometry), "chips": max(geometry.chips, 2)})
        logic = cells.synthesise(linked, liberty, sram_ns, listener)
        return project(geometry, activity, logic, sram_bit_area, sram_ns)
    assert isinstance(activity, interleaved.Visits)
    logic = cells.synthesise(replace(geometry, engines=1, chips=2), liberty, sram_ns, listener)
    return _project_interleaved(geometry, activity, logic, sram_bit_area, sram_ns)


def _estimate(
    logic: cells.Synthesised,
    bits: tuple[int, int],
    cascades: Iterable[CascadeEstimate],
    bit_area: float,
    sram_ns: float,
    *assumptions: str,
) -> VlsiEstimate:
    return VlsiEstimate(
        library=logic.library,
        cells=logic.cells,
        gates=round(logic.area / logic.nand2_area),
        logic_mm2=logic.area / _UNITS_PER_MM2,
        weight_bits=bits[0],
        other_bits=bits[1],
        critical_path_ns=logic.critical_path_ns,
        clock_mhz=1000 / logic.critical_path_ns,
        cascades=tuple(cascades),
        assumptions=(
            f"The library's areas are in square micrometres. Cells fill {_UTILISATION:.0%} of the "
            "logic's area; pads and power pins are not counted.",
            f"SRAM has a read and a write port, takes {bit_area:.3g} square micrometres a bit with "
            f"its periphery, and at any size has an access time of {sram_ns:g} ns and a set-up "
            f"time of {cells.SRAM_SETUP * sram_ns:.3g} ns.",
            "The clock is ideal and wires have no delay. All chips share that clock, and a signal "
            "passes from one to the next within a period.",
            *assumptions,
        ),
    )


def _project_interleaved(
    geometry: InterleavedGeometry,
    visits: interleaved.Visits,
    logic: cells.Synthesised,
    sram_bit_area: float | None,
    sram_ns: float,
) -> VlsiEstimate:
    bit_area = sram_bit_area or _SRAM_BIT_IN_NAND2 * logic.nand2_area
    table, rows, *_ = interleaved.engine_memories(geometry)
    weight_bits = sum(map(prod, (table, rows, *interleaved.matrix_memories(geometry))))
    area = (logic.area / _UTILISATION + logic.memory_bits * bit_area) / _UNITS_PER_MM2
    cascades = (
        CascadeEstimate(
            clusters=geometry.clusters,
            chips=chips,
            sram_bits=logic.memory_bits,
            chip_mm2=area,
            total_mm2=chips * area,
            signal_pins=_HOST_PINS + 2 * _PACKET_BITS + max(bits_for(chips), 1),
            moves_per_second=chips * 1e9 / logic.critical_path_ns / visits.clocks_per_move,
        )
        for chips in sorted({geometry.total_engines, *_PROJECTED_ENGINES})
    )
    return _estimate(
        logic,
        (weight_bits, logic.memory_bits - weight_bits),
        cascades,
        bit_area,
        sram_ns,
        "A chip is one engine. Its delay lines are counted as SRAM, although they are small.",
        f"A move takes {visits.clocks_per_move:.1f} clocks. Every chip holds the whole problem and "
        "runs its own replicas, so a longer cascade is faster and holds no more.",
    )


def project(
    geometry: Geometry,
    activity: Activity,
    logic: cells.Synthesised,
    sram_bit_area: float | None,
    sram_ns: float,
) -> VlsiEstimate:
    bit_area = sram_bit_area or _SRAM_BIT_IN_NAND2 * logic.nand2_area
    clock_mhz = 1000 / logic.critical_path_ns
    weight_bits, *others = map(prod, memories(geometry))

    def cascade(chips: int) -> CascadeEstimate:
        # Every cluster has a row for each label of the whole cascade.
        bits = weight_bits // geometry.chips * chips + sum(others)
        area = (logic.area / _UTILISATION + bits * bit_area) / _UNITS_PER_MM2
        position = bits_for(chips)
        operand = max(OPERAND_BITS, position + geometry.cluster_bits + geometry.index_bits)
        link = _OP_AND_FLAG_BITS + operand + position
        return CascadeEstimate(
            clusters=chips * geometry.clusters,
            chips=chips,
            sram_bits=bits,
            chip_mm2=area,
            total_mm2=chips * area,
            signal_pins=_HOST_PINS + 2 * link + max(position, 1),
            moves_per_second=clock_mhz * 1e6 / activity.clocks_per_move(geometry.stages, chips),
        )

    lengths = {geometry.chips, *(-(-total // geometry.clusters) for total in _PROJECTED_CLUSTERS)}
    return _estimate(
        logic,
        (weight_bits, sum(others)),
        map(cascade, sorted(lengths)),
        bit_area,
        sram_ns,
        "A longer cascade keeps the logic, nodes and clock of this chip, and only its weight "
        f"memory grows. So inputs stay at {geometry.input_bits} bits, and a label can conflict "
        f"with at most {geometry.largest_input // geometry.largest_weight} other clusters.",
        f"A move comes with {activity.cycles:.2f} cycles and {activity.learning_steps:.2f} "
        "learning steps at every size. A token goes round the ring twice a cycle, so longer "
        "rings are slower.",
        f"Links widen where a label's id passes {OPERAND_BITS} bits. Those cascades, and those "
        "of over 256 chips, are beyond what genet verilog generates.",
    )
