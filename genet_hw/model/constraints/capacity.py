"""The sizes of the chosen labels fit a limit."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from genet_hw.model import operators as ops
from genet_hw.model.constraints.base import Builder, PlainConstraint
from genet_hw.model.expressions import Expression, node
from genet_hw.model.functions import priced


@dataclass(slots=True, eq=False, repr=False)
class Capacity(PlainConstraint):
    """The sizes of the values that the variables take add up to at most `limit`."""

    #: For each variable, by value. Any other value has size 0.
    sizes: tuple[Mapping[Hashable, int], ...]
    limit: int

    def holds(self, values: Sequence[Any]) -> bool:
        return not self.breaches(values)

    def breaches(self, values: Sequence[Any]) -> int:
        load = sum(own.get(value, 0) for value, own in zip(values, self.sizes, strict=True))
        return max(load - self.limit, 0)

    def as_condition(self) -> Expression:
        return self._load() <= self.limit

    def as_breaches(self) -> Expression:
        return node(ops.MAX, self._load() - self.limit, 0)

    @property
    def most_breaches(self) -> int:
        return self.most_load

    @property
    def most_load(self) -> int:
        return sum(max(own.values()) for own in self.sizes)

    def _load(self) -> Expression:
        return node(ops.ADD, *map(priced, self.variables, self.sizes))

    def lower(self, builder: Builder) -> None:
        if self.most_load > self.limit:
            pairs = sorted(
                (builder.label(variable, value), size)
                for variable, own in zip(self.variables, self.sizes, strict=True)
                for value, size in own.items()
                if size
            )
            labels, sizes = np.array(pairs, dtype=np.int64).T
            builder.capacity(self.limit, labels, sizes)

    def describe(self) -> str:
        return f"capacity {self.limit} of {self._names()}"
