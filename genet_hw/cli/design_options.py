"""The options that give a design's geometry."""

import click

from genet_host.targets import ENGINES
from genet_hw.cli.options import Decorator, stacked


def engine_option(default: str) -> Decorator:
    """Make the option that chooses the hardware's engine."""
    return click.option(
        "--engine",
        type=click.Choice(ENGINES),
        help=f"Interleaved is the faster, and parallel has constraint nodes.  [default: {default}]",
    )


engines_option = click.option(
    "--engines", type=int, metavar="E", help="Interleaved engines on a chip, of 24 replicas each."
)


def geometry_options(default_stages: str = "3", default_engine: str = "parallel") -> Decorator:
    """Make one for each parameter of either engine. One that is not given is None."""
    numbers = (
        ("--clusters", "N", "Variables on each chip."),
        ("--labels", "D", "Values of each variable."),
        ("--chips", "K", "Chips in the cascade.  [default: 1]"),
        ("--weight-bits", "W", "Width of a weight.  [default: 4; interleaved, 3]"),
        ("--input-bits", "B", "Width of a label's input.  [default: one that suits the design]"),
        ("--nodes", "M", "Parallel: atmost constraint nodes.  [default: 0]"),
        (
            "--stages",
            "S",
            "Parallel: pipeline registers, 1 to 4; a move takes 4 + S clocks.  "
            f"[default: {default_stages}]",
        ),
        ("--neighbours", "G", "Interleaved: variables that one can conflict with.  [default: 31]"),
        ("--entries", "H", "Interleaved: heavy connections in a row.  [default: 8; not-equal, 4]"),
        ("--pages", "P", "Interleaved: spare rows.  [default: 8 for each variable]"),
    )
    shape = click.option(
        "--not-equal/--dense",
        default=None,
        help="Weights for colouring problems only, in far less memory, or for any problem.",
    )
    options = [
        click.option(flag, type=int, metavar=name, help=text) for flag, name, text in numbers
    ]
    return stacked([engine_option(default_engine), *options, engines_option, shape])
