"""Writes expressions so that `infix.py` reads back the same trees, with the same parts shared."""

import json
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import fields
from fractions import Fraction
from itertools import count
from typing import Any

from genet_hw.formats.native import infix
from genet_hw.formats.native.infix import AND, COMPARISON, NOT, OR, POWER, PRODUCT, SIGN, SUM
from genet_hw.formats.native.tokens import as_range, has_own_form, written
from genet_hw.model import operators as ops
from genet_hw.model.assignments import text_of
from genet_hw.model.constraints import GLOBAL_CONSTRAINTS
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.requirement import Requirement
from genet_hw.model.expressions import Expression, Operation, node
from genet_hw.model.numbers import is_infinite
from genet_hw.model.operators import Operator
from genet_hw.model.problem import Problem
from genet_hw.model.rows import ANY, Rows
from genet_hw.model.tree import is_a
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError

#: A space at which a line may be broken. No word contains it.
_GAP = "\0"
#: A deeper part gets a name, which keeps the brackets well within the limit on nesting.
_MOST_LEVELS = 12
_ATOM = POWER + 1
_INFIX = {
    **{ops.OR: ("or", OR), ops.AND: ("and", AND), ops.ADD: ("+", SUM), ops.MUL: ("*", PRODUCT)},
    **{ops.FLOORDIV: ("//", PRODUCT), ops.FLOORMOD: ("%", PRODUCT), ops.POW: ("**", POWER)},
    **{ops.EQ: ("==", COMPARISON), ops.NE: ("!=", COMPARISON)},
    **{ops.LT: ("<", COMPARISON), ops.LE: ("<=", COMPARISON)},
}
#: Those that take one list. An infix operator with fewer than two arguments is written so too.
_OF_A_LIST = {
    **{ops.OR: "any_of", ops.AND: "all_of", ops.ADD: "sum", ops.MUL: "product"},
    **{ops.MIN: "min", ops.MAX: "max"},
    **{ops.NVALUES: "count_distinct", ops.ALLDIFFERENT: "all_different"},
}


def stated_form(constraint: Constraint) -> Any:
    """Return a constraint that a file can name as it is, and any other as its condition."""
    if _name_in_files(constraint):
        return constraint
    if constraint.is_graded and constraint.cost is not None:
        raise InputError(f"a genet file has no form for the soft constraint {constraint}")
    return constraint.as_condition()


def _name_in_files(constraint: Constraint) -> str | None:
    """Return what a file calls this global constraint, or None if it is not one."""
    return next(
        (n for n, (_, made) in GLOBAL_CONSTRAINTS.items() if made is type(constraint)), None
    )


class _Verbatim(str):
    """Text that is written as it is."""


class InfixWriter:
    """Writes one problem's expressions, and names each part that is shared or deep."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._definitions: list[list[str]] = []
        self._named: dict[int, str] = {}
        self._free_names = (name for n in count(1) if (name := f"_{n}") not in problem.by_text)
        roots = [c.condition for c in problem.constraints if isinstance(c, Requirement)]
        self._uses = _uses([*roots, problem.goal])
        domains = {variable.domain for variable in problem.variables}
        own = (domain.values for domain in domains if not isinstance(domain.values, range))
        values = {value for values in own for value in values}
        self._texts = {value for value in values if isinstance(value, str)}
        #: Fractions that are values of variables, which a file has as text.
        self._fractions = {value for value in values if isinstance(value, Fraction)}

    def statements(self, keyword: str, item: Any) -> list[list[str]]:
        """List the words of each `let` and `rows` that an item needs, and then its own."""
        self._definitions = []
        words = self._text(item, OR, 0).split(_GAP)
        return [*self._definitions, [keyword, *words]]

    def _text(self, item: Any, least: int, level: int) -> str:
        """Write an item, in brackets if it binds less tightly than `least`."""
        if isinstance(item, Variable):
            return _variable(item.name)
        if isinstance(item, Constraint):
            given = (getattr(item, own.name) for own in fields(item) if not own.kw_only)
            return f"{_name_in_files(item)}({f',{_GAP}'.join(map(self._argument, given))})"
        if not isinstance(item, Operation):
            text = self._value(item)
            return f"({text})" if text[0] == "-" and least > SIGN else text
        if id(item) not in self._named and (self._uses[id(item)] > 1 or level > _MOST_LEVELS):
            words = self._operation(item, 1)[0].split(_GAP)
            self._define(item, "let", "=", words)
        if id(item) in self._named:
            return self._named[id(item)]
        text, binding = self._operation(item, level + 1)
        return f"({text})" if binding < least else text

    def _argument(self, given: Any) -> str:
        """Write an argument of a global constraint, which may be a list."""
        if isinstance(given, list | tuple):
            return f"[{f',{_GAP}'.join(map(self._argument, given))}]"
        return self._text(given, OR, 1)

    def _define(self, item: object, keyword: str, link: str, words: list[str]) -> None:
        """Name an item, by a statement that comes before its first use."""
        self._named[id(item)] = name = next(self._free_names)
        self._definitions.append([keyword, name, link, *words])

    def _operation(self, item: Operation, level: int) -> tuple[str, int]:
        """Write an operation, and tell how tightly that text binds."""
        op, args = item.op, item.args

        def each(items: Sequence[Any]) -> str:
            return as_range(items) or f",{_GAP}".join([self._text(i, OR, level) for i in items])

        if self._is_negation(item):
            return "-" + self._text(args[1], POWER, level), SIGN
        if op in _INFIX and len(args) > 1:
            return _GAP.join(self._joined(op, args, level)), _INFIX[op][1]
        if op in _OF_A_LIST:
            ignored = f",{_GAP}[{each(item.data)}]" if item.data else ""
            return f"{_OF_A_LIST[op]}([{each(args)}]{ignored})", _ATOM
        match op:
            case ops.NOT:
                return f"not {self._text(args[0], _ATOM, level)}", NOT
            case ops.IN:
                return f"{self._text(args[0], SUM, level)} in [{each(args[1:])}]", COMPARISON
            case ops.TABLE:
                return f"[{each(args)}] in {self._rows(item.data)}", COMPARISON
            case ops.LEX | ops.LEXLESS:
                low, high = each(args[: len(args) // 2]), each(args[len(args) // 2 :])
                return f"[{low}] {'<=' if op is ops.LEX else '<'} [{high}]", COMPARISON
            case ops.ELEMENT:
                return f"element([{each(args[1:])}],{_GAP}{each(args[:1])})", _ATOM
            case ops.PRICED:
                amounts = (amount * (args[0] == value) for value, amount in item.data.items())
                return self._operation(node(ops.ADD, *amounts), level)
        return f"{op}({each(args)})", _ATOM

    def _joined(self, op: Operator, args: Sequence[Any], level: int) -> Iterator[str]:
        """Yield the operands of an infix operator, each but the first after its sign."""
        sign, binding = _INFIX[op]
        if op in (ops.LT, ops.LE) and not isinstance(args[0], Expression):
            sign, args = sign.replace("<", ">"), args[::-1]
        if op in (ops.LT, ops.LE):  # a number too large for a float reads as infinity
            args = [
                _Verbatim(f"{math.copysign(1, x):.0f}e999") if is_infinite(x) else x for x in args
            ]
        yield self._text(args[0], binding + 1, level)
        for arg in args[1:]:
            if op is ops.ADD and self._is_negation(arg) and self._uses[id(arg)] == 1:
                yield "- " + self._text(arg.args[1], PRODUCT, level + 1)
            elif op is ops.ADD and isinstance(arg, int | float) and arg < 0:
                yield f"- {-arg!r}"
            else:
                yield f"{sign} {self._text(arg, binding + 1, level)}"

    @staticmethod
    def _is_negation(item: Any) -> bool:
        """Tell whether an item is an expression times -1."""
        if not is_a(ops.MUL, item) or len(item.args) != 2:
            return False
        factor, negated = item.args
        return type(factor) is int and factor == -1 and isinstance(negated, Expression)

    def _rows(self, rows: Rows) -> str:
        """Return the name of some rows, and define them at their first use."""
        if id(rows) not in self._named:
            cells = (("*" if v is ANY else written(v) for v in row) for row in rows.rows)
            self._define(rows, "rows", "in", [f"({' '.join(row)})" for row in cells])
        return self._named[id(rows)]

    def _value(self, value: Hashable) -> str:
        """Write a constant so that it cannot be taken for a variable."""
        if isinstance(value, _Verbatim):
            return value
        if isinstance(value, Fraction) and value not in self._fractions:
            return f"fraction({value.numerator}, {value.denominator})"
        if has_own_form(value) and not isinstance(value, str | tuple):
            return written(value)
        if isinstance(value, str) and value in self._texts and value not in self._problem:
            return _verbatim(value)
        return f"value({_verbatim(value)})"


def _variable(name: Hashable) -> str:
    """Write a variable's name, in quotes or in `var(...)` if need be."""
    if not isinstance(name, str):
        return f"var({_verbatim(name)})"
    is_plain = infix.NAME.fullmatch(name) and name.lower() not in infix.KEYWORDS
    return name if is_plain else _verbatim(name)


def _verbatim(value: Hashable) -> str:
    """Write a value as `written` does, but with all text in quotes."""
    if isinstance(value, tuple):
        return f"({' '.join(map(_verbatim, value))})"
    if has_own_form(value) and not isinstance(value, str):
        return written(value)
    text = text_of(value)
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _uses(roots: list[Any]) -> Counter[int]:
    """Count, by the id of each operation, the places in which it stands."""
    uses: Counter[int] = Counter()
    while roots:
        if isinstance(part := roots.pop(), Operation):
            uses[id(part)] += 1
            if uses[id(part)] == 1:
                roots += part.args
    return uses
