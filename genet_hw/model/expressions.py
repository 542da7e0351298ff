"""Expressions over variables: Python's operators on them, and the checks of their arguments."""

import math
import sys
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import Any, NoReturn

import numpy as np

from genet_hw.limits import require_within
from genet_hw.model import lost_conditions
from genet_hw.model import operators as ops
from genet_hw.model.arguments import values_in
from genet_hw.model.numbers import LARGEST_NUMBER, exact, is_infinite, is_number, plain_number
from genet_hw.model.operators import Bounds, Operator, Role, size_of
from genet_hw.model.text import text_of
from genet_hw.model.tree import Broadcasting, Kind, Node, is_a, parts_of
from genet_sim.errors import InputError

#: The compiler can state these exactly however large their numbers are.
_UNLIMITED = (ops.EQ, ops.NE, ops.LT, ops.LE, ops.IN)
_running_frame = sys._getframe
# Looking a member up in its enum is slow, and models make operations by the million.
_TRUTH, _NUMBER, _VALUE = Kind
_COMPARISON, _LOGIC = Role.COMPARISON, Role.LOGIC


class Expression(Node):
    """Made by operators on variables, and by functions such as `count` and `element`.

    A condition, such as `x < y`, is an expression that counts as 1 if it holds and 0 if not.
    """

    __slots__ = ()
    # Makes NumPy leave `2 * x` to this class.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> "Expression":
        return self if type(other) is int and not other else node(ops.ADD, self, other)

    def __radd__(self, other: Any) -> "Expression":
        return self if type(other) is int and not other else node(ops.ADD, other, self)

    def __sub__(self, other: Any) -> "Expression":
        return node(ops.ADD, self, negative(other))

    def __rsub__(self, other: Any) -> "Expression":
        return node(ops.ADD, other, -self)

    def __neg__(self) -> "Expression":
        return node(ops.MUL, -1, self)

    def __pos__(self) -> "Expression":
        return self

    def __mul__(self, other: Any) -> "Expression":
        return node(ops.MUL, self, other)

    def __rmul__(self, other: Any) -> "Expression":
        return node(ops.MUL, other, self)

    def __floordiv__(self, other: Any) -> "Expression":
        return node(ops.FLOORDIV, self, other)

    def __rfloordiv__(self, other: Any) -> "Expression":
        return node(ops.FLOORDIV, other, self)

    def __truediv__(self, other: Any) -> NoReturn:
        raise InputError(
            f"{self} has no / operator; use //, multiply the other side, or write x * (1 / 3)"
        )

    __rtruediv__ = __truediv__

    def __mod__(self, other: Any) -> "Expression":
        return node(ops.FLOORMOD, self, other)

    def __rmod__(self, other: Any) -> "Expression":
        return node(ops.FLOORMOD, other, self)

    def __pow__(self, other: Any) -> "Expression":
        return node(ops.POW, self, other)

    def __rpow__(self, other: Any) -> "Expression":
        return node(ops.POW, other, self)

    def __abs__(self) -> "Expression":
        return node(ops.ABS, self)

    def __eq__(self, other: object) -> "Expression":  # type: ignore[override]
        return node(ops.EQ, self, other)

    def __ne__(self, other: object) -> "Expression":  # type: ignore[override]
        return node(ops.NE, self, other)

    def __lt__(self, other: Any) -> "Expression":
        return node(ops.LT, self, other)

    def __le__(self, other: Any) -> "Expression":
        return node(ops.LE, self, other)

    def __gt__(self, other: Any) -> "Expression":
        return node(ops.LT, other, self)

    def __ge__(self, other: Any) -> "Expression":
        return node(ops.LE, other, self)

    def __and__(self, other: Any) -> "Expression":
        return node(ops.AND, self, other)

    def __or__(self, other: Any) -> "Expression":
        return node(ops.OR, self, other)

    def __xor__(self, other: Any) -> "Expression":
        return node(ops.NE, require_condition(self), require_condition(other))

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> "Expression":
        return node(ops.NOT, self)

    def implies(self, other: Any) -> "Expression":
        """Return the condition that `other` holds wherever this one does."""
        return node(ops.OR, ~self, other)

    def is_in(self, values: Iterable[Any]) -> "Expression":
        """Return the condition that it equals one of the `values`, which may be expressions too.

        A string is one value.
        """
        return node(ops.IN, self, *values_in(values, "values"))

    def __hash__(self) -> int:
        frame = _running_frame(1)
        if frame.f_code.co_code[frame.f_lasti] in lost_conditions.WATCHED:
            lost_conditions.note_hash(self, frame)
        return object.__hash__(self)

    def __bool__(self) -> bool:
        raise InputError(
            f"{self} has no truth value before the search. Pass it to Problem.require, and write "
            "& | ~ for and, or, not; (a < b) & (b < c) for a < b < c; is_in for in; "
            "minimum, maximum, all_of, any_of, if_else for min, max, all, any, if; and "
            "add_array or Array for a NumPy array"
        )

    def __index__(self) -> int:
        raise TypeError(
            f"{self} is not a number yet; for items[x], write element(items, x), and leave out "
            "int(), as a condition counts as 1 or 0 already"
        )


class Operation(Expression):
    """An operator and its arguments, as whole numbers of a kind. `node` checks what it is given."""

    __slots__ = (
        *("bounds", "data", "denominator", "depth", "is_normal", "kind", "op", "peak"),
        *("_is_nested", "_parts", "_variables", "_width", "was_tested"),
    )

    def __init__(
        self, op: Operator, parts: tuple[Any, ...], data: Any, kind: Kind, bounds: Bounds
    ) -> None:
        self.op, self._parts, self.data, self.kind, self.bounds = op, parts, data, kind, bounds
        self.denominator, self.peak, self.is_normal = 1, size_of(bounds), True
        #: Whether Python has used it as true or false.
        self.was_tested = False
        self._variables: tuple[Any, ...] | None = None
        depth, width, self._is_nested = 1, len(parts), False
        for part in parts:
            if isinstance(part, Operation):
                is_link = op.is_chained and part.op is op
                self._is_nested |= is_link
                width += is_link * (part._width - 1)  # noqa: SLF001
                depth = max(depth, part.depth + (not is_link))
                self.is_normal &= part.is_normal
        self.depth = depth
        self._width: int = width
        require_within("levels of nesting", depth)
        require_within("node members", width)

    @property
    def args(self) -> tuple[Any, ...]:
        # Joined only now, so that `sum` over n terms takes n steps and not n squared.
        if self._is_nested:
            flat, pending = [], list(self._parts)
            while pending:
                part = pending.pop()
                if isinstance(part, Operation) and part.op is self.op:
                    pending += part._parts  # noqa: SLF001
                else:
                    flat.append(part)
            self._parts, self._is_nested = tuple(reversed(flat)), False
        return self._parts

    @property
    def variables(self) -> tuple[Any, ...]:
        if self._variables is None:
            self._variables = tuple(part for part in parts_of(self) if part.op is ops.VARIABLE)
        return self._variables

    def __bool__(self) -> bool:
        """Take two variables as equal if they are the same one, as `in` and `index` need."""
        if self.op in (ops.EQ, ops.NE) and all(is_a(ops.VARIABLE, x) for x in self._parts):
            self.was_tested, is_same = True, self._parts[0] is self._parts[1]
            if not is_same:
                lost_conditions.note_truth_test(_running_frame(1))
            return is_same == (self.op is ops.EQ)
        return super().__bool__()

    def __str__(self) -> str:
        return text_of(self)

    def __repr__(self) -> str:
        return f"<Expression {self}>"


@contextmanager
def plain_hashes() -> Iterator[None]:
    """Stop watching hashes, which would slow the compiler's many look-ups by half.

    The hashes are the same, so another thread loses nothing but perhaps a warning.
    """
    Expression.__hash__ = object.__hash__  # type: ignore[method-assign]
    try:
        yield
    finally:
        Expression.__hash__ = _watched_hash  # type: ignore[method-assign]


_watched_hash = Expression.__hash__


def node(op: Operator, *args: Any, data: Any = None) -> Operation:
    """Apply an operator to expressions and constants, after checking that it can take them."""
    given = args
    if not all(type(arg) is int or isinstance(arg, Expression) for arg in given):
        if arrays := [arg for arg in given if isinstance(arg, Broadcasting)]:
            return arrays[0].broadcast(partial(node, op, data=data), *given)  # type: ignore[no-any-return]
        args = tuple(map(constant, given))
    kind = max(map(kind_of, args[op is ops.ELEMENT :]), default=_TRUTH)
    if op.role is _LOGIC:
        conditions = args if kind is _TRUTH else tuple(map(require_condition, args))
        return Operation(op, conditions, data, _TRUTH, (0, 1))
    has_values = kind is _VALUE and op.takes_values
    if has_values and op in _UNLIMITED:
        args = _as_in_domains(given, args)
    elif op is ops.ELEMENT or (kind is _VALUE and not has_values):
        _require_numbers(op, args)

    # Beside other values a constant is only a value, whatever its size.
    numbers = [arg for arg in args if isinstance(arg, Expression)] if has_values else args
    denominators = list(map(denominator_of, numbers))
    common = math.prod(denominators) if op is ops.MUL else math.lcm(*denominators)
    if common > 1 and (has_values or op.accepts or op is ops.TABLE):
        odd = next(arg for arg in numbers if denominator_of(arg) > 1)
        raise InputError(f"{odd} is not a whole number, as it must be here")

    if op.role is _COMPARISON:
        made = Operation(op, args, data, _TRUTH, (0, 1))
    else:
        is_like_args = op in (ops.ELEMENT, ops.MIN, ops.MAX) or (op is ops.MUL and kind is _TRUTH)
        bounds = op.bounds(list(map(bounds_of, args)))
        made = Operation(op, args, data, kind if is_like_args else _NUMBER, bounds)
    peak = max([made.peak, *map(peak_of, numbers)])
    if op.is_scalable or op.accepts:
        made.denominator, made.peak = common, peak
    if common > 1 or peak > LARGEST_NUMBER or (kind is _VALUE and not has_values):
        made.is_normal = False
        if op is ops.MUL:
            _require_small_product(made)
        elif peak * common > LARGEST_NUMBER and (has_values or not _is_unlimited(op)):
            raise too_large(made)
    return made


def _require_numbers(op: Operator, args: tuple[Any, ...]) -> None:
    """Refuse an argument that is not a number. Of an element's, only the index must be one."""
    if op is not ops.ELEMENT:
        for arg in args:
            if op not in (ops.LT, ops.LE) or not is_infinite(arg):
                require_number(arg)
    elif denominator_of(require_number(args[0])) > 1:
        raise InputError(f"an index must be a whole number, not {args[0]}")
    elif peak_of(args[0]) > LARGEST_NUMBER:
        raise too_large(args[0])


def _is_unlimited(op: Operator) -> bool:
    return op.is_scalable or op in _UNLIMITED


def _require_small_product(product: Operation) -> None:
    """Refuse it unless its size comes from constants, which the compiler can take out."""
    factors = [arg for arg in product.args if isinstance(arg, Expression)]
    are_small = all(factor.is_normal for factor in factors)
    if are_small and math.prod(factor.largest for factor in factors) > LARGEST_NUMBER:
        raise too_large(product)


def too_large(item: object) -> InputError:
    return InputError(
        f"{item} can reach numbers beyond 1e15, counted in its finest decimal place; "
        "narrow the domains or round the coefficients"
    )


def _as_in_domains(given: tuple[Any, ...], args: tuple[Any, ...]) -> tuple[Any, ...]:
    """Put each number in the form that a variable beside it has, as 0.1 or as Fraction(1, 10)."""
    domains = [arg.domain for arg in args if is_a(ops.VARIABLE, arg)]

    def matched(raw: Any, arg: Any) -> Any:
        forms = (arg, raw, float(raw)) if isinstance(arg, float | Fraction) else ()
        form = next((form for form in forms if any(form in own for own in domains)), arg)
        return form.item() if isinstance(form, np.generic) else form

    return tuple(map(matched, given, args))


def constant(value: Any) -> Any:
    """Return an expression as it is, and anything else as a plain object: an int, if it can be."""
    if type(value) is int or isinstance(value, Expression):
        return value
    if is_number(value):
        number = plain_number(value)
        is_whole = number.is_integer() if isinstance(number, float) else number.denominator == 1
        return int(number) if is_whole else number
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, Hashable):
        hint = "; write is_in for `in`, or make it an Array" * isinstance(value, np.ndarray)
        raise InputError(f"expected one value or expression, not {str(value)[:60]}{hint}")
    return value


def kind_of(item: Any) -> Kind:
    if isinstance(item, Expression):
        return item.kind
    if isinstance(item, int):
        return _TRUTH if item in (0, 1) else _NUMBER
    is_finite = math.isfinite(item) if isinstance(item, float) else isinstance(item, Fraction)
    return Kind.NUMBER if is_finite else Kind.VALUE


def bounds_of(item: Any) -> Bounds:
    if isinstance(item, Expression):
        return item.bounds
    if isinstance(item, int):
        return int(item), int(item)
    return (0, 0) if kind_of(item) is Kind.VALUE else (math.floor(item), math.ceil(item))


def peak_of(item: Any) -> int:
    if isinstance(item, Expression):
        return item.peak
    return abs(item) if isinstance(item, int) else size_of(bounds_of(item))


def denominator_of(item: Any) -> int:
    if isinstance(item, (int, Expression)):
        return item.denominator
    return 1 if kind_of(item) is Kind.VALUE else exact(item).denominator


def variables_of(item: Any) -> tuple[Any, ...]:
    if isinstance(item, Operation):
        return item.variables
    return (item,) if isinstance(item, Expression) else ()


def require_number(item: Any) -> Any:
    if isinstance(item, Broadcasting) or kind_of(item := constant(item)) is not Kind.VALUE:
        return item
    if isinstance(item, Expression):
        raise InputError(
            f"arithmetic and order need whole numbers up to 1e15, and {item} has other values; "
            "use ==, is_in or a predicate"
        )
    if is_infinite(item):
        raise InputError(f"{item} can be a bound, but not a part of a sum or a product")
    hint = "; problem[name] is the variable of that name" if isinstance(item, str) else ""
    raise InputError(f"expected a number or an expression, not {item!r}{hint}")


def require_condition(item: Any) -> Any:
    if isinstance(item, Broadcasting):
        return item.broadcast(require_condition, item)
    if kind_of(item := constant(item)) is not Kind.TRUTH:
        raise InputError(
            f"expected a condition, such as x < y, not {item}; "
            "comparisons need brackets beside &, | and ^"
        )
    return item


def negative(item: Any) -> Any:
    return -(item if is_infinite(item) else require_number(item))
