"""Predict what a design costs on an FPGA or as a chip of its own, and build it for a board.

`estimate` needs no tools; the rest need the `fpga` extra. To solve on a board, use
`solve(problem, target="fpga", port=...)`.
"""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from genet_host.fpga import building, interleaved, resources, speed, vlsi
from genet_host.fpga.advice import Advice, CpuTrial, advise, against_cpu, try_cpu
from genet_host.fpga.building import Build
from genet_host.fpga.cells import Liberty
from genet_host.fpga.project import board_name
from genet_host.fpga.resources import BoardEstimate
from genet_host.fpga.tools import unheard
from genet_host.fpga.vlsi import AsicSize, VlsiEstimate
from genet_host.targets import ENGINES
from genet_hw.base import BaseProblem
from genet_hw.designs import design_for, engine_for, lowered
from genet_hw.files import PathLike
from genet_hw.formats.source import load
from genet_rtl.boards import BOARDS, Resources
from genet_rtl.engines import Design
from genet_rtl.geometry import Geometry
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.protocol import BAUD_RATES
from genet_sim.errors import InputError, require_integer
from genet_sim.networks.network import Network

__all__ = [
    "Advice",
    "AsicSize",
    "BoardEstimate",
    "Build",
    "CpuTrial",
    "Estimate",
    "Geometry",
    "InterleavedGeometry",
    "Resources",
    "VlsiEstimate",
    "build",
    "estimate",
]

#: The estimate's error. A design that is further than this over a part's size is not even tried.
_DOUBT = 0.15


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What a design would take and achieve, on each board and perhaps as a chip of its own."""

    engine: str = "parallel"
    geometry: Design
    #: With learning, decay and the ends of cycles counted.
    clocks_per_move: float
    boards: dict[str, BoardEstimate]
    #: Only if a Liberty library was given.
    vlsi: VlsiEstimate | None
    asic: AsicSize | None = None
    #: For a problem, the same for the other engine, unless one was asked for or it cannot hold it.
    other: "Estimate | None" = None
    #: For a problem.
    advice: Advice | None = None

    def to_json(self) -> str:
        """What `genet estimate --json` prints."""
        return json.dumps(asdict(self), indent=2)


def estimate(
    fit: BaseProblem | None = None,
    *,
    engine: str | None = None,
    liberty: PathLike | None = None,
    sram_bit_area: float | None = None,
    sram_ns: float | None = None,
    progress: Callable[[str, str], None] | None = None,
    **geometry: Any,
) -> Estimate:
    """The resources and speed of a design on every board, at once and with no synthesis.

    For a problem, it also tries this machine's CPU for a moment, and says what to use. Unless
    `engines` is given, each board gets as many interleaved engines as it holds.

    Args:
        fit: a problem to size the design for. Parameters that are given override its own.
        engine: `parallel` or `interleaved`. By default, a problem is sized for both.
        liberty: also synthesise one chip to this cell library, time it, and project cascades of
            it. That takes a minute or so, and needs OpenSTA.
        sram_bit_area, sram_ns: for `liberty`, the area of a bit of memory, in the library's unit,
            and the time from its clock to its data.
        progress: as for `build`.
        geometry: as for `genet_hw.hardware.verilog`. `stages` is 4 by default, as on the boards.
    """
    for name, value in (("sram_bit_area", sram_bit_area), ("sram_ns", sram_ns)):
        if value is not None and liberty is None:
            raise InputError(f"{name} is for the VLSI model, which needs a Liberty library")
        _require_positive(name, value)
    designs = _board_designs(fit, geometry, engine)
    cpu = None if fit is None else try_cpu(lowered(fit))
    library = None if liberty is None else load(liberty)
    estimates = []
    for design, network in designs.items():
        activity: speed.Activity | interleaved.Visits
        if isinstance(design, Geometry):
            activity = speed.typical(design) if network is None else speed.sample(network, design)
            clocks = activity.clocks_per_move(design.stages, design.chips)
            boards = resources.on_boards(design, activity)
        else:
            activity = (
                interleaved.Visits() if network is None else interleaved.sample(network, design)
            )
            clocks = activity.clocks_per_move
            boards = interleaved.on_boards(design, activity, fills="engines" not in geometry)
        if network is not None and cpu is not None:
            boards = against_cpu(boards, network, design, cpu)
        chip = None
        if library is not None:
            cells = Liberty(library.name, library.text)
            chip = vlsi.model(design, activity, cells, sram_bit_area, sram_ns, progress or unheard)
        estimates.append(
            Estimate(
                engine=design.engine,
                geometry=design,
                clocks_per_move=clocks,
                boards=boards,
                vlsi=chip,
                asic=vlsi.size_of(design),
            )
        )
    advice = advise({own.engine: own.boards for own in estimates}, cpu) if cpu else None
    return replace(estimates[0], other=estimates[1] if estimates[1:] else None, advice=advice)


def build(
    board: str,
    output: PathLike,
    *,
    fit: BaseProblem | None = None,
    engine: str | None = None,
    clock_mhz: float | None = None,
    baud: int = BAUD_RATES[0],
    seed: int = 1,
    progress: Callable[[str, str], None] | None = None,
    **geometry: Any,
) -> Build:
    """Write a board's bitstream, or its Vivado project, with sources, logs and a report.

    A design that does not fit is an InputError, and one that misses timing a TargetError. Either
    leaves an earlier build in `output` whole.

    Args:
        board: its name, such as `ulx3s-85f`.
        output: the folder, which is made if need be.
        fit: a problem to size the design for, in place of the board's default geometry.
        engine: `parallel` or `interleaved`. By default parallel, unless only the other fits.
        clock_mhz: the design runs at the nearest that the board can make at or below this.
        baud: 3,000,000, 1,000,000 or 115,200. `solve` finds out which.
        seed: the placer's. Another gives a slightly different routed clock.
        progress: given each stage with an empty string, and then with each line of its tool.
        geometry: as for `genet_hw.hardware.verilog`, to override the default or the fitted one.
    """
    name = board_name(board)
    _require_positive("clock_mhz", clock_mhz)
    if baud not in BAUD_RATES:
        raise InputError(f"baud must be one of {', '.join(map(str, BAUD_RATES))}, not {baud!r}")
    if fit is None:
        designs = [_default_design(name, geometry, engine)]
    else:
        designs = list(_board_designs(fit, geometry, engine))
    design = next((own for own in designs if name in _boards_that_hold(own)), designs[0])
    _require_hope(name, design, designs)
    return building.build(
        name,
        design,
        Path(output),
        clock_mhz=clock_mhz,
        baud=baud,
        seed=require_integer("seed", seed, 0),
        listener=progress or unheard,
    )


def _default_design(name: str, parameters: dict[str, Any], engine: str | None) -> Design:
    """Return the board's own design for the engine, but for the parameters given."""
    board = BOARDS[name]
    if engine_for(engine, parameters) != "interleaved":
        return design_for(None, {**asdict(board.geometry), "input_bits": 0, **parameters}, engine)
    if board.interleaved is None:
        raise InputError(f"{name} is too small for the interleaved engine")
    usual = {key: getattr(board.interleaved, key) for key in ("clusters", "labels", "engines")}
    return design_for(None, usual | parameters, "interleaved")


def _board_designs(
    problem: BaseProblem | None, parameters: dict[str, Any], engine: str | None
) -> dict[Design, Network | None]:
    """Return a design and its network for each engine that is allowed and can hold the problem."""
    engine = engine_for(engine, parameters) or ("parallel" if problem is None else None)
    designs, refusals = dict[Design, Network | None](), []
    for name in [engine] if engine else ENGINES:
        try:
            network = None if problem is None else lowered(problem, engine=name)
            if name == "parallel":
                designs[_parallel_design(network, {"stages": 4, **parameters})] = network
            else:
                designs[design_for(network, parameters, name)] = network
        except InputError as refusal:
            refusals.append(refusal)
    if not designs:
        raise refusals[0]
    return designs


def _parallel_design(network: Network | None, parameters: dict[str, Any]) -> Design:
    """A design that is fitted to many clusters is a cascade, so that it can be routed."""
    whole = design_for(network, parameters, "parallel")
    if network is None or "chips" in parameters or "clusters" in parameters:
        return whole
    chips = -(-whole.clusters // resources.MOST_CLUSTERS_ON_A_CHIP)
    if chips == 1:
        return whole
    try:
        return design_for(network, {**parameters, "chips": chips})
    except InputError:  # its label ids would be too long
        return whole


def _boards_that_hold(design: Design) -> list[str]:
    if isinstance(design, Geometry):
        estimates = resources.on_boards(design, speed.typical(design))
        return [name for name, estimated in estimates.items() if estimated.fits]
    return [name for name, board in BOARDS.items() if interleaved.fits(design, board)]


def _require_hope(name: str, design: Design, candidates: list[Design]) -> None:
    board = BOARDS[name]
    if isinstance(design, Geometry):
        used = resources.on_one_part(design, board)
    elif board.interleaved is None:
        raise InputError(f"{name} is too small for the interleaved engine")
    else:
        used = interleaved.on_one_part(design, board)
    if found := resources.overruns(used, board.capacity, 1 + _DOUBT):
        others = [
            other for other in BOARDS if any(other in _boards_that_hold(own) for own in candidates)
        ]
        raise InputError(
            f"{design} does not fit {name}: it would take about {' and '.join(found)}. "
            + (f"It fits {', '.join(others)}" if others else "It fits no single board")
        )


def _require_positive(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a number above 0, not {value!r}")
