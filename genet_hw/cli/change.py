"""`genet change`."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import click

from genet_hw.base import BaseProblem, counted
from genet_hw.changes.reoptimisation import ALGORITHMS, SECONDS_TO_ABSORB, Revision, solve_again
from genet_hw.cli import INTERRUPTED, NOT_SOLVED, display
from genet_hw.cli.options import (
    format_options,
    given,
    json_option,
    search_options,
    settings_options,
    solution_column_option,
)
from genet_hw.cli.paths import require_outputs
from genet_hw.cli.terminal import printing, show_list
from genet_hw.families.tables import Columns
from genet_hw.families.timetable import Timetable
from genet_hw.formats import (
    lines_of,
    read_solution,
    require_solution_path,
    write,
    write_solution,
)
from genet_hw.formats.exams.enrolments import exam_written, exams_by_text
from genet_hw.formats.source import integers
from genet_hw.model.assignments import matched, variable_written
from genet_hw.model.problem import Problem
from genet_hw.result import check
from genet_hw.solving import solve
from genet_sim.annealing.settings import AnnealingSettings
from genet_sim.errors import InputError


def _edit(flag: str, metavar: str, help: str) -> Callable[[Any], Any]:
    """Make a repeatable option, with as many values as its metavar has words."""
    count = 1 if "=" in metavar else len(metavar.split())
    return click.option(flag, multiple=True, nargs=count, metavar=metavar, help=help)


@click.command("change")
@click.argument("file")
@click.argument("solution", required=False)
@format_options
@solution_column_option
@click.option("--to", metavar="FILE", help="The problem as it is now, such as an edited copy.")
@_edit("--allow", "X=V,...", "X must take one of these values.")
@_edit("--forbid", "X=V,...", "X must take none of these values.")
@_edit("--apart", "X Y", "X and Y must differ.")
@_edit("--remove", "NAME", "Take out the constraint of this name or description.")
@_edit("--lock", "X", "X keeps its earlier value.")
@_edit("--close", "SLOT", "Timetables: no exam may be in this slot.")
@_edit("--enrol", "STUDENT EXAM", "Timetables: the student also sits this exam.")
@_edit("--withdraw", "STUDENT EXAM", "Timetables: the student no longer sits it.")
@click.option("--algorithm", type=click.Choice(ALGORITHMS), help="By default, one that suits.")
@search_options(SECONDS_TO_ABSORB)
@settings_options(AnnealingSettings)
@click.option("--output", "-o", metavar="FILE", help="Save the new answer, if there is one.")
@click.option("--save-problem", metavar="FILE", help="Then also save the changed problem.")
@json_option
def command(
    file: str,
    solution: str | None,
    read_problem: Callable[[str], BaseProblem],
    solution_columns: Columns | None,
    to: str | None,
    output: str | None,
    save_problem: str | None,
    as_json: bool,
    **options: Any,
) -> int:
    """What if the problem in FILE changes? Mend its SOLUTION, with few moves.

    Each option that makes a change may be repeated. FILE and SOLUTION are left as they are.
    Without a SOLUTION, FILE is solved first, and the search goes on with what it has learnt.
    Exits 0 if the change is absorbed and 1 if not.

    \b
    Examples:
      genet change exams.csv june.csv --slots 12 --close 3 --lock MATH101 -o july.csv
      genet change rota.genet rota.json --to edited.genet
    """
    require_outputs([output, save_problem], [file, solution, to])
    original = _changeable(read_problem(file))
    problem = original.copy() if to is None else _changeable(read_problem(to))
    if output is not None:
        require_solution_path(output, problem)
    edits = {name: options.pop(name) for name in _Editor.KINDS}
    editor = _Editor(problem)
    lock = [editor.variable(name) for name in options.pop("lock")]
    for kind, items in edits.items():
        for item in items:
            editor.apply(kind, item)

    if save_problem is not None:
        # Refuses a format that cannot hold it, before the search.
        for _ in lines_of(problem, None, save_problem):
            pass

    own = given(options)
    with display.live_progress() as progress:
        if solution is None:
            common = {n: v for n, v in own.items() if n not in ("schedule", "move_cost")}
            earlier = solve(original, progress=progress, **common)
            if earlier.stopped_by == "interrupt":
                return INTERRUPTED
        else:
            earlier = read_solution(solution, original, columns=solution_columns)
        revision = solve_again(problem, earlier, lock=lock, progress=progress, **own)
    try:
        if revision and output is not None:
            write_solution(revision.result, output, problem)
        if revision and save_problem is not None:
            write(problem, save_problem)
    finally:  # a full disk must not cost the answer
        with printing():
            if as_json:
                click.echo(revision.to_json())
            else:
                _show(revision, check(original, revision.earlier).cost)
    if revision.result.stopped_by == "interrupt":
        return INTERRUPTED
    return 0 if revision else NOT_SOLVED


def _changeable(problem: BaseProblem) -> Problem | Timetable:
    """Return the problem, if it is of a family whose constraints can be changed."""
    if not isinstance(problem, Problem | Timetable):
        raise InputError(f"a {problem.family_name} problem has no constraints to change")
    return problem


class _Editor:
    """Makes the changes that options describe."""

    #: In the order in which they are made, so that a rule can be replaced.
    KINDS = ("remove", "withdraw", "enrol", "allow", "forbid", "apart", "close")

    def __init__(self, problem: Problem | Timetable) -> None:
        self._problem = problem
        self._exams = exams_by_text(problem) if isinstance(problem, Timetable) else {}

    def apply(self, kind: str, item: Any) -> None:
        """Make one change, and name its option in any error."""
        try:
            self._apply(kind, item)
        except InputError as error:
            written = item if isinstance(item, str) else " ".join(item)
            raise InputError(f"--{kind} {written}: {error}") from None

    def _apply(self, kind: str, item: Any) -> None:
        """Make the change that one use of an option describes."""
        problem = self._problem
        if kind == "remove":
            if not (named := [each for each in problem.constraints if str(each) == item]):
                raise InputError("no constraint has this name or description")
            for constraint in named:
                problem.remove(constraint)
        elif kind in ("allow", "forbid"):
            name, sign, values = item.rpartition("=")
            if not sign:
                raise InputError("expected a variable and its values, such as x=1,2")
            add = problem.allowed if kind == "allow" else problem.forbidden
            add(self.variable(name), self._values(self.variable(name), values))
        elif kind == "apart":
            problem.not_equal(self.variable(item[0]), self.variable(item[1]))
        elif not isinstance(problem, Timetable):
            raise InputError("this is only for timetables")
        elif kind == "close":
            problem.close(*integers([item]))
        else:
            student = {str(each): each for each in problem.student_exams}.get(item[0], item[0])
            alter = problem.enrol if kind == "enrol" else problem.withdraw
            alter(student, [self.variable(item[1])])

    def variable(self, text: str) -> Hashable:
        """Return the name of the variable or exam that is written so."""
        if isinstance(self._problem, Timetable):
            return exam_written(self._exams, text.strip())
        return variable_written(self._problem, text.strip()).name

    def _values(self, name: Hashable, text: str) -> list[Any]:
        """Read a variable's values from a list with commas."""
        words = [word.strip() for word in text.split(",")]
        if isinstance(self._problem, Timetable):
            return integers(words)
        variable = self._problem[name]
        values = [matched([(variable, word)], as_json=False)[name] for word in (text, *words)]
        if values[0] in variable.domain:  # a value may have a comma in it
            return values[:1]
        if strays := [value for value in values[1:] if value not in variable.domain]:
            raise InputError(f"{strays[0]!r} is not a value of {name!r}")
        return values[1:]


def _show(revision: Revision, earlier_cost: float | None) -> None:
    """Print whether the change was absorbed, and what moved or was in the way."""
    result = revision.result
    if not revision:
        ending = "cannot be" if result.status == "infeasible" else "was not"
        click.secho(f"The change {ending} absorbed", fg="yellow", bold=True, nl=False)
        click.echo(", and the earlier answer stands. In the way:")
        show_list(revision.obstacles)
        if result.status != "infeasible":
            click.echo("A longer run may yet absorb it.")
        return
    click.secho("Absorbed", fg="green", bold=True, nl=False)
    total = counted(len(result.assignment), "variable")
    click.echo(f" in {result.seconds:.3f} s: {len(revision.moved):,} of {total} moved.")
    show_list(_moves(revision.moved))
    if result.cost is not None:
        was = "" if earlier_cost is None else f", from {earlier_cost:.12g}"
        click.echo(f"Cost: {result.cost:.12g}{was}")


def _moves(moved: Mapping[Hashable, tuple[Any, Any]]) -> list[str]:
    """Describe each move as a line."""
    return [f"{name}: {old} -> {new}" for name, (old, new) in moved.items()]
