"""What each of XCSP3's constraints means, as a condition."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

from genet_hw.formats.source import UnsupportedError, quoted
from genet_hw.formats.xcsp3.document import Element
from genet_hw.formats.xcsp3.operators import operation
from genet_hw.formats.xcsp3.parts import Parts, number
from genet_hw.formats.xcsp3.terms import TermReader, compared, plain
from genet_hw.limits import require_within
from genet_hw.model import functions
from genet_hw.model.constraints.all_different import different, different_lists
from genet_hw.model.constraints.all_equal import all_equal
from genet_hw.model.constraints.cardinality import cardinality
from genet_hw.model.constraints.increasing import increasing
from genet_hw.model.constraints.inverse import channel
from genet_hw.model.constraints.table import table
from genet_hw.model.expressions import Expression, kind_of
from genet_hw.model.functions import all_of, any_of
from genet_hw.model.tree import Kind
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError

_ORDERS = ("lt", "le", "ge", "gt")
_CASES = {
    "increasing": "le",
    "strictlyincreasing": "lt",
    "decreasing": "ge",
    "strictlydecreasing": "gt",
}


def condition_of(element: Element, terms: TermReader) -> Any:
    """Return the condition that a constraint's element states."""
    require_supported(element)
    meaning, children = _CONSTRAINTS[element.tag]
    return meaning(Parts(element, children, terms))


def require_supported(element: Element) -> None:
    """Refuse a constraint, or an attribute of one, that is not read."""
    if element.tag not in _CONSTRAINTS:
        near = [
            f"; XCSP3 spells it <{t}>" for t in _CONSTRAINTS if t.lower() == element.tag.lower()
        ]
        raise UnsupportedError(f"the constraint {element} is not supported{''.join(near)}")
    element.require_only(*(["case"] if element.tag == "ordered" else []))


def _intension(parts: Parts) -> Any:
    """State that an expression is true, or is not 0."""
    root = parts.terms.one(parts["function"].text)
    return root if kind_of(root) is Kind.TRUTH else operation("and", root)


def _extension(parts: Parts) -> Expression:
    """State that the list is one of the supports, or none of the conflicts."""
    items, kind = parts.items(), parts.either("supports", "conflicts")
    text = parts[kind].text
    if not items:
        raise InputError("<extension> has no variables")
    if len(items) == 1 and not text.startswith("("):
        matches = _is_among(items[0], parts.terms.read(text))
    else:
        matches = table(items, parts.terms.table(text, len(items)))
    return matches if kind == "supports" else ~matches


def _is_among(item: Any, found: list[Any]) -> Expression:
    """State that an item is among some values and intervals."""
    spans = [span for span in found if isinstance(span, range)]
    values = _constants([value for value in found if not isinstance(value, range)])
    if not spans:
        return operation("in", item, *values)
    if not isinstance(item, Variable) or item.kind is Kind.VALUE:
        return any_of([operation("in", item, *values), *(compared(item, "in", s) for s in spans)])
    # An interval may be far wider than the domain, which is in rising order.
    own = item.values
    for span in spans:
        values += own[bisect_left(own, span.start) : bisect_left(own, span.stop)]
    return operation("in", item, *values)


def _all_different(parts: Parts) -> Expression:
    """State that items, lists, or a matrix's rows and columns have no repeats."""
    if parts.either("list", "matrix") == "matrix":
        rows, ignored = parts.terms.matrix(parts["matrix"].text), _excepted(parts)
        lines = [*rows, *zip(*rows, strict=True)]
        return all_of(different(line, ignored) for line in lines)
    if len(lists := parts.lists()) == 1:
        return different(lists[0], _excepted(parts))
    require_within("node members", len(lists) ** 2 * len(lists[0]))
    excepted = parts.terms.tuples(parts["except"].text) if "except" in parts else []
    for row in excepted:
        parts.one_each("except", _constants(row), len(lists[0]))
    return different_lists(lists, excepted)


def _all_equal(parts: Parts) -> Expression:
    """State that items, or lists, are all the same."""
    if len(parts.every("list")) > 1:
        if "except" in parts:
            raise UnsupportedError("<except> in an <allEqual> of several lists is not supported")
        lists = parts.lists()
        same = [parts.one_each("list", each, len(lists[0])) for each in lists]
        return all_of(map(all_equal, zip(*same, strict=True)))
    if "except" in parts:
        return functions.count_distinct(parts.items(), ignoring=_excepted(parts)) <= 1
    return all_equal(parts.items())


def _ordered(parts: Parts) -> Expression:
    """State that each item, plus its length if it has one, compares so with the next."""
    items, order = parts.items(), _order(parts)
    if "lengths" not in parts:
        return all_of(operation(order, *pair) for pair in pairwise(items))
    lengths = parts.one_each("lengths", parts.items("lengths"), len(items) - 1)
    return all_of(
        operation(order, operation("add", first, length), second)
        for (first, second), length in zip(pairwise(items), lengths, strict=True)
    )


def _lex(parts: Parts) -> Expression:
    """State that lists, or a matrix's rows and columns, are in lexicographic order."""
    order = _order(parts)
    if parts.either("list", "matrix") == "list":
        chains = [parts.lists()]
    else:
        rows = parts.terms.matrix(parts["matrix"].text)
        chains = [rows, [list(column) for column in zip(*rows, strict=True)]]
    step = 1 if order in ("lt", "le") else -1
    return all_of(increasing(c[::step], strict=order in ("lt", "gt")) for c in chains)


def _order(parts: Parts) -> str:
    """Return the comparison that an <operator> or a `case` names."""
    if "case" in parts.element.attributes:
        order = _CASES[parts.element.choice("case", _CASES)]
        if "operator" in parts and parts["operator"].text.lower() != order:
            raise InputError(f"the case of {parts.element} contradicts its <operator>")
        return order
    if (order := parts["operator"].text.lower()) not in _ORDERS:
        raise InputError(f"<operator> must be one of {', '.join(_ORDERS)}, not {quoted(order)}")
    return order


def _sum(parts: Parts) -> Any:
    """State a condition on a weighted sum."""
    return parts.meets_condition(operation("add", *parts.weighted()))


def _count(parts: Parts) -> Any:
    """State a condition on how many items take one of the values."""
    items, values = parts.items(), parts.values("values")
    require_within("node members", len(items) * len(values))
    return parts.meets_condition(functions.count(items, values))


def _n_values(parts: Parts) -> Any:
    """State a condition on how many distinct values the items take."""
    distinct = functions.count_distinct(parts.items(), ignoring=_excepted(parts))
    return parts.meets_condition(distinct)


def _cardinality(parts: Parts) -> Expression:
    """State how often each value occurs."""
    items, values = parts.items(), parts.values("values")
    occurs = parts.one_each("occurs", parts.terms.read(parts["occurs"].text), len(values))
    require_within("node members", len(items) * len(values))
    plain([times for times in occurs if not isinstance(times, range)])
    # One at a time, since a value may be listed twice.
    conditions = [cardinality(items, dict([p])) for p in zip(values, occurs, strict=True)]
    if parts["values"].flag("closed"):
        conditions += [operation("in", item, *values) for item in items]
    return all_of(conditions)


def _element(parts: Parts) -> Any:
    """State a condition on the item at an index, or on some item if there is no index."""
    if parts.either("value", "condition") == "value":
        wanted = "eq", parts.terms.one(parts["value"].text)
    else:
        wanted = parts.terms.condition(parts["condition"].text)

    def suits(item: Any) -> Any:
        condition = compared(item, *wanted)
        # An item outside the list is in no set, but is not equal to itself either.
        return condition & operation("eq", item, item) if wanted[0] == "notin" else condition

    if parts.either("list", "matrix") == "matrix":
        matrix = parts["matrix"]
        parts["index"].choice("rank", ["any"])
        row, column = parts.one_each("index", parts.items("index"), 2)
        row = _from_zero(row, number(matrix, "startRowIndex"))
        column = _from_zero(column, number(matrix, "startColIndex"))
        return suits(functions.element(parts.terms.matrix(matrix.text), row, column))
    if "index" in parts:
        return _at_index(parts, parts.items(), suits)
    return any_of(map(suits, parts.items()))


def _extreme(parts: Parts) -> Any:
    """State a condition on the minimum or maximum, or on where that is."""
    items = parts.items()
    extreme = (functions.minimum if parts.element.tag == "minimum" else functions.maximum)(items)
    if "index" not in parts:
        return parts.meets_condition(extreme)
    is_there = _at_index(parts, items, lambda item: operation("eq", item, extreme))
    return is_there & parts.meets_condition(extreme) if "condition" in parts else is_there


def _at_index(parts: Parts, items: list[Any], suits: Callable[[Any], Any]) -> Any:
    """State that the item at <index> suits, and by its rank that none before or after does."""
    index = _from_zero(parts.terms.one(parts["index"].text), number(parts["list"], "startIndex"))
    chosen = suits(functions.element(items, index))
    if (rank := parts["index"].choice("rank", ("any", "first", "last"))) == "any":
        return chosen
    order = "le" if rank == "first" else "ge"
    others = (operation(order, index, place) | ~suits(item) for place, item in enumerate(items))
    return all_of([chosen, *others])


def _channel(parts: Parts) -> Expression:
    """State that lists give each other's positions, or that one flag marks a value."""
    lists = parts.lists()
    starts = [number(child, "startIndex") for child in parts.every("list")]
    if len(lists) not in ((1,) if "value" in parts else (1, 2)):
        raise InputError("<channel> needs one list, two lists, or a list and a value")
    if "value" not in parts:
        require_within("node members", len(lists[0]) * len(lists[-1]))
        return channel(lists[0], lists[-1], starts[0], starts[-1])
    value = parts.terms.one(parts["value"].text)
    places = range(starts[0], starts[0] + len(lists[0]))
    flags = (
        operation("eq", operation("eq", flag, 1), operation("eq", value, place))
        for flag, place in zip(lists[0], places, strict=True)
    )
    return all_of([*flags, compared(value, "in", places)])


def _instantiation(parts: Parts) -> Expression:
    """State that each variable takes its listed value."""
    items = parts.items()
    values = parts.one_each("values", parts.values("values"), len(items))
    return all_of(operation("eq", *pair) for pair in zip(items, values, strict=True))


def _from_zero(index: Any, start: int) -> Any:
    """Shift an index that counts from `start`."""
    return operation("sub", index, start) if start else index


def _excepted(parts: Parts) -> list[Any]:
    """List the values of <except>, if there is one."""
    return _constants(parts.values("except")) if "except" in parts else []


def _constants(items: list[Any]) -> list[Any]:
    """Return the items, or refuse them unless all are constants."""
    for item in plain(items):
        if isinstance(item, Expression):
            raise InputError(f"expected a value, not {item}")
    return items


def _having(*tags: str, **attributes: tuple[str, ...]) -> Mapping[str, tuple[str, ...]]:
    """Map each child's tag to the attributes that it may have."""
    return dict.fromkeys(tags, ()) | attributes


_INDEXED = {"list": ("startIndex",), "index": ("rank",)}
#: Each one's meaning, and its children with their attributes.
_CONSTRAINTS: dict[str, tuple[Callable[[Parts], Any], Mapping[str, tuple[str, ...]]]] = {
    "intension": (_intension, _having("function")),
    "extension": (_extension, _having("list", "supports", "conflicts")),
    "allDifferent": (_all_different, _having("list", "matrix", "except")),
    "allEqual": (_all_equal, _having("list", "except")),
    "ordered": (_ordered, _having("list", "lengths", "operator")),
    "lex": (_lex, _having("list", "matrix", "operator")),
    "sum": (_sum, _having("list", "coeffs", "condition")),
    "count": (_count, _having("list", "values", "condition")),
    "nValues": (_n_values, _having("list", "except", "condition")),
    "cardinality": (_cardinality, _having("list", "occurs", values=("closed",))),
    "element": (
        _element,
        _having(
            "list", "value", "condition", matrix=("startRowIndex", "startColIndex"), **_INDEXED
        ),
    ),
    "minimum": (_extreme, _having("list", "condition", **_INDEXED)),
    "maximum": (_extreme, _having("list", "condition", **_INDEXED)),
    "channel": (_channel, _having("list", "value", list=("startIndex",))),
    "instantiation": (_instantiation, _having("list", "values")),
}
