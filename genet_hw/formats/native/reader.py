"""Reads our own problem file."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from genet_hw.formats.format import Format
from genet_hw.formats.native import infix, writer
from genet_hw.formats.native.tokens import Mark, expand, parse, words_of
from genet_hw.formats.native.writer import VERSION
from genet_hw.formats.source import Source, quoted
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.problem import Problem
from genet_hw.model.rows import ANY
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError

_DEFINING = ("let", "minimise", "minimize", "maximise", "maximize")


def _read(source: Source) -> Problem:
    """Carry out each statement between the header and `end`."""
    statements = _statements(source)
    header = [word.lower() for word in next(statements, ([], []))[0]]
    if len(header) != 2 or header[0] != "genet":
        raise InputError(f"expected the header 'genet {VERSION}', not {quoted(' '.join(header))}")
    if header[1] != str(VERSION):
        raise InputError(f"is of version {header[1]}, but this genet-hw reads up to {VERSION}")
    problem = Problem()
    names = infix.Names(problem)
    named: dict[str, Variable] = {}
    with warnings.catch_warnings():
        # In a file, a table's value that its variable lacks is a slip of the pen.
        warnings.simplefilter("error", UserWarning)
        for (keyword, *words), lines in statements:
            if keyword == "not-equal" and _add_edge(problem, words, named):
                continue
            if keyword.lower() == "end" and not words:
                break
            try:
                if not _with_expression(names, [keyword, *words], lines):
                    _statement(names, keyword, parse(words))
            except UserWarning as stray:
                raise InputError(str(stray).partition(", so its rows")[0]) from None
        else:
            raise InputError("has no last line 'end'; is it cut short?")
    if next(statements, None):
        raise InputError("there is more after 'end'")
    return problem


def _add_edge(problem: Problem, words: list[str], named: dict[str, Variable]) -> bool:
    """Add a plain not-equal by a short cut that reads each name once, or return False."""
    if len(words) != 2:
        return False
    for word in words:
        if word not in named:
            if word in "()" or (name := parse([word])[0]) not in problem:
                return False
            named[word] = problem[name]
    pair = named[words[0]], named[words[1]]
    if pair[0] is not pair[1]:
        problem.add_constraint(NotEqual(pair))
    return pair[0] is not pair[1]


def _statements(source: Source) -> Iterator[tuple[list[str], list[str]]]:
    """Yield each statement's words and lines. A backslash joins a line to the next."""
    words: list[str] = []
    lines: list[str] = []
    first_line = None
    for line in source.lines("#"):
        own = words_of(line)
        if source.is_legacy and not "".join(own).isascii():
            raise InputError("is not Unicode, so its accented letters are unsure; save it as UTF-8")
        if not words:
            first_line = source.line
        words += own
        lines.append(line)
        if own and own[-1].endswith("\\"):
            words += filter(None, [words.pop()[:-1]])
        elif words:
            source.line = first_line
            yield words, lines
            words, lines = [], []


def _with_expression(names: infix.Names, words: list[str], lines: list[str]) -> bool:
    """Carry out the statement if it is of a kind that holds an expression, and tell whether so."""
    problem, is_soft = names.problem, len(words) > 2 and words[0].lower() == "soft"
    keyword = words[2 * is_soft].lower()
    if keyword != "require" and (is_soft or len(words) == 1 or keyword not in _DEFINING):
        return False
    tokens = infix.tokens_of(lines)
    lowered = [token.lower() for token in tokens]
    if keyword not in lowered:
        raise InputError(f"expected a space before '{keyword}'")
    first = lowered.index(keyword) + 1
    if keyword == "require":
        is_named = len(words) > 2 and words[-2].lower() == "as" and "as" in lowered
        last = lowered.index("as") if is_named else len(tokens)
        name = _name_of(parse(words[-1:])) if is_named else None
        stated = infix.constraint_or_expression(tokens[first:last], names)
        add = problem.add_constraint if isinstance(stated, Constraint) else problem.require
        constraint = add(stated)
        constraint.name = name
        if is_soft:
            problem.soften(constraint, parse(words[1:2])[0])
    elif keyword == "let":
        if tokens[first + 1 : first + 2] != ["="]:
            raise InputError("expected 'let NAME = EXPRESSION'")
        names.define(tokens[first], infix.expression_of(tokens[first + 2 :], names))
    elif problem.goal is not None:
        raise InputError("there is already an objective; add the two up in one expression")
    elif problem.is_maximised and keyword.startswith("min"):
        raise InputError("the objective is already maximised")
    else:
        aim = problem.minimise if keyword.startswith("min") else problem.maximise
        aim(infix.expression_of(tokens[first:], names))
    return True


def _statement(names: infix.Names, keyword: str, items: list[Any]) -> None:
    """Carry out a statement that holds no expression."""
    problem = names.problem
    if keyword.lower() == "var":
        own, values = map(_ranged, _around_in(items, "var NAME... in VALUE..."))
        if any(isinstance(side, list) and ANY in side for side in (own, values)):
            raise InputError("'*' is out of place; quote it if it is a name or value")
        problem.add_variables(own, values)
        if isinstance(values, list):
            names.texts.update(value for value in values if isinstance(value, str))
        return
    if keyword.lower() in _CONSTRAINTS:
        _constraint(problem, keyword, items)
    elif keyword.lower() == "soft":
        if len(items) < 2 or str(items[1]).lower() not in _CONSTRAINTS:
            raise InputError("expected a cost and a constraint, such as 'soft 5 not-equal x y'")
        problem.soften(_constraint(problem, items[1], items[2:]), items[0])
    elif keyword.lower() == "costs":
        _costs(problem, items)
    elif keyword.lower() == "rows":
        name, rows = map(expand, _around_in(items, "rows NAME in ROW..."))
        if len(name) != 1 or not all(isinstance(row, tuple) for row in rows):
            raise InputError("expected one name and rows in brackets, such as 'rows t in (1 2)'")
        names.define(str(name[0]), infix.NamedRows(rows))
    elif keyword.lower() in _DEFINING and not keyword.lower().startswith("max"):
        raise InputError(f"expected an expression after '{keyword}'")
    elif keyword.lower() in _DEFINING:
        if problem.goal is not None and not problem.is_maximised:
            raise InputError("the objective is already minimised")
        problem.is_maximised = problem.has_costs = True
    else:
        known = ", ".join(("var", *_CONSTRAINTS, "require", "let", "rows", "soft", "costs"))
        raise InputError(f"expected {known}, minimise, maximise or end, not {quoted(keyword)}")


def _costs(problem: Problem, items: list[Any]) -> None:
    """Add the costs of a `costs` statement."""
    names, prices = _around_in(items, "costs NAME... in VALUE=COST...")
    if len(prices) % 3 or any(sign is not Mark.EQUALS for sign in prices[1::3]):
        raise InputError("expected costs such as 'red=2 blue=0.5', with a point for decimals")
    costs: dict[Any, Any] = {}
    for values, cost in zip(prices[::3], prices[2::3], strict=True):
        for value in expand([values]):
            if value in costs:
                raise InputError(f"the value {value!r} is given two costs")
            costs[value] = cost
    for name in expand(names):
        problem.add_costs(name, costs)


def _constraint(problem: Problem, keyword: str, items: list[Any]) -> Constraint:
    """Add a constraint, under the name that follows `as` if there is one."""
    name = None
    if len(items) >= 2 and items[-2] is Mark.AS:
        items, name = items[:-2], _name_of(items[-1:])
    constraint: Constraint = _CONSTRAINTS[keyword.lower()](problem, items)
    constraint.name = name
    return constraint


def _name_of(items: list[Any]) -> str:
    """Join items into a constraint's name."""
    return " ".join(map(str, expand(items)))


def _ranged(items: list[Any]) -> range | list[Any]:
    """Write out the ranges among items, except that a lone range stays one however long."""
    return items[0] if len(items) == 1 and isinstance(items[0], range) else expand(items)


def _around_in(items: list[Any], form: str) -> tuple[list[Any], list[Any]]:
    """Return the items before and after `in`. `form` shows the statement, for an error."""
    if Mark.IN not in items[1:]:
        raise InputError(f"expected '{form}'")
    place = items.index(Mark.IN)
    return items[:place], items[place + 1 :]


def _labels(items: list[Any]) -> list[tuple[Any, Any]]:
    """Read items of the form NAME=VALUE, either side of which may be a range."""
    if len(items) % 3 or any(sign is not Mark.EQUALS for sign in items[1::3]):
        raise InputError("expected labels such as 'x=1 y=red'")
    pairs = zip(items[::3], items[2::3], strict=True)
    return [(n, v) for name, value in pairs for n in expand([name]) for v in expand([value])]


def _not_equal(problem: Problem, items: list[Any]) -> Any:
    """Add a `not-equal` statement's constraint."""
    names = expand(items)
    if len(names) != 2:
        raise InputError(f"not-equal takes 2 variables, not {len(names)}")
    return problem.not_equal(*names)


def _all_different(problem: Problem, items: list[Any]) -> Any:
    """Add an `all-different` statement's constraint, with any offsets."""
    if Mark.OFFSETS not in items:
        return problem.all_different(expand(items))
    place = items.index(Mark.OFFSETS)
    return problem.all_different(expand(items[:place]), offsets=expand(items[place + 1 :]))


def _table(add: Callable[..., Any], problem: Problem, items: list[Any]) -> Any:
    """Add an `allowed` or `forbidden` statement's constraint."""
    names, rows = map(expand, _around_in(items, f"{add.__name__} NAME... in ROW..."))
    if len(names) > 1 and not all(isinstance(row, tuple) for row in rows):
        raise InputError("each row must be in brackets, such as (1 2)")
    return add(problem, names, rows if len(names) > 1 else zip(rows))


def _count(add: Callable[..., Any], problem: Problem, items: list[Any]) -> Any:
    """Add an `atmost`, `atleast` or `exactly` statement's constraint."""
    if not items:
        raise InputError(f"expected a number after '{add.__name__}'")
    limit, *items = items
    if not items or Mark.EQUALS in items:
        return add(problem, limit, _labels(items))
    return add(
        problem, limit, *map(expand, _around_in(items, f"{add.__name__} N NAME... in VALUE..."))
    )


def _capacity(problem: Problem, items: list[Any]) -> Any:
    """Add a `capacity` statement's constraint."""
    if len(items) % 4 != 1 or any(sign is not Mark.EQUALS for sign in items[2::4]):
        raise InputError("expected a limit, then labels and sizes, such as 'capacity 9 x=van 4'")
    sizes: dict[Any, Any] = {}
    for first in range(1, len(items), 4):
        for label in _labels(items[first : first + 3]):
            if label in sizes:
                raise InputError(f"the label {label[0]}={label[1]} is given two sizes")
            sizes[label] = items[first + 3]
    return problem.capacity(items[0], sizes)


_CONSTRAINTS: dict[str, Callable[[Problem, list[Any]], Any]] = {
    "not-equal": _not_equal,
    "all-different": _all_different,
    "allowed": partial(_table, Problem.allowed),
    "forbidden": partial(_table, Problem.forbidden),
    "atmost": partial(_count, Problem.atmost),
    "atleast": partial(_count, Problem.atleast),
    "exactly": partial(_count, Problem.exactly),
    "capacity": _capacity,
    "illegal": lambda problem, items: problem.illegal(_labels(items)),
    "clause": lambda problem, items: problem.clause(_labels(items)),
}

FORMAT = Format(
    recognises=lambda source: source.head("#").split()[:1] == ["genet"],
    read=_read,
    write=writer.lines,
)
