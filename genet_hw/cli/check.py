"""`genet check`."""

import json
from collections.abc import Callable

import click

from genet_hw.base import BaseProblem, counted
from genet_hw.cli import NOT_SOLVED
from genet_hw.cli.options import format_options, json_option, solution_column_option
from genet_hw.cli.terminal import show_list
from genet_hw.families.tables import Columns
from genet_hw.formats import read_solution
from genet_hw.result import check
from genet_sim.errors import InputError


@click.command("check")
@click.argument("file")
@click.argument("solution")
@format_options
@solution_column_option
@json_option
def command(
    file: str,
    solution: str,
    read_problem: Callable[[str], BaseProblem],
    solution_columns: Columns | None,
    as_json: bool,
) -> int:
    """Check SOLUTION against the problem in FILE. Exits 0 if it is valid and 1 if not.

    SOLUTION is the JSON that genet solve writes, or the family's usual solution file: an XCSP3
    instantiation, a solver's v lines, a TSPLIB tour, a timetable in CSV, lines of a variable and
    its value, or all the values in order.
    """
    try:
        problem = read_problem(file)
    except InputError as error:
        if solution != "-" and _is_problem(solution, read_problem):
            raise InputError(f"{error}. The problem comes first, and then the solution") from None
        raise
    verdict = check(problem, read_solution(solution, problem, columns=solution_columns))
    if as_json:
        record = {"valid": bool(verdict), "violations": verdict.violations, "cost": verdict.cost}
        click.echo(json.dumps({**record, "broken": verdict.broken}))
    elif verdict:
        click.secho("Valid", fg="green", bold=True, nl=False)
        click.echo(f": checked against {problem.checked_extent}.")
    else:
        click.secho("Not valid", fg="red", bold=True, nl=False)
        click.echo(f": {counted(verdict.violations, 'violation')}.")
        show_list(verdict.broken)
    if verdict.cost is not None and not as_json:
        click.echo(f"Cost: {verdict.cost:.12g}")
    return 0 if verdict else NOT_SOLVED


def _is_problem(path: str, read_problem: Callable[[str], BaseProblem]) -> bool:
    """Tell whether the file can be read as a problem."""
    try:
        read_problem(path)
    except InputError:
        return False
    return True
