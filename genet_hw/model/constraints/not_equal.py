"""Two variables differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from genet_hw.model.constraints.base import Builder, PlainConstraint
from genet_hw.model.expressions import Expression


@dataclass(slots=True, eq=False, repr=False)
class NotEqual(PlainConstraint):
    def holds(self, values: Sequence[Any]) -> bool:
        return bool(values[0] != values[1])

    def holds_in(self, values: Sequence[Any]) -> bool:
        first, second = self.variables
        return bool(values[first.number] != values[second.number])

    def as_condition(self) -> Expression:
        return self.variables[0] != self.variables[1]

    def lower(self, builder: Builder) -> None:
        first, second = self.variables
        if first.domain is second.domain or tuple(first.values) == tuple(second.values):
            builder.not_equal(first, second)
            return
        shared = [value for value in first.values if value in second.domain]
        pairs = [(builder.label(first, value), builder.label(second, value)) for value in shared]
        builder.connect(np.array(pairs, dtype=np.int64))

    def describe(self) -> str:
        return f"{self.variables[0].name} != {self.variables[1].name}"
