"""Predict what a design costs on an FPGA or as a chip of its own, and build it for a board.

`estimate` needs no tools; the rest need the `fpga` extra. To solve on a board, use
`solve(problem, target="fpga", port=...)`.
"""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from genet_host.fpga import building, resources, speed, vlsi
from genet_host.fpga.building import Build
from genet_host.fpga.cells import Liberty
from genet_host.fpga.project import board_name
from genet_host.fpga.resources import BoardEstimate
from genet_host.fpga.tools import unheard
from genet_host.fpga.vlsi import VlsiEstimate
from genet_hw.base import BaseProblem
from genet_hw.designs import design_for, lowered
from genet_hw.files import PathLike
from genet_hw.formats.source import load
from genet_rtl.boards import BOARDS, Resources
from genet_rtl.geometry import Geometry
from genet_rtl.protocol import BAUD_RATES
from genet_sim.errors import InputError, require_integer
from genet_sim.networks.network import Network

__all__ = [
    "BoardEstimate",
    "Build",
    "Estimate",
    "Geometry",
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

    geometry: Geometry
    #: With learning, decay and the ends of cycles counted.
    clocks_per_move: float
    boards: dict[str, BoardEstimate]
    #: Only if a Liberty library was given.
    vlsi: VlsiEstimate | None

    def to_json(self) -> str:
        """What `genet estimate --json` prints."""
        return json.dumps(asdict(self), indent=2)


def estimate(
    fit: BaseProblem | None = None,
    *,
    liberty: PathLike | None = None,
    sram_bit_area: float | None = None,
    sram_ns: float | None = None,
    progress: Callable[[str, str], None] | None = None,
    **geometry: Any,
) -> Estimate:
    """The resources and speed of a design on every board, at once and with no synthesis.

    Args:
        fit: a problem to size the design for. Parameters that are given override its own.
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
    network = None if fit is None else lowered(fit)
    design = _board_design(network, {"stages": 4, **geometry})
    activity = speed.typical(design) if network is None else speed.sample(network, design)
    chip = None
    if liberty is not None:
        source = load(liberty)
        library = Liberty(source.name, source.text)
        chip = vlsi.model(design, activity, library, sram_bit_area, sram_ns, progress or unheard)
    return Estimate(
        geometry=design,
        clocks_per_move=activity.clocks_per_move(design.stages, design.chips),
        boards=resources.on_boards(design, activity),
        vlsi=chip,
    )


def build(
    board: str,
    output: PathLike,
    *,
    fit: BaseProblem | None = None,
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
        output: the folder, which is made if need be.
        fit: a problem to size the design for, in place of the board's default geometry.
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
    default = BOARDS[name].geometry
    if fit is None:
        design = design_for(None, {**asdict(default), "input_bits": 0, **geometry})
    else:
        design = _board_design(lowered(fit), {"stages": default.stages, **geometry})
    _require_hope(name, design)
    return building.build(
        name,
        design,
        Path(output),
        clock_mhz=clock_mhz,
        baud=baud,
        seed=require_integer("seed", seed, 0),
        listener=progress or unheard,
    )


def _board_design(network: Network | None, parameters: dict[str, Any]) -> Geometry:
    """A design that is fitted to many clusters is a cascade, so that it can be routed."""
    whole = design_for(network, parameters)
    if network is None or "chips" in parameters or "clusters" in parameters:
        return whole
    chips = -(-whole.clusters // resources.MOST_CLUSTERS_ON_A_CHIP)
    if chips == 1:
        return whole
    try:
        return design_for(network, {**parameters, "chips": chips})
    except InputError:  # its label ids would be too long
        return whole


def _require_hope(name: str, design: Geometry) -> None:
    board = BOARDS[name]
    if found := resources.overruns(
        resources.on_one_part(design, board), board.capacity, 1 + _DOUBT
    ):
        estimates = resources.on_boards(design, speed.typical(design))
        others = [other for other, estimated in estimates.items() if estimated.fits]
        raise InputError(
            f"{design} does not fit {name}: it would take about {' and '.join(found)}. "
            + (f"It fits {', '.join(others)}" if others else "It fits no single board")
        )


def _require_positive(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a number above 0, not {value!r}")
