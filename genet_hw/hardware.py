"""Generate the GENET chip as Verilog, and verify it against the software reference.

These need the `rtl` extra. To solve on the simulated chip, use `solve(problem, target="rtl")`.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from genet_host.chip.compare import Verification, compare
from genet_host.chip.cosim import CocotbBus, require_tools
from genet_host.chip.driver import identify
from genet_host.chip.engines import start_on
from genet_host.chip.sizing import (
    resolve,
    simulated_geometry,
)
from genet_host.chip.toolchain import require_amaranth
from genet_host.targets import require_engine
from genet_hw.base import BaseProblem
from genet_hw.designs import design_for, engine_for, lowered, require_known
from genet_hw.files import PathLike, require_writable
from genet_hw.formats.source import load
from genet_rtl.engines import REGISTER_MAPS, Design
from genet_sim.errors import InputError, require_integer
from genet_sim.job import Job
from genet_sim.settings import Settings

__all__ = ["Verification", "c_header", "verify", "verilog"]

_VERIFIED_CYCLES = 1000


def verilog(
    *,
    fit: BaseProblem | None = None,
    engine: str | None = None,
    interface: str = "axi4-lite",
    name: str = "genet",
    **geometry: Any,
) -> str:
    """The text of a self-contained Verilog-2005 file.

    Args:
        fit: a problem to size the design for. Parameters that are given override its own.
        engine: `parallel` or `interleaved`. By default the first that has the parameters given.
        interface: `axi4-lite` or `native` for a whole cascade, `chip` for one chip and its link.
        name: of the top module. The other modules' names begin with it.
        geometry: `clusters` and `labels`, and optionally `chips`, `weight_bits`, `input_bits` and
            `not_equal`. The parallel engine also has `nodes` and `stages`, and the interleaved
            one `engines`, `neighbours`, `entries` and `pages`.
    """
    engine = engine_for(engine, geometry)
    design = design_for(None if fit is None else lowered(fit, engine=engine), geometry, engine)
    return _export(design, interface, name)


def c_header(engine: str = "parallel") -> str:
    """Return a register map as C macros.

    Args:
        engine: whose map, `parallel` or `interleaved`.
    """
    require_engine(engine)
    return REGISTER_MAPS[engine].c_header()


def verify(
    problem: BaseProblem,
    *,
    seed: int = 0,
    max_cycles: int = _VERIFIED_CYCLES,
    engine: str | None = None,
    engines: int | None = None,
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
        problem: what to run.
        seed, max_cycles: as for `solve`.
        engine: `parallel` or `interleaved`. A `design` says itself which it has.
        engines: interleaved engines on each chip. All the replicas of all of them are compared.
        chips: the length of the cascade.
        design: a file that `verilog` made, in place of a design sized for the problem.
        simulator: `verilator`, or `icarus`, which also shows unknown bits.
        waveform: a VCD file to write, from reset to the end.
        settings: GENET's, as for `solve`. The default is the engine's own.
    """
    require_known(settings, Settings, "setting")
    require_integer("max_cycles", max_cycles, 1)
    counts = {"chips": chips, "engines": engines}
    shape = {name: require_integer(name, n, 1) for name, n in counts.items() if n is not None}
    if design is not None and shape:
        raise InputError(
            f"a design file fixes the number of {next(iter(shape))}, so give only one of the two"
        )
    engine = engine_for(engine, shape)
    if waveform is not None:
        require_writable(waveform)
    chosen = Settings(**settings)
    job = Job(lowered(problem, chosen.model, engine), chosen, seed=seed, trace=True)
    if design is None:
        if engine == "interleaved" or engines is not None:
            geometry = design_for(job.network, shape, engine)
        else:
            geometry = simulated_geometry(resolve(job), **shape)
        require_tools(simulator)
        text, top = _export(geometry, "native", "genet"), "genet"
    else:
        text, top = _read_design(design)

    waves = None if waveform is None else Path(waveform)
    with CocotbBus(text, top, simulator=simulator, waveform=waves) as bus:
        if engine is None and identify(bus).engine == "interleaved":
            job = replace(job, network=lowered(problem, chosen.model, "interleaved"))
        with start_on(bus, job, default_replicas=True, engine=engine) as chip:
            return compare(chip, max_cycles)


def _export(geometry: Design, interface: str, name: str) -> str:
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
