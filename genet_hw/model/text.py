"""How an expression reads in a message."""

from collections.abc import Iterable, Iterator
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.tree import Node, is_a

_MOST_SHOWN, _LONGEST_TEXT = 8, 160
#: How tightly a prefix and a method call bind, beside the bindings in the table of operators.
_PREFIX, _CALL = 5, 7


def abridged(items: Iterable[object]) -> str:
    listed = list(items)
    if len(listed) > _MOST_SHOWN:
        listed = [*listed[: _MOST_SHOWN - 2], "...", listed[-1]]
    return ", ".join(map(str, listed))


def text_of(expression: Node) -> str:
    """Write it as Python would, cut short if it is long."""
    text = ""
    for word in _words(expression, 0):
        text += word
        if len(text) > _LONGEST_TEXT:
            return text[:_LONGEST_TEXT] + "..."
    return text


def _words(item: Any, binding: int) -> Iterator[str]:
    if not isinstance(item, Node):
        yield repr(item)
        return
    op, args = item.op, item.args
    if op is ops.VARIABLE:
        yield str(item)
    elif op.infix and len(args) > 1:
        sign, own = op.infix
        if op in (ops.LT, ops.LE) and not isinstance(args[0], Node):
            sign, args = sign.replace("<", ">"), args[::-1]
        yield "(" * (own < binding)
        if negated(item) is not None:
            yield "-"
            yield from _words(args[1], _PREFIX)
        else:
            yield from _joined(args, f" {sign} ", own + 1)
        yield ")" * (own < binding)
    elif op is ops.NOT:
        yield "~"
        yield from _words(args[0], _PREFIX)
    elif op is ops.IN:
        for piece in (_words(args[0], _CALL), [".is_in(["], _joined(args[1:], ", ", 0), ["])"]):
            yield from piece
    elif op is ops.ELEMENT:
        for piece in (["["], _joined(args[1:], ", ", 0), ["]["], _words(args[0], 0), ["]"]):
            yield from piece
    elif op.is_chained and args:
        yield from _words(args[0], binding)
    else:
        yield f"{op}("
        yield from _joined(args, ", ", 0)
        yield f", ignoring={list(item.data)})" if op is ops.ALLDIFFERENT and item.data else ")"


def _joined(args: tuple[Any, ...], between: str, binding: int) -> Iterator[str]:
    is_long = len(args) > _MOST_SHOWN
    for place, arg in enumerate((*args[: _MOST_SHOWN - 2], args[-1]) if is_long else args):
        if is_long and place == _MOST_SHOWN - 2:
            yield f"{between}..."
        if place and between == " + " and (subtracted := negated(arg)) is not None:
            yield " - "
            yield from _words(subtracted, binding)
        else:
            yield between * bool(place)
            yield from _words(arg, binding)


def negated(item: Any) -> Any:
    """Return what it is the negative of, if it is written as one."""
    if is_a(ops.MUL, item) and len(item.args) == 2:
        return item.args[1] if type(item.args[0]) is int and item.args[0] == -1 else None
    return -item if isinstance(item, int | float) and item < 0 else None
