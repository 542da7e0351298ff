"""The text inside XCSP3's elements: lists, expressions, conditions, matrices and tuples."""

import math
import re
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from genet_hw.formats.source import UnsupportedError, integers, quoted
from genet_hw.formats.xcsp3.declarations import IDENTIFIER, Declarations, span_of
from genet_hw.formats.xcsp3.operators import operation
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_hw.model.rows import ANY, Rows
from genet_sim.errors import InputError

OPERATORS = frozenset(
    {"neg", "abs", "add", "sub", "mul", "div", "mod", "sqr", "pow", "min", "max", "dist", "if"}
    | {"lt", "le", "ge", "gt", "ne", "eq", "in", "notin", "not", "and", "or", "xor", "iff", "imp"}
)
_TOKEN = re.compile(r"[^\s(){},]*+\(|[){},]|[^\s(){},]+")
_BRACKET = re.compile(r"[(){},]")
_PARAMETER = re.compile(r"%([0-9]{1,9})(?![0-9])")
#: `7x3` is three sevens.
REPEAT = re.compile(r"(?<![^\s(,])([+-]?[0-9]++|\*)x([0-9]++)")
_COMPACT = re.compile(r"(?<!\w)\w++(?:\[[0-9]++\])*+\[(?:[0-9]++\.\.[0-9]++)?\](?:\[[0-9.]*+\])*+")
_BETWEEN_ROWS = re.compile(r"\)\s*+\(")
_CLOSING = {"(": ")", "{": "}"}


class Call(NamedTuple):
    """A bracket and what is in it, before its words have meanings."""

    #: With its bracket: `add(`, or `(` for a tuple and `{` for a set.
    opening: str
    parts: list["Syntax"]


Syntax: TypeAlias = str | Call


class Choices(tuple[Any, ...]):
    """A set, whose members may be expressions."""


class TermReader:
    """Turns text into variables, expressions, numbers, symbols, ranges, tuples and `Choices`."""

    def __init__(self, declared: Declarations, problem: Problem) -> None:
        self._declared, self._variables = declared, problem.by_name
        #: What `%0`, `%1` and so on stand for, and where `%...` starts.
        self.arguments: Sequence[Any] = ()
        self.first_unnumbered: int | None = None
        # A template's text is read once for its whole group.
        self._syntax = lru_cache(maxsize=64)(_syntax)
        self._tables: dict[tuple[str, int], Rows] = {}

    def read(self, text: str) -> list[Any]:
        """Read everything that a text holds."""
        return self._all(self._syntax(text))

    def items(self, text: str) -> list[Any]:
        """Read expressions and single values."""
        return plain(self.read(text))

    def values(self, text: str) -> list[Any]:
        """Read items, with intervals written out."""
        found = self.read(text)
        require_within("labels", sum(r.stop - r.start for r in found if isinstance(r, range)))
        return plain([each for f in found for each in (f if isinstance(f, range) else [f])])

    def one(self, text: str) -> Any:
        """Read exactly one item."""
        if len(found := self.items(text)) != 1:
            raise InputError(f"expected one variable, value or expression, not {quoted(text)}")
        return found[0]

    def tuples(self, text: str) -> list[list[Any]]:
        """Read tuples that all have one length."""
        found = self.read(text)
        if not all(type(row) is tuple for row in found) or len(set(map(len, found))) > 1:
            raise InputError(f"expected tuples of one length, as (a,b)(c,d), not {quoted(text)}")
        return [plain(row) for row in found]

    def matrix(self, text: str) -> list[list[Any]]:
        """Read rows in brackets, or the compact form of two dimensions of an array."""
        if not _COMPACT.fullmatch(text):
            if not (rows := self.tuples(text)) or not rows[0]:
                raise InputError("the matrix is empty")
            return rows
        spans = self._declared.array_of(text).spans(text)
        indices = text.partition("[")[2][:-1].split("][")
        sizes = [len(span) for span, i in zip(spans, indices, strict=True) if not i.isdigit()]
        cells = self._declared.cells(text)
        if len(sizes) != 2 or any(cell is None for cell in cells):
            raise InputError(f"{quoted(text)} is not a matrix with a variable in every cell")
        return [cells[first : first + sizes[1]] for first in range(0, len(cells), sizes[1])]

    def condition(self, text: str) -> tuple[str, Any]:
        """Read a relation and its operand, as in `(le,10)`."""
        found = self.read(text)
        if len(found) != 1 or type(found[0]) is not _Condition:
            raise InputError(f"expected a condition such as (le,10), not {quoted(text)}")
        return found[0]

    def table(self, text: str, arity: int) -> Rows:
        """Read a table's rows. Equal tables are one object, which the solver stores once."""
        if (text, arity) not in self._tables:
            if text and (text[0], text[-1]) != ("(", ")"):
                raise InputError(f"expected tuples such as (0,1)(2,*), not {quoted(text)}")
            cell = lru_cache(maxsize=None)(self._cell)
            rows = _BETWEEN_ROWS.split(text[1:-1]) if text else []
            self._tables[text, arity] = Rows((map(cell, r.split(",")) for r in rows), arity)  # type: ignore[misc]
        return self._tables[text, arity]

    def size_of(self, text: str) -> int:
        """Estimate how many items a text stands for, without writing them out."""
        size = text.count(" ") + 1
        if "[]" in text or ".." in text:
            for word in _COMPACT.findall(text):
                size += math.prod(map(len, self._declared.array_of(word).spans(word)))
        return size + sum(integers([times for _, times in REPEAT.findall(text)]))

    def _cell(self, text: str) -> Hashable:
        """Read one cell of a table."""
        word = text.strip()
        if word == "*":
            return ANY
        if self._declared.symbols and IDENTIFIER.fullmatch(word):
            return word
        if "{" in word or ".." in word:
            raise UnsupportedError(f"a set in a tuple, as at {quoted(word)}, is not supported")
        return integers([word])[0]

    def _all(self, parts: list[Syntax]) -> list[Any]:
        """Give each word or bracket its meaning."""
        found: list[Any] = []
        for part in parts:
            if not isinstance(part, str):
                found.append(self._call(part))
            elif (variable := self._variables.get(part)) is not None:
                found.append(variable)
            else:
                found += self._word(part)
        return found

    def _word(self, word: str) -> Sequence[Any]:
        """List what a word stands for, which may be many values or variables."""
        if word[0] == "%":
            return self._parameter(word)
        if word[0] in "+-0123456789":
            if repeat := REPEAT.fullmatch(word):
                value, times = integers(list(repeat.groups()))
                return [value] * times
            return [span_of(word)] if ".." in word else integers([word])
        if word in self._declared.symbols:
            return [word]
        cells = self._declared.cells(word)
        if not _COMPACT.fullmatch(word) and cells[0] is None:
            raise InputError(f"{quoted(word)} was given no domain")
        return [cell for cell in cells if cell is not None]

    def _parameter(self, word: str) -> Sequence[Any]:
        """List the arguments that `%0` or `%...` stands for."""
        if self.first_unnumbered is None:
            raise InputError(f"{quoted(word)} stands outside the template of a <group> or <slide>")
        if word == "%...":
            return self.arguments[self.first_unnumbered :]
        if not _PARAMETER.fullmatch(word) or int(word[1:]) >= len(self.arguments):
            raise InputError(f"there is no argument {quoted(word)}")
        return [self.arguments[int(word[1:])]]

    def _call(self, call: Call) -> Any:
        """Make the set, tuple, condition or operation that a bracket stands for."""
        name, parts = call.opening[:-1], call.parts
        if call.opening == "{" or name == "set":
            return Choices(plain(self._all(parts)))
        if not name:
            first = parts[0].lower() if len(parts) == 2 and isinstance(parts[0], str) else ""
            if first in RELATIONS and len(operands := self._all(parts[1:])) == 1:
                return _Condition(first, operands[0])
            return tuple(self._all(parts))
        if name not in OPERATORS:
            raise UnsupportedError(f"the operator {quoted(name)} is not supported")
        args = self._all(parts)
        if name not in ("in", "notin"):
            return operation(name, *plain(args))
        if len(args) != 2:
            raise InputError(f"{name} takes an expression and a set, not {len(args)} arguments")
        return compared(plain(args[:1])[0], name, args[1])


class _Condition(NamedTuple):
    """A relation and its right side."""

    relation: str
    operand: Any


RELATIONS = ("lt", "le", "ge", "gt", "eq", "ne", "in", "notin")


def compared(item: Any, relation: str, operand: Any) -> Any:
    """State that an item stands in a relation to a value, a set or an interval."""
    if relation not in ("in", "notin"):
        return operation(relation, item, *plain([operand]))
    if isinstance(operand, Choices):
        return operation(relation, item, *operand)
    if not isinstance(operand, range):
        raise InputError(f"{relation} takes a set or an interval, not {quoted(str(operand))}")
    inside = operation("ge", item, operand.start) & operation("le", item, operand.stop - 1)
    return inside if relation == "in" else ~inside


def plain(items: Sequence[Any]) -> list[Any]:
    """Return the items, or refuse them if one is an interval, a set or a tuple."""
    for item in items:
        if isinstance(item, range | tuple):
            kind = {range: "an interval", Choices: "a set"}.get(type(item), "a tuple")
            raise InputError(f"expected a variable, a value or an expression, not {kind}")
    return list(items)


def parameter_count(text: str) -> int:
    """Return one more than the highest of `%0`, `%1` and so on."""
    return max(map(int, _PARAMETER.findall(text)), default=-1) + 1


def _syntax(text: str) -> list[Syntax]:
    """Split a text into words and nested brackets."""
    if not _BRACKET.search(text):
        return list(text.split())
    path = [Call("", [])]
    previous = ""
    for token in _TOKEN.findall(text):
        is_inside, follows_item = len(path) > 1, previous[-1:] not in "({,"
        if token == ",":
            is_in_place = is_inside and follows_item
        elif token in (")", "}"):
            is_in_place = (
                is_inside and previous != "," and _CLOSING[path.pop().opening[-1]] == token
            )
        else:
            is_in_place = not (is_inside and follows_item)
            part: Syntax = Call(token, []) if token[-1] in _CLOSING else token
            path[-1].parts.append(part)
            if isinstance(part, Call):
                require_within("levels of nesting", len(path))
                path.append(part)
        if not is_in_place:
            raise InputError(f"{quoted(token)} is out of place after {quoted(previous)}")
        previous = token
    if len(path) > 1:
        raise InputError(f"{quoted(path[-1].opening)} is not closed")
    return path[0].parts
