"""`genet estimate`."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import click

from genet_host.fpga.project import described
from genet_host.fpga.resources import RESOURCE_NAMES, BoardEstimate
from genet_host.fpga.vlsi import VlsiEstimate
from genet_hw import fpga
from genet_hw.base import BaseProblem
from genet_hw.cli.design_options import geometry_options
from genet_hw.cli.options import format_options, given, json_option
from genet_hw.cli.stages import share, shown_stages
from genet_hw.cli.terminal import harmless

_TEXT_WIDTH = 100


@click.command("estimate")
@click.argument("file", required=False)
@click.option("--fit", metavar="FILE", help="The same as FILE.")
@format_options
@geometry_options(default_stages="4", default_engine="both, for a FILE")
@click.option(
    "--liberty", metavar="FILE.lib", help="Also synthesise and time one chip in these cells."
)
@click.option(
    "--sram-bit-area",
    type=float,
    metavar="AREA",
    help="Of a bit of memory, in the library's unit.  [default: half a NAND2]",
)
@click.option("--sram-ns", type=float, metavar="NS", help="A memory's access time.  [default: 1.5]")
@json_option
def command(
    file: str | None,
    fit: str | None,
    read_problem: Callable[[str], BaseProblem],
    as_json: bool,
    **options: Any,
) -> None:
    """Predict the size and speed of a design for the problem in FILE, or of a given geometry.

    For a FILE it sizes both engines, and says which to use and whether it would beat this CPU.
    The figures come at once, from a model that is calibrated against synthesis. With
    --liberty, Yosys and OpenSTA also size one chip as an ASIC, and cascades of it are projected.

    \b
    Examples:
      genet estimate graph.col --colours 5
      genet estimate --clusters 64 --labels 16 --json
      genet estimate --clusters 16 --labels 8 --liberty cells.lib
    """
    if file is not None and fit is not None:
        raise click.UsageError("Give FILE or --fit, not both.")
    path = fit if file is None else file
    problem = None if path is None else read_problem(path)
    if options["liberty"] is None:
        result = fpga.estimate(problem, **given(options))
    else:
        with shown_stages() as progress:
            result = fpga.estimate(problem, progress=progress, **given(options))
    if as_json:
        click.echo(result.to_json())
        return
    for own in filter(None, (result, result.other)):
        _show(own)
    click.echo("Resources are for all of the design on one part. Speeds are projected.")
    if result.advice is not None:
        if result.other is None and options["engine"] is None:
            click.echo(f"Only the {result.engine} engine can be made for this request.")
        click.echo(f"\n{textwrap.fill(result.advice.text, _TEXT_WIDTH, break_on_hyphens=False)}")


def _show(result: fpga.Estimate) -> None:
    click.secho(f"The {result.engine} engine", bold=True)
    click.echo(described(result.geometry))
    click.echo(f"About {result.clocks_per_move:.1f} clocks a move.\n")
    titles = ["board", *RESOURCE_NAMES, "fits", "MHz", "moves/s"]
    if any(board.load_seconds for board in result.boards.values()):
        titles += ["load", "beats the CPU"]
    _table(titles, [_board_row(*item)[: len(titles)] for item in result.boards.items()])
    if any(board.fits and not board.moves_per_second for board in result.boards.values()):
        click.echo("Its replicas would outgrow it on this problem, and be finished on the CPU.")
    if result.vlsi is not None:
        _show_vlsi(result.vlsi)
    elif result.asic is not None:
        click.echo(
            f"As an ASIC, a chip is about {result.asic.gates / 1000:,.0f} thousand NAND2 gates and "
            f"{result.asic.sram_bits / 1000:,.0f} kbit of SRAM. --liberty sizes and times it."
        )
    click.echo()


def _board_row(name: str, board: BoardEstimate) -> tuple[str, ...]:
    fits = "yes" if board.fits else f"no: {board.chips} chips" if board.chips else "no"
    fits += f": {board.engines} engines" * (board.fits and board.engines > 1)
    shares = (share(*pair) for pair in zip(board.resources, board.capacity, strict=True))
    load = beats = ""
    if board.load_seconds is not None:
        load = f"{board.load_seconds:.2g} s"
        beats = f"after {board.break_even_seconds:.2g} s" if board.break_even_seconds else "never"
    return name, *shares, fits, f"{board.clock_mhz:g}", _rate(board.moves_per_second), load, beats


def _show_vlsi(chip: VlsiEstimate) -> None:
    click.echo(f"\nOne chip in {harmless(chip.library)}, synthesised and timed before layout:")
    click.echo(f"  logic          {chip.cells:,} cells, {chip.gates:,} NAND2 equivalents")
    click.echo(f"  logic area     {chip.logic_mm2:.3g} mm2")
    click.echo(f"  SRAM           {chip.weight_bits:,} bits of weights, {chip.other_bits:,} others")
    click.echo(f"  critical path  {chip.critical_path_ns:.2f} ns, or {chip.clock_mhz:.0f} MHz")
    click.echo("\nCascades of it, projected:")
    _table(
        ("clusters", "chips", "SRAM bits/chip", "mm2/chip", "mm2 in all", "pins/chip", "moves/s"),
        [
            (
                *(f"{count:,}" for count in (row.clusters, row.chips, row.sram_bits)),
                *(f"{area:,.1f}" for area in (row.chip_mm2, row.total_mm2)),
                str(row.signal_pins),
                _rate(row.moves_per_second),
            )
            for row in chip.cascades
        ],
    )
    click.echo("\nAssumptions:")
    for assumption in chip.assumptions:
        click.echo(f"- {assumption}")


def _rate(moves_per_second: float | None) -> str:
    return "" if moves_per_second is None else f"{moves_per_second / 1e6:.2f} M"


def _table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    for first, *rest in (titles, *rows):
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        click.echo("  ".join((first.ljust(widths[0]), *cells)).rstrip())
