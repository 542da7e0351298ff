"""`genet solve --competition`: the `s`, `o` and `v` lines for XCSP3, SAT and MaxSAT judges."""

from collections.abc import Callable

import click

from genet_host.driver import Progress
from genet_hw.base import BaseProblem
from genet_hw.formats.source import UnsupportedError
from genet_hw.result import Result
from genet_sim.errors import InputError

competition_option = click.option(
    "--competition", is_flag=True, help="Print s, o and v lines, for an XCSP3, CNF or WCNF file."
)


class Competition:
    """Reads the problem, and prints its search and result as a competition's judge expects."""

    def __init__(self, read_problem: Callable[[str], BaseProblem], file: str) -> None:
        try:
            self.problem = read_problem(file)
        except UnsupportedError:
            click.echo("s UNSUPPORTED")
            raise
        if self.problem.source_format not in ("xcsp3", "cnf", "wcnf"):
            raise InputError(
                f"--competition is for xcsp3, cnf and wcnf, not {self.problem.source_format}"
            )
        self._best: float | None = None

    def follow(self, progress: Progress) -> None:
        """Print the cost of each better solution, unless a float may have rounded it."""
        cost, rank = progress.cost, self.problem.rank_answer
        if cost is None or progress.violations or (isinstance(cost, float) and abs(cost) >= 2**53):
            return
        if self._best is None or rank(0, cost) < rank(0, self._best):
            self._announce(cost)

    def show(self, result: Result) -> None:
        """Print the last cost, the status and the solution."""
        from genet_hw.formats.xcsp3 import instantiations

        if not result.solved:
            click.echo("s UNSATISFIABLE" if result.status == "infeasible" else "s UNKNOWN")
            return
        if result.cost is not None and result.cost != self._best:
            self._announce(result.cost)
        is_maxsat = self.problem.source_format == "wcnf"
        bounds = (result.details.get("bound"), 0 if is_maxsat else None)
        is_optimal = result.cost is not None and result.cost in bounds
        click.echo("s OPTIMUM FOUND" if is_optimal else "s SATISFIABLE")
        if isinstance(self.problem, instantiations.Instance):
            for line in instantiations.lines(self.problem, result.assignment):
                click.echo(f"v {line}")
        elif is_maxsat:
            click.echo(f"v {''.join('01'[true] for true in result.assignment.values())}".rstrip())
        else:
            literals = (f"{'' if true else '-'}{name}" for name, true in result.assignment.items())
            click.echo(" ".join(("v", *literals, "0")))

    def _announce(self, cost: float) -> None:
        """Print an `o` line."""
        self._best = cost
        click.echo(f"o {cost if cost % 1 else int(cost)}")
