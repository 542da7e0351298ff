"""The rows of a table, which may hold wildcards. Many constraints can share them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from genet_sim.arrays import Integers
from genet_sim.errors import InputError


class Wildcard(Enum):
    """In a row of `allowed` or `forbidden`, `ANY` matches every value."""

    ANY = "*"

    def __repr__(self) -> str:
        return "ANY"


ANY = Wildcard.ANY


class Rows:
    """Distinct rows of one length, in the order given."""

    def __init__(self, rows: Iterable[Sequence[Hashable]], arity: int) -> None:
        try:
            self.rows = tuple(dict.fromkeys(map(tuple, rows)))
        except TypeError as error:
            raise InputError(f"each row must be a tuple of hashable values: {error}") from None
        if set(map(len, self.rows)) - {arity}:
            odd = next(row for row in self.rows if len(row) != arity)
            raise InputError(f"each row must have {arity} values, not {odd!r}")
        self.arity = arity

    @cached_property
    def _by_shape(self) -> dict[tuple[int, ...], set[tuple[Hashable, ...]]]:
        """By the places that are not wildcards, the values in them."""
        shapes = defaultdict(set)
        for row in self.rows:
            places = tuple(place for place, value in enumerate(row) if value is not ANY)
            shapes[places].add(row if len(places) == len(row) else tuple(row[p] for p in places))
        return shapes

    def __contains__(self, values: Sequence[Hashable]) -> bool:
        shapes = self._by_shape.items()
        return any(tuple(values[place] for place in places) in own for places, own in shapes)

    @cached_property
    def indexed(self) -> tuple[list[list[Any]], Integers]:
        """Each column's distinct values, and the rows as indices into those, with -1 for `ANY`."""
        columns, indices = [], np.empty((len(self.rows), self.arity), dtype=np.int64)
        for place in range(self.arity):
            index: dict[Hashable, int] = {ANY: -1}
            indices[:, place] = [index.setdefault(row[place], len(index) - 1) for row in self.rows]
            columns.append(list(index)[1:])
        return columns, indices
