"""Reads the collections that a user passes, whether lists, sets, arrays or frames."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from genet_hw.model.labelled import is_frame
from genet_hw.model.tree import Broadcasting, Node
from genet_sim.errors import InputError


def is_unordered(items: object) -> bool:
    return isinstance(items, set | frozenset)


def is_collection(values: Any) -> bool:
    """Tell a collection from one value, which a string or a tuple is."""
    return isinstance(values, Iterable) and not isinstance(values, str | bytes | tuple)


def listed(items: Iterable[Any], what: str) -> list[Any]:
    if not isinstance(items, Iterable):
        raise InputError(f"{what} must be a collection, such as [{items!r}]")
    return list(items)


def in_order(items: Iterable[Any], what: str) -> list[Any]:
    """List items whose order has no meaning, in an order that is the same in every process."""
    return in_fixed_order(list(items)) if is_unordered(items) else listed(items, what)


def in_fixed_order(values: list[Any]) -> list[Any]:
    if _has_nodes(values):
        return sorted(values, key=repr)
    try:
        return sorted(values, key=lambda value: (isinstance(value, str), value))
    except TypeError:
        return sorted(values, key=repr)


def _has_nodes(items: Iterable[Any]) -> bool:
    return any(isinstance(item, Node) for item in items)


def values_in(values: Iterable[Any], what: str) -> list[Any]:
    """List values, where a string is one value and not its letters."""
    return [values] if isinstance(values, str | bytes) else in_order(cells_of(values), what)


def cells_of(items: Any) -> Any:
    """Return the cells of an array or a frame, row by row, and anything else as it is."""
    if is_frame(items):
        items = items.to_numpy(dtype=object)
    return list(items.flat) if isinstance(items, np.ndarray) else items


def items_in(items: Any, what: str = "items") -> list[Any]:
    """List the items of a function that takes them in any order. Arrays give their cells."""
    if isinstance(items, Mapping) and _has_nodes(items.values()) and not _has_nodes(items):
        raise InputError(f"a dict would give its keys as the {what}; pass its .values()")
    own = in_order(cells_of(items), what)
    return [
        c for item in own for c in (cells_of(item) if isinstance(item, Broadcasting) else [item])
    ]


def in_sequence(items: Any) -> list[Any]:
    """List items whose order matters. A matrix or a frame gives its rows."""
    if isinstance(items, set | frozenset | Mapping):
        raise InputError(f"the items must be in order, as in a list, not a {type(items).__name__}")
    return listed(items.itertuples(index=False, name=None) if is_frame(items) else items, "items")


def equal_lists(lists: Iterable[Any]) -> list[list[Any]]:
    own = [in_sequence(each) for each in lists]
    if len(set(map(len, own))) > 1:
        raise InputError("the lists must have one length")
    return own
