"""The settings of the Guided Genetic Algorithm."""

from dataclasses import dataclass
from numbers import Real

from genet_sim.errors import InputError, require_integer
from genet_sim.gls.settings import PenaltySettings
from genet_sim.settings import option

MOST_POPULATION = 2000
#: Penalties keep a small population moving. The plain GA has only its variety to draw on.
_GUIDED_POPULATION, _PLAIN_POPULATION = 4, 50


@dataclass(frozen=True, kw_only=True)
class GgaSettings(PenaltySettings):
    """The defaults are the published algorithm. `exchange` and `reset` are additions to it."""

    population: int | None = option(
        "Individuals in each replica of an evolutionary algorithm.", metavar="N"
    )
    crossover_rate: float = option(
        "GGA: the chance that two parents are crossed.", default=0.75, type=float, metavar="P"
    )
    mutation_rate: float | None = option(
        "GGA: mutations of each child, as a share of its genes. By default 1/8, or 12 genes.",
        type=float,
        metavar="P",
    )
    lighten: bool = option(
        "GGA: a mutation takes 1 from its gene's template weight.", default=True, type=bool
    )
    patience: int | None = option("Learn after K cycles in a row without progress.", metavar="K")
    exchange: bool | None = option(
        "GGA: a gene that cannot improve alone may give its place in a capacity to another.",
        type=bool,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        usual = _GUIDED_POPULATION if self.guided else _PLAIN_POPULATION
        population = usual if self.population is None else self.population
        self._set("population", require_integer("population", population, 2, MOST_POPULATION))
        patience = 1 if self.patience is None else self.patience
        self._set("patience", require_integer("patience", patience, 1))
        self._set("crossover_rate", _require_rate("crossover_rate", self.crossover_rate))
        if self.mutation_rate is not None:
            self._set("mutation_rate", _require_rate("mutation_rate", self.mutation_rate))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class ExchangeSettings(GgaSettings):
    """Those of `gga-exchange`, in which `exchange` is on unless it is turned off."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("exchange", self.exchange is None or self.exchange)


def _require_rate(name: str, rate: object) -> float:
    if not (isinstance(rate, Real) and 0 <= float(rate) <= 1):
        raise InputError(f"{name} must be 0 to 1, not {rate!r}")
    return float(rate)
