"""Variables and their domains."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from genet_hw.limits import require_within
from genet_hw.model.bounds import LARGEST_NUMBER, Bounds
from genet_hw.model.expressions import Expression, Kind
from genet_sim.errors import InputError


class Domain:
    """Values in a fixed order. Variables that are declared together share one."""

    def __init__(self, values: Iterable[Hashable]) -> None:
        self.values: Sequence[Any]
        if isinstance(values, range):
            # len() overflows on the very ranges that have to be refused.
            require_within("labels", (values.stop - values.start) // values.step)
            self.values = values
            return
        if not isinstance(values, Iterable):
            raise InputError(f"a domain must be a collection of values, not {values!r}")
        given = [value.item() if isinstance(value, np.generic) else value for value in values]
        self.values = tuple(_in_fixed_order(given) if is_unordered(values) else given)
        try:
            distinct = len(self.index)
        except TypeError as error:
            raise InputError(f"values must be hashable: {error}") from None
        if distinct < len(given):
            repeated = next(v for i, v in enumerate(self.values) if self.index[v] != i)
            raise InputError(f"the value {repeated!r} is listed twice")

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return {value: index for index, value in enumerate(self.values)}

    @cached_property
    def extent(self) -> tuple[Kind, Bounds]:
        """What an expression may do with its values, and the least and the most of them."""
        values = self.values
        ends = (*values[:1], *values[-1:]) if isinstance(values, range) else values
        if not all(isinstance(value, int) and abs(value) <= LARGEST_NUMBER for value in ends):
            return Kind.VALUE, (0, 0)
        bounds = int(min(ends, default=0)), int(max(ends, default=0))
        return Kind.TRUTH if set(bounds) <= {0, 1} else Kind.NUMBER, bounds

    def __contains__(self, value: object) -> bool:
        return isinstance(value, Hashable) and value in self.index


def is_unordered(items: object) -> bool:
    return isinstance(items, set | frozenset)


def listed(items: Iterable[Any], what: str) -> list[Any]:
    if not isinstance(items, Iterable):
        raise InputError(f"{what} must be a collection, such as [{items!r}]")
    return list(items)


def in_order(items: Iterable[Any], what: str) -> list[Any]:
    """For items whose order has no meaning."""
    return _in_fixed_order(list(items)) if is_unordered(items) else listed(items, what)


def values_in(values: Iterable[Any], what: str) -> list[Any]:
    """A string is one value, and not its letters."""
    return [values] if isinstance(values, str | bytes) else in_order(values, what)


def _in_fixed_order(values: list[Any]) -> list[Any]:
    """A set's own order changes from process to process, and the answer would change with it."""
    if any(isinstance(value, Expression) for value in values):
        return sorted(values, key=repr)
    try:
        return sorted(values, key=lambda value: (isinstance(value, str), value))
    except TypeError:
        return sorted(values, key=repr)


class Variable(Expression):
    """Made by `Problem.add_variable`. A method of `Problem` also takes its name in its place."""

    __slots__ = ("domain", "name", "number")
    op, depth, denominator = "variable", 0, 1

    def __init__(self, name: Hashable, domain: Domain, number: int) -> None:
        self.name = name
        self.domain = domain
        self.number = number

    @property
    def values(self) -> Sequence[Any]:
        """Its domain, in the order of its labels."""
        return self.domain.values

    @property
    def kind(self) -> Kind:  # type: ignore[override]
        return self.domain.extent[0]

    @property
    def bounds(self) -> Bounds:  # type: ignore[override]
        return self.domain.extent[1]

    def __str__(self) -> str:
        return str(self.name)

    def __repr__(self) -> str:
        return f"Variable({self.name!r})"
