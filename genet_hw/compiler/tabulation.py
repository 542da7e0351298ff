"""Evaluates an expression for every combination of a few variables' values at once."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.codes import Coded, CodedRows, Codes, is_among, places_in
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Expression, Operation
from genet_hw.model.operators import Role

#: A table whose columns have no more combinations than this is looked up, and not searched.
_MOST_DENSE = 2**22
_MOST_REMEMBERED, _MOST_REMEMBERED_CELLS = 2**12, 2**12


class Cells(NamedTuple):
    """Arrays that broadcast over the grid."""

    values: Any
    #: Where it has a value. Elsewhere `values` holds some number within its usual bounds.
    is_defined: Any = True

    @property
    def truths(self) -> Any:
        return (self.values != 0) & self.is_defined


def along(axis: int, axes: int, codes: Coded) -> Coded:
    return codes.reshape((-1,) + (1,) * (axes - axis - 1))


class Grid:
    """`leaf` gives a variable's codes along its own axis."""

    def __init__(self, codes: Codes, leaf: Callable[[Any], Any]) -> None:
        self._codes, self._leaf = codes, leaf
        self._known: dict[Expression, Cells] = {}

    def cells(self, item: Any) -> Cells:
        if not isinstance(item, Expression):
            return Cells(np.int64(self._codes.of(item)))
        if item not in self._known:
            is_leaf = not isinstance(item, Operation)
            self._known[item] = Cells(self._leaf(item)) if is_leaf else self._applied(item)
        return self._known[item]

    def truths(self, condition: Any, shape: tuple[int, ...]) -> NDArray[np.bool_]:
        if math.prod(shape) > _MOST_REMEMBERED_CELLS:
            return np.broadcast_to(self.cells(condition).truths, shape)
        known, parts = self._codes.truths, list[object]()
        form = shape, self._described(condition, {}, parts), tuple(parts)
        if form not in known:
            if len(known) == _MOST_REMEMBERED:
                known.clear()
            known[form] = np.broadcast_to(self.cells(condition).truths, shape)
        return known[form]

    def _described(self, item: Any, seen: dict[Expression, object], parts: list[object]) -> object:
        """Return a constant's code, or the place in `parts` of all that decides its cells."""
        if not isinstance(item, Expression):
            return self._codes.of(item)
        if item not in seen:
            if isinstance(item, Operation) and item.op not in (ops.LOOKUP, ops.AMONG):
                args = tuple([self._described(arg, seen, parts) for arg in item.args])
                parts.append((item.op, item.data, args))
            else:
                values = self.cells(item).values
                parts.append((values.shape, values.tobytes()))
            seen[item] = (len(parts),)
        return seen[item]

    def _applied(self, item: Any) -> Cells:
        op, args = item.op, [self.cells(arg) for arg in item.args]
        if op.role is Role.LOGIC:
            return Cells(np.asarray(op.tabulate(*(arg.truths for arg in args)), dtype=np.int64))
        if op is ops.ELEMENT:
            return _element(args[0], args[1:])
        values = [arg.values for arg in args]
        is_defined = reduce(operator.and_, (arg.is_defined for arg in args), True)
        if op.accepts:
            is_defined = is_defined & op.accepts(values[1])
        if op.tabulate:
            result = op.tabulate(*values)
        elif op is ops.LOOKUP:
            keys, table = item.data
            result = table[tuple(map(floor_places, keys, values))]
        elif op is ops.AMONG:
            result = is_among(values[0], item.data)
        elif op is ops.TABLE:
            result = _matches(self._codes.of_rows(item.data), values)
        elif op is ops.IN:
            result = _is_in(*values)
        else:
            ignored = np.sort(np.array([self._codes.of(v) for v in item.data or ()], np.int64))
            result = _repeats(values, ignored) == 0
        if op.role is Role.NUMBER:
            return Cells(result, is_defined)
        return Cells(np.asarray(result & is_defined, dtype=np.int64))


def floor_places(keys: Coded, codes: Any) -> Any:
    """Return the place of the last key that is at most each code, or else 0."""
    return np.maximum(np.searchsorted(keys, codes, side="right") - 1, 0)


def effort(item: Operation, codes: Codes) -> int:
    """Estimate the passes over a grid that the operator itself takes."""
    if item.op is ops.TABLE:
        table = codes.of_rows(item.data)
        return len(table.columns) * (1 if _is_dense(table) else len(table.rows))
    if item.op in (ops.ELEMENT, ops.IN):
        return 1 + sum(isinstance(arg, Expression) for arg in item.args)
    return len(item.args)


def _element(index: Cells, items: list[Cells]) -> Cells:
    is_defined = index.is_defined & (index.values >= 0) & (index.values < len(items))
    place = np.clip(index.values, 0, len(items) - 1)
    values = np.array([0 if np.ndim(item.values) else item.values for item in items])[place]
    for number, item in enumerate(items):
        if np.ndim(item.values):
            values = np.where(place == number, item.values, values)
        if item.is_defined is not True:
            is_defined = is_defined & ((place != number) | item.is_defined)
    return Cells(values, is_defined)


def _is_in(value: Any, *options: Any) -> Any:
    fixed = np.array([option for option in options if not np.ndim(option)], dtype=np.int64)
    varying = (value == option for option in options if np.ndim(option))
    return reduce(operator.or_, varying, is_among(value, np.sort(fixed)))


def _repeats(values: list[Any], ignored: Coded) -> Any:
    if len(values) < 2:
        return np.int64(0)
    ordered = np.sort(np.broadcast_arrays(*values), axis=0)
    return ((ordered[1:] == ordered[:-1]) & ~is_among(ordered[1:], ignored)).sum(axis=0)


def _is_dense(table: CodedRows) -> bool:
    return math.prod(len(column) + 1 for column in table.columns) <= _MOST_DENSE


def _matches(table: CodedRows, values: list[Any]) -> Any:
    places = tuple(map(places_in, table.columns, values))
    if not _is_dense(table):
        hits = (
            reduce(
                operator.and_, (p == i for p, i in zip(places, row, strict=True) if i >= 0), True
            )
            for row in table.rows.tolist()
        )
        return reduce(operator.or_, hits, np.False_)
    return _dense(table)[places]


def distances(table: CodedRows) -> Coded:
    """Count the fewest changes that make each combination of places in the columns a row."""
    changes = np.where(_dense(table), 0, len(table.columns))
    for axis in range(changes.ndim):
        changes = np.minimum(changes, changes.min(axis=axis, keepdims=True) + 1)
    return changes


def _dense(table: CodedRows) -> NDArray[np.bool_]:
    dense = np.zeros([len(column) + 1 for column in table.columns], dtype=np.bool_)
    is_wild = (table.rows < 0).any(axis=1)
    if not is_wild.all():
        dense[tuple(table.rows[~is_wild].T)] = True
    for row in table.rows[is_wild].tolist():
        dense[tuple(slice(None) if place < 0 else place for place in row)] = True
    return dense
