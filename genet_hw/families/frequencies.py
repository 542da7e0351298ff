"""Radio link frequency assignment: links, the separations between them, and three objectives."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from genet_hw.model.constraints.separation import Separation
from genet_hw.model.problem import Problem
from genet_hw.model.statement import FixedCharge
from genet_sim.errors import InputError

OBJECTIVES = ("cost", "frequencies", "largest")


class FrequencyProblem(Problem):
    """Its variables are links. Declare them all before `set_objective`."""

    solution_suffixes = (".csv", ".sol", ".txt")
    objective = "cost"

    def separate(
        self, first: int, second: int, distance: int, *, is_exact: bool, cost: float | None
    ) -> None:
        """Keep two links more than `distance` apart, or exactly that far."""
        self.add_constraint(Separation(self.scope_of([first, second]), distance, is_exact), cost)

    def set_objective(self, objective: str) -> None:
        """Choose what is minimised, and state that as fixed charges on the frequencies."""
        self.objective, self.has_costs = objective, True
        domains = {variable.domain for variable in self.variables}
        spectrum = sorted({frequency for domain in domains for frequency in domain.values})
        if objective == "frequencies":
            self.fixed_charges = [FixedCharge(frozenset([frequency]), 1) for frequency in spectrum]
        elif objective == "largest":
            # Each step up the spectrum is paid for if any link goes that high or higher.
            steps = enumerate(pairwise([0, *spectrum]))
            self.fixed_charges = [
                FixedCharge(frozenset(spectrum[i:]), high - low) for i, (low, high) in steps
            ]

    def cost_of(self, values: Sequence[Any]) -> float | None:
        cost = super().cost_of(values) or 0
        if self.objective == "frequencies":
            return cost + len(set(values))
        return cost + max(values) if self.objective == "largest" else cost

    def solution_lines(self, solution: Mapping[int, int], suffix: str) -> Iterable[str] | None:
        if suffix not in (".sol", ".txt"):
            return super().solution_lines(solution, suffix)
        return (f"{link} {frequency}" for link, frequency in solution.items())


def require_objective(objective: object) -> None:
    """Refuse a name that is not one of the objectives."""
    if objective not in OBJECTIVES:
        raise InputError(f"objective must be one of {', '.join(OBJECTIVES)}, not {objective!r}")
