"""The options that give a design's geometry."""

import click

from genet_hw.cli.options import Decorator, stacked


def geometry_options(default_stages: str = "3") -> Decorator:
    """One for each field of `Geometry`. One that is not given is None."""
    numbers = (
        ("--clusters", "N", "Variables on each chip."),
        ("--labels", "D", "Values of each variable."),
        ("--chips", "K", "Chips in the cascade.  [default: 1]"),
        ("--nodes", "M", "Atmost constraint nodes.  [default: 0]"),
        ("--weight-bits", "W", "Width of a weight.  [default: 4]"),
        (
            "--input-bits",
            "B",
            "Width of a label's input.  [default: enough for a weight from every cluster and node]",
        ),
        (
            "--stages",
            "S",
            f"Pipeline registers, 1 to 4; a move takes 4 + S clocks.  [default: {default_stages}]",
        ),
    )
    shape = click.option(
        "--not-equal/--dense",
        default=None,
        help="Weights for colouring problems only, in far less memory, or for any problem.",
    )
    options = [
        click.option(flag, type=int, metavar=name, help=text) for flag, name, text in numbers
    ]
    return stacked([*options, shape])
