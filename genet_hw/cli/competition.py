"""`genet solve --competition`: the `s`, `o` and `v` lines of the XCSP3 and SAT competitions."""

from collections.abc import Callable

import click

from genet_host.driver import Progress
from genet_hw.base import BaseProblem
from genet_hw.formats.source import UnsupportedError
from genet_hw.result import Result
from genet_sim.errors import InputError

competition_option = click.option(
    "--competition", is_flag=True, help="Print s, o and v lines, for an XCSP3 or CNF file."
)


class Competition:
    """Reads the problem, and prints its search and result as a competition's judge expects."""

    def __init__(self, read_problem: Callable[[str], BaseProblem], file: str) -> None:
        try:
            self.problem = read_problem(file)
        except UnsupportedError:
            click.echo("s UNSUPPORTED")
            raise
        if self.problem.source_format not in ("xcsp3", "cnf"):
            raise InputError(
                f"--competition is for xcsp3 and cnf, not {self.problem.source_format}"
            )
        self._best: float | None = None

    def follow(self, progress: Progress) -> None:
        self._offer(None if progress.violations else progress.cost)

    def show(self, result: Result) -> None:
        from genet_hw.formats.xcsp3 import instantiations

        if not result.solved:
            click.echo("s UNSATISFIABLE" if result.status == "infeasible" else "s UNKNOWN")
            return
        self._offer(result.cost)
        is_optimal = result.cost is not None and result.cost == result.details.get("bound")
        click.echo("s OPTIMUM FOUND" if is_optimal else "s SATISFIABLE")
        if isinstance(self.problem, instantiations.Instance):
            for line in instantiations.lines(self.problem, result.assignment):
                click.echo(f"v {line}")
        else:
            literals = (f"{'' if true else '-'}{name}" for name, true in result.assignment.items())
            click.echo(" ".join(("v", *literals, "0")))

    def _offer(self, cost: float | None) -> None:
        rank = self.problem.rank_answer
        if cost is not None and (self._best is None or rank(0, cost) < rank(0, self._best)):
            self._best = cost
            click.echo(f"o {round(cost)}")
