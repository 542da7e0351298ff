"""What CNF and WCNF share: clauses as arrays, the problem that they make, and its solutions."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from genet_hw.formats.dimacs.header import COMMENTS
from genet_hw.formats.source import Source, UnsupportedError, integers, quoted
from genet_hw.limits import require_within
from genet_hw.model.constraints.count import Count
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers
from genet_sim.errors import InputError

#: By its first letter, a line that belongs to an extension of CNF.
_EXTENSIONS = {
    "a": "a quantifier of QDIMACS",
    "e": "a quantifier of QDIMACS",
    "d": "a dependency of DQDIMACS",
    "x": "an XOR clause",
    "k": "a cardinality constraint",
    "b": "a threshold constraint",
    "w": "a literal's weight for model counting",
    "{": "a group of clauses",
}


@dataclass(frozen=True)
class Clauses:
    """Every clause's literals end to end, and where each clause starts."""

    literals: Integers
    starts: Integers

    def __len__(self) -> int:
        return len(self.starts) - 1

    def problem(self, count: int, weights: Sequence[float | None] | None = None) -> Problem:
        """Make the problem over `count` variables. A clause whose weight is None is hard."""
        problem = Problem()
        variables = problem.add_variables(range(1, count + 1), (False, True))
        members = [variables[place] for place in (abs(self.literals) - 1).tolist()]
        signs = (self.literals > 0).tolist()
        counted = [((False,), (True,))[sign] for sign in signs]
        numbers, spans = abs(self.literals).tolist(), pairwise(self.starts.tolist())
        for (start, end), weight in zip(spans, weights or [None] * len(self), strict=True):
            if len(set(numbers[start:end])) < end - start:  # `clause` merges a repeated variable
                problem.clause(zip(members[start:end], signs[start:end], strict=True), cost=weight)
            else:
                scope, wanted = tuple(members[start:end]), tuple(counted[start:end])
                problem.add_constraint(Count(scope, wanted, 1, end - start, "clause"), weight)
        return problem


class ClauseReader:
    """Gathers literals line by line. A clause may go over several lines, and ends with 0."""

    def __init__(self, count: int | None) -> None:
        self._count = count
        self._literals: list[int] = []
        self._starts = [0]
        self.is_open = False

    def add(self, words: list[str]) -> None:
        """Take some literals, among which each 0 ends a clause."""
        try:
            numbers = integers(words)
        except InputError:
            refuse_extension(words[0])
            raise
        largest = max(map(abs, numbers), default=0)
        if self._count is None:
            require_within("variables", largest)
        elif largest > self._count:
            raise InputError(f"variables must be 1 to {self._count}, not {largest}")
        for literal in numbers:
            if literal:
                self._literals.append(literal)
            else:
                self._starts.append(len(self._literals))
        self.is_open = not numbers or numbers[-1] != 0

    def finish(self, source: Source, promised: int | None) -> Clauses:
        """Check the clauses against the header's count, and return them."""
        source.line, found = None, len(self._starts) - 1
        if self.is_open:
            raise InputError("its last clause does not end with 0; is it cut short?")
        if promised is not None and found < promised:
            raise InputError(
                f"has {found} of the {promised} clauses in its header; is it cut short?"
            )
        if promised is not None and found > promised:
            source.warn(f"has {found} clauses where its header says {promised}")
        return Clauses(np.array(self._literals, np.int64), np.array(self._starts, np.int64))

    def __len__(self) -> int:
        return len(self._starts) - 1


def refuse_extension(word: str) -> None:
    """Refuse a line that begins with this word, if it belongs to an extension of CNF."""
    if word[0] in _EXTENSIONS and not word[1:].isalpha():
        raise UnsupportedError(
            f"a line that begins {quoted(word)} is {_EXTENSIONS[word[0]]}, which is not read"
        )


def until_end_mark(source: Source, lines: Iterator[str]) -> Iterator[str]:
    """Yield the lines above SATLIB's `%`, which has a stray 0 after it."""
    for line in lines:
        if line.startswith("%"):
            if more := next((line for line in lines if line not in ("0", "%")), None):
                source.warn(f"ignoring what follows the end mark '%', from {quoted(more)} on")
            return
        yield line


def read_model(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Read literals, as `v` lines or as MiniSat writes them, or the MaxSAT Evaluation's bits."""
    count, claimed, rows = len(problem.variables), None, []
    for line in source.lines(*COMMENTS):
        if line[0] in "sS" or line.upper() == "UNSAT":
            if "UNSAT" in line.upper():
                raise InputError(f"holds no solution: it says {quoted(line)}")
        elif line[0] == "o":
            claimed = line[1:].strip()
        elif words := line.lstrip("vV").split():
            rows.append((source.line, words))

    assignment: dict[Hashable, Any] = {}
    if (bits := _bits([words for _, words in rows], count)) is not None:
        assignment = {variable: bit == "1" for variable, bit in enumerate(bits, 1)}
        rows = []
    for source.line, words in rows:
        for literal in filter(None, integers(words)):
            if abs(literal) > count:
                raise InputError(f"variables must be 1 to {count}, not {abs(literal)}")
            if assignment.setdefault(abs(literal), literal > 0) != (literal > 0):
                raise InputError(f"gives {abs(literal)} a second value")
    source.line = None
    cost = None if claimed is None else problem.judge_solution(assignment).cost
    if cost is not None and claimed is not None and str(cost) != claimed:
        source.warn(f"claims the cost {quoted(claimed)}, but its cost is {cost}")
    return assignment


def _bits(rows: list[list[str]], count: int) -> str | None:
    """Return the last model, if each row is one string with a 0 or 1 for every variable."""
    if not rows or any(len(row) > 1 or row[0].strip("01") for row in rows):
        return None
    if all(len(row[0]) == count for row in rows) and (count > 1 or len(rows) == 1):
        return rows[-1][0]
    joined = "".join(row[0] for row in rows)
    if len(joined) != count and len(rows[0][0]) > len(str(count)):
        raise InputError(f"has {len(joined):,} bits for {count:,} variables")
    return joined if len(joined) == count else None
