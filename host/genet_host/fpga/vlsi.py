"""The chip as an ASIC: one is synthesised, and cascades of it are projected."""

from dataclasses import dataclass
from math import prod

from genet_host.chip.sizing import make_geometry
from genet_host.fpga import cells, tools
from genet_host.fpga.resources import memories
from genet_host.fpga.speed import Activity
from genet_rtl.geometry import OPERAND_BITS, Geometry, bits_for
from genet_rtl.register_map import ADDRESS_BITS

_PROJECTED_CLUSTERS = (64, 256, 1024, 4096)
_SRAM_BIT_IN_NAND2, _SRAM_NS = 0.5, 1.5
#: Of the logic's part of the die. The rest goes to wiring, the clock tree and power.
_UTILISATION = 0.7
_UNITS_PER_MM2 = 1e6
#: A message has these beside its operand.
_OP_AND_FLAG_BITS = 6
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


def model(
    geometry: Geometry,
    activity: Activity,
    liberty: cells.Liberty,
    sram_bit_area: float | None,
    sram_ns: float | None,
    listener: tools.Listener,
) -> VlsiEstimate:
    sram_ns = sram_ns or _SRAM_NS
    # A design of one chip has no link, and so could not be cascaded.
    linked = make_geometry(**{**vars(geometry), "chips": max(geometry.chips, 2)})
    logic = cells.synthesise(linked, liberty, sram_ns, listener)
    return project(geometry, activity, logic, sram_bit_area, sram_ns)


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
    return VlsiEstimate(
        library=logic.library,
        cells=logic.cells,
        gates=round(logic.area / logic.nand2_area),
        logic_mm2=logic.area / _UNITS_PER_MM2,
        weight_bits=weight_bits,
        other_bits=sum(others),
        critical_path_ns=logic.critical_path_ns,
        clock_mhz=clock_mhz,
        cascades=tuple(map(cascade, sorted(lengths))),
        assumptions=(
            f"The library's areas are in square micrometres. Cells fill {_UTILISATION:.0%} of the "
            "logic's area; pads and power pins are not counted.",
            f"SRAM has a read and a write port, takes {bit_area:.3g} square micrometres a bit with "
            f"its periphery, and at any size has an access time of {sram_ns:g} ns and a set-up "
            f"time of {cells.SRAM_SETUP * sram_ns:.3g} ns.",
            "The clock is ideal and wires have no delay. All chips share that clock, and a signal "
            "passes from one to the next within a period.",
            "A longer cascade keeps the logic, nodes and clock of this chip, and only its weight "
            f"memory grows. So inputs stay at {geometry.input_bits} bits, and a label can conflict "
            f"with at most {geometry.largest_input // geometry.largest_weight} other clusters.",
            f"A move comes with {activity.cycles:.2f} cycles and {activity.learning_steps:.2f} "
            "learning steps at every size. A token goes round the ring twice a cycle, so longer "
            "rings are slower.",
            f"Links widen where a label's id passes {OPERAND_BITS} bits. Those cascades, and those "
            "of over 256 chips, are beyond what genet verilog generates.",
        ),
    )
