"""The settings of discrete ICHEA."""

from collections.abc import Iterable
from dataclasses import dataclass

from genet_sim.errors import InputError
from genet_sim.options import (
    BaseSettings,
    crossover_option,
    mutation_option,
    option,
    patience_option,
    population_option,
)
from genet_sim.runtime.sources import constants_of

FITNESSES = ("cost", "fewest-worst", "most-preferred")
#: The number of each operator, in the order of section 6.3.1.
OPERATORS = {
    name.replace("_", "-"): number
    for name, number in constants_of("ichea/operators.hpp", "Operator").items()
}
_MOST_GENERATIONS = 10**9


@dataclass(frozen=True, kw_only=True)
class DiscreteSettings(BaseSettings):
    """Discrete ICHEA's settings, by default those of the thesis's Tables 3.1 and 6.3."""

    population: int = population_option(50, 4, 1000)
    crossover_rate: float = crossover_option(0.8)
    mutation_rate: float = mutation_option(0.1)
    #: Before an individual reverts: the delta of section 6.3.
    patience: int = patience_option(5, most=_MOST_GENERATIONS)
    increment: float = option(
        "ICHEA: the share of the variables that each increment brings in; 1 for all at once.",
        default=0.05,
        type=float,
        within=(0.01, 1),
        metavar="SHARE",
    )
    increment_generations: int = option(
        "ICHEA: generations of optimisation before the next increment.",
        default=500,
        within=(0, _MOST_GENERATIONS),
        metavar="G",
    )
    fallback_generations: int = option(
        "ICHEA: generations for which an increment's stored solutions try to take a change.",
        default=200,
        within=(1, _MOST_GENERATIONS),
        metavar="G",
    )
    operators: str | Iterable[str] = option(
        f"ICHEA: the operators that take turns, with commas between: {', '.join(OPERATORS)}.",
        default="all",
        type=str,
        metavar="NAMES",
    )
    fitness: str = option(
        "ICHEA: compare solutions by cost, or by their counts at each preference level.",
        default="cost",
        choices=FITNESSES,
    )
    history: int = option(
        "ICHEA: earlier solutions to which an individual can revert.",
        default=3,
        within=(0, 100),
        metavar="H",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("operators", ",".join(_operator_names(self.operators)))

    @property
    def operator_numbers(self) -> list[int]:
        names = OPERATORS if self.operators == "all" else str(self.operators).split(",")
        return [OPERATORS[name] for name in names]


def _operator_names(given: object) -> list[str]:
    listed = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    names = list(listed) if isinstance(listed, Iterable) else []
    if names != ["all"] and not (names and all(name in [*OPERATORS] for name in names)):
        raise InputError(f"operators must be all, or some of {', '.join(OPERATORS)}, not {given!r}")
    return sorted(names, key=OPERATORS.__getitem__) if isinstance(given, set | frozenset) else names
