"""The settings of ICHEA on real variables."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from genet_sim.errors import InputError
from genet_sim.options import (
    MOST,
    BaseSettings,
    crossover_option,
    mutation_option,
    option,
    patience_option,
    population_option,
)


@dataclass(frozen=True, kw_only=True)
class ContinuousSettings(BaseSettings):
    """The published settings. One left as None takes the thesis's value for the problem's kind."""

    #: What does not depend on the problem.
    USUAL: ClassVar[dict[str, Any]] = {
        "crossover_rate": 1.0,
        "mutation_rate": 0.1,
        "crossover_steps": 10,
        "differential": False,
        "restart": False,
    }
    #: Newton steps without an objective, and with one.
    REPAIRS: ClassVar[tuple[int, int]] = (0, 0)

    population: int | None = population_option(None, 4, 2000)
    crossover_rate: float | None = crossover_option(None)
    mutation_rate: float | None = mutation_option(None)
    #: Before a tabu region or a restart; 0 is never.
    patience: int | None = patience_option(None, least=0)
    crossover_steps: int | None = option(
        "ICHEA on reals: the most steps of a crossover toward its parent.",
        within=(1, 60),
        metavar="T",
    )
    steps_per_call: int | None = option(
        "ICHEA on reals: steps evaluated together; all, or 1 where evaluations are limited.",
        within=(1, 60),
        metavar="N",
    )
    vertices: int | None = option(
        "ICHEA on reals: further mates, at corners of the hyper-rectangle.",
        within=(0, 1024),
        metavar="N",
    )
    arranged_rate: float = option(
        "ICHEA on reals: the share of arranged marriages.",
        default=0.5,
        type=float,
        within=(0, 1),
        metavar="P",
    )
    shrink: bool | None = option(
        "ICHEA on reals: start equalities at a tolerance of 100.", type=bool
    )
    diversity: bool = option(
        "ICHEA on reals: keep a slot for each number of violations.", default=True, type=bool
    )
    add_constraints: str | None = option(
        "ICHEA on reals: take in the constraints one at a time, as given or by strength.",
        choices=("given", "rising", "falling"),
    )
    give_up: int | None = option(
        "ICHEA on reals: stop after N generations without a better answer.",
        within=(1, MOST),
        metavar="N",
    )
    max_evaluations: int | None = option(
        "ICHEA on reals: stop when each replica has evaluated N points.",
        within=(1, 2**62),
        metavar="N",
    )
    repair_steps: int | None = option(
        "Added to ICHEA on reals: up to N Newton steps on some invalid offspring.",
        within=(0, 100),
        metavar="N",
    )
    differential: bool | None = option(
        "Added to ICHEA on reals: mates by differences, and each offspring vies with its parent.",
        type=bool,
    )
    restart: bool | None = option(
        "Added to ICHEA on reals: a stall or a change brings new individuals, not a tabu region.",
        type=bool,
    )

    def completed(self, *, variables: int, optimises: bool, changes: bool, rationed: bool) -> Self:
        """Fill in the defaults of sections 4.3.2, 4.4, 5.6 and 5.7.

        `rationed` tells whether each time has only a few evaluations.
        """
        own = self.with_defaults(**self.USUAL, repair_steps=self.REPAIRS[optimises])
        if not (own.crossover_rate or own.mutation_rate):
            raise InputError("with neither crossover nor mutation there would be no offspring")
        if own.differential:
            own = own.with_defaults(population=20 if changes else min(max(5 * variables, 30), 200))
        if own.restart:
            own = own.with_defaults(patience=max(30, 5 * variables))
        return own.with_defaults(
            population=100 if optimises or variables <= 6 else 25,
            # Newton steps reach a thin region directly, and only a cost needs the wider view.
            shrink=optimises or not (own.differential and own.repair_steps),
            vertices=2 if optimises else 10,
            patience=0 if optimises and not changes else 12,
            steps_per_call=1 if rationed or own.max_evaluations else own.crossover_steps,
        )


@dataclass(frozen=True, kw_only=True)
class DifferentialSettings(ContinuousSettings):
    """ICHEA with all of our additions."""

    USUAL: ClassVar[dict[str, Any]] = {
        "crossover_rate": 1.0,
        "mutation_rate": 0.0,
        "crossover_steps": 2,
        "differential": True,
        "restart": True,
    }
    REPAIRS: ClassVar[tuple[int, int]] = (10, 3)
