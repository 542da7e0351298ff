"""The settings of CTLEA, and of the algorithms that its paper compares it with."""

from dataclasses import dataclass

from genet_sim.options import (
    BaseSettings,
    option,
    patience_option,
    population_option,
)

MOST_CHECKS = 2**62


@dataclass(frozen=True, kw_only=True)
class BaselineSettings(BaseSettings):
    max_checks: int | None = option(
        "CTLEA and its baselines: give up once a replica has made N conflict checks.",
        within=(1, MOST_CHECKS),
        metavar="N",
    )


@dataclass(frozen=True, kw_only=True)
class ClimbingSettings(BaselineSettings):
    patience: int = patience_option(1, most=2**30)


@dataclass(frozen=True, kw_only=True)
class StleaSettings(BaselineSettings):
    population: int = population_option(1000, 1, 2**20)
    bias: float = option(
        "CTLEA, STLEA: the bias of linear ranking, 1 to 2.",
        default=1.5,
        type=float,
        within=(1, 2),
        metavar="B",
    )
    barring: str = option(
        "CTLEA, STLEA: a changed variable is not selected again until its lineage improves, or "
        "only for that one move.",
        default="lineage",
        choices=("lineage", "move"),
    )


@dataclass(frozen=True, kw_only=True)
class CtleaSettings(StleaSettings):
    value_test: str = option(
        "CTLEA: a new value must pass the tabu list alone, or a conflict check as well.",
        default="list",
        choices=("list", "check"),
    )
