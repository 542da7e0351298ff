"""Weighted CNF, in the three forms that the MaxSAT Evaluations have used.

Each clause begins with its weight. Under `p wcnf VARIABLES CLAUSES` all are soft. With a TOP after
those, the clauses that weigh as much or more are hard. Since 2022 there is no header, and a hard
clause has `h` for its weight.
"""

import re

from genet_hw.formats.dimacs import header
from genet_hw.formats.dimacs.clauses import (
    ClauseReader,
    read_model,
    refuse_extension,
    until_end_mark,
)
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, quoted
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_sim.errors import InputError

_WEIGHT = re.compile(r"\+?[0-9]{1,99}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?")
_CLAUSE = re.compile(r"(?:[hH]|[0-9][0-9.]*+)(?:\s++-?[1-9][0-9]*+)*+\s++0")
_SAMPLED_LINES = 200


def _read(source: Source) -> Problem:
    """Read a formula in any of the three forms, or plain CNF with a weight of 1 on each clause."""
    lines = source.lines(*header.COMMENTS)
    count = promised = top = None
    is_weighted = not header.has_header(source, ("cnf",))
    if source.head(*header.COMMENTS).startswith("p"):
        words = next(lines).split()
        top = _weight(words.pop()) if len(words) == 5 and is_weighted else None
        counts = "VARIABLES CLAUSES [TOP]"
        count, promised = header.read_header(iter([" ".join(words)]), ("wcnf", "cnf"), counts)
        require_within("variables", count)

    reader = ClauseReader(count)
    weights: list[float | None] = []
    for line in until_end_mark(source, lines):
        words = line.split()
        while words:
            if not reader.is_open:
                weight = 1 if not is_weighted else None if words[0] in "hH" else _weight(words[0])
                weights.append(None if top is not None and weight and weight >= top else weight)
                words = words[is_weighted:]
            end = words.index("0") + 1 if "0" in words else len(words)
            reader.add(words[:end])
            if len(reader) + reader.is_open != len(weights):
                raise InputError("a clause must end with a plain 0")
            words = words[end:]
        # Without a count, the next clause's weight would pass for a literal.
        if reader.is_open and promised is None:
            raise InputError("this clause does not end with 0; is it cut short?")
    clauses = reader.finish(source, promised)
    if promised is None and not weights:
        source.warn("has no clauses; is it cut short?")
    count = int(abs(clauses.literals).max(initial=0)) if count is None else count
    problem = clauses.problem(count, weights)
    if all(weight is None for weight in weights):
        problem.minimise(0)  # a solution has a cost even so
    return problem


def _weight(word: str) -> float:
    """Read a weight, exactly if it is a whole number of any size."""
    if not (number := _WEIGHT.fullmatch(word)):
        refuse_extension(word)
        raise InputError(f"expected a weight of 0 or more, or h, not {quoted(word)}")
    return float(word) if any(number.groups()) else int(word)


def _recognises(source: Source) -> bool:
    """Look for the header, or else for lines that are all clauses, and are not all pairs."""
    if header.has_header(source, ("wcnf",)):
        return True
    lines = [line.strip() for line in source.first_lines(_SAMPLED_LINES)]
    own = [line for line in lines if line and not line.startswith(header.COMMENTS)]
    own = own or [source.head(*header.COMMENTS)]
    return all(map(_CLAUSE.fullmatch, own)) and any(len(line.split()) > 2 for line in own)


FORMAT = Format(recognises=_recognises, read=_read, read_solution=read_model)
