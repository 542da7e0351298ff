"""The settings of CTLEA, and of the algorithms that its paper compares it with."""

from dataclasses import dataclass
from numbers import Real

from genet_sim.errors import InputError, require_integer
from genet_sim.settings import option

MOST_CHECKS = 2**62
MOST_POPULATION = 2**20
DEFAULT_POPULATION = 1000
_BARRING = ("lineage", "move")
_VALUE_TESTS = ("list", "check")


@dataclass(frozen=True, kw_only=True)
class BaselineSettings:
    max_checks: int | None = option(
        "CTLEA and its baselines: give up once a replica has made N conflict checks.", metavar="N"
    )

    def __post_init__(self) -> None:
        if self.max_checks is not None:
            checks = require_integer("max_checks", self.max_checks, 1, MOST_CHECKS)
            object.__setattr__(self, "max_checks", checks)


@dataclass(frozen=True, kw_only=True)
class ClimbingSettings(BaselineSettings):
    idle_sweeps: int = option(
        "Hill-climbing: restart after K sweeps in a row that gain nothing.", default=1, metavar="K"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        sweeps = require_integer("idle_sweeps", self.idle_sweeps, 1, 2**30)
        object.__setattr__(self, "idle_sweeps", sweeps)


@dataclass(frozen=True, kw_only=True)
class StleaSettings(BaselineSettings):
    population: int | None = option(
        "Individuals in each replica of an evolutionary algorithm.", metavar="N"
    )
    bias: float = option(
        "CTLEA, STLEA: the bias of linear ranking, 1 to 2.", default=1.5, type=float, metavar="B"
    )
    barring: str = option(
        "CTLEA, STLEA: a changed variable is not selected again until its lineage improves, or "
        "only for that one move.",
        default="lineage",
        choices=_BARRING,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        asked = DEFAULT_POPULATION if self.population is None else self.population
        size = require_integer("population", asked, 1, MOST_POPULATION)
        object.__setattr__(self, "population", size)
        bias: object = self.bias
        if not (isinstance(bias, Real) and 1 <= float(bias) <= 2):
            raise InputError(f"bias must be 1 to 2, not {bias!r}")
        object.__setattr__(self, "bias", float(bias))
        if self.barring not in _BARRING:
            raise InputError(f"barring must be lineage or move, not {self.barring!r}")


@dataclass(frozen=True, kw_only=True)
class CtleaSettings(StleaSettings):
    value_test: str = option(
        "CTLEA: a new value must pass the tabu list alone, or a conflict check as well.",
        default="list",
        choices=_VALUE_TESTS,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.value_test not in _VALUE_TESTS:
            raise InputError(f"value_test must be list or check, not {self.value_test!r}")
