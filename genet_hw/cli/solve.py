"""`genet solve`."""

import signal
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from genet_host.driver import DEFAULT_SECONDS
from genet_host.signals import handled
from genet_hw.algorithms import ALGORITHMS, owners_of, settings_classes
from genet_hw.base import BaseProblem
from genet_hw.cli import INTERRUPTED, NOT_SOLVED, display
from genet_hw.cli.competition import Competition, competition_option
from genet_hw.cli.design_options import engine_option
from genet_hw.cli.options import (
    format_options,
    given,
    json_option,
    search_options,
    settings_options,
    solution_column_option,
)
from genet_hw.cli.paths import require_outputs, unless_replaced
from genet_hw.cli.repeat import command_line
from genet_hw.cli.terminal import harmless, printing
from genet_hw.families.tables import Columns
from genet_hw.formats import read_solution
from genet_hw.search.checkpointer import SaveError
from genet_hw.solving import solve
from genet_sim.errors import InputError


class _InSections(click.Command):
    """Its help lists each setting under the algorithms that have it."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                owners = ", ".join(owners_of(option.name or ""))
                title = f"Settings of {owners}" if owners else "Options"
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


@click.command("solve", cls=_InSections)
@click.argument("file")
@format_options
@click.option(
    "--algorithm", type=click.Choice(list(ALGORITHMS)), help="By default, one that suits."
)
@search_options(DEFAULT_SECONDS)
@click.option("--device", type=int, metavar="N", help="Which GPU, from 0.")
@click.option("--port", metavar="DEVICE", help="The serial port of the board, for --target fpga.")
@engine_option("parallel for --target rtl; a board has its own")
@click.option("--scheduler", metavar="ADDRESS", help="Share the replicas over a Dask cluster.")
@click.option("--stop-at", type=float, metavar="COST", help="Finish at this cost or better.")
@click.option("--start", metavar="SOLUTION", help="Search from this solution file.")
@solution_column_option
@click.option(
    "--checkpoint", metavar="FILE", help="Save the whole search, now and then and at the end."
)
@click.option(
    "--checkpoint-every",
    type=float,
    metavar="SECONDS",
    help="The wait between checkpoints. By default it starts at 1 s and doubles up to 60 s.",
)
@click.option("--resume", metavar="FILE", help="Go on from this checkpoint.")
@click.option("--trace", metavar="FILE", help="Write the winner's moves as JSON Lines.")
@click.option("--report", metavar="FILE.html", help="Write a page with the result and its plots.")
@click.option(
    "--output",
    "-o",
    metavar="FILE",
    help="Keep the best answer here: JSON, unless the suffix is the problem's own, such as .csv.",
)
@json_option
@competition_option
@settings_options(*(settings for _, settings in settings_classes()))
def command(
    file: str,
    read_problem: Callable[[str], BaseProblem],
    start: str | None,
    solution_columns: Columns | None,
    report: str | None,
    as_json: bool,
    competition: bool,
    **options: Any,
) -> int:
    """Solve the problem in FILE, and check the answer against it.

    FILE is one of our own problem files, or in a format that --format lists, such as a DIMACS
    graph or CNF, or TSPLIB; - is standard input. Ctrl-C stops with the best answer so far.

    \b
    Examples:
      genet solve constraints_examples/sudoku.genet
      genet solve graph.col --colours 29 --output colouring.json
      genet solve formula.cnf --model stable-sw --seed 7 --json
    """
    output, checkpoint = options["output"], options["checkpoint"]
    require_outputs(
        [output, checkpoint, options["trace"], report],
        [file, unless_replaced(start, output), unless_replaced(options["resume"], checkpoint)],
    )
    if report is not None and Path(report).suffix.lower() not in ("", ".htm", ".html"):
        raise InputError(f"{report}: a report is a web page; name it .html")
    if competition and as_json:
        raise click.UsageError("Give --json or --competition, not both.")
    judged = Competition(read_problem, file) if competition else None
    problem = judged.problem if judged else read_problem(file)
    if start is not None:
        values = read_solution(start, problem, columns=solution_columns)
        try:
            options["start"] = problem.warm_start_from(values)
        except InputError as error:
            raise InputError(f"{start}: {error}") from None

    failure = None
    try:
        with (
            nullcontext(judged.follow) if judged else display.live_progress() as progress,
            handled(signal.SIGTERM, signal.default_int_handler),
        ):
            result = solve(problem, progress=progress, **given(options))
    except SaveError as error:  # a full disk must not cost the answer
        result, failure = error.result, error
    with printing():
        if as_json:
            click.echo(result.to_json())
        elif judged:
            judged.show(result)
        else:
            display.show_result(problem, result, None if failure else output)
    if report is not None:
        from genet_hw.reports.page import write_report

        command = command_line(click.get_current_context(), result)
        title = "Standard input" if file == "-" else Path(file).resolve().name
        write_report(result, report, problem, title=title, command=command)
        if not (as_json or judged):
            with printing():
                click.echo(harmless(f"Wrote the report to {report}."))
    if failure:
        raise failure
    if result.stopped_by == "interrupt":
        return INTERRUPTED
    return 0 if result.solved else NOT_SOLVED
