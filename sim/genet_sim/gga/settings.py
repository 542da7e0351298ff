"""The settings of the Guided Genetic Algorithm."""

from dataclasses import dataclass

from genet_sim.gls.settings import PenaltySettings
from genet_sim.options import (
    crossover_option,
    mutation_option,
    option,
    patience_option,
    population_option,
)

#: Penalties keep a small population moving. The plain GA has only its variety to draw on.
_GUIDED_POPULATION, _PLAIN_POPULATION = 4, 50


@dataclass(frozen=True, kw_only=True)
class GgaSettings(PenaltySettings):
    """GGA's settings, by default as published. `exchange` and `reset` are our additions."""

    population: int | None = population_option(None, 2, 2000)
    crossover_rate: float = crossover_option(0.75)
    mutation_rate: float | None = mutation_option(None)
    lighten: bool = option(
        "GGA: a mutation takes 1 from its gene's template weight.", default=True, type=bool
    )
    patience: int = patience_option(1)
    exchange: bool | None = option(
        "GGA: a gene that cannot improve alone may give its place in a capacity to another.",
        type=bool,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population is None:
            self._set("population", _GUIDED_POPULATION if self.guided else _PLAIN_POPULATION)


@dataclass(frozen=True, kw_only=True)
class ExchangeSettings(GgaSettings):
    """The settings of `gga-exchange`, in which `exchange` is on unless it is turned off."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("exchange", self.exchange is None or self.exchange)
