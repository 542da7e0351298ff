"""Functions that build expressions and conditions. Their items are expressions or plain values."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

from genet_hw.model.expressions import (
    Expression,
    Kind,
    constant,
    denominator_of,
    kind_of,
    negative,
    node,
    require_condition,
    require_number,
)
from genet_hw.model.rows import Rows
from genet_hw.model.variables import in_order, listed, values_in
from genet_sim.errors import InputError


def all_of(conditions: Iterable[Any]) -> Expression:
    """The condition that every one of them holds."""
    return node("and", *in_order(conditions, "conditions"))


def any_of(conditions: Iterable[Any]) -> Expression:
    """The condition that at least one of them holds."""
    return node("or", *in_order(conditions, "conditions"))


def if_else(condition: Any, then: Any, otherwise: Any) -> Expression:
    """`then` where the condition holds, and `otherwise` where it does not."""
    return node("element", node("not", require_condition(condition)), then, otherwise)


def minimum(*items: Any) -> Expression:
    """The least of several items, or of one collection, as with `min`."""
    return node("min", *_several(items, "minimum"))


def maximum(*items: Any) -> Expression:
    """The greatest of several items, or of one collection, as with `max`."""
    return node("max", *_several(items, "maximum"))


def element(items: Iterable[Any], index: Any, column: Any = None) -> Expression:
    """`items[index]`, or `items[index][column]`, counted from 0.

    An index outside the list, a negative one too, makes the comparison around it false.
    """
    cells = _in_sequence(items)
    if column is not None:
        rows = [_in_sequence(row) for row in cells]
        if len(set(map(len, rows))) > 1:
            raise InputError("the rows of a matrix must have one length")
        width, cells = len(rows[0]) if rows else 0, [cell for row in rows for cell in row]
        # Without this, a column past the end of one row would reach into the next.
        inside = node("element", column, *range(width))
        index = node("add", node("mul", width, index), inside)
    if not cells:
        raise InputError("element needs at least one item")
    return node("element", index, *cells)


def count(items: Iterable[Any], values: Any) -> Expression:
    """How many of the items take a value, or one of a list, set or range of values."""
    wanted = in_order(values, "values") if _is_collection(values) else [values]
    return node("add", *(node("in", item, *wanted) for item in in_order(items, "items")))


def count_distinct(items: Iterable[Any], *, ignoring: Iterable[Hashable] = ()) -> Expression:
    """How many different values the items take, besides those in `ignoring`."""
    own, ignored = in_order(items, "items"), list(dict.fromkeys(values_in(ignoring, "ignoring")))
    distinct = node("nvalues", *own, *ignored)
    return distinct - len(ignored) if ignored else distinct


def cardinality(items: Iterable[Any], counts: Mapping[Any, Any]) -> Expression:
    """The condition that each value is taken so often: a number, an expression or a range."""
    if not isinstance(counts, Mapping):
        raise InputError("counts must map each value to a number, an expression or a range")
    own, conditions = in_order(items, "items"), []
    for value, wanted in counts.items():
        taken = count(own, [value])
        if isinstance(wanted, range) and wanted.step == 1:
            conditions += [taken >= wanted.start, taken < wanted.stop]
        else:
            conditions.append(taken.is_in(wanted) if _is_collection(wanted) else taken == wanted)
    return all_of(conditions)


def all_equal(items: Iterable[Any]) -> Expression:
    """The condition that the items take one value."""
    own = in_order(items, "items")
    return all_of(node("eq", own[0], other) for other in own[1:])


def increasing(items: Iterable[Any], *, strict: bool = False) -> Expression:
    """The condition that no item is above the next. Lists compare as Python's do."""
    own = _in_sequence(items)
    if not any(isinstance(item, Iterable) and not isinstance(item, str) for item in own):
        return all_of(node("lt" if strict else "le", *pair) for pair in pairwise(own))
    return all_of(node("lexless" if strict else "lex", *a, *b) for a, b in pairwise(_lists(own)))


def inverse(first: Iterable[Any], second: Iterable[Any]) -> Expression:
    """The condition that `first[i] == j` exactly where `second[j] == i`, counted from 0.

    If `first` is the shorter, `second` is free at the places that it does not name.
    """
    return channel(_in_sequence(first), _in_sequence(second), 0, 0)


# The rest serves `Problem` and the file formats.


def channel(first: Sequence[Any], second: Sequence[Any], start: int, other: int) -> Expression:
    """`inverse`, where the places of `first` count from `start` and of `second` from `other`."""
    if len(first) > len(second):
        raise InputError("the first list must not be longer than the second")
    conditions = [element(second, item - other) == i for i, item in enumerate(first, start)]
    is_one_list = len(first) == len(second) and all(map(lambda a, b: a is b, first, second))
    # What follows is implied, but lets the search see a conflict from either side.
    conditions.append(different(first))
    if len(first) == len(second) and not is_one_list:
        conditions += [element(first, item - start) == j for j, item in enumerate(second, other)]
        conditions.append(different(second))
    return all_of(conditions)


def different(items: Sequence[Any], ignoring: Sequence[Hashable] = ()) -> Expression:
    """No two items are equal, unless at a value in `ignoring`."""
    if ignoring and any(denominator_of(item) > 1 for item in items):
        raise InputError("values can be ignored only where the items have no decimals")
    return node("alldifferent", *items, data=tuple(map(constant, ignoring)) or None)


def different_lists(lists: Iterable[Any], ignoring: Iterable[Any] = ()) -> Expression:
    """No two lists are equal at every place, unless they equal a list in `ignoring`."""
    own, ignored = _lists(lists), _lists(ignoring)
    excused = [[all_of(map(_equal, row, values)) for values in ignored] for row in own]
    return all_of(
        any_of([*(node("ne", *pair) for pair in zip(own[i], own[j], strict=True)), *excused[i]])
        for i, j in combinations(range(len(own)), 2)
    )


def table(items: Sequence[Any], rows: Rows) -> Expression:
    """The items' values are one of the rows."""
    if len(items) != rows.arity:
        raise InputError(f"each row must have {len(items)} values, not {rows.arity}")
    return node("table", *items, data=rows)


def operation(name: str, *args: Any) -> Expression:
    """An operator of XCSP3, or of the tree itself, by name. As there, a number is true unless 0."""
    if name not in _OPERATORS:
        raise InputError(f"there is no operator {name[:40]!r}")
    least, most, build = _OPERATORS[name]
    if not least <= len(args) <= (most or len(args)):
        wanted = f"{least} or more" if most is None else least
        raise InputError(f"{name} takes {wanted} argument{'s' * (wanted != 1)}, not {len(args)}")
    if name in ("lex", "lexless") and len(args) % 2:
        raise InputError(f"{name} takes two lists of one length, not {len(args)} items")
    if name in ("not", "and", "or", "xor", "iff", "imp"):
        args = tuple(map(_truth, args))
    return node(name, *args) if build is None else build(*args)


def _truth(item: Any) -> Any:
    return item if kind_of(item) is Kind.TRUTH else node("ne", require_number(item), 0)


def _equal(first: Any, second: Any) -> Expression:
    return node("eq", first, second)


def _minus(first: Any, second: Any) -> Expression:
    return node("add", first, negative(second))


#: The fewest and the most arguments, and what builds it if it is not an operator of the tree.
_OPERATORS: dict[str, tuple[int, int | None, Callable[..., Expression] | None]] = {
    **dict.fromkeys(("add", "and", "or", "nvalues", "alldifferent"), (0, None, None)),
    **dict.fromkeys(("lex", "lexless"), (0, None, None)),
    **dict.fromkeys(("mul", "min", "max", "in"), (1, None, None)),
    **dict.fromkeys(("abs", "not"), (1, 1, None)),
    **dict.fromkeys(("div", "mod", "floordiv", "floormod", "pow", "lt", "le"), (2, 2, None)),
    "element": (2, None, None),
    "neg": (1, 1, lambda x: node("mul", -1, x)),
    "sqr": (1, 1, lambda x: node("mul", x, x)),
    "sub": (2, 2, _minus),
    "dist": (2, 2, lambda x, y: abs(_minus(x, y))),
    "gt": (2, 2, lambda x, y: node("lt", y, x)),
    "ge": (2, 2, lambda x, y: node("le", y, x)),
    "eq": (2, None, lambda *xs: _equal(*xs) if len(xs) == 2 else all_equal(xs)),
    "iff": (2, None, lambda *xs: _equal(*xs) if len(xs) == 2 else all_equal(xs)),
    "ne": (2, None, lambda *xs: node("ne" if len(xs) == 2 else "alldifferent", *xs)),
    "notin": (1, None, lambda *xs: ~node("in", *xs)),
    "xor": (1, None, lambda *xs: node("add", *xs) % 2 == 1),
    "imp": (2, 2, lambda x, y: node("or", node("not", x), y)),
    "if": (3, 3, lambda x, y, z: if_else(_truth(x), y, z)),
}


def _is_collection(values: Any) -> bool:
    """A string or a tuple is one value."""
    return isinstance(values, Iterable) and not isinstance(values, str | bytes | tuple)


def _in_sequence(items: Iterable[Any]) -> list[Any]:
    if isinstance(items, set | frozenset | Mapping):
        raise InputError(f"the items must be in order, as in a list, not a {type(items).__name__}")
    return listed(items, "items")


def _lists(lists: Iterable[Any]) -> list[list[Any]]:
    own = [_in_sequence(each) for each in lists]
    if len(set(map(len, own))) > 1:
        raise InputError("the lists must have one length")
    return own


def _several(items: tuple[Any, ...], name: str) -> list[Any]:
    is_one_list = len(items) == 1 and isinstance(items[0], Iterable)
    own = in_order(items[0], "items") if is_one_list else list(items)
    if not own:
        raise InputError(f"{name} needs at least one item")
    return own
