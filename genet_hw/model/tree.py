"""What an expression is made of, and the ways to walk through one."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any

from genet_hw.model.operators import VARIABLE, Bounds, Operator, size_of


class Kind(IntEnum):
    """What something may be used as. Each includes those before it."""

    TRUTH = 0
    NUMBER = 1
    VALUE = 2


class Node:
    """A variable or an operation. Any other argument of an operation is a constant."""

    __slots__ = ()

    op: Operator
    data: Any
    kind: Kind
    depth: int
    bounds: Bounds
    #: Times this, it is a whole number.
    denominator: int
    #: The largest size that it, or any number on the way to it, can have.
    peak: int
    #: Whether the compiler can take it as it is: every number in it is whole and small enough.
    is_normal: bool

    @property
    def args(self) -> tuple[Any, ...]:
        return ()

    @property
    def largest(self) -> int:
        return size_of(self.bounds)


class Broadcasting:
    """An array, which takes over any operation that it is an argument of."""

    @staticmethod
    def broadcast(function: Callable[..., Any], *args: Any) -> Any:
        """Apply the function element by element."""
        raise NotImplementedError


def is_a(op: Operator, item: Any) -> bool:
    return isinstance(item, Node) and item.op is op


def parts_of(*items: Any) -> Iterator[Any]:
    """Yield every node in the items once, from left to right."""
    seen, pending = set(), list(reversed(items))
    while pending:
        part = pending.pop()
        if isinstance(part, Node) and id(part) not in seen:
            seen.add(id(part))
            yield part
            pending += reversed(part.args)


def is_over_variables(op: Operator, item: Any) -> bool:
    """Tell whether it is this operator, with nothing but variables as its arguments."""
    return is_a(op, item) and all(is_a(VARIABLE, arg) for arg in item.args)
