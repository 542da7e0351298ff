"""The settings of Guided Local Search, for every family of problems."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

from genet_sim.errors import InputError
from genet_sim.options import (
    MOST,
    BaseSettings,
    option,
)

_COMMON = ("lambda_", "alpha", "guided", "fls", "reset")


@dataclass(frozen=True, kw_only=True)
class PenaltySettings(BaseSettings):
    """The settings that GLS and GGA share."""

    lambda_: float | None = option(
        "GLS, GGA: the cost of one penalty. By default it is set from the first local minimum.",
        type=float,
        metavar="L",
    )
    alpha: float | None = option(
        "GLS, GGA: lambda is A times the first local minimum's cost per feature.",
        type=float,
        metavar="A",
    )
    guided: bool = option(
        "GLS, GGA: penalise features. Without that, GLS makes one descent and GGA is a plain GA.",
        default=True,
        type=bool,
    )
    reset: int | None = option(
        "GLS, GGA: forget the penalties every N cycles; 0 is never.", within=(0, MOST), metavar="N"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("lambda_", "alpha"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise InputError(f"{name.rstrip('_')} must be a number above 0, not {value!r}")
        if self.lambda_ is not None and self.alpha is not None:
            raise InputError("alpha only serves to set lambda, so give one of the two")

    def in_units_of(self, unit: float) -> Self:
        """Convert lambda to the search's whole units of cost, within a float's range."""
        if self.lambda_ is None:
            return self
        return replace(self, lambda_=min(max(self.lambda_ / unit, 1e-30), 1e30))


@dataclass(frozen=True, kw_only=True)
class GlsSettings(PenaltySettings):
    """The settings of GLS. One left as None takes the value that suits the family."""

    fls: bool = option("GLS: look only where activation bits are on.", default=True, type=bool)
    neighbours: int | None = option(
        "GLS: the nearby cities or jobs that a move may join each to.", within=(1, 64), metavar="K"
    )
    or_opt: bool | None = option("GLS on tours: also move runs of 1 to 3 cities.", type=bool)
    merge: bool | None = option(
        "GLS on tours and costs: keep the best parts of many local minima in the answer.", type=bool
    )
    intervals: int | None = option(
        "GLS on a function: the features that each variable's range is cut into.",
        within=(2, 1000),
        metavar="K",
    )

    def require_only(self, family: str, *own: str) -> None:
        """Refuse any setting that is neither common to all families nor among `own`."""
        for name, value in vars(self).items():
            if value is not None and name not in (*_COMMON, *own):
                raise InputError(f"the setting {name} does not apply to {family} problems")
