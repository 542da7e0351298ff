"""Expressions in our own problem file. They read as in Python, and are never run as code."""

import re
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Any

from genet_hw.formats.native.tokens import expand, parse, words_of
from genet_hw.formats.source import integers, quoted
from genet_hw.limits import require_within
from genet_hw.model import functions
from genet_hw.model import operators as ops
from genet_hw.model.constraints import GLOBAL_CONSTRAINTS
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.table import table
from genet_hw.model.expressions import negative, node
from genet_hw.model.operators import Operator
from genet_hw.model.problem import Problem
from genet_hw.model.rows import Rows
from genet_sim.errors import InputError

NAME = re.compile(r"[^\W\d]\w*(?:\[[0-9]+\])*")
CONSTANTS = {"true": True, "false": False, "none": None}
KEYWORDS = frozenset(("and", "or", "not", "in", "as", *CONSTANTS))
#: How tightly each kind of operator binds.
OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER = range(8)

_TEXT = r'"(?:[^"\\]++|\\.)*+"'
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_TEXT}|#.*|{NAME.pattern}|{_NUMBER.pattern}|[=!<>]=|\*\*|//|\.\.|\S")
_COMPARISONS = {
    **{"==": ops.EQ, "=": ops.EQ, "!=": ops.NE},
    **{"<": ops.LT, "<=": ops.LE, ">": ops.LT, ">=": ops.LE},
}
_DIVISIONS = {"//": ops.FLOORDIV, "%": ops.FLOORMOD}
_CHAINS = {"*": ops.MUL, "and": ops.AND, "or": ops.OR}
_BINDINGS = {
    **{"or": OR, "and": AND, "+": SUM, "-": SUM, "*": PRODUCT, "**": POWER},
    **dict.fromkeys(("in", "not", *_COMPARISONS), COMPARISON),
    **dict.fromkeys(_DIVISIONS, PRODUCT),
}
_ADVICE = {"/": "//", "^": "**", "&": "and", "|": "or", "~": "not", "!": "not", "{": "[", "'": '"'}


class Names:
    """What the words of an expression may stand for."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        #: The values of variables that are text. Other unknown text is a slip of the pen.
        self.texts: set[str] = set()
        self._defined: dict[str, Any] = {}

    def define(self, name: str, meaning: Any) -> None:
        """Give a new name to an expression or to rows."""
        if not NAME.fullmatch(name) or name.lower() in KEYWORDS:
            raise InputError(f"expected a name of letters, digits and _, not {quoted(name)}")
        if name in self._defined or name in self.problem:
            raise InputError(f"the name {quoted(name)} is taken")
        self._defined[name] = meaning

    def meaning(self, word: str) -> Any:
        """Return the definition, variable or value that a word stands for."""
        if word in self._defined:
            return self._defined[word]
        text = parse([word])[0] if word[0] == '"' else word
        if text in self.problem:
            return self.problem[text]
        if text not in self.texts:
            raise InputError(f"there is no variable or value {quoted(text)}")
        return text


class NamedRows:
    """What a `rows` statement defines. Its tables all share one `Rows`."""

    def __init__(self, rows: list[tuple[Hashable, ...]]) -> None:
        self._rows = Rows(rows, len(rows[0])) if rows else None

    def table(self, items: list[Any]) -> Any:
        """Return the condition that the items' values are one of the rows."""
        return table(items, self._rows or Rows((), len(items)))


def tokens_of(lines: Iterable[str]) -> list[str]:
    """Split lines into tokens, without comments or the backslashes that join the lines."""
    tokens: list[str] = []
    for line in lines:
        tokens += [token for token in _TOKEN.findall(line) if token[0] != "#"]
        if tokens[-1:] == ["\\"]:
            tokens.pop()
    return tokens


def expression_of(tokens: list[str], names: Names) -> Any:
    """Read the tokens as one expression or value."""
    return _single(constraint_or_expression(tokens, names))


def constraint_or_expression(tokens: list[str], names: Names) -> Any:
    """Read an expression. A global constraint that stands alone may come as a `Constraint`."""
    parser = _Parser(tokens, names)
    found = parser.expression(OR)
    parser.expect("")
    return found if isinstance(found, Constraint) else _single(found)


class _Parser:
    """Precedence climbing. Besides expressions and values, it makes lists, ranges and rows."""

    def __init__(self, tokens: list[str], names: Names) -> None:
        self._waiting, self._names, self._depth = ["", *reversed(tokens)], names, 0

    @property
    def _next(self) -> str:
        """The next token in lower case, which is empty at the end."""
        return self._waiting[-1].lower()

    def _takes(self, token: str) -> bool:
        """Move past the next token if it is this one, and tell whether it was."""
        is_next = self._next == token
        if is_next and token:
            self._waiting.pop()
        return is_next

    def expect(self, token: str) -> None:
        """Move past this token, or refuse any other."""
        if not self._takes(token):
            raise self._unexpected(f"'{token}'" if token else "an operator")

    def _unexpected(self, wanted: str) -> InputError:
        """Make the error for the next token, with the right spelling if that is known."""
        found = self._waiting[-1]
        advice = f"; write {_ADVICE[found]} for it" if found in _ADVICE else ""
        return InputError(f"expected {wanted}, not {quoted(found) if found else 'the end'}{advice}")

    def expression(self, least: int) -> Any:
        """Read an operand, and every operator after it that binds at least this tightly."""
        self._depth += 1
        require_within("levels of nesting", self._depth)
        left = self._operand()
        while (binding := _BINDINGS.get(self._next, -1)) >= least:
            if binding == COMPARISON:
                left = self._comparisons(left)
            elif binding == SUM:
                left = self._sum(left)
            elif self._takes("**"):
                left = node(ops.POW, _single(left), _single(self.expression(SIGN)))
            elif (sign := self._next) in _DIVISIONS and self._takes(sign):
                left = node(_DIVISIONS[sign], _single(left), _single(self.expression(SIGN)))
            else:
                parts = [left]
                while self._takes(sign):
                    parts.append(self.expression(binding + 1))
                left = node(_CHAINS[sign], *map(_single, parts))
        self._depth -= 1
        return left

    def _sum(self, first: Any) -> Any:
        """Read the rest of a sum, as one operation."""
        terms = [_single(first)]
        while (sign := self._next) in ("+", "-") and self._takes(sign):
            term = _single(self.expression(PRODUCT))
            terms.append(term if sign == "+" else negative(term))
        return node(ops.ADD, *terms)

    def _comparisons(self, left: Any) -> Any:
        """Read a chain of comparisons. As in Python, `a < b < c` is `a < b and b < c`."""
        conditions = []
        while _BINDINGS.get(sign := self._next) == COMPARISON and self._takes(sign):
            if sign == "not":
                self.expect("in")
            right = self._ranged(self.expression(SUM))
            if sign in _COMPARISONS:
                sides = (right, left) if ">" in sign else (left, right)
                conditions.append(_compared(_COMPARISONS[sign], *sides))
            else:
                conditions.append(_among(left, right) if sign == "in" else ~_among(left, right))
            left = right
        return conditions[0] if len(conditions) == 1 else node(ops.AND, *conditions)

    def _ranged(self, first: Any) -> Any:
        """Read the rest of a range, if `..` follows."""
        if not self._takes(".."):
            return first
        last = self.expression(SIGN)
        if type(first) is not int or type(last) is not int or first > last:
            raise InputError("a range runs from a whole number up to another, as 1..9 does")
        return range(first, last + 1)

    def _operand(self) -> Any:
        """Read a name, a constant, a call, a bracket, or a prefix with its operand."""
        if self._takes("not"):
            return node(ops.NOT, _single(self.expression(NOT)))
        if self._takes("-"):
            return negative(_single(self.expression(SIGN)))
        if self._takes("["):
            return self._listed("]")
        if self._takes("("):
            inner = self.expression(OR)
            self.expect(")")
            return inner
        word = self._next
        if word in CONSTANTS:
            return CONSTANTS[self._waiting.pop().lower()]
        if _NUMBER.fullmatch(word) and self._takes(word):
            return integers([word])[0] if word.isdigit() else float(word)
        if word in KEYWORDS or not (word[:1] == '"' or NAME.fullmatch(self._waiting[-1])):
            raise self._unexpected("a variable, a value or a bracket")
        word = self._waiting.pop()
        return self._call(word.lower()) if self._takes("(") else self._names.meaning(word)

    def _listed(self, closing: str) -> list[Any]:
        """Read items with commas between them, up to the closing bracket."""
        items = []
        while not self._takes(closing):
            items.append(self._ranged(self.expression(OR)))
            if self._next != closing and not self._takes(","):
                raise self._unexpected(f"',' or '{closing}'")
        return items

    def _call(self, name: str) -> Any:
        """Read a function's arguments, and apply it."""
        if name in ("var", "value"):
            given = self._verbatim()
            return self._names.problem[given] if name == "var" else given
        known = ChainMap(GLOBAL_CONSTRAINTS, _FUNCTIONS)
        if name not in known:
            raise InputError(f"there is no function {quoted(name)}, only {', '.join(known)}")
        form, build = known[name]
        args = self._listed(")")
        if form == "ITEMS" and not (len(args) == 1 and isinstance(args[0], list)):
            args = [args]
        kinds = form.split(", ")
        if not sum("?" not in kind for kind in kinds) <= len(args) <= len(kinds):
            raise InputError(f"expected {name}({form.replace('?', ' if any')})")
        made = build(*(_KINDS[k.rstrip("?")](arg) for k, arg in zip(kinds, args, strict=False)))
        if isinstance(made, Constraint):
            made.variables = self._names.problem.scope_of(made.variables)
        return made

    def _verbatim(self) -> Any:
        """Read a name or value as the other statements write it, up to the closing bracket."""
        text, depth = "", 1
        while depth := depth + (self._next == "(") - (self._next == ")"):
            if not self._next:
                raise self._unexpected("')'")
            token = self._waiting.pop()
            text += token if token == "-" else token + " "
        self._waiting.pop()
        if len(found := expand(parse(words_of(text)))) != 1:
            raise InputError(f"expected one name or value, not {quoted(text.strip())}")
        return found[0]


def _single(item: Any) -> Any:
    """Return an item as one expression or value, and refuse a collection."""
    if isinstance(item, list | range | NamedRows):
        raise InputError("expected one value or expression, not a list, a range or rows")
    return item.as_condition() if isinstance(item, Constraint) else item


def _items(given: Any) -> list[Any]:
    """Return a list with its ranges written out. Anything else is a list of one."""
    return list(map(_single, expand(given if isinstance(given, list) else [given])))


def _items_or_lists(given: Any) -> list[Any]:
    """Return a list of items, or a list of such lists."""
    is_nested = isinstance(given, list) and given and all(isinstance(g, list) for g in given)
    return list(map(_items, given)) if is_nested else _items(given)


def _compared(op: Operator, left: Any, right: Any) -> Any:
    """Compare two items, or two lists in lexicographic order."""
    if not isinstance(left, list) or not isinstance(right, list) or op in (ops.EQ, ops.NE):
        return node(op, _single(left), _single(right))
    low, high = _items(left), _items(right)
    if len(low) != len(high):
        raise InputError("the lists must have one length")
    return node(ops.LEX if op is ops.LE else ops.LEXLESS, *low, *high)


def _among(left: Any, right: Any) -> Any:
    """Return the condition that the left side is in a list, a range or some rows."""
    if isinstance(right, NamedRows):
        return right.table(_items(left))
    if isinstance(right, range):
        return node(ops.LE, right.start, _single(left)) & node(ops.LE, left, right.stop - 1)
    if not isinstance(right, list):
        raise InputError("'in' needs a list in square brackets, a range, or the name of rows")
    return node(ops.IN, _single(left), *_items(right))


def _fraction(top: Any, bottom: Any) -> Fraction:
    """Make an exact fraction of two whole numbers."""
    if type(top) is not int or type(bottom) is not int or not bottom:
        raise InputError("a fraction is of two whole numbers, the second of which is not 0")
    return Fraction(top, bottom)


def _counts(given: Any) -> Any:
    """Keep a list's ranges as they are."""
    is_list = isinstance(given, list)
    return [own if isinstance(own, range) else _single(own) for own in given] if is_list else given


_KINDS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("X", "Y", "Z", "INDEX", "COLUMN"), _single),
    **dict.fromkeys(("ITEMS", "VALUES"), _items),
    **dict.fromkeys(("LIST", "IGNORED"), _items_or_lists),
    "COUNTS": _counts,
}
#: Each one's arguments, where ? marks one that may be left out, and what builds it.
_FUNCTIONS: dict[str, tuple[str, Callable[..., Any]]] = {
    "abs": ("X", lambda x: node(ops.ABS, x)),
    "div": ("X, Y", lambda x, y: node(ops.DIV, x, y)),
    "mod": ("X, Y", lambda x, y: node(ops.MOD, x, y)),
    "implies": ("X, Y", lambda x, y: node(ops.OR, node(ops.NOT, x), y)),
    "if_else": ("X, Y, Z", functions.if_else),
    "sum": ("ITEMS", lambda items: node(ops.ADD, *items)),
    "product": ("ITEMS", lambda items: node(ops.MUL, *items or [1])),
    **dict.fromkeys(("min", "minimum"), ("ITEMS", functions.minimum)),
    **dict.fromkeys(("max", "maximum"), ("ITEMS", functions.maximum)),
    "all_of": ("ITEMS", functions.all_of),
    "any_of": ("ITEMS", functions.any_of),
    "count": ("ITEMS, VALUES", functions.count),
    "count_distinct": (
        "ITEMS, VALUES?",
        lambda items, ignoring=(): functions.count_distinct(items, ignoring=ignoring),
    ),
    "element": ("LIST, INDEX, COLUMN?", functions.element),
    "fraction": ("X, Y", _fraction),
}
