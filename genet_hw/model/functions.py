"""Functions that build expressions. Their items are expressions or plain values."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.arguments import (
    in_sequence,
    is_collection,
    items_in,
    values_in,
)
from genet_hw.model.expressions import (
    Expression,
    Operation,
    bounds_of,
    constant,
    kind_of,
    node,
    require_condition,
)
from genet_hw.model.labelled import is_frame, is_series, labels_of
from genet_hw.model.numbers import LARGEST_NUMBER, is_number
from genet_hw.model.tree import Kind
from genet_hw.model.user_code import warn
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError


def all_of(conditions: Iterable[Any]) -> Expression:
    """Return the condition that every one of the `conditions` holds."""
    return node(ops.AND, *items_in(conditions, "conditions"))


def any_of(conditions: Iterable[Any]) -> Expression:
    """Return the condition that at least one of the `conditions` holds."""
    return node(ops.OR, *items_in(conditions, "conditions"))


def if_else(condition: Any, then: Any, otherwise: Any) -> Expression:
    """Return the value `then` where the `condition` holds, and `otherwise` where it does not."""
    return node(ops.ELEMENT, node(ops.NOT, require_condition(condition)), then, otherwise)


def minimum(*items: Any) -> Expression:
    """Return the least of several `items`, or of one collection, as with `min`."""
    return node(ops.MIN, *_contenders(items, "minimum", 1))


def maximum(*items: Any) -> Expression:
    """Return the greatest of several `items`, or of one collection, as with `max`."""
    return node(ops.MAX, *_contenders(items, "maximum", -1))


def _contenders(items: tuple[Any, ...], name: str, losing_sign: int) -> list[Any]:
    is_one_list = len(items) == 1 and isinstance(items[0], Iterable)
    own = items_in(items[0]) if is_one_list else list(items)
    if not own:
        raise InputError(f"{name} needs at least one item")
    # Infinity and sys.maxsize stand for no limit at all.
    huge = [is_number(item) and losing_sign * item > LARGEST_NUMBER for item in own]
    kept = [item for item, is_huge in zip(own, huge, strict=True) if not is_huge]
    is_small = (not isinstance(x, Expression) or x.largest <= LARGEST_NUMBER for x in kept)
    return kept if any(is_small) else own


def element(items: Iterable[Any], index: Any, column: Any = None) -> Expression:
    """Return `items[index]`, or with a `column` `items[index][column]`, counted from 0.

    An index outside the list, a negative one too, makes the comparison around it false.
    A mapping, a pandas Series and a DataFrame are looked up by their keys or labels.
    """
    if isinstance(items, Mapping):
        return _element_by_key(items, index, column)
    if is_series(items) or is_frame(items):
        labelled: Any = items
        index = _labelled_place(labelled.index, index)
        if is_frame(items) and column is not None:
            column = _labelled_place(labelled.columns, column)
    cells = in_sequence(items)
    if column is not None:
        rows = [in_sequence(row) for row in cells]
        if len(set(map(len, rows))) > 1:
            raise InputError("the rows of a matrix must have one length")
        width, cells = len(rows[0]) if rows else 0, [cell for row in rows for cell in row]
        # Without this, a column past the end of one row would reach into the next.
        inside = node(ops.ELEMENT, column, *range(width)) if width else 0
        index = node(ops.ADD, node(ops.MUL, width, index), inside)
    elif any(is_collection(cell) and not isinstance(cell, Hashable) for cell in cells):
        raise InputError("expected one value or expression for each item; a matrix needs a column")
    if not cells:
        raise InputError("element needs at least one item")
    return node(ops.ELEMENT, index, *cells)


def _element_by_key(items: Mapping[Any, Any], key: Any, column: Any) -> Expression:
    """Look up a mapping. With a column, it is of rows, or else from pairs."""
    if column is not None and not all(isinstance(row, Iterable) for row in items.values()):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in items):
            raise InputError("with a column, a dict must hold rows, or have pairs as its keys")
        rows: dict[Any, dict[Any, Any]] = {}
        for (first, second), cell in items.items():
            rows.setdefault(first, {})[second] = cell
        items = rows
    cells = [own if column is None else element(own, column) for own in items.values()]
    return element(cells, _place_among(list(items), key))


def _labelled_place(axis: Any, index: Any) -> Any:
    """Turn a label into a position, unless the index can only be a position already."""
    labels, index = axis.tolist(), constant(index)
    is_position = kind_of(index) is not Kind.VALUE
    if is_position and (labels == list(range(len(labels))) or not any(map(is_number, labels))):
        return index
    low, high = bounds_of(index)
    values = index.values if isinstance(index, Variable) else range(low, high + 1)
    if is_position and 0 <= low <= high < len(labels) and not set(values) <= set(labels):
        warn(f"some values of {index} are not labels of the data, so they are taken as positions")
        return index
    return _place_among(labels_of(axis), index)


def _place_among(keys: Sequence[Hashable], item: Any) -> Any:
    """Return the place of the item's value among the keys, or -1."""
    places = {key: place for place, key in enumerate(keys, 1)}
    if isinstance(item, Variable):
        return priced(item, {value: places[value] for value in item.values if value in places}) - 1
    return node(ops.ADD, *(place * node(ops.EQ, item, key) for key, place in places.items()), -1)


def priced(variable: Variable, amounts: Mapping[Hashable, int]) -> Expression:
    """Return the whole number that goes with the variable's value, or 0 if none does."""
    ends = [0, *amounts.values()]
    made = Operation(ops.PRICED, (variable,), amounts, Kind.NUMBER, (min(ends), max(ends)))
    made.is_normal = False
    return made


def count(items: Iterable[Any], values: Any) -> Expression:
    """Count how many of the `items` take one of the `values`: a value, or a list, set or range."""
    wanted = values_in(values, "values") if is_collection(values) else [values]
    return node(ops.ADD, *(node(ops.IN, item, *wanted) for item in items_in(items)))


def count_distinct(items: Iterable[Any], *, ignoring: Iterable[Hashable] = ()) -> Expression:
    """Count the different values that the `items` take, besides those in `ignoring`."""
    ignored = list(dict.fromkeys(values_in(ignoring, "ignoring")))
    distinct = node(ops.NVALUES, *items_in(items), *ignored)
    return distinct - len(ignored) if ignored else distinct
