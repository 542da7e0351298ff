"""TSPLIB's symmetric travelling salesman problems, and its tours."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from genet_hw.families.tsp import TravellingSalesman
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers, quoted
from genet_hw.limits import require_within
from genet_sim.arrays import Reals
from genet_sim.errors import InputError, require_integer
from genet_sim.gls.distances import METRICS

_KEYWORD = re.compile(r"([A-Za-z_]+)\s*:?\s*(.*)")
_OPENING = re.compile(r"(name|type|comment|dimension|edge_weight_\w+)\s*:")
_SECTION = re.compile(r"(node_coord|edge_weight|tour)_section", re.IGNORECASE)
#: An empty FIXED_EDGES_SECTION is harmless, and any other is refused.
_SPECIFICATION = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "FIXED_EDGES_SECTION"),
)
_FOR_DRAWING = ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION")
_WEIGHT_TYPES = ("EXPLICIT", *(name for name in METRICS if name.isupper()))
#: Whether each layout goes along the rows of the upper triangle, and has the diagonal. The columns
#: of one triangle are the rows of the other.
_TRIANGLES = {
    f"{half}{diagonal}_{way}": ((half == "UPPER") == (way == "ROW"), bool(diagonal))
    for half in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for way in ("ROW", "COL")
}


@dataclass
class _Parts:
    """A file's keywords and sections."""

    entries: dict[str, str] = field(default_factory=dict)
    #: The lines of each section, with their numbers.
    sections: dict[str, list[tuple[int | None, str]]] = field(default_factory=dict)

    def word(self, keyword: str, default: str | None = None) -> str:
        """Return the first word of a keyword's value. Without a default, the keyword is needed."""
        if words := self.entries.get(keyword, "").upper().split():
            return words[0]
        if default is None:
            raise InputError(f"has no {keyword}")
        return default

    def section(self, keyword: str) -> list[tuple[int | None, str]]:
        """Return the lines of a section that is needed."""
        if keyword not in self.sections:
            raise InputError(f"has no {keyword}")
        return self.sections[keyword]


def _split(source: Source, section: str | None = None) -> _Parts:
    """Divide the file. Numbers ahead of any section's keyword belong to `section`."""
    parts, is_comment = _Parts(), False
    lines = source.lines("#")
    for line in lines:
        entry = _KEYWORD.fullmatch(line)
        keyword = entry[1].upper() if entry else ""
        if keyword == "EOF":
            if more := next((line for line in lines if line.upper() != "EOF"), None):
                source.warn(f"ignoring what follows EOF, from {quoted(more)} on")
            break
        if entry and keyword.endswith("_SECTION"):
            if keyword in parts.sections:
                raise InputError(f"has a second {keyword}")
            section, is_comment = keyword, False
            parts.sections[section] = [(source.line, entry[2])] if entry[2] else []
        elif entry and ":" in line:
            is_comment = keyword == "COMMENT"
            if parts.entries.setdefault(keyword, entry[2]) != entry[2] and not is_comment:
                raise InputError(f"has a second {keyword}")
        elif section is not None:
            parts.sections.setdefault(section, []).append((source.line, line))
        elif not is_comment:
            raise InputError(f"expected 'KEYWORD : value' or a section, not {quoted(line)}")
        elif re.match(r"[A-Z_]{4,}\s+\S+$|[\d\s.+-]+$", line):
            source.warn(f"taking {quoted(line)} for more of the COMMENT above it")
    source.line = None
    return parts


def _numbers(words: list[str]) -> list[float]:
    """Read real numbers, and name the first word that is not one."""
    try:
        return list(map(float, words))
    except ValueError as error:
        odd = str(error).partition(": ")[2].strip("'\"")
        raise InputError(f"expected a number, not {quoted(odd)}") from None


def _read(source: Source) -> TravellingSalesman:
    """Read the cities' coordinates, or their table of distances."""
    parts = _split(source)
    source.warn_if_cut()
    if (kind := parts.word("TYPE", "TSP")) != "TSP":
        raise InputError(f"TYPE must be TSP, the symmetric problem, not {quoted(kind)}")
    if any(line != "-1" for _, line in parts.sections.get("FIXED_EDGES_SECTION", ())):
        raise InputError("has a FIXED_EDGES_SECTION, and fixed edges are not supported")
    size = require_integer("DIMENSION", integers([parts.word("DIMENSION")])[0], 1)
    weights = parts.word("EDGE_WEIGHT_TYPE")
    if weights not in _WEIGHT_TYPES:
        known = ", ".join(_WEIGHT_TYPES)
        raise InputError(f"EDGE_WEIGHT_TYPE must be one of {known}, not {quoted(weights)}")
    _report_unread(source, parts, "EDGE_WEIGHT" if weights == "EXPLICIT" else "NODE_COORD")
    if weights == "EXPLICIT":
        return TravellingSalesman(distances=_table(source, parts, size), names=range(1, size + 1))

    require_within("cities", size)
    (count,) = METRICS[weights].dimensions
    points: dict[int, list[float]] = {}
    for source.line, line in parts.section("NODE_COORD_SECTION"):
        words = line.split()
        if len(words) != count + 1:
            raise InputError(f"expected a city's number and {count} coordinates: {quoted(line)}")
        (city,) = integers(words[:1])
        if require_integer("a city's number", city, 0) in points:
            raise InputError(f"city {city} is listed twice")
        points[city] = _numbers(words[1:])
    source.line = None
    if len(points) != size:
        raise InputError(f"lists {len(points):,} cities, but its DIMENSION is {size:,}")
    return TravellingSalesman(points, metric=weights)


def _report_unread(source: Source, parts: _Parts, read: str) -> None:
    """Name every keyword and section that has no part in the distances."""
    present = [*parts.entries, *parts.sections]
    unread = [name for name in present if name not in (*_SPECIFICATION, f"{read}_SECTION")]
    if drawing := [name for name in unread if name in _FOR_DRAWING]:
        source.note(f"ignored {' and '.join(drawing)}, which only serves to draw the cities")
    if others := [name[:40] for name in unread if name not in _FOR_DRAWING]:
        source.warn(f"ignoring {', '.join(others)}; only the {read}_SECTION is read")


def _table(source: Source, parts: _Parts, size: int) -> Reals:
    """Read the weights in any of their layouts, as a full table."""
    require_within("cities in a table", size)
    layout = parts.word("EDGE_WEIGHT_FORMAT")
    if layout == "FULL_MATRIX":
        listed = np.ones((size, size), np.bool_)
    elif layout in _TRIANGLES:
        is_upper, has_diagonal = _TRIANGLES[layout]
        listed = np.tri(size, k=has_diagonal - 1, dtype=np.bool_)
        listed = listed.T if is_upper else listed
    else:
        known = ", ".join(("FULL_MATRIX", *_TRIANGLES))
        raise InputError(f"EDGE_WEIGHT_FORMAT must be one of {known}, not {quoted(layout)}")

    def weights() -> Iterator[float]:
        for source.line, line in parts.section("EDGE_WEIGHT_SECTION"):
            yield from _numbers(line.split())
        source.line = None

    found = np.fromiter(weights(), np.float64)
    if len(found) != (wanted := listed.sum()):
        raise InputError(f"has {len(found):,} weights, but {layout} of {size:,} needs {wanted:,}")
    table = np.zeros((size, size))
    table[listed] = found
    return np.where(listed, table, table.T)


def _read_tour(source: Source, problem: TravellingSalesman) -> list[Hashable]:
    """Read a `.tour` file, or just the cities' numbers."""
    numbers = []
    parts = _split(source, "TOUR_SECTION")
    if others := [name[:40] for name in parts.sections if name != "TOUR_SECTION"]:
        source.warn(f"ignoring {', '.join(others)}; only the TOUR_SECTION is read")
    for source.line, line in parts.section("TOUR_SECTION"):
        numbers += integers(line.replace(",", " ").split())
    source.line = None
    while numbers[-1:] == [-1]:
        numbers.pop()
    if -1 in numbers:
        raise InputError("holds more than one tour")
    if len(numbers) == len(problem.cities) + 1 and numbers[0] == numbers[-1]:
        numbers.pop()
    by_number = dict(zip(problem.file_numbers, problem.cities, strict=True))
    # A number that is no city's becomes text, so that it cannot pass for the name of another.
    return [by_number.get(number, str(number)) for number in numbers]


def _write(problem: TravellingSalesman) -> Iterator[str]:
    """Yield the lines of a problem that has a table, or one of TSPLIB's metrics."""
    metric, rows = problem.city_distances.metric, problem.city_distances.rows
    if metric == "euclidean":
        raise InputError("TSPLIB rounds its distances; make the problem with metric='EUC_2D'")

    def joined(numbers: Reals) -> str:
        return " ".join(repr(number).removesuffix(".0") for number in numbers.tolist())

    yield from (f"NAME : cities{len(rows)}", "TYPE : TSP", f"DIMENSION : {len(rows)}")
    yield f"EDGE_WEIGHT_TYPE : {metric or 'EXPLICIT'}"
    if metric is None:
        if list(problem.file_numbers) != list(range(1, len(rows) + 1)):
            raise InputError("a TSPLIB table numbers its cities 1, 2, 3 and so on, unlike this one")
        yield from ("EDGE_WEIGHT_FORMAT : LOWER_DIAG_ROW", "EDGE_WEIGHT_SECTION")
        yield from (joined(row[: place + 1]) for place, row in enumerate(rows))
    else:
        if rows.shape[1] == 3:
            yield "NODE_COORD_TYPE : THREED_COORDS"
        yield "NODE_COORD_SECTION"
        yield from (f"{n} {joined(row)}" for n, row in zip(problem.file_numbers, rows, strict=True))
    yield "EOF"


def _recognises(source: Source) -> bool:
    """Look for a keyword on the first line, and a section below it."""
    return bool(_OPENING.match(source.head("#")) and _SECTION.search(source.text))


FORMAT = Format(
    recognises=_recognises,
    read=_read,
    read_solution=_read_tour,
    write=_write,
    family=TravellingSalesman.family_name,
)
