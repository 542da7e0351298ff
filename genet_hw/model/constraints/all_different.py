"""No two items take the same value."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from genet_hw.model import operators as ops
from genet_hw.model.arguments import equal_lists
from genet_hw.model.constraints.base import Builder, PlainConstraint
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.expressions import Expression, constant, denominator_of, node
from genet_hw.model.functions import all_of, any_of
from genet_hw.model.text import abridged
from genet_sim.arrays import ranges
from genet_sim.errors import InputError


def different(items: Sequence[Any], ignoring: Sequence[Hashable] = ()) -> Expression:
    """Return the condition that no two items are equal, unless at a value in `ignoring`."""
    if ignoring and any(denominator_of(item) > 1 for item in items):
        raise InputError("values can be ignored only where the items have no decimals")
    return node(ops.ALLDIFFERENT, *items, data=tuple(map(constant, ignoring)) or None)


def different_lists(lists: Iterable[Any], ignoring: Iterable[Any] = ()) -> Expression:
    """Return the condition that no two lists are equal, unless to a list in `ignoring`."""
    own, ignored = equal_lists(lists), equal_lists(ignoring)
    excused = [
        [
            all_of(node(ops.EQ, *pair) for pair in zip(row, values, strict=False))
            for values in ignored
        ]
        for row in own
    ]
    return all_of(
        any_of([*(node(ops.NE, *pair) for pair in zip(own[i], own[j], strict=True)), *excused[i]])
        for i, j in combinations(range(len(own)), 2)
    )


def different_items(items: Sequence[Any], ignoring: Sequence[Any] = ()) -> Expression:
    """Return `different_lists` if the items are lists, and else `different`."""
    if any(isinstance(item, list) for item in items):
        return different_lists(items, ignoring)
    if any(isinstance(value, list) for value in ignoring):
        raise InputError("expected one value or expression, not a list, a range or rows")
    return different(items, ignoring)


@dataclass(slots=True, eq=False, repr=False)
class AllDifferent(PlainConstraint):
    """The case of plain variables, each perhaps with an offset, which needs no expression."""

    offsets: tuple[int, ...] | None

    def holds(self, values: Sequence[Any]) -> bool:
        return not self.breaches(values)

    def breaches(self, values: Sequence[Any]) -> int:
        return len(values) - len(set(self._shifted(values)))

    def as_condition(self) -> Expression:
        return different(self._shifted(self.variables))

    def as_breaches(self) -> Expression:
        return len(self.variables) - node(ops.NVALUES, *self._shifted(self.variables))

    @property
    def most_breaches(self) -> int:
        return len(self.variables)

    def _shifted(self, items: Sequence[Any]) -> Sequence[Any]:
        if self.offsets is None:
            return items
        return [item + offset for item, offset in zip(items, self.offsets, strict=True)]

    def lower(self, builder: Builder) -> None:
        variables, offsets = self.variables, self.offsets
        if len(variables) < 2:
            return
        if len(variables) == 2 and offsets is None:
            NotEqual(variables).lower(builder)
            return
        sizes = np.array([len(variable.values) for variable in variables])
        builder.reserve_members(int(sizes.sum()))
        numbers: dict[Hashable, int] = {}

        def keys_of(values: Sequence[Any]) -> Any:
            if not offsets:
                return np.array([numbers.setdefault(v, len(numbers)) for v in values], np.int64)
            # Python's own integers are slow here, but do not overflow.
            return np.array(
                values, object if max(map(abs, values), default=0) > 2**62 else np.int64
            )

        known = {own: keys_of(own.values) for own in dict.fromkeys(x.domain for x in variables)}
        keys = np.concatenate([known[variable.domain] for variable in variables])
        shifts = np.repeat(offsets, sizes) if offsets else 0
        builder.atmost_one_per_key(ranges(self._first_labels(builder), sizes), keys + shifts)

    def describe(self) -> str:
        shifted = "" if self.offsets is None else f" with offsets {abridged(self.offsets)}"
        return f"all-different {self._names()}{shifted}"
