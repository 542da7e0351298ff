"""Evaluates an expression as it was stated, in Python's own exact numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.expressions import kind_of
from genet_hw.model.numbers import exact, is_infinite
from genet_hw.model.operators import Role
from genet_hw.model.tree import Kind, Node

UNDEFINED: Any = object()

#: The value of each variable, by its number.
Values = Sequence[Any] | Mapping[int, Any]


def value_of(item: Any, values: Values) -> Any:
    """Return its value, or `UNDEFINED` if it divides by zero or the like."""
    known: dict[int, Any] = {}

    def value(part: Any) -> Any:
        if not isinstance(part, Node):
            return part
        if part.op is ops.VARIABLE:
            return values[part.number]  # type: ignore[attr-defined]
        if id(part) not in known:
            known[id(part)] = applied(part)
        return known[id(part)]

    def applied(part: Node) -> Any:
        op, args = part.op, part.args
        if op is ops.ELEMENT:
            index = value(args[0])
            if index is UNDEFINED or not 0 <= index < len(args) - 1:
                return UNDEFINED
            chosen = value(args[1 + index])
            return chosen if part.kind is Kind.VALUE else exact(chosen)
        own = [value(arg) for arg in args]
        if op.role is Role.LOGIC:
            own = [each is not UNDEFINED and each for each in own]
        elif any(each is UNDEFINED for each in own) or (op.accepts and not op.accepts(own[1])):
            return UNDEFINED if op.role is Role.NUMBER else False
        elif not part.is_normal and not (op.takes_values and Kind.VALUE in map(kind_of, args)):
            own = [each if is_infinite(each) else exact(each) for each in own]
        result = op.evaluate(part.data, *own) if op.has_data else op.evaluate(*own)
        return result if op.role is Role.NUMBER else bool(result)

    return value(item)


def is_true(condition: Any, values: Values) -> bool:
    value = value_of(condition, values)
    return value is not UNDEFINED and bool(value)
