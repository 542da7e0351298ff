"""A user's function of many points at once, and the constraint that bounds one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from genet_hw.families.formula import Formula
from genet_hw.model.labelled import is_frame, is_series
from genet_sim.errors import InputError


@dataclass(frozen=True)
class Vectorised:
    """A function or formula that is evaluated at many points at once."""

    function: Callable[..., Any] | Formula
    #: As errors name it: "the objective", "constraint c1".
    title: str
    #: The values that it gives for each point.
    count: int = 1

    def values(self, points: Any, xp: Any, time: float | None) -> Any:
        """Return a row of `count` floats for each point, in the array module `xp`."""
        if isinstance(self.function, Formula):
            return self.function.values(points, xp, time)[:, None]
        try:
            # A copy, since the function may write to it.
            values = self.function(points.copy(), *([] if time is None else [time]))
            if isinstance(values, list | tuple) or is_series(values) or is_frame(values):
                values = xp.asarray(values)
        except MemoryError:
            raise
        except Exception as error:
            if xp is not np and isinstance(error, TypeError):
                raise InputError(
                    f"{self.title} does not work on CuPy arrays ({error}); use target='cpu'"
                ) from error
            raise InputError(f"{self.title} raised {type(error).__name__}: {error}") from error
        return self._checked(values, points.shape, xp)

    def _checked(self, values: Any, given: tuple[int, int], xp: Any) -> Any:
        """Refuse a function's result unless it has real numbers for each point."""
        shape, wanted = getattr(values, "shape", ()), (given[0], self.count)
        if shape != wanted and (self.count > 1 or shape != wanted[:1]):
            amount = "one value" if self.count == 1 else f"{self.count} values"
            raise InputError(
                f"{self.title} must give {amount} for each row of its {given} array, "
                f"not shape {shape}; write x[:, 0] for a variable, and sum with axis=1"
            )
        if xp is not np and isinstance(values, np.ndarray):
            values = xp.asarray(values)
        if values.dtype.kind not in "fiub":
            raise InputError(f"{self.title} must give real numbers, not {values.dtype}")
        if values.dtype.kind == "b" and self.title.startswith("constraint"):
            raise InputError(
                f"{self.title} must give the quantity that is bounded, not true or false; "
                "the search needs to know how far off a point is"
            )
        return values.reshape(wanted).astype(np.float64)


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Each of the quantity's values lies from `least` to `most`, give or take `tolerance`."""

    name: str
    quantity: Vectorised
    least: float
    most: float
    #: Above 0 for an equality, and for nothing else.
    tolerance: float = 0.0

    @property
    def names(self) -> list[str]:
        """The name of each of its columns."""
        count = self.quantity.count
        return [self.name] if count == 1 else [f"{self.name}[{i}]" for i in range(count)]

    def faults(self, values: Any) -> list[str]:
        """Describe those of one point's values that break it."""
        least, most = self.least - self.tolerance, self.most + self.tolerance
        return [
            f"{name} must be {self._rule}, not {value:.12g}"
            for name, value in zip(self.names, values, strict=True)
            if not (np.isfinite(value) and least <= value <= most)
        ]

    @property
    def _rule(self) -> str:
        """What it asks for, in words."""
        if self.tolerance:
            return f"within {self.tolerance:g} of {self.least:.12g}"
        if self.most == np.inf:
            return f"at least {self.least:.12g}"
        if self.least == -np.inf:
            return f"at most {self.most:.12g}"
        return f"{self.least:.12g} to {self.most:.12g}"
