"""Tells a file's format from its content, its name and the options that came with it."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from genet_hw.formats import gap
from genet_hw.formats.catalogue import FORMATS, by_suffix, format_named
from genet_hw.formats.foreign import refuse_foreign
from genet_hw.formats.source import Source
from genet_sim.errors import InputError

#: These may be no more than rows of numbers, so they are tried last, and in this order.
_UNMARKED = ("gap", "edges", "carseq", "wcnf")
_WCNF_MARK = re.compile(r"^[^\S\n]*(?:p\s+wcnf\s|h(?:[ \t]+-?[0-9]+)*[ \t]+0[ \t]*$)", re.I | re.M)


def detect(source: Source, options: Collection[str]) -> str:
    """Name the format. Content that marks one wins over the file's name, and that over a guess."""
    is_graph = "colours" in options
    if is_graph and source.columns:
        return "edges"
    named = by_suffix(source.suffix)
    if named and named != "edges" and _suits(source, named):
        return named
    marked = (name for name in FORMATS if name not in _UNMARKED and _suits(source, name))
    if found := next(marked, None):
        return found
    if _WCNF_MARK.search(source.text, 0, 2**20) and _suits(source, "wcnf"):
        return "wcnf"
    refuse_foreign(source)
    if named == "enrolments" and is_graph:  # CSV holds edges too
        named = None
    return named or _guess(source, options)


def _guess(source: Source, options: Collection[str]) -> str:
    """Choose among the formats that have no mark, by which of them the whole file fits."""
    # Only --colours makes an edge list of lines with more than two vertices and a weight.
    has_long_rows = any(
        len(line.split()) > 3
        for line in source.first_lines(20)
        if line[:1].isdigit() and "{" not in line
    )
    tried = [n for n in _UNMARKED if n != "edges" or "colours" in options or not has_long_rows]
    fitting = [name for name in tried if _suits(source, name)]
    if "colours" in options and "edges" in fitting:
        return "edges"
    if "slots" in options:
        if not fitting or source.columns:
            return "enrolments"
        raise InputError("does not say what it holds; give --format toronto or --format enrolments")
    if "gap" in fitting and len(fitting) > 1 and gap.is_whole(source):
        # Two agents and two jobs make rows of two numbers by themselves.
        if "edges" in fitting and source.head("#").split() != ["2", "2"]:
            source.warn("is read as an assignment problem, but for an edge list give --colours")
        return "gap"
    if "wcnf" in fitting and "colours" not in options:
        source.warn("has no header, and is read as WCNF: each clause begins with its weight")
        return "wcnf"
    takers = [name for name in fitting if set(options) <= set(format_named(name).options)]
    if "edges" in takers and _has_paired_names(source):
        return "edges"
    if guesses := [name for name in takers if name != "edges"]:
        return guesses[0]
    if "colours" in options:
        raise InputError(
            "is neither a DIMACS graph nor plainly an edge list; if each line does begin with the "
            "two vertices of one edge, give --format edges"
        )
    if guesses := [name for name in fitting if name != "edges"]:
        return guesses[0]
    raise InputError(f"is in no known format; name one with --format ({', '.join(FORMATS)})")


@contextmanager
def explaining_a_guess(name: str) -> Iterator[None]:
    """Add to an error in reading that the format was a guess, if it was."""
    try:
        yield
    except InputError as error:
        if name not in ("gap", "carseq"):
            raise
        raise InputError(
            f"{error} (Its rows of numbers were taken for the format {name}.)"
        ) from None


def _suits(source: Source, name: str) -> bool:
    """Tell whether a format recognises the file."""
    return format_named(name).recognises(source)


def _has_paired_names(source: Source) -> bool:
    """Tell an edge list from prose or a lone row: it has several short lines that share a word."""
    rows = [re.split(r"[\s,;|]+", line.strip()) for line in source.first_lines(100)]
    rows = [row for row in rows if len(row) > 1 and row[0][:1] not in "#%"]
    names = [name for row in rows for name in row[:2]]
    if rows and rows[0][2:] and rows[0][2].startswith("{"):  # networkx's data
        return True
    if not rows or len(rows) < min(len(rows[0]), 3):
        return False
    return len(set(names)) < len(names) or all(map(str.isdigit, names))
