"""Options that several commands share."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from genet_host.targets import TARGETS
from genet_hw.cli.limit_option import limit_option
from genet_hw.families.frequencies import OBJECTIVES
from genet_hw.formats import FORMATS, read

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _by_role(
    _: click.Context, __: click.Parameter, given: tuple[str, ...]
) -> dict[str, list[str]] | None:
    """Gather the titles of a repeated ROLE=TITLE option."""
    columns: dict[str, list[str]] = {}
    for item in given:
        role, _sign, title = map(str.strip, item.partition("="))
        if not (role and title):
            raise click.BadParameter(f"expected ROLE=TITLE, such as exam=Code, not {item!r}.")
        columns.setdefault(role.lower(), []).append(title)
    return columns or None


def _column_option(flag: str, name: str, help: str) -> Decorator:
    """Make an option that names the columns of a table."""
    return click.option(
        flag, name, multiple=True, callback=_by_role, metavar="ROLE=TITLE", help=help
    )


#: Those that a format may take, by the keyword that `read` knows them by.
_FORMAT_OPTIONS: dict[str, Decorator] = {
    "format": click.option(
        "--format", type=click.Choice(list(FORMATS)), help="By default, told from the file."
    ),
    "colours": click.option(
        "--colours", "--colors", "colours", type=int, metavar="K", help="Colours for a graph."
    ),
    "slots": click.option("--slots", type=int, metavar="K", help="Time slots for exams."),
    "columns": _column_option(
        "--column",
        "columns",
        "A CSV file's column for student, exam, source or target; repeat a role for a key of "
        "several columns. With exams or students, each column or item of a list is one.",
    ),
    "objective": click.option(
        "--objective", type=click.Choice(OBJECTIVES), help="What a frequency problem minimises."
    ),
    "index": click.option(
        "--index", type=int, metavar="I", help="Which problem of a file of several, from 1."
    ),
    "maximise": click.option(
        "--maximise",
        "--maximize",
        "maximise",
        is_flag=True,
        default=None,
        help="An assignment problem's costs are gains.",
    ),
}

solution_column_option = _column_option(
    "--solution-column",
    "solution_columns",
    "A CSV solution's column for variable, value, exam, slot, technician or job.",
)
seed_option = click.option("--seed", default=0, metavar="S", help="Random seed.  [default: 0]")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def format_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give the command `read_problem`, which reads a file as these options say."""

    @wraps(command)
    def with_reader(**options: Any) -> Any:
        own = {name: options.pop(name) for name in _FORMAT_OPTIONS}
        return command(read_problem=lambda path: read(path, **own), **options)

    return stacked([*_FORMAT_OPTIONS.values(), limit_option])(with_reader)


def search_options(seconds: int) -> Decorator:
    """Add the options for where a search runs and how long, by default `seconds`."""
    return stacked(
        [
            click.option(
                "--target",
                type=click.Choice(["auto", *TARGETS]),
                help="Where to run. By default a GPU if there is one, else the CPU.",
            ),
            seed_option,
            click.option(
                "--replicas", type=int, metavar="R", help="Independent runs; the shortest wins."
            ),
            click.option(
                "--threads", type=int, metavar="T", help="CPU threads.  [default: all cores]"
            ),
            click.option("--max-cycles", type=int, metavar="C", help="Give up after C cycles."),
            click.option(
                "--time-limit",
                type=float,
                metavar="SECONDS",
                help=f"Give up after so long a search.  [default: {seconds}, unless --max-cycles]",
            ),
        ]
    )


def settings_options(*classes: type[Any]) -> Decorator:
    """Add an option for each field of these settings classes, which is None unless given."""
    options = {}
    for entry in (entry for settings in classes for entry in fields(settings)):
        form = entry.metadata
        flag = entry.name.rstrip("_").replace("_", "-")
        default = (
            "" if entry.default is None or form.get("shared") else f"  [default: {entry.default}]"
        )
        kind = click.Choice(form["choices"]) if "choices" in form else form.get("type", int)
        options[entry.name] = click.option(
            f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}",
            entry.name,
            type=kind,
            default=None,
            metavar=form.get("metavar"),
            help=form["help"] + default,
        )
    return stacked(options.values())


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Keep the options that the user gave."""
    return {name: value for name, value in options.items() if value is not None}


def stacked(options: Iterable[Decorator]) -> Decorator:
    """Join decorators into one, which lists their options in this order."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(list(options)):
            command = option(command)
        return command

    return decorate
