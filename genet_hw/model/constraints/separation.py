"""Two frequencies, or two slots, are some way apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_hw.limits import require_within
from genet_hw.model.constraints.base import Builder, PlainConstraint
from genet_hw.model.expressions import Expression


@dataclass(slots=True, eq=False, repr=False)
class Separation(PlainConstraint):
    """Two numbers are more than `distance` apart, or exactly that far."""

    distance: int
    is_exact: bool

    def holds(self, values: Sequence[Any]) -> bool:
        return bool(self._are_apart(*values))

    def as_condition(self) -> Expression:
        condition: Expression = self._are_apart(*self.variables)
        return condition

    def truth_table(self) -> NDArray[np.bool_]:
        first, second = (np.array(variable.values, np.int64) for variable in self.variables)
        require_within("combinations for one predicate", len(first) * len(second))
        truths: NDArray[np.bool_] = self._are_apart(first[:, None], second)
        return truths

    def _are_apart(self, first: Any, second: Any) -> Any:
        apart = abs(first - second)
        return apart == self.distance if self.is_exact else apart > self.distance

    def lower(self, builder: Builder) -> None:
        builder.relate(self, (self.distance, self.is_exact), is_tie=self.is_exact)

    def describe(self) -> str:
        first, second = (variable.name for variable in self.variables)
        return f"|f{first} - f{second}| {'=' if self.is_exact else '>'} {self.distance}"
