"""What differs between FPGA families: commands, constraints, and the names of cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from genet_rtl.boards import Resources

if TYPE_CHECKING:
    from genet_rtl.top import BoardTop


@dataclass(frozen=True, kw_only=True)
class Family:
    """A family with no `router` gets a Vivado project in place of a bitstream."""

    #: Yosys's command.
    synthesis: str
    #: Whether that command infers hard multipliers, unless it is given -nodsp.
    has_multipliers: bool = True
    constraints_file: str
    constraints: Callable[["BoardTop"], list[str]]
    #: nextpnr and the options for a part of amaranth-boards.
    router: Callable[[Any], list[str]] | None = None
    packer: tuple[str, ...] = ()
    bitstream: str = "genet.bit"
    #: For each of `Resources`, how much a cell takes whose type begins with a key.
    cells: tuple[Mapping[str, int], ...]
    #: The depths and widths that a block RAM can have.
    ram_shapes: tuple[tuple[int, int], ...]

    def count(self, cells: Mapping[str, int]) -> Resources:
        """From the cell types of either Yosys or nextpnr."""
        return Resources(
            *(
                sum(
                    number * cost
                    for cell, number in cells.items()
                    for prefix, cost in costs.items()
                    if cell.startswith(prefix)
                )
                for costs in self.cells
            )
        )


def _pcf(top: "BoardTop") -> list[str]:
    lines = [
        f"set_io {'-pullup yes ' * bool(pin.attributes.get('PULLUP'))}{port} {pin.site}"
        for port, pin in top.pins.items()
    ]
    return [*lines, f"set_frequency oscillator {top.pll.oscillator_mhz:g}"]


def _lpf(top: "BoardTop") -> list[str]:
    lines = []
    for port, pin in top.pins.items():
        settings = " ".join(f"{name}={value}" for name, value in pin.attributes.items())
        lines.append(f'LOCATE COMP "{port}" SITE "{pin.site}";')
        lines += [f'IOBUF PORT "{port}" {settings};'] * bool(settings)
    return [*lines, f'FREQUENCY PORT "oscillator" {top.pll.oscillator_mhz:g} MHZ;']


def _xdc(top: "BoardTop") -> list[str]:
    lines = [
        f"set_property {name} {value} [get_ports {port}]"
        for port, pin in top.pins.items()
        for name, value in {"PACKAGE_PIN": pin.site, **pin.attributes}.items()
    ]
    period = 1000 / top.pll.oscillator_mhz
    return [
        *lines,
        f"create_clock -name oscillator -period {period:.3f} [get_ports oscillator]",
        "set_false_path -from [get_ports rx]",
        "set_false_path -to [get_ports {tx led}]",
        "set_property CFGBVS VCCO [current_design]",
        "set_property CONFIG_VOLTAGE 3.3 [current_design]",
    ]


def _nextpnr_ice40(part: Any) -> list[str]:
    package = part.package.lower() + part._nextpnr_package_options.get(part.device, "")
    device = part._nextpnr_device_options[part.device]
    return ["nextpnr-ice40", device, "--package", package, "--pcf=genet.pcf", "--asc=routed.txt"]


def _nextpnr_ecp5(part: Any) -> list[str]:
    return [
        "nextpnr-ecp5",
        part._nextpnr_device_options[part.device],
        f"--package={part._nextpnr_package_options[part.package].upper()}",
        f"--speed={part.speed}",
        "--lpf=genet.lpf",
        "--textcfg=routed.txt",
        # On a full part, the default placer makes the wires twice as long.
        "--placer=static",
        # The default router takes several times as long on a full part.
        "--router=router2",
    ]


_SHAPES_OF_18K = ((16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18), (512, 36))

FAMILIES = {
    "ice40": Family(
        synthesis="synth_ice40",
        # nextpnr does not time paths through an SB_MAC16, so its routed clock would be wrong.
        has_multipliers=False,
        constraints_file="genet.pcf",
        constraints=_pcf,
        router=_nextpnr_ice40,
        packer=("icepack", "routed.txt", "genet.bin"),
        bitstream="genet.bin",
        cells=(
            {"SB_LUT4": 1, "ICESTORM_LC": 1},
            {"SB_DFF": 1},
            {"SB_RAM40": 1, "ICESTORM_RAM": 1},
            {"SB_MAC16": 1, "ICESTORM_DSP": 1},
        ),
        ram_shapes=((2048, 2), (1024, 4), (512, 8), (256, 16)),
    ),
    "ecp5": Family(
        # Wide LUTs make a cluster half as large again.
        synthesis="synth_ecp5 -nowidelut",
        constraints_file="genet.lpf",
        constraints=_lpf,
        router=_nextpnr_ecp5,
        packer=("ecppack", "--compress", "routed.txt", "genet.bit"),
        cells=(
            {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6, "TRELLIS_COMB": 1},
            {"TRELLIS_FF": 1},
            {"DP16KD": 1, "PDPW16KD": 1},
            {"MULT18X18D": 1},
        ),
        ram_shapes=_SHAPES_OF_18K,
    ),
    "xc7": Family(
        synthesis="synth_xilinx -flatten -nowidelut",
        constraints_file="genet.xdc",
        constraints=_xdc,
        cells=(
            {"LUT": 1, "SRL": 1, "RAM32M": 4, "RAM64M": 4, "RAM32X1": 2, "RAM64X1": 2},
            {"FD": 1},
            {"RAMB18": 1, "RAMB36": 2},
            {"DSP48": 1},
        ),
        ram_shapes=_SHAPES_OF_18K,
    ),
}
