"""A condition that `require` was given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from genet_hw.model.constraints.base import Constraint
from genet_hw.model.evaluation import is_true


@dataclass(slots=True, eq=False, repr=False)
class Requirement(Constraint):
    """A condition holds. Its variables are those in the condition."""

    condition: Any

    def holds(self, values: Sequence[Any]) -> bool:
        pairs = zip(self.variables, values, strict=True)
        return is_true(self.condition, {variable.number: value for variable, value in pairs})

    def holds_in(self, values: Sequence[Any]) -> bool:
        return is_true(self.condition, values)

    def as_condition(self) -> Any:
        return self.condition

    def describe(self) -> str:
        return str(self.condition)
