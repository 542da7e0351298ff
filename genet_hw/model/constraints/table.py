"""Allowed and forbidden rows of values, and predicates, which stand for their true rows."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from operator import getitem
from typing import Any

import numpy as np

from genet_hw.model import operators as ops
from genet_hw.model.constraints.base import Builder, PlainConstraint
from genet_hw.model.expressions import Expression, node
from genet_hw.model.rows import Rows
from genet_sim.arrays import Integers
from genet_sim.errors import InputError


def table(items: Sequence[Any], rows: Rows) -> Expression:
    """Return the condition that the items' values are one of the rows."""
    if len(items) != rows.arity:
        raise InputError(f"each row must have {len(items)} values, not {rows.arity}")
    return node(ops.TABLE, *items, data=rows)


@dataclass(slots=True, eq=False, repr=False)
class Table(PlainConstraint):
    rows: frozenset[tuple[Hashable, ...]]
    allowed: bool

    def holds(self, values: Sequence[Any]) -> bool:
        return (tuple(values) in self.rows) == self.allowed

    def as_condition(self) -> Expression:
        matches = table(self.variables, Rows(self.rows, len(self.variables)))
        return matches if self.allowed else ~matches

    def lower(self, builder: Builder) -> None:
        rows, firsts = self.index_rows(), self._first_labels(builder)
        if not self.allowed:
            _forbid(builder, rows + firsts)
        elif len(self.variables) > 2:
            _allow(builder, self, rows + firsts)
        else:
            shape = [len(variable.values) for variable in self.variables]
            builder.reserve_connections(math.prod(shape) - len(rows))
            forbidden = np.ones(shape, dtype=np.bool_)
            forbidden[tuple(rows.T)] = False
            _forbid(builder, np.argwhere(forbidden) + firsts)

    def index_rows(self) -> Integers:
        """Return the rows as indices into the variables' domains, in no fixed order."""
        domains = [variable.domain for variable in self.variables]
        flat: Iterable[Any] = itertools.chain.from_iterable(self.rows)
        if any(domain.values != range(len(domain.values)) for domain in domains):
            flat = map(getitem, itertools.cycle([domain.index for domain in domains]), flat)
        return np.fromiter(flat, np.int64).reshape(-1, len(domains))

    def describe(self) -> str:
        return f"{'allowed' if self.allowed else 'forbidden'} values of {self._names()}"


@dataclass(slots=True, eq=False, repr=False)
class Predicate(PlainConstraint):
    function: Callable[..., object]

    def holds(self, values: Sequence[Any]) -> bool:
        try:
            answer = self.function(*values)
            if isinstance(answer, Expression):
                raise InputError("a predicate must use the values that it is given, not variables")
            return bool(answer)
        except Exception as error:
            raise InputError(f"{self} raised {error!r} for {tuple(values)!r}") from error

    def lower(self, builder: Builder) -> None:
        truths, firsts = self.truth_table(), self._first_labels(builder)
        if truths.ndim > 2:
            _allow(builder, self, np.argwhere(truths) + firsts)
        else:
            _forbid(builder, np.argwhere(~truths) + firsts)

    def describe(self) -> str:
        name = getattr(self.function, "__name__", "")
        return f"{name if name.isidentifier() else 'predicate'}({self._names()})"


def _forbid(builder: Builder, labels: Integers) -> None:
    arity = labels.shape[1]
    if arity == 1:
        builder.remove(labels.ravel())
    elif arity == 2:
        builder.connect(labels)
    else:
        for row in sorted(labels.tolist()):
            builder.atmost(arity - 1, [[label] for label in row])


def _allow(builder: Builder, constraint: PlainConstraint, labels: Integers) -> None:
    """After each start of an allowed row, forbid the values that continue none.

    The nodes grow with the table, where its complement would grow with the domains' product.
    """
    rows = sorted(labels.tolist())
    if not rows:
        builder.atmost(-1, [])
    for place, variable in enumerate(constraint.variables):
        first = builder.first_label(variable)
        for start, alike in itertools.groupby(rows, key=lambda row: row[:place]):
            continued = {row[place] for row in alike}
            ends = [n for n in range(first, first + len(variable.values)) if n not in continued]
            builder.atmost(place, [*([label] for label in start), ends])
