"""`genet build`."""

from collections.abc import Callable
from typing import Any

import click

from genet_host.fpga.project import described
from genet_host.fpga.resources import RESOURCE_NAMES
from genet_hw import fpga
from genet_hw.base import BaseProblem
from genet_hw.cli.design_options import geometry_options
from genet_hw.cli.options import format_options, given, json_option
from genet_hw.cli.stages import share, shown_stages
from genet_hw.cli.terminal import harmless
from genet_rtl.boards import BOARDS
from genet_rtl.protocol import BAUD_RATES


@click.command("build")
@click.option("--board", required=True, metavar="NAME", help=f"{', '.join(BOARDS)}.")
@click.option("--output", "-o", required=True, metavar="DIR", help="The folder to write.")
@click.option("--fit", metavar="FILE", help="Size the design for this problem.")
@format_options
@geometry_options(default_stages="the board's", default_engine="parallel, if it fits")
@click.option(
    "--clock",
    "clock_mhz",
    type=float,
    metavar="MHZ",
    help="The nearest at or below this is used.  [default: one that suits the design]",
)
@click.option(
    "--baud",
    type=int,
    metavar="RATE",
    help=f"{', '.join(map(str, BAUD_RATES))}.  [default: {BAUD_RATES[0]}]",
)
@click.option("--seed", type=int, metavar="S", help="The placer's seed.  [default: 1]")
@json_option
def command(
    fit: str | None, read_problem: Callable[[str], BaseProblem], as_json: bool, **options: Any
) -> None:
    """Build a bitstream for a board, or for an Artix-7 a Vivado project.

    The problem is loaded at run time, so one bitstream serves every problem that fits. With
    neither --fit nor a geometry, the design is one that uses the part well. An iCEBreaker takes a
    minute or two, and a full ULX3S about half an hour. Missed timing exits with status 3.

    \b
    Examples:
      genet build --board icebreaker --output build
      genet build --board ulx3s-85f --fit graph.col --colours 5 --output build
    """
    problem = None if fit is None else read_problem(fit)
    with shown_stages() as progress:
        built = fpga.build(fit=problem, progress=progress, **given(options))
    if as_json:
        click.echo(built.to_json())
        return
    click.echo(f"{built.board}: {described(built.geometry)}")
    for name, used, held in zip(RESOURCE_NAMES, built.resources, built.capacity, strict=True):
        click.echo(f"  {name:<12}{share(used, held):>14} of {held:,}")
    if built.routed_mhz is None:
        click.echo(
            f"These are Yosys's counts. Vivado will check timing at {built.clock_mhz:g} MHz."
        )
    else:
        click.echo(
            f"Meets timing at {built.clock_mhz:g} MHz; routed for {built.routed_mhz:.1f} MHz."
        )
    click.echo(harmless(f"Wrote {built.directory}. To program the board and use it:"))
    for line in (*built.commands, "genet solve FILE --target fpga --port DEVICE"):
        click.echo(f"  {harmless(line)}")
