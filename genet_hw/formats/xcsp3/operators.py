"""XCSP3's functional operators, as operations of the model."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.constraints.all_equal import all_equal
from genet_hw.model.expressions import Expression, kind_of, negative, node, require_number
from genet_hw.model.functions import if_else
from genet_hw.model.tree import Kind
from genet_sim.errors import InputError


def operation(name: str, *args: Any) -> Expression:
    """Apply an operator of XCSP3 or of the model by name. A number is true unless it is 0."""
    if name not in _BY_NAME:
        raise InputError(f"there is no operator {name[:40]!r}")
    (least, most), build = _BY_NAME[name]
    if not least <= len(args) <= most:
        wanted = least if least == most else f"{least} or more"
        raise InputError(f"{name} takes {wanted} argument{'s' * (wanted != 1)}, not {len(args)}")
    if name in ("lex", "lexless") and len(args) % 2:
        raise InputError(f"{name} takes two lists of one length, not {len(args)} items")
    return build(*map(_truth, args) if name in _ON_TRUTHS else args)


def _truth(item: Any) -> Any:
    """Take a number as true unless it is 0."""
    return item if kind_of(item) is Kind.TRUTH else node(ops.NE, require_number(item), 0)


def _minus(first: Any, second: Any) -> Expression:
    """Subtract the second from the first."""
    return node(ops.ADD, first, negative(second))


def _equal(*items: Any) -> Expression:
    """State that two or more items are equal."""
    return node(ops.EQ, *items) if len(items) == 2 else all_equal(items)


_ON_TRUTHS = ("not", "and", "or", "xor", "iff", "imp")
_ONE, _TWO, _SOME, _SEVERAL = (1, 1), (2, 2), (1, math.inf), (2, math.inf)
#: The fewest and the most arguments of each, and what builds it.
_BY_NAME: dict[str, tuple[tuple[int, float], Callable[..., Expression]]] = {
    **{name: (op.arity, partial(node, op)) for name, op in ops.OPERATORS.items()},
    "neg": (_ONE, lambda x: node(ops.MUL, -1, x)),
    "sqr": (_ONE, lambda x: node(ops.MUL, x, x)),
    "sub": (_TWO, _minus),
    "dist": (_TWO, lambda x, y: abs(_minus(x, y))),
    "gt": (_TWO, lambda x, y: node(ops.LT, y, x)),
    "ge": (_TWO, lambda x, y: node(ops.LE, y, x)),
    "eq": (_SEVERAL, _equal),
    "iff": (_SEVERAL, _equal),
    "ne": (_SEVERAL, lambda *xs: node(ops.NE if len(xs) == 2 else ops.ALLDIFFERENT, *xs)),
    "notin": (_SOME, lambda *xs: ~node(ops.IN, *xs)),
    "xor": (_SOME, lambda *xs: node(ops.ADD, *xs) % 2 == 1),
    "imp": (_TWO, lambda x, y: node(ops.OR, node(ops.NOT, x), y)),
    "if": ((3, 3), lambda x, y, z: if_else(_truth(x), y, z)),
}
