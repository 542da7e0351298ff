"""Arithmetic written as text. It is parsed, and never run as code."""

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from functools import reduce
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from genet_hw.limits import require_within
from genet_sim.errors import InputError

#: Takes the points, their array module and the time. A term without variables gives one number.
Term: TypeAlias = Callable[[Any, Any, Any], Any]

_CONSTANTS = {"pi": math.pi, "e": math.e}
_OF_ONE = ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "arctan", "tanh", "floor", "ceil")
_OF_SEVERAL = {"min": "minimum", "max": "maximum"}
_TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "≤": "<=",
        "≥": ">=",
    }
)


def _power(base: Any, exponent: Any) -> Any:
    """Raise to a power, by products where those are many times quicker than `pow`."""
    if isinstance(exponent, float) and exponent in (2, 3, 4, 5, 6):
        return reduce(operator.mul, [base] * int(exponent))
    return base**exponent


_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
}


def _call(name: str, xp: Any, *arguments: Any) -> Any:
    """Plain numbers stay on the host."""
    on_host = all(isinstance(argument, float) for argument in arguments)
    return getattr(np if on_host else xp, name)(*arguments)


class Formula:
    """A function of the named variables, and of the time `t` if it is `timed`."""

    def __init__(self, text: str, variables: Iterable[Hashable], *, timed: bool = False) -> None:
        self.text = " ".join(text.translate(_TYPOGRAPHY).split())
        # Python's parser gives names in this normal form.
        self._columns = {unicodedata.normalize("NFKC", str(n)): c for c, n in enumerate(variables)}
        self._timed = timed
        try:
            tree = ast.parse(self.text.replace("^", "**"), mode="eval").body
        except SyntaxError as error:
            near = (error.text or "")[max((error.offset or 1) - 1, 0) :][:40]
            raise InputError(f"the formula cannot be read at {near!r}: {error.msg}") from None
        except (ValueError, RecursionError, MemoryError):
            raise InputError("the formula is too long or too deeply nested") from None
        self._term = self._term_of(tree, 0)

    def __reduce__(self) -> tuple[Any, ...]:
        return _formula, (self.text, list(self._columns), self._timed)

    def values(self, points: Any, xp: Any, time: float | None) -> Any:
        """Evaluate the formula at each row of `points`, in the array module `xp`."""
        values = self._term(points, xp, np.float64(time or 0))
        return xp.full(len(points), values) if isinstance(values, float) else values

    def _term_of(self, node: ast.expr, depth: int) -> Term:
        """Compile a node of the syntax tree, or refuse one that is not arithmetic."""
        require_within("levels of nesting", depth)
        match node:
            case ast.Name(id=name) if name in self._columns:
                column = self._columns[name]
                return lambda points, xp, time: points[:, column]
            case ast.Name(id="t") if self._timed:
                return lambda points, xp, time: time
            case ast.Name(id=name) if name in _CONSTANTS:
                return lambda *_: np.float64(_CONSTANTS[name])
            case ast.Name(id=name):
                raise InputError(f"the formula uses {name[:40]!r}, which is not a variable")
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                number = np.float64(value)
                return lambda *_: number
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                inner = self._term_of(node.operand, depth + 1)
                return inner if isinstance(sign, ast.UAdd) else lambda *given: -inner(*given)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return self._chain(node, depth)
            case ast.Call(func=ast.Name(id=name), args=[_], keywords=[]) if name in _OF_ONE:
                inner = self._term_of(node.args[0], depth + 1)
                return lambda points, xp, time: _call(name, xp, inner(points, xp, time))
            case ast.Call(func=ast.Name(id=name), args=[_, *_], keywords=[]) if name in _OF_SEVERAL:
                terms = [self._term_of(argument, depth + 1) for argument in node.args]
                return lambda points, xp, time: reduce(
                    lambda *pair: _call(_OF_SEVERAL[name], xp, *pair),
                    [term(points, xp, time) for term in terms],
                )
        raise InputError(
            f"the formula has something other than numbers, variables, + - * / ^ and "
            f"{', '.join((*_OF_ONE, *_OF_SEVERAL))}, at character {node.col_offset + 1}"
        )

    def _chain(self, node: ast.expr, depth: int) -> Term:
        """Compile a run of operators by a loop, since a long sum is a deep tree."""
        steps = []
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            steps.append((_OPERATORS[type(node.op)], self._term_of(node.right, depth + 1)))
            node = node.left
        first = self._term_of(node, depth + 1)
        steps.reverse()

        def chain(*given: Any) -> Any:
            value = first(*given)
            for apply, term in steps:
                value = apply(value, term(*given))
            return value

        return chain


def _formula(text: str, variables: list[str], timed: bool) -> Formula:
    """Parse a formula again, when it is unpickled."""
    return Formula(text, variables, timed=timed)


def split_relation(text: str) -> tuple[str, float | None, float | None, bool]:
    """Split text like `x + y <= 3` into a formula, its least and most, and whether it is `=`."""
    parts = [part.strip() for part in re.split(r"([<>=!]+)", text.translate(_TYPOGRAPHY))]
    if not all(parts):
        raise InputError("a relation needs a formula on each side")
    for part in parts:
        depths = list(accumulate((sign == "(") - (sign == ")") for sign in part))
        if min(depths) < 0 or depths[-1]:
            raise InputError("the brackets on each side must be in pairs")
    match parts:
        case [left, "<=" | ">=" | "=" | "==" as sign, right]:
            if (bound := _number(right)) is None:
                if (bound := _number(left)) is not None:
                    left, sign = right, {"<=": ">=", ">=": "<="}.get(sign, sign)
                else:
                    left, bound = f"{left} - ({right})", 0.0
            least, most = None if sign == "<=" else bound, None if sign == ">=" else bound
            return left, least, most, sign in ("=", "==")
        case [first, "<=", middle, "<=", last] | [last, ">=", middle, ">=", first]:
            if _number(first) is None or _number(last) is None:
                raise InputError("a range must have a number at each end, as in 1 <= x * y <= 2")
            return middle, _number(first), _number(last), False
    raise InputError("must have one of <=, >= and =, or be a range such as 1 <= x * y <= 2")


def _number(text: str) -> float | None:
    """Read a plain number, or return None for any other text."""
    is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text)
    return float(text) if is_number else None
