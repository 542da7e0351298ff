"""Limits on how many labels of a set are chosen: atmost, atleast, exactly, illegal and clause."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.constraints.base import Builder, PlainConstraint
from genet_hw.model.expressions import Expression, node
from genet_hw.model.text import abridged
from genet_hw.model.variables import Variable


@dataclass(slots=True, eq=False, repr=False)
class Count(PlainConstraint):
    """Between `least` and `most` of the variables take a value that is counted for them."""

    counted: tuple[tuple[Hashable, ...], ...]
    least: int
    most: int
    #: How it was stated: atmost, atleast, exactly, illegal or clause.
    kind: str

    def holds(self, values: Sequence[Any]) -> bool:
        return not self.breaches(values)

    def breaches(self, values: Sequence[Any]) -> int:
        count = sum(value in own for value, own in zip(values, self.counted, strict=True))
        return max(self.least - count, count - self.most, 0)

    def as_condition(self) -> Expression:
        count = self._count()
        return (count >= self.least) & (count <= self.most)

    def as_breaches(self) -> Expression:
        count = self._count()
        return node(ops.MAX, self.least - count, count - self.most, 0)

    @property
    def most_breaches(self) -> int:
        return len(self.variables) + self.least + 1

    def _count(self) -> Expression:
        pairs = zip(self.variables, self.counted, strict=True)
        return node(ops.ADD, *(node(ops.IN, variable, *values) for variable, values in pairs))

    def lower(self, builder: Builder) -> None:
        groups = [
            [builder.label(variable, value) for value in values]
            for variable, values in zip(self.variables, self.counted, strict=True)
        ]
        builder.atmost(self.most, groups)
        if self.least > 0:
            # At least m take these values when at most n - m take the others.
            others = []
            for variable, group in zip(self.variables, groups, strict=True):
                first = builder.first_label(variable)
                others.append(
                    list(set(range(first, first + len(variable.values))).difference(group))
                )
            builder.atmost(len(groups) - self.least, others)

    @property
    def heading(self) -> str:
        bound = {"atmost": self.most, "atleast": self.least, "exactly": self.most}.get(self.kind)
        return self.kind if bound is None else f"{self.kind} {bound}"

    @property
    def labels(self) -> list[tuple[Variable, Hashable]]:
        pairs = zip(self.variables, self.counted, strict=True)
        return [(variable, value) for variable, own in pairs for value in own]

    @property
    def common_values(self) -> tuple[Hashable, ...] | None:
        """The values, if it counts the same ones for every variable."""
        is_uniform = self.kind not in ("illegal", "clause") and len(set(self.counted)) == 1
        return self.counted[0] if is_uniform else None

    def describe(self) -> str:
        if self.common_values is not None:
            return f"{self.heading} of {self._names()} in {abridged(self.common_values)}"
        labels = abridged(f"{variable.name}={value}" for variable, value in self.labels)
        return f"{self.heading} {labels or '(empty)'}"
