"""Graphs as a line for each edge, as networkx and SNAP write them, or as a table with titles."""

import csv
import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from genet_hw.base import counted
from genet_hw.families.tables import Role, require_roles
from genet_hw.formats import graphs, solutions, spreadsheets
from genet_hw.formats.catalogue import FORMATS
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, quoted
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers
from genet_sim.errors import InputError

#: Files with these are edge lists and nothing else, so their first line is an edge too.
_SUFFIXES = FORMATS["edges"].suffixes
_COMMENTS = ("#", "%")
_NUMBERED = ("node", "id", "vertex", "numeric id")
_ROLES = (
    Role("source", ["source", "src", "from", "from node id", *(f"{n} 1" for n in _NUMBERED)]),
    Role("target", ["target", "dst", "to", "to node id", *(f"{n} 2" for n in _NUMBERED)]),
)
_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WHOLE_REAL = re.compile(
    r"-?(?:0|[1-9][0-9]{0,17})\.0+|-?[0-9](?:\.[0-9]{1,24})?[eE]\+(?:0[0-9]|1[0-7])"
)
_BARE_EDGES = re.compile(r"(?:(?:0|[1-9][0-9]{0,17}+)[ \t](?:0|[1-9][0-9]{0,17}+)(?: \{\})?+\n)++")
#: Where a line's fields end: at networkx's data in braces, or at a comment.
_ENDS = {
    sign: re.compile(rf"[\s{sign}]\{{|[{sign}]\s*#" if sign != " " else r"\s[{#]")
    for sign in " \t,;|"
}
_AFTER_NUMBERS = re.compile(r"[-0-9\s,;|.]++(?=#)")
_WORD = re.compile(r'"[^"]*+"(?!\S)|\S++')
#: networkx writes a tuple as Python prints it, spaces and commas included.
_TUPLE = r"(\((?:[^()]|\([^()]*+\))*+\))"
_TUPLES = re.compile(rf"{_TUPLE}[\s,;|]++{_TUPLE}(?:[\s,;|]++|$)")
_SNAP_COUNTS = re.compile(r"^#\s*Nodes:\s*([0-9]{1,18})\s+Edges:\s*([0-9]{1,18})", re.MULTILINE)
_SAMPLED_LINES = 200


class _Edges(NamedTuple):
    """The vertices' names, each edge's two positions among them, and each edge's line."""

    names: Sequence[Hashable]
    ends: Integers
    lines: Sequence[int]


def _read(source: Source, colours: int | None = None) -> Problem:
    """Read a graph, and check it against the counts in SNAP's comment if it has one."""
    count = graphs.require_colours(colours)
    require_roles(source.columns, [role.name for role in _ROLES])
    header = _header(source)
    edges = _from_table(source, header) if header or source.columns else _from_lines(source)
    if not len(edges.ends):
        raise InputError("has no edges")
    if isinstance(edges.names[0], str):
        source.warn_of_twins(map(str, edges.names), "vertices", has_case=True)
    if stated := _SNAP_COUNTS.search(source.text, 0, 2**14):
        nodes, listed = map(int, stated.groups())
        if nodes != len(edges.names) or len(edges.ends) not in (listed, 2 * listed, listed / 2):
            source.warn(
                f"has {len(edges.names):,} vertices and {len(edges.ends):,} edges where its "
                f"comment says {nodes:,} and {listed:,}; is it cut short?"
            )
    # Only a last number with fewer digits than the others may have is suspect.
    last, most = edges.names[edges.ends[-1, 1]], edges.names[-1]
    if isinstance(last, int) and isinstance(most, int) and 10 * last <= most:
        source.warn_if_cut()
    return graphs.colouring(source, *edges, count)


def _header(source: Source) -> spreadsheets.Header | None:
    """Find the row of titles. Unless the user names some, only the first row can be that."""
    header = spreadsheets.find_header(source, _ROLES, ",;\t| ")
    if header is None or source.columns:
        return header
    *above, own = (line.strip() for line in source.first_lines(header.line))
    is_first = all(not line or line.startswith(_COMMENTS) for line in above)
    is_late = not is_first and source.suffix != ".csv"
    return None if is_late or own.startswith(_COMMENTS) else header


def _from_table(source: Source, header: spreadsheets.Header | None) -> _Edges:
    """Read the two columns of the edges' ends."""
    pairs, lines = [], []
    for pair in spreadsheets.columns(source, _ROLES, header):
        if not all(pair):
            raise InputError(f"the edge at {quoted(pair[0] or pair[1])} has no other end")
        pairs += pair
        lines.append(source.line or 0)
    return _Edges(*_numbered(pairs), lines)


def _from_lines(source: Source) -> _Edges:
    """Read lines that each begin with two vertices."""
    line = next(source.lines(*_COMMENTS), "")
    first = source.line or 1
    rest = source.text.split("\n", first - 1)[-1]
    if _BARE_EDGES.fullmatch(rest):  # as most large files are, and then NumPy reads them at once
        numbers = np.fromstring(rest.replace("{}", ""), np.int64, sep=" ")
        edges = _Edges(*_distinct(numbers), range(first, first + len(numbers) // 2))
    else:
        edges = _from_fields(source)
    if re.fullmatch(r"[0-9]{1,9}\s+[0-9]{1,9}", line) and source.suffix not in _SUFFIXES:
        source.line = first
        edges = _below_counts(source, edges, *map(int, line.split()))
    source.line = None
    return edges


def _from_fields(source: Source) -> _Edges:
    """Read lines with any names, separator and data."""
    separator = _separator(_sample(source))
    words: list[str] = []
    lines, ignored = [], []
    for line in source.lines(*_COMMENTS):
        fields, braced = _fields(line, separator)
        if len(fields) < 2 or not all(fields[:2]):
            raise InputError(f"expected the two vertices of an edge, not {quoted(line)}")
        if braced and len(fields) > 2:
            raise InputError(
                f"cannot tell the two vertices in {quoted(line)}; names with spaces need a tab "
                "or a comma between them"
            )
        if data := " ".join(fields[2:]).strip() or ("" if braced.startswith("{}") else braced):
            ignored.append((source.line, data))
        words += fields[:2]
        lines.append(source.line or 0)

    if len(lines) > 1 and _are_titles(words, separator):
        source.line = lines[0]
        titles = " and ".join(map(quoted, words[:2]))
        if all(map(_NUMBER.fullmatch, words[2:])):
            source.warn(f"taking {titles} for the titles of the columns, and not for an edge")
            words, lines = words[2:], lines[1:]
        else:
            source.warn(f"taking {titles} for an edge; if they are titles, name them with --column")
    if ignored:
        source.line, data = ignored[0]
        source.warn(
            f"ignoring {quoted(data)}, and all else after the first two fields of a line, on "
            f"{counted(len(ignored), 'line')}"
        )
    source.line = None
    if odd := next((word for word in words if " #" in word), None):
        source.warn(f"taking {quoted(odd)} for a name, with no comment in it")
    if not "".join(words).isascii():
        source.warn_if_guessed()
    return _Edges(*_numbered(words), lines)


def _are_titles(words: list[str], separator: str) -> bool:
    """Tell whether the first pair could be titles: words that no other edge has."""
    if any(map(_NUMBER.fullmatch, words[:2])) or not {*words[:2]}.isdisjoint(words[2:]):
        return False
    return separator in ",;" or all(map(_NUMBER.fullmatch, words[2:]))


def _below_counts(source: Source, edges: _Edges, vertices: int, count: int) -> _Edges:
    """Drop the first pair if it fits as the number of vertices and of the edges below it."""
    if not count or count != len(edges.ends) - 1 or not isinstance(edges.names[0], int):
        return edges
    ends = np.array(edges.names)[edges.ends[1:]]
    least = min(int(ends.min()), 1)
    if least < 0 or ends.max() >= least + vertices:
        return edges
    require_within("variables", vertices)
    source.warn(
        f"taking '{vertices} {count}' for the numbers of vertices and edges, which it fits; "
        f"if it is an edge, name the file {_SUFFIXES[0]}"
    )
    return _Edges(range(least, least + vertices), ends - least, edges.lines[1:])


def _numbered(words: list[str]) -> tuple[Sequence[Hashable], Integers]:
    """Number the vertices: in rising order if all are whole numbers, or else as they appear."""
    places = {word: place for place, word in enumerate(dict.fromkeys(words))}
    # NumPy and spreadsheets may write a whole number as 7.0 or 7.000e+00.
    if all(_NUMBER.fullmatch(word) or _is_whole_real(word) for word in places):
        numbers = {word: int(Decimal(word)) for word in places}
        return _distinct(np.array([numbers[word] for word in words], np.int64))
    return list(places), np.array([places[word] for word in words], np.int64).reshape(-1, 2)


def _is_whole_real(word: str) -> bool:
    """Tell whether a word is a whole number that is written with a point or an exponent."""
    return bool(_WHOLE_REAL.fullmatch(word)) and Decimal(word) == Decimal(word).to_integral()


def _distinct(numbers: Integers) -> tuple[Sequence[Hashable], Integers]:
    """Return the distinct numbers, and each two of `numbers` as positions among those."""
    names, places = np.unique(numbers, return_inverse=True)
    return names.tolist(), places.reshape(-1, 2)


def _fields(line: str, separator: str) -> tuple[list[str], str]:
    """Split a line into its fields and its data in braces, and drop its comment."""
    if pair := _TUPLES.match(line):
        rest = line[pair.end() :]
        if rest.startswith("{"):
            return [*pair.groups()], rest
        return [*pair.groups(), *rest.partition("#")[0].split()], ""
    if numbers := _AFTER_NUMBERS.match(line):
        line = numbers[0].rstrip()
    end = _ENDS[separator].search(line)
    braced = line[end.end() - 1 :] if end and end[0][-1] == "{" else ""
    line = line[: end.start()].rstrip(separator + " ") if end else line
    if separator == " ":
        return [w[1:-1] if w[0] == w[-1] == '"' else w for w in _WORD.findall(line)], braced
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"is not valid CSV: {error}") from None
    return [field.strip() for field in fields], braced


def _separator(sample: list[str]) -> str:
    """Choose a sign that parts every line, unless white space alone does that as well or better."""
    spaced = [_fields(line, " ")[0] for line in sample]
    if all(len(row) > 1 and all(map(_NUMBER.fullmatch, row[:2])) for row in spaced):
        return " "
    for sign in "\t,;|":
        widths = {len(_fields(line, sign)[0]) for line in sample}
        if min(widths) == 2 or (min(widths) > 2 and (sign == "\t" or {*map(len, spaced)} != {2})):
            return sign
    return " "


def _sample(source: Source) -> list[str]:
    """List the first lines that are neither blank nor comments."""
    sample = list(islice(source.lines(*_COMMENTS), _SAMPLED_LINES))
    source.line = None
    return sample


def _recognises(source: Source) -> bool:
    """Look for titles, or for lines of two or more fields that do not vary as neighbours would."""
    if _header(source) or source.suffix in _SUFFIXES:
        return True
    try:
        separator = _separator(sample := _sample(source))
        rows = [_fields(line, separator)[0] for line in sample]
    except InputError:
        return False
    if not rows or min(map(len, rows)) < 2:
        return False
    if "{" in sample[0] or all(len(row) == len(rows[0]) for row in rows):
        return True
    # A first line may hold the counts, and networkx leaves out the data that an edge lacks.
    names = {name for row in rows for name in row[:2]}
    is_counted = len(rows[0]) == 2 and {*map(len, rows[1:])} == {3}
    return is_counted or all(len(r) == 2 or (_is_real(r[2]) and r[2] not in names) for r in rows)


def _is_real(word: str) -> bool:
    """Tell whether a field is a number, such as a weight."""
    return re.fullmatch(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?", word) is not None


def _read_solution(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Read a colouring, whose colours may count from 0."""
    return graphs.from_one(source, solutions.read_plain(source, problem))


FORMAT = Format(
    recognises=_recognises,
    read=_read,
    options=("colours", "columns"),
    read_solution=_read_solution,
)
