"""Expressions over variables: the tree, and Python's operators on it."""

import math
from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from genet_hw.limits import require_within
from genet_hw.model.bounds import LARGEST_NUMBER, Bounds, bounds_after
from genet_hw.model.costs import exact
from genet_sim.errors import InputError

if TYPE_CHECKING:
    from genet_hw.model.variables import Variable

#: Chains of these are one node, however Python's operators nested them.
_CHAINS = ("add", "and", "or")
_COMPARISONS = ("eq", "ne", "lt", "le", "in", "alldifferent", "lex", "lexless")
_LOGIC = ("not", "and", "or")
#: These commute with a positive scale, so they may hold decimals.
_SCALABLE = ("add", "mul", "abs", "min", "max", "element")
_ON_ANY_VALUES = ("eq", "ne", "in", "alldifferent", "nvalues", "element", "table")


class Kind(IntEnum):
    """Each includes those before it."""

    TRUTH = 0
    NUMBER = 1
    VALUE = 2


class Expression:
    """Made by operators on variables, and by functions such as `count` and `element`.

    A condition, such as `x < y`, is an expression that counts as 1 if it holds and 0 if not.
    """

    __slots__ = ()
    # Makes NumPy's scalars leave `2 * x` to this class.
    __array_ufunc__ = None

    op: str
    kind: Kind
    depth: int
    #: The least and the most that it can be. They pass the limit if those of a number in it do.
    bounds: Bounds
    #: Times this, it is a whole number.
    denominator: int

    @property
    def largest(self) -> int:
        return max(-self.bounds[0], self.bounds[1])

    def __add__(self, other: Any) -> "Expression":
        return self if type(other) is int and not other else node("add", self, other)

    def __radd__(self, other: Any) -> "Expression":
        return self if type(other) is int and not other else node("add", other, self)

    def __sub__(self, other: Any) -> "Expression":
        return node("add", self, negative(other))

    def __rsub__(self, other: Any) -> "Expression":
        return node("add", other, -self)

    def __neg__(self) -> "Expression":
        return node("mul", -1, self)

    def __pos__(self) -> "Expression":
        return self

    def __mul__(self, other: Any) -> "Expression":
        return node("mul", self, other)

    def __rmul__(self, other: Any) -> "Expression":
        return node("mul", other, self)

    def __floordiv__(self, other: Any) -> "Expression":
        return node("floordiv", self, other)

    def __rfloordiv__(self, other: Any) -> "Expression":
        return node("floordiv", other, self)

    def __truediv__(self, other: Any) -> NoReturn:
        raise InputError(f"{self} has no / operator; use //, or multiply the other side")

    __rtruediv__ = __truediv__

    def __mod__(self, other: Any) -> "Expression":
        return node("floormod", self, other)

    def __rmod__(self, other: Any) -> "Expression":
        return node("floormod", other, self)

    def __pow__(self, other: Any) -> "Expression":
        return node("pow", self, other)

    def __rpow__(self, other: Any) -> "Expression":
        return node("pow", other, self)

    def __abs__(self) -> "Expression":
        return node("abs", self)

    def __eq__(self, other: object) -> "Expression":  # type: ignore[override]
        return node("eq", self, other)

    def __ne__(self, other: object) -> "Expression":  # type: ignore[override]
        return node("ne", self, other)

    def __lt__(self, other: Any) -> "Expression":
        return node("lt", self, other)

    def __le__(self, other: Any) -> "Expression":
        return node("le", self, other)

    def __gt__(self, other: Any) -> "Expression":
        return node("lt", other, self)

    def __ge__(self, other: Any) -> "Expression":
        return node("le", other, self)

    def __and__(self, other: Any) -> "Expression":
        return node("and", self, other)

    def __or__(self, other: Any) -> "Expression":
        return node("or", self, other)

    def __xor__(self, other: Any) -> "Expression":
        return node("ne", require_condition(self), require_condition(other))

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> "Expression":
        return node("not", self)

    def implies(self, other: Any) -> "Expression":
        """The condition that `other` holds wherever this does."""
        return node("or", ~self, other)

    def is_in(self, values: Iterable[Any]) -> "Expression":
        """The condition that it equals one of the values, which may be expressions too.

        A string is one value.
        """
        from genet_hw.model.variables import values_in

        return node("in", self, *values_in(values, "values"))

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        raise InputError(
            f"{self} has no truth value before the search. Pass it to Problem.require, and write "
            "& | ~ for and, or, not; (a < b) & (b < c) for a < b < c; is_in for in; and "
            "minimum, maximum, all_of, any_of, if_else for min, max, all, any, if"
        )

    def __index__(self) -> int:
        raise TypeError(f"{self} is not a number yet; for items[x], write element(items, x)")


class Operation(Expression):
    """An operator and its arguments, each of which is an expression or a plain value."""

    __slots__ = (
        *("data", "denominator", "depth", "kind", "bounds", "op"),
        *("_parts", "_variables", "_was_tested", "_width"),
    )

    def __init__(self, op: str, parts: tuple[Any, ...], data: Any = None) -> None:
        self.op, self._parts, self.data = op, parts, data
        self._was_tested = False
        self._variables: tuple[Any, ...] | None = None
        self.depth, self._width = 1, len(parts)
        for part in parts:
            if op in _CHAINS and is_a(op, part):
                self._width += part._width - 1
                self.depth = max(self.depth, part.depth)
            elif isinstance(part, Expression):
                self.depth = max(self.depth, part.depth + 1)
        require_within("levels of nesting", self.depth)
        require_within("node members", self._width)

    @property
    def args(self) -> tuple[Any, ...]:
        # Joined only now, so that `sum` over n terms takes n steps and not n squared.
        if self.op in _CHAINS and any(is_a(self.op, part) for part in self._parts):
            flat, pending = [], list(self._parts)
            while pending:
                part = pending.pop()
                if is_a(self.op, part):
                    pending += part._parts
                else:
                    flat.append(part)
            self._parts = tuple(reversed(flat))
        return self._parts

    def __bool__(self) -> bool:
        """Two variables are equal if they are the same one, as `in` and `index` need."""
        if self.op in ("eq", "ne") and all(is_a("variable", part) for part in self._parts):
            self._was_tested = True
            return (self._parts[0] is self._parts[1]) == (self.op == "eq")
        return super().__bool__()

    def __str__(self) -> str:
        from genet_hw.model.evaluation import text_of

        return text_of(self)

    def __repr__(self) -> str:
        return f"<Expression {self}>"


def is_a(op: str, item: Any) -> bool:
    return isinstance(item, Expression) and item.op == op


def node(op: str, *given: Any, data: Any = None) -> Operation:
    """One of the operators that `evaluation.py` defines, with its arguments checked."""
    args = tuple(arg if isinstance(arg, Expression) else constant(arg) for arg in given)
    kind = max(map(kind_of, args[op == "element" :]), default=Kind.TRUTH)
    if op in _LOGIC and kind > Kind.TRUTH:
        args = tuple(map(require_condition, args))
    if op == "element" or (kind is Kind.VALUE and op not in _ON_ANY_VALUES):
        for arg in args[:1] if op == "element" else args:
            require_number(arg)

    denominators = [denominator_of(arg) for arg in args]
    common = math.prod(denominators) if op == "mul" else math.lcm(*denominators)
    if common > 1 and (op not in _SCALABLE or kind is Kind.VALUE or op == "element"):
        args, common = _without_decimals(op, args, kind, common)

    made = Operation(op, args, data)
    made.denominator, made.bounds = common, bounds_after(op, list(map(bounds_of, args)))
    if op in _COMPARISONS or op in _LOGIC or op in ("table", "nvalues"):
        if made.largest > LARGEST_NUMBER:
            raise InputError(
                f"{made} can reach numbers beyond 1e15, counted in its finest decimal place; "
                "narrow the domains or round the coefficients"
            )
        is_count = op == "nvalues"
        made.kind = Kind.NUMBER if is_count else Kind.TRUTH
        made.bounds = 0, len(args) if is_count else 1
    elif op in ("element", "min", "max") or (op == "mul" and kind is Kind.TRUTH):
        made.kind = kind
    else:
        made.kind = Kind.NUMBER
    return made


def _without_decimals(
    op: str, args: tuple[Any, ...], kind: Kind, common: int
) -> tuple[tuple[Any, ...], int]:
    """The arguments and their denominator, for an operator that cannot take decimals anywhere."""
    if op == "element":
        if denominator_of(args[0]) > 1:
            raise InputError(f"an index must be a whole number, not {args[0]}")
        if kind is not Kind.VALUE:
            return args, common
    odd = [arg for arg in args if denominator_of(arg) > 1]
    if kind is Kind.VALUE:
        odd = [arg for arg in odd if isinstance(arg, Expression)]
        if not odd:
            return args, 1
    elif op in _COMPARISONS or op == "nvalues":
        return tuple(scaled(arg, common) for arg in args), 1
    raise InputError(f"{odd[0]} is not a whole number, as it must be here")


def constant(value: Any) -> Any:
    """As a plain object, and as an int if it is a whole number."""
    if type(value) is int:
        return value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if isinstance(value, Integral):
            return int(value)
        number = float(value)
        return int(number) if number.is_integer() else number
    if not isinstance(value, Hashable):
        raise InputError(f"expected one value or expression, not {str(value)[:60]}")
    return value


def kind_of(item: Any) -> Kind:
    if isinstance(item, Expression):
        return item.kind
    if isinstance(item, int):
        return Kind.TRUTH if item in (0, 1) else Kind.NUMBER
    return Kind.NUMBER if isinstance(item, float) and math.isfinite(item) else Kind.VALUE


def bounds_of(item: Any) -> Bounds:
    if isinstance(item, Expression):
        return item.bounds
    return (0, 0) if kind_of(item) is Kind.VALUE else (math.floor(item), math.ceil(item))


def largest_of(item: Any) -> int:
    return max(map(abs, bounds_of(item)))


def denominator_of(item: Any) -> int:
    if isinstance(item, Expression):
        return item.denominator
    return exact(item).denominator if isinstance(item, float) and math.isfinite(item) else 1


def require_number(item: Any) -> Any:
    item = item if isinstance(item, Expression) else constant(item)
    if kind_of(item) is not Kind.VALUE:
        return item
    if isinstance(item, Expression):
        raise InputError(
            f"arithmetic and order need whole numbers up to 1e15, and {item} has other values; "
            "use ==, is_in or a predicate"
        )
    hint = "; problem[name] is the variable of that name" if isinstance(item, str) else ""
    raise InputError(f"expected a number or an expression, not {item!r}{hint}")


def require_condition(item: Any) -> Any:
    item = item if isinstance(item, Expression) else constant(item)
    if kind_of(item) is not Kind.TRUTH:
        raise InputError(
            f"expected a condition, such as x < y, not {item}; "
            "comparisons need brackets beside &, | and ^"
        )
    return item


def negative(item: Any) -> Any:
    return -require_number(item)


def scaled(item: Any, scale: Fraction | int, done: dict[Any, Any] | None = None) -> Any:
    """A positive `scale` times a number, with each of its constants rounded to a whole one."""
    if not isinstance(item, Expression):
        return round(exact(item) * scale)
    if not isinstance(item, Operation) or item.op not in _SCALABLE:
        return item if scale == 1 else node("mul", round(scale), item)
    if item.denominator == 1 and scale.denominator == 1:
        return item if scale == 1 else node("mul", int(scale), item)
    done = {} if done is None else done
    if (id(item), scale) not in done:
        kept, rest = (item.args[:1], item.args[1:]) if item.op == "element" else ((), item.args)
        if item.op == "mul":
            # One factor takes the scale, and any rounding with it: a constant if there is one.
            first, *others = sorted(
                rest, key=lambda arg: (-denominator_of(arg), isinstance(arg, Expression))
            )
            own = Fraction(scale, math.prod(map(denominator_of, others)))
            args = [scaled(first, own, done), *(scaled(a, denominator_of(a), done) for a in others)]
        else:
            args = [scaled(arg, scale, done) for arg in rest]
        done[id(item), scale] = node(item.op, *kept, *args)
    return done[id(item), scale]


def parts_of(item: Any) -> Iterator[Expression]:
    """It and every expression in it, each once, from left to right."""
    seen, pending = set(), [item]
    while pending:
        part = pending.pop()
        if isinstance(part, Expression) and id(part) not in seen:
            seen.add(id(part))
            yield part
            if isinstance(part, Operation):
                pending += reversed(part.args)


def words_in(item: Any) -> Iterator[tuple["Variable", str]]:
    """Each string that a variable is compared with."""
    for part in parts_of(item):
        args = part.args if isinstance(part, Operation) and part.op in ("eq", "ne", "in") else ()
        if args and is_a("variable", args[0]):
            yield from ((args[0], arg) for arg in args[1:] if isinstance(arg, str))


def variables_of(item: Any) -> tuple["Variable", ...]:
    if not isinstance(item, Operation):
        return (item,) if is_a("variable", item) else ()
    if item._variables is None:
        item._variables = tuple(part for part in parts_of(item) if part.op == "variable")
    return item._variables
