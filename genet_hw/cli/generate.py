"""`genet generate`. Each family's arguments and options follow from its function's signature."""

import inspect
from collections.abc import Callable
from typing import Any, get_args

import click

from genet_hw import generators
from genet_hw.base import BaseProblem
from genet_hw.cli.limit_option import limit_option
from genet_hw.formats import FORMATS, format_named, lines_of, write

FAMILIES: dict[str, Callable[..., BaseProblem]] = {
    "queens": generators.queens,
    "continuous": generators.continuous,
    "rb": generators.model_rb,
    "random": generators.random_binary,
    "model-f": generators.model_f,
    "colouring": generators.planted_colouring,
    "cars": generators.car_sequencing,
    "tsp": generators.travelling_salesman,
    "workforce": generators.workforce,
    "timetable": generators.timetable,
    "royal-road": generators.royal_road,
    "processors": generators.processor_configuration,
}


@click.group("generate")
def command() -> None:
    """Write a test problem. The same arguments always give the same file.

    \b
    Examples:
      genet generate queens 1000 --output queens.genet
      genet generate rb 40 --seed 3 --output rb40.csp
      genet generate colouring 500 4000 6 --output planted.col
    """


def _parameter(parameter: inspect.Parameter) -> click.Parameter:
    """Make an argument of a required parameter, and an option of any other."""
    kind = (*get_args(parameter.annotation), parameter.annotation)[0]
    if parameter.default is parameter.empty:
        return click.Argument([parameter.name], type=kind)
    flag = f"--{parameter.name}" + (f"/--no-{parameter.name}" if kind is bool else "")
    return click.Option([flag], type=kind, default=parameter.default, show_default=True)


def _subcommand(name: str, generator: Callable[..., BaseProblem]) -> click.Command:
    """Make the command that calls a generator and writes its problem."""

    def generate(output: str | None, format: str | None, **arguments: Any) -> None:
        problem = generator(**arguments)
        if output is None:
            click.echo("\n".join(lines_of(problem, format)))
        else:
            write(problem, output, format=format)

    writable = click.Choice([name for name in FORMATS if format_named(name).write])
    parameters = [
        *map(_parameter, inspect.signature(generator).parameters.values()),
        click.Option(["--output", "-o"], metavar="FILE", help="By default, standard output."),
        click.Option(["--format"], type=writable, help="By default as the suffix says, or genet."),
    ]
    # Click would fill the list of arguments as one paragraph.
    summary = (inspect.getdoc(generator) or "").replace("Args:", "\b")
    return limit_option(click.Command(name, callback=generate, params=parameters, help=summary))


for _family in FAMILIES.items():
    command.add_command(_subcommand(*_family))
