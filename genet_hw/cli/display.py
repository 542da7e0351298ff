"""Shows a search and its result to a person."""

import shutil
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from genet_host.driver import Progress
from genet_hw.base import BaseProblem, counted
from genet_hw.cli.terminal import harmless, show_list
from genet_hw.result import Result, headline

#: More than this would scroll the verdict far out of a terminal. A pipe gets everything.
_MOST_SHOWN = 2000
_LIMITS = {"time_limit": "within the time limit", "max_cycles": "within the cycle limit"}


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """Keep a status line on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("Preparing the network") as status:
        yield lambda progress: status.update(_progress_line(progress))


def _progress_line(progress: Progress) -> str:
    """Describe the search so far, in Rich's markup."""
    best = f"[bold]{progress.violations:,}[/] in conflict"
    if progress.cost is not None and not progress.violations:
        best = f"cost [bold]{progress.cost:,.10g}[/]"
    rate = progress.moves / max(progress.seconds, 1e-6)
    return (
        f"{progress.seconds:.1f} s  best: {best}  {progress.cycles:,} cycles  {rate:,.0f} moves/s"
    )


def show_result(problem: BaseProblem, result: Result, output: str | None) -> None:
    """Print the answer, the verdict on it, and how it was found."""
    if result.status == "infeasible":
        click.secho("Infeasible: no assignment can satisfy this problem.", fg="red", bold=True)
        show_list(result.broken)
        return
    if (lines := problem.solution_lines(result.solution, "")) is None:
        _show_assignment(result.assignment)
    else:
        click.echo("".join(harmless(line) + "\n" for line in lines))
    if result.solved:
        click.secho("Solved", fg="green", bold=True, nl=False)
        click.echo(f" in {result.seconds:.3f} s, and checked against {problem.checked_extent}.")
    else:
        click.secho(headline(result), fg="yellow", bold=True, nl=False)
        click.echo(f". The best answer, above, breaks {counted(len(result.broken), 'constraint')}:")
        show_list(result.broken)
        click.echo("A solution may still exist: try a longer run or another --seed.")
    if result.cost is not None:
        limit = _LIMITS.get(result.stopped_by) if result.solved else None
        click.echo(f"Cost: {result.cost:.12g}" + (f", the best found {limit}" if limit else ""))
    model = f", model {result.model}," if result.model else ""
    click.secho(
        f"{result.algorithm}{model} on {result.target}, seed {result.seed}: "
        f"replica {result.replica} of {result.replicas} made {counted(result.moves, 'move')} "
        f"in {counted(result.cycles, 'cycle')}.",
        dim=True,
    )
    for name, value in result.details.items():
        if name == "track":  # the points would fill the screen; --json has them
            for row in value:
                cost = "" if row["cost"] is None else f", cost {row['cost']:.6g}"
                broken = counted(row["violations"], "violation")
                click.secho(f"t = {row['t']:g}: {broken}{cost}", dim=True)
            continue
        shown = f"{value:.6g}" if isinstance(value, float) else value
        click.secho(harmless(f"{name.replace('_', ' ')}: {shown}"), dim=True)
    if output is not None:
        click.secho(f"The result goes to {harmless(output)}.", dim=True)


def _show_assignment(assignment: Mapping[Hashable, Any]) -> None:
    """Print the values in columns that fit the terminal."""
    cells = [harmless(f"{name}={value}") for name, value in assignment.items()]
    hidden = max(len(cells) - _MOST_SHOWN, 0) if sys.stdout.isatty() else 0
    cells = cells[: len(cells) - hidden]
    width = max(map(len, cells), default=0) + 2
    across = max(shutil.get_terminal_size().columns // width, 1)
    # A square number of variables is often a grid, such as a sudoku.
    side = round(len(cells) ** 0.5)
    across = side if side > 2 and side * side == len(cells) and side <= across else across
    rows = (cells[first : first + across] for first in range(0, len(cells), across))
    click.echo("".join("".join(c.ljust(width) for c in row).rstrip() + "\n" for row in rows))
    if hidden:
        click.echo(f"and {hidden:,} more, which --json and --output give.\n")
