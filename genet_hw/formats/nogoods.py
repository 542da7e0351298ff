"""Nogood lists, as in the Model RB benchmarks: lines of `x y: (a b) (a b) ...`."""

import re
from collections.abc import Iterator

from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers, quoted
from genet_hw.model.constraints.table import Table
from genet_hw.model.problem import Problem
from genet_sim.errors import InputError

_COMMENTS = ("#", "c", "C", "%")
_SCOPE = re.compile(r"(\d+)\s+(\d+)\s*:")
_PAIR = re.compile(r"\s*+\(\s*+(\d++)[\s,]++(\d++)\s*+")


class _Pairs(dict[str, tuple[int, int]]):
    """By their text up to the closing bracket. A file has few distinct ones, each read once."""

    def __missing__(self, text: str) -> tuple[int, int]:
        if (pair := _PAIR.fullmatch(text)) is None:
            raise _not_a_pair(text + ")")
        first, second = integers(list(pair.groups()))
        return self.setdefault(text, (first, second))


def _not_a_pair(text: str) -> InputError:
    """Make the error for text that is no pair of values."""
    return InputError(f"expected a pair of values '(a b)', not {quoted(text.strip())}")


def _read(source: Source) -> Problem:
    """Read a table of forbidden pairs from each line."""
    tables, known = [], _Pairs()
    for line in source.lines(*_COMMENTS):
        scope = _SCOPE.match(line)
        if scope is None:
            raise InputError(f"expected 'VARIABLE VARIABLE: (a b) ...', not {quoted(line)}")
        *texts, rest = line[scope.end() :].split(")")
        tables.append((source.line, integers(list(scope.groups())), [known[t] for t in texts]))
        if rest:
            raise _not_a_pair(rest)

    # There is no header, so the largest numbers that occur set the sizes.
    sizes = {len(pairs) for _, _, pairs in tables[:-1]}
    if len(tables) > 10 and len(sizes) == 1 and len(tables[-1][2]) < min(sizes):
        source.line = tables[-1][0]
        source.warn("the last line has fewer pairs than all the others; is the file cut short?")
        source.line = None
    elif source.ends_abruptly and tables and sizes != {len(tables[-1][2])}:
        source.warn("its last line has no line end; is it cut short?")
    largest_value = max(map(max, known.values()), default=None)
    if largest_value is None:
        raise InputError("lists no nogoods, so it does not tell the variables' values")
    problem = Problem()
    last_variable = max(max(variables) for _, variables, _ in tables)
    problem.add_variables(range(last_variable + 1), range(largest_value + 1))
    for source.line, variables, pairs in tables:
        # Every value is in its domain, so the rows need none of the checks of `forbidden`.
        problem.add_constraint(Table(problem.scope_of(variables), frozenset(pairs), allowed=False))
    return problem


def _write(problem: Problem) -> Iterator[str]:
    """Yield a line for each table of forbidden pairs, and refuse any other constraint."""
    last_variable = last_value = -1
    for table in problem.constraints:
        if not isinstance(table, Table) or table.allowed or len(table.variables) != 2:
            raise InputError("a csp file holds only forbidden pairs of values")
        first, second = (variable.number for variable in table.variables)
        rows = table.index_rows()
        last_variable = max(last_variable, first, second)
        last_value = max(last_value, int(rows.max(initial=-1)))
        yield f"{first} {second}: " + " ".join(f"({a} {b})" for a, b in sorted(rows.tolist()))
    if [len(v.values) for v in problem.variables] != [last_value + 1] * (last_variable + 1):
        raise InputError("a csp file would lose the variables or values that no nogood mentions")


FORMAT = Format(
    recognises=lambda source: bool(_SCOPE.match(source.head(*_COMMENTS))),
    read=_read,
    write=_write,
)
