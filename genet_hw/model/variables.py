"""Variables and their domains."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from genet_hw.limits import require_within
from genet_hw.model.arguments import in_fixed_order, is_unordered
from genet_hw.model.expressions import Expression
from genet_hw.model.numbers import LARGEST_NUMBER
from genet_hw.model.operators import VARIABLE, Bounds, size_of
from genet_hw.model.tree import Kind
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
        self.values = tuple(in_fixed_order(given) if is_unordered(values) else given)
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
    def extent(self) -> tuple[Kind, Bounds, int]:
        """What an expression may do with its values, their bounds, and their largest size."""
        values = self.values
        ends = (*values[:1], *values[-1:]) if isinstance(values, range) else values
        if not all(isinstance(value, int) and abs(value) <= LARGEST_NUMBER for value in ends):
            return Kind.VALUE, (0, 0), 0
        bounds = int(min(ends, default=0)), int(max(ends, default=0))
        return Kind.TRUTH if set(bounds) <= {0, 1} else Kind.NUMBER, bounds, size_of(bounds)

    def __contains__(self, value: object) -> bool:
        return isinstance(value, Hashable) and value in self.index


class Variable(Expression):
    """Made by `Problem.add_variable`. A method of `Problem` also takes its name in its place."""

    __slots__ = ("domain", "name", "number")
    op, data, depth, denominator, is_normal = VARIABLE, None, 0, 1, True

    def __init__(self, name: Hashable, domain: Domain, number: int) -> None:
        self.name = name
        self.domain = domain
        #: Its place among its problem's variables.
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

    @property
    def peak(self) -> int:  # type: ignore[override]
        return self.domain.extent[2]

    def __str__(self) -> str:
        return str(self.name)

    def __repr__(self) -> str:
        return f"Variable({self.name!r})"
