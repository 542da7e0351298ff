"""What each operator means, in Python's own exact numbers, and how an expression reads.

A division by zero, a negative power and an index outside its list have no value. The nearest
comparison around one is then false, so `(y == 0) | (x // y > 2)` means what it says.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from genet_hw.model.expressions import Expression, Operation, is_a

_MOST_SHOWN, _LONGEST_TEXT = 8, 160


def _towards_zero(top: int, bottom: int) -> int:
    return abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)


def _halves(values: tuple[Any, ...]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    return values[: len(values) // 2], values[len(values) // 2 :]


#: Besides these there are `element(index, *items)` and `table(*items)`, whose data is its `Rows`.
#: The data of `alldifferent`, if it has any, is the values that it ignores.
_NUMBERS: dict[str, Callable[..., Any]] = {
    "add": lambda *values: sum(values),
    "mul": lambda *values: math.prod(values),
    "div": _towards_zero,
    "mod": lambda top, bottom: top - bottom * _towards_zero(top, bottom),
    "floordiv": operator.floordiv,
    "floormod": operator.mod,
    "pow": lambda base, power: base**power if power >= 0 else UNDEFINED,
    "abs": abs,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "nvalues": lambda *values: len(set(values)),
}
_CONDITIONS: dict[str, Callable[..., Any]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "le": operator.le,
    "in": lambda value, *values: value in values,
    "alldifferent": lambda *values: len(set(values)) == len(values),
    "lex": lambda *values: operator.le(*_halves(values)),
    "lexless": lambda *values: operator.lt(*_halves(values)),
    "not": operator.not_,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
}

UNDEFINED: Any = object()


def value_of(item: Any, values: Mapping[Any, Any]) -> Any:
    """Its value, or `UNDEFINED`. `values` is keyed by variable."""
    known: dict[int, Any] = {}

    def value(part: Any) -> Any:
        if not isinstance(part, Operation):
            return values[part] if isinstance(part, Expression) else part
        if id(part) not in known:
            known[id(part)] = applied(part)
        return known[id(part)]

    def applied(part: Operation) -> Any:
        op, args = part.op, part.args
        if op == "element":
            index = value(args[0])
            is_inside = index is not UNDEFINED and 0 <= index < len(args) - 1
            return value(args[1 + index]) if is_inside else UNDEFINED
        own = [value(arg) for arg in args]
        if op in ("not", "and", "or"):
            own = [each is not UNDEFINED and each for each in own]
        elif any(each is UNDEFINED for each in own):
            return UNDEFINED if op in _NUMBERS else False
        if op == "table":
            return tuple(own) in part.data
        if op == "alldifferent" and part.data:
            own = [each for each in own if each not in part.data]
        try:
            return _NUMBERS[op](*own) if op in _NUMBERS else bool(_CONDITIONS[op](*own))
        except ZeroDivisionError:
            return UNDEFINED

    return value(item)


def is_true(condition: Any, values: Mapping[Any, Any]) -> bool:
    value = value_of(condition, values)
    return value is not UNDEFINED and bool(value)


#: Each one's sign, and how tightly it binds.
_INFIX = {
    "eq": ("==", 0),
    "ne": ("!=", 0),
    "lt": ("<", 0),
    "le": ("<=", 0),
    "or": ("|", 1),
    "and": ("&", 2),
    "add": ("+", 3),
    "mul": ("*", 4),
    "floordiv": ("//", 4),
    "floormod": ("%", 4),
    "pow": ("**", 6),
}
_PREFIX = 5


def text_of(expression: Expression) -> str:
    """As Python would have it, cut short if it is long."""
    text = ""
    for word in _words(expression, 0):
        text += word
        if len(text) > _LONGEST_TEXT:
            return text[:_LONGEST_TEXT] + "..."
    return text


def _words(item: Any, binding: int) -> Iterator[str]:
    if not isinstance(item, Operation):
        yield str(item) if isinstance(item, Expression) else repr(item)
    elif item.op in _INFIX and len(item.args) > 1:
        sign, own = _INFIX[item.op]
        args = item.args
        if item.op in ("lt", "le") and not isinstance(args[0], Expression):
            sign, args = sign.replace("<", ">"), args[::-1]
        yield "(" * (own < binding)
        if _negated(item) is not None:
            yield "-"
            yield from _words(args[1], _PREFIX)
        else:
            yield from _joined(args, f" {sign} ", own + 1)
        yield ")" * (own < binding)
    elif item.op == "not":
        yield "~"
        yield from _words(item.args[0], _PREFIX)
    elif item.op in ("in", "element"):
        first, rest = (
            _words(item.args[0], 7 * (item.op == "in")),
            _joined(item.args[1:], ", ", 0),
        )
        is_in = item.op == "in"
        for piece in (
            (first, [".is_in(["], rest, ["])"]) if is_in else ("[", rest, "][", first, "]")
        ):
            yield from piece
    elif item.op in ("and", "or", "add") and item.args:
        yield from _words(item.args[0], binding)
    else:
        yield f"{item.op}("
        yield from _joined(item.args, ", ", 0)
        yield (f", ignoring={list(item.data)})" if item.op == "alldifferent" and item.data else ")")


def _joined(args: tuple[Any, ...], between: str, binding: int) -> Iterator[str]:
    is_long = len(args) > _MOST_SHOWN
    for place, arg in enumerate((*args[: _MOST_SHOWN - 2], args[-1]) if is_long else args):
        if is_long and place == _MOST_SHOWN - 2:
            yield f"{between}..."
        if place and between == " + " and (subtracted := _negated(arg)) is not None:
            yield " - "
            yield from _words(subtracted, binding)
        else:
            yield between * bool(place)
            yield from _words(arg, binding)


def _negated(item: Any) -> Any:
    """What it is the negative of, if it is written as one."""
    if is_a("mul", item) and len(item.args) == 2:
        return item.args[1] if type(item.args[0]) is int and item.args[0] == -1 else None
    return -item if isinstance(item, int | float) and item < 0 else None
