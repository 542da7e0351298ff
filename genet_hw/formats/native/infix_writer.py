"""Writes expressions so that `infix.py` reads back the same trees, with the same parts shared."""

import json
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import count
from typing import Any

from genet_hw.formats.native import infix
from genet_hw.formats.native.infix import AND, COMPARISON, NOT, OR, POWER, PRODUCT, SIGN, SUM
from genet_hw.formats.native.tokens import as_range, has_own_form, written
from genet_hw.model.assignments import text_of
from genet_hw.model.constraints import Requirement
from genet_hw.model.expressions import Expression, Operation, is_a
from genet_hw.model.problem import Problem
from genet_hw.model.rows import ANY, Rows
from genet_hw.model.variables import Variable

#: A space at which a line may be broken. No word contains it.
_GAP = "\0"
#: A deeper part gets a name, which keeps the brackets well within the limit on nesting.
_MOST_LEVELS = 12
_ATOM = POWER + 1
_INFIX = {
    **{"or": ("or", OR), "and": ("and", AND), "add": ("+", SUM), "mul": ("*", PRODUCT)},
    **{"floordiv": ("//", PRODUCT), "floormod": ("%", PRODUCT), "pow": ("**", POWER)},
    **{"eq": ("==", COMPARISON), "ne": ("!=", COMPARISON)},
    **{"lt": ("<", COMPARISON), "le": ("<=", COMPARISON)},
}
#: Those that take one list. An infix operator with fewer than two arguments is written so too.
_OF_A_LIST = {
    **{"or": "any_of", "and": "all_of", "add": "sum", "mul": "product", "min": "min", "max": "max"},
    **{"nvalues": "count_distinct", "alldifferent": "all_different"},
}


class InfixWriter:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._definitions: list[list[str]] = []
        self._named: dict[int, str] = {}
        self._free_names = (name for n in count(1) if (name := f"_{n}") not in problem.by_text)
        roots = [c.condition for c in problem.constraints if isinstance(c, Requirement)]
        self._uses = _uses([*roots, problem.goal])
        domains = {variable.domain for variable in problem.variables} if self._uses else ()
        own = (domain.values for domain in domains if not isinstance(domain.values, range))
        self._texts = {value for values in own for value in values if isinstance(value, str)}

    def statements(self, keyword: str, item: Any) -> list[list[str]]:
        """The words of each `let` and `rows` that it needs, and then its own."""
        self._definitions = []
        words = self._text(item, OR, 0).split(_GAP)
        return [*self._definitions, [keyword, *words]]

    def _text(self, item: Any, least: int, level: int) -> str:
        if isinstance(item, Variable):
            return _variable(item.name)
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

    def _define(self, item: object, keyword: str, link: str, words: list[str]) -> None:
        self._named[id(item)] = name = next(self._free_names)
        self._definitions.append([keyword, name, link, *words])

    def _operation(self, item: Operation, level: int) -> tuple[str, int]:
        """Its text, and how tightly that binds."""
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
            case "not":
                return f"not {self._text(args[0], _ATOM, level)}", NOT
            case "in":
                return f"{self._text(args[0], SUM, level)} in [{each(args[1:])}]", COMPARISON
            case "table":
                return f"[{each(args)}] in {self._rows(item.data)}", COMPARISON
            case "lex" | "lexless":
                low, high = each(args[: len(args) // 2]), each(args[len(args) // 2 :])
                return f"[{low}] {'<=' if op == 'lex' else '<'} [{high}]", COMPARISON
            case "element":
                return f"element([{each(args[1:])}],{_GAP}{each(args[:1])})", _ATOM
        return f"{op}({each(args)})", _ATOM

    def _joined(self, op: str, args: Sequence[Any], level: int) -> Iterator[str]:
        sign, binding = _INFIX[op]
        if op in ("lt", "le") and not isinstance(args[0], Expression):
            sign, args = sign.replace("<", ">"), args[::-1]
        yield self._text(args[0], binding + 1, level)
        for arg in args[1:]:
            if op == "add" and self._is_negation(arg) and self._uses[id(arg)] == 1:
                yield "- " + self._text(arg.args[1], PRODUCT, level + 1)
            elif op == "add" and isinstance(arg, int | float) and arg < 0:
                yield f"- {-arg!r}"
            else:
                yield f"{sign} {self._text(arg, binding + 1, level)}"

    @staticmethod
    def _is_negation(item: Any) -> bool:
        if not is_a("mul", item) or len(item.args) != 2:
            return False
        factor, negated = item.args
        return type(factor) is int and factor == -1 and isinstance(negated, Expression)

    def _rows(self, rows: Rows) -> str:
        if id(rows) not in self._named:
            cells = (("*" if v is ANY else written(v) for v in row) for row in rows.rows)
            self._define(rows, "rows", "in", [f"({' '.join(row)})" for row in cells])
        return self._named[id(rows)]

    def _value(self, value: Hashable) -> str:
        if has_own_form(value) and not isinstance(value, str | tuple):
            return written(value)
        if isinstance(value, str) and value in self._texts and value not in self._problem:
            return _verbatim(value)
        return f"value({_verbatim(value)})"


def _variable(name: Hashable) -> str:
    if not isinstance(name, str):
        return f"var({_verbatim(name)})"
    is_plain = infix.NAME.fullmatch(name) and name.lower() not in infix.KEYWORDS
    return name if is_plain else _verbatim(name)


def _verbatim(value: Hashable) -> str:
    """Like `written`, with all text in quotes."""
    if isinstance(value, tuple):
        return f"({' '.join(map(_verbatim, value))})"
    if has_own_form(value) and not isinstance(value, str):
        return written(value)
    text = text_of(value)
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _uses(roots: list[Any]) -> Counter[int]:
    """By the id of each operation, in how many places it stands."""
    uses: Counter[int] = Counter()
    while roots:
        if isinstance(part := roots.pop(), Operation):
            uses[id(part)] += 1
            if uses[id(part)] == 1:
                roots += part.args
    return uses
