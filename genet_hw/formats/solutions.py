"""Solution files: our JSON, CSV, and plain lists of values."""

import json
import re
from collections.abc import Hashable
from typing import Any

from genet_hw.base import BaseProblem
from genet_hw.csv_writer import as_read
from genet_hw.families.tables import Role
from genet_hw.formats import spreadsheets
from genet_hw.formats.source import Source, quoted
from genet_hw.model.assignments import matched, variable_written
from genet_hw.model.problem import Problem
from genet_hw.model.variables import Variable
from genet_hw.result import SOLUTION_VERSION
from genet_sim.errors import InputError, require_integer

#: A colon within a word is part of it, as in 09:00.
_SEPARATOR = re.compile(r"[,;=]|:(?=\s)")
#: The words of each line, with its number.
_Rows = list[tuple[int | None, list[str]]]
_ROLES = Role("variable", ["variable"], ["index"]), Role("value", ["value"])


def read_json(source: Source, problem: BaseProblem) -> Any:
    """Read a result as `--json` prints it, or just its solution."""
    try:
        record = json.loads(source.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        source.line = error.lineno
        raise InputError(f"is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"is not usable JSON: {error}") from None
    if isinstance(record, dict) and (
        "genet_solution" in record or isinstance(record.get(problem.solution_form), dict | list)
    ):
        version = require_integer("genet_solution", record.get("genet_solution", 1), 1)
        if version > SOLUTION_VERSION:
            raise InputError(f"is a solution of version {version}; upgrade genet-hw to read it")
        record = record.get(problem.solution_form)
        if record is None:
            raise InputError(f"holds no {problem.solution_form}")
    return problem.solution_from_json(record)


def is_csv(source: Source) -> bool:
    """Tell whether the file is a table of variables and their values."""
    return bool(source.columns or spreadsheets.find_header(source, _ROLES))


def read_csv(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Read a table of variables and their values."""
    exact = {as_read(text): text for text in problem.by_text}
    rows = [
        (source.line, [name if name in problem.by_text else exact.get(name, name), value])
        for name, value in spreadsheets.columns(source, _ROLES)
    ]
    return _from_pairs(source, problem, rows)


def read_plain(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Read lines of a variable and its value, or every variable's value in order."""
    return from_rows(source, problem, numbered_rows(source, "#", "c ", "s "))


def numbered_rows(source: Source, *comments: str) -> _Rows:
    """List each line's number and words, except for lines that begin with one of `comments`."""
    rows = []
    for line in source.lines("#"):
        words = _SEPARATOR.sub(" ", line).split()
        if 2 * line.count("=") == len(words):  # labels, as `genet solve` prints them
            rows += [(source.line, words[at : at + 2]) for at in range(0, len(words), 2)]
        # A comment's letter may also be the name of a variable, whose line has two words.
        elif len(words) == 2 or not line.startswith(comments):
            rows.append((source.line, words))
    return rows


def from_rows(source: Source, problem: Problem, rows: _Rows) -> dict[Hashable, Any]:
    """Make an assignment of pairs of a variable and its value, or of all the values in order."""
    variables = problem.variables
    words = [word for _, row in rows for word in row]
    if len(words) == len(variables) and (len(rows) == 1 or any(len(r) != 2 for _, r in rows)):
        return matched(zip(variables, words, strict=True), as_json=False)
    if all(len(row) == 1 for _, row in rows) or (len(rows) == 1 and len(words) != 2):
        raise InputError(f"has {len(words)} values for {len(variables)} variables")
    return _from_pairs(source, problem, rows)


def _from_pairs(source: Source, problem: Problem, rows: _Rows) -> dict[Hashable, Any]:
    """Make an assignment of rows that each have a variable and its value."""
    named: dict[Variable, str] = {}
    for source.line, row in rows:
        if len(row) != 2:
            raise InputError(f"expected a variable and its value, not {quoted(' '.join(row))}")
        variable = variable_written(problem, row[0])
        if named.setdefault(variable, row[1]) != row[1]:
            raise InputError(f"gives {row[0]} a second value")
    source.line = None
    return matched(named.items(), as_json=False)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a JSON object, and refuse a key that has two values."""
    record: dict[str, Any] = {}
    for name, value in pairs:
        if record.setdefault(name, value) is not value and record[name] != value:
            raise InputError(f"gives {quoted(name)} a second value")
    return record
