"""The table of operators: each one's arity, bounds and evaluation.

A division by zero, a negative power and an index outside its list have no value. The nearest
comparison around one is then false, so `(y == 0) | (x // y > 2)` means what it says.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from functools import reduce
from typing import Any

import numpy as np

#: The least and the most that something can be.
Bounds = tuple[int, int]

OPERATORS: dict[str, "Operator"] = {}


class Role(Enum):
    #: It gives a number or a value, and has none if an argument has none.
    NUMBER = "number"
    #: It gives a truth, which is false if an argument has no value.
    COMPARISON = "comparison"
    #: It takes truths, and gives one.
    LOGIC = "logic"


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Operator:
    name: str
    role: Role
    #: The fewest and the most arguments.
    arity: tuple[int, float]
    #: Its result in Python's own exact numbers, by which answers are rechecked.
    evaluate: Callable[..., Any]
    #: The same on arrays of codes, for the compiler. None if that needs the operation's data.
    tabulate: Callable[..., Any] | None
    #: From the bounds of its arguments.
    bounds: Callable[[Sequence[Bounds]], Bounds] = lambda _: (0, 1)
    _: KW_ONLY
    #: Whether its second argument leaves it a value. None if any does.
    accepts: Callable[[Any], Any] | None = None
    #: Its sign in Python, and how tightly that binds.
    infix: tuple[str, int] | None = None
    #: `evaluate` is given the operation's data first.
    has_data: bool = False
    #: Its arguments may be any values, and not only numbers.
    takes_values: bool = False
    is_commutative: bool = False
    #: A chain of it is one operation, however Python nested it.
    is_chained: bool = False
    #: It commutes with a positive scale, so its arguments may have decimals.
    is_scalable: bool = False

    def __post_init__(self) -> None:
        OPERATORS[self.name] = self

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (self.name,)


def _named(name: str) -> Operator:
    return OPERATORS[name]


def size_of(bounds: Bounds) -> int:
    return max(-bounds[0], bounds[1])


def _each_end(combine: Callable[[Any], int]) -> Callable[[Sequence[Bounds]], Bounds]:
    """Make the bounds of a function that rises with every argument."""
    return lambda args: (combine([low for low, _ in args]), combine([high for _, high in args]))


def _element_bounds(args: Sequence[Bounds]) -> Bounds:
    return min(low for low, _ in args[1:]), max(high for _, high in args[1:])


def _product_bounds(args: Sequence[Bounds]) -> Bounds:
    low = high = 1
    for least, most in args:
        corners = low * least, low * most, high * least, high * most
        low, high = min(corners), max(corners)
    return low, high


def _abs_bounds(args: Sequence[Bounds]) -> Bounds:
    return max(args[0][0], -args[0][1], 0), size_of(args[0])


def _power_bounds(args: Sequence[Bounds]) -> Bounds:
    # Any base above 1 is past every limit by the power 64.
    size = max(size_of(args[0]), 1) ** min(max(args[1][1], 0), 64)
    return 0 if args[0][0] >= 0 else -size, size


def _quotient_bounds(args: Sequence[Bounds]) -> Bounds:
    top, (low, high) = args
    size = -(-size_of(top) // max(low, -high, 1))
    return 0 if min(top[0], low) >= 0 else -size, size


def _remainder_bounds(signed: int) -> Callable[..., Bounds]:
    """Make the bounds of a remainder that may take the sign of the arguments from `signed` on."""

    def bounds(args: Sequence[Bounds]) -> Bounds:
        size = max(size_of(args[1]) - 1, 0)
        return 0 if all(low >= 0 for low, _ in args[signed:]) else -size, size

    return bounds


def _towards_zero(top: int, bottom: int) -> int:
    return abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)


def _division(
    name: str, evaluate: Any, tabulate: Any, bounds: Any, infix: tuple[str, int] | None = None
) -> Operator:
    def on_arrays(top: Any, bottom: Any) -> Any:
        return tabulate(top, bottom + (bottom == 0))

    return Operator(
        name, _NUMBER, _TWO, evaluate, on_arrays, bounds, accepts=lambda n: n != 0, infix=infix
    )


def _comparison(name: str, sign: str, compare: Any, *, is_order: bool = False) -> Operator:
    traits: dict[str, Any] = {"takes_values": not is_order, "is_commutative": not is_order}
    return Operator(name, _COMPARISON, _TWO, compare, compare, infix=(sign, 0), **traits)


def _lexical(name: str, compare: Any) -> Operator:
    """Make an operator that compares the first half of its arguments with the second."""

    def evaluate(*values: Any) -> Any:
        return compare(values[: len(values) // 2], values[len(values) // 2 :])

    def tabulate(*values: Any) -> Any:
        result, half = np.bool_(compare(0, 0)), len(values) // 2
        for first, second in reversed(list(zip(values[:half], values[half:], strict=True))):
            result = (first < second) | ((first == second) & result)
        return result

    return Operator(name, _COMPARISON, _ANY, evaluate, tabulate)


def _are_different(ignored: Any, *values: Any) -> bool:
    kept = [value for value in values if value not in ignored] if ignored else values
    return len(set(kept)) == len(kept)


def _count_distinct(*values: Any) -> Any:
    if len(values) < 2:
        return np.int64(len(values))
    ordered = np.sort(np.broadcast_arrays(*values), axis=0)
    return 1 + (ordered[1:] != ordered[:-1]).sum(axis=0)


def _never_rechecked(*_: Any) -> Any:
    raise TypeError("only the compiler uses this operator, on arrays")


_NUMBER, _COMPARISON, _LOGIC = Role
_ONE, _TWO, _SOME, _ANY = (1, 1), (2, 2), (1, math.inf), (0, math.inf)

# fmt: off
VARIABLE = Operator("variable", _NUMBER, (0, 0), _never_rechecked, None)

ADD = Operator(
    "add", _NUMBER, _ANY, lambda *n: sum(n), lambda *n: sum(n, np.int64(0)), _each_end(sum),
    infix=("+", 3), is_commutative=True, is_chained=True, is_scalable=True,
)
MUL = Operator(
    "mul", _NUMBER, _SOME, lambda *n: math.prod(n), lambda *n: math.prod(n), _product_bounds,
    infix=("*", 4), is_commutative=True, is_scalable=True,
)
ABS = Operator("abs", _NUMBER, _ONE, abs, np.abs, _abs_bounds, is_scalable=True)
MIN = Operator(
    "min", _NUMBER, _SOME, lambda *n: min(n), lambda *n: reduce(np.minimum, n), _each_end(min),
    is_commutative=True, is_scalable=True,
)
MAX = Operator(
    "max", _NUMBER, _SOME, lambda *n: max(n), lambda *n: reduce(np.maximum, n), _each_end(max),
    is_commutative=True, is_scalable=True,
)
POW = Operator(
    "pow", _NUMBER, _TWO, operator.pow, lambda base, n: base ** np.maximum(n, 0), _power_bounds,
    accepts=lambda n: n >= 0, infix=("**", 6),
)
#: These two round towards zero, as XCSP3 does. The next two round down, as Python does.
DIV = _division("div", _towards_zero, lambda a, b: (a - np.fmod(a, b)) // b, _quotient_bounds)
MOD = _division("mod", lambda a, b: a - b * _towards_zero(a, b), np.fmod, _remainder_bounds(0))
FLOORDIV = _division("floordiv", operator.floordiv, operator.floordiv, _quotient_bounds, ("//", 4))
FLOORMOD = _division("floormod", operator.mod, operator.mod, _remainder_bounds(1), ("%", 4))
#: The number of distinct values.
NVALUES = Operator(
    "nvalues", _NUMBER, _ANY, lambda *n: len(set(n)), _count_distinct, lambda n: (0, len(n)),
    takes_values=True, is_commutative=True,
)
#: An index, and then the items. Only the chosen item needs a value.
ELEMENT = Operator(
    "element", _NUMBER, (2, math.inf), lambda index, *items: items[index], None,
    _element_bounds, takes_values=True, is_scalable=True,
)
#: Its data maps some values of its variable to whole numbers. Any other value gives 0.
PRICED = Operator(
    "priced", _NUMBER, _ONE, lambda amounts, value: amounts.get(value, 0), None,
    has_data=True, takes_values=True,
)

EQ, NE = _comparison("eq", "==", operator.eq), _comparison("ne", "!=", operator.ne)
LT = _comparison("lt", "<", operator.lt, is_order=True)
LE = _comparison("le", "<=", operator.le, is_order=True)
LEX, LEXLESS = _lexical("lex", operator.le), _lexical("lexless", operator.lt)
IN = Operator("in", _COMPARISON, _SOME, lambda value, *n: value in n, None, takes_values=True)
#: Its data, if it has any, is the values that it ignores.
ALLDIFFERENT = Operator(
    "alldifferent", _COMPARISON, _ANY, _are_different, None,
    has_data=True, takes_values=True, is_commutative=True,
)
#: Its data is its `Rows`.
TABLE = Operator(
    "table", _COMPARISON, _ANY, lambda rows, *values: values in rows, None,
    has_data=True, takes_values=True,
)

NOT = Operator("not", _LOGIC, _ONE, operator.not_, np.logical_not)
AND = Operator(
    "and", _LOGIC, _ANY, lambda *n: all(n), lambda *n: reduce(operator.and_, n, True),
    infix=("&", 2), is_commutative=True, is_chained=True,
)
OR = Operator(
    "or", _LOGIC, _ANY, lambda *n: any(n), lambda *n: reduce(operator.or_, n, False),
    infix=("|", 1), is_commutative=True, is_chained=True,
)

#: For the compiler. Its data is rising codes for each variable, and a cell for each combination.
LOOKUP = Operator("lookup", _NUMBER, _SOME, _never_rechecked, None, has_data=True)
#: For the compiler. Its argument has a value, which is among the rising codes of its data.
AMONG = Operator("among", _COMPARISON, _ONE, _never_rechecked, None, has_data=True)
# fmt: on

DIVISIONS = (DIV, MOD, FLOORDIV, FLOORMOD)
