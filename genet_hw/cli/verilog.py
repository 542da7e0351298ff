"""`genet verilog`."""

from collections.abc import Callable
from typing import Any

import click

from genet_hw import hardware
from genet_hw.base import BaseProblem
from genet_hw.cli.design_options import geometry_options
from genet_hw.cli.options import format_options, given
from genet_hw.cli.paths import require_outputs
from genet_hw.cli.terminal import harmless
from genet_hw.designs import engine_for
from genet_hw.files import replacing


@click.command("verilog")
@geometry_options()
@click.option("--fit", metavar="FILE", help="Size the design for this problem.")
@format_options
@click.option(
    "--interface",
    type=click.Choice(["axi4-lite", "native", "chip"]),
    help="The cascade's port, or one chip with its link.  [default: axi4-lite]",
)
@click.option("--name", metavar="NAME", help="The top module's name.  [default: genet]")
@click.option("--output", "-o", metavar="FILE.v", help="By default, standard output.")
@click.option("--c-header", metavar="FILE.h", help="Also write the register map for C.")
def command(
    fit: str | None,
    read_problem: Callable[[str], BaseProblem],
    output: str | None,
    c_header: str | None,
    **options: Any,
) -> None:
    """Write the GENET chip as self-contained Verilog-2005.

    The problem is loaded at run time, so one design serves every problem that fits.

    \b
    Examples:
      genet verilog --clusters 32 --labels 16 --output genet.v --c-header genet.h
      genet verilog --clusters 16 --labels 8 --chips 4 --interface chip --output chip.v
      genet verilog --fit graph.col --colours 5 --output colouring.v
      genet verilog --engine interleaved --clusters 64 --labels 32 --engines 2 -o genet.v
    """
    require_outputs([output, c_header], [fit])
    text = hardware.verilog(fit=None if fit is None else read_problem(fit), **given(options))
    parameters = given(options).keys() - {"engine", "interface", "name"}
    header = hardware.c_header(engine_for(options["engine"], parameters) or "parallel")
    if output is None:
        click.echo(text, nl=False)
    for path, content in ((output, text), (c_header, header)):
        if path is not None:
            with replacing(path) as file:
                file.write(content)
            click.echo(f"Wrote {harmless(path)}.", err=True)
