"""Generate the GENET chip as Verilog, and verify it against the software reference.

These need the `rtl` extra. To solve on the simulated chip, use `solve(problem, target="rtl")`.
"""

import re
from pathlib import Path
from typing import Any

from genet_host.chip.compare import Verification, compare
from genet_host.chip.cosim import CocotbBus, require_tools
from genet_host.chip.driver import identify
from genet_host.chip.simulator import ChipSimulator
from genet_host.chip.sizing import (
    resolve,
    simulated_geometry,
)
from genet_host.chip.toolchain import require_amaranth
from genet_hw.base import BaseProblem
from genet_hw.designs import design_for, lowered, require_known
from genet_hw.files import PathLike, require_writable
from genet_hw.formats.source import load
from genet_rtl.geometry import Geometry
from genet_rtl.parallel.registers import MAP
from genet_sim.errors import InputError, require_integer
from genet_sim.job import Job
from genet_sim.settings import Settings

__all__ = ["Verification", "c_header", "verify", "verilog"]

_VERIFIED_CYCLES = 1000


def verilog(
    *,
    fit: BaseProblem | None = None,
    interface: str = "axi4-lite",
    name: str = "genet",
    **geometry: Any,
) -> str:
    """The text of a self-contained Verilog-2005 file.

    Args:
        fit: a problem to size the design for. Parameters that are given override its own.
        interface: `axi4-lite` or `native` for a whole cascade, `chip` for one chip and its link.
        name: of the top module. The other modules' names begin with it.
        geometry: `clusters` (on each chip) and `labels`, and optionally `chips`, `nodes`,
            `weight_bits`, `input_bits`, `not_equal` and `stages`.
    """
    design = design_for(None if fit is None else lowered(fit), geometry)
    return _export(design, interface, name)


def c_header() -> str:
    """The register map as C macros."""
    return MAP.c_header()


def verify(
    problem: BaseProblem,
    *,
    seed: int = 0,
    max_cycles: int = _VERIFIED_CYCLES,
    chips: int | None = None,
    design: PathLike | None = None,
    simulator: str = "verilator",
    waveform: PathLike | None = None,
    **settings: Any,
) -> Verification:
    """Run a problem on the Verilog under cocotb, and on the tensor simulator.

    Every move and learning step is compared until the problem is solved or `max_cycles` have
    passed, and then the counters, the last and best assignments, and every weight.

    Args:
        chips: spread the problem over a cascade of this many.
        design: a file that `verilog` made, in place of a design sized for the problem.
        simulator: `verilator`, or `icarus`, which also shows unknown bits.
        waveform: a VCD file to write, from reset to the end.
        settings: GENET's, as for `solve`. The default is `focused` with K=2, P=5.
    """
    require_known(settings, Settings, "setting")
    require_integer("max_cycles", max_cycles, 1)
    if design is not None and chips is not None:
        raise InputError("a design file fixes the number of chips, so give only one of the two")
    if waveform is not None:
        require_writable(waveform)
    chosen = Settings(**settings)
    job = Job(lowered(problem, chosen.model), chosen, seed=seed, trace=True)
    if design is None:
        chips = 1 if chips is None else require_integer("chips", chips, 1)
        geometry = simulated_geometry(resolve(job), chips=chips)
        require_tools(simulator)
        text, top = _export(geometry, "native", "genet"), "genet"
    else:
        text, top = _read_design(design)

    waves = None if waveform is None else Path(waveform)
    with CocotbBus(text, top, simulator=simulator, waveform=waves) as bus:
        job = resolve(job, chip_cap=identify(bus).largest_weight)
        return compare(ChipSimulator(job, [bus]), max_cycles)


def _export(geometry: Geometry, interface: str, name: str) -> str:
    require_amaranth()
    from genet_rtl.export import core_verilog

    try:
        return core_verilog(geometry, interface, name)
    except ValueError as error:
        raise InputError(str(error)) from None


def _read_design(path: PathLike) -> tuple[str, str]:
    """The text, and the name of its top module, which comes first."""
    text = load(path).text
    top = re.search(r"^module (\w+) ?\(([^)]*)\)", text, re.ASCII | re.MULTILINE)
    ports = set(re.findall(r"\w+", top[2])) if top else set()
    if top is None or "running" not in ports or not ports & {"bus__valid", "s_axi_awvalid"}:
        raise InputError(f"{path}: not a design that genet verilog wrote")
    if "link_in" in ports:
        raise InputError(f"{path}: a lone chip has no ring; use the native or axi4-lite interface")
    return text, top[1]
