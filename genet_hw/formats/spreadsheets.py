"""Reads CSV as spreadsheets save it: any delimiter, a title above the header, and empty rows."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from genet_hw.csv_writer import as_read, unguarded
from genet_hw.formats.source import Source
from genet_sim.errors import InputError

#: For each column that is wanted, the titles that it may have, the likeliest first.
Titles = Mapping[str, Sequence[str]]

_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE = 100
#: Read as a last row, unless a quote is still open. No source contains it.
_END = "\0"


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    #: Where each wanted column is.
    places: list[int]


def find_header(source: Source, titles: Titles) -> Header | None:
    """The first row with a title for each column. Case, spaces and punctuation do not count."""
    wanted = [[_plain(title) for title in own] for own in titles.values()]
    lines = source.text.split("\n", _MOST_LINES_ABOVE)[:-1]
    for number, line in enumerate(lines, 1):
        for delimiter in (sign for sign in _DELIMITERS if sign in line or len(wanted) == 1):
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            found = [_plain(cell) for cell in cells]
            places = [next((found.index(t) for t in own if t in found), -1) for own in wanted]
            if -1 not in places and len(set(places)) == len(places):
                return Header(number, delimiter, found, places)
    return None


def columns(source: Source, titles: Titles) -> Iterator[list[str]]:
    """The wanted cells of each row below the header, with `source.line` at that row.

    A cell may be empty, but not all of them. A header that is repeated is left out.
    """
    header = find_header(source, titles)
    if header is None:
        raise InputError(f"has no row that names the columns {' and '.join(titles)}")
    source.line = header.line
    for name, place in zip(titles, header.places, strict=True):
        if header.cells.count(header.cells[place]) > 1:
            raise InputError(f"has two columns for {name}; rename or remove one")
    source.warn_if_guessed()
    own_titles = [header.cells[place] for place in header.places]
    width, last_line = len(header.cells), source.text.count("\n")
    for cells in rows(source, header.delimiter, header.line):
        if any(cells[width:]):
            raise InputError(
                f"has more cells than the header's {width}; "
                f"a name with {header.delimiter!r} in it needs double quotes"
            )
        if len(cells) < width and source.line == last_line and source.ends_abruptly:
            raise InputError(f"has {len(cells)} of the header's {width} cells; is it cut short?")
        own = [cells[place] if place < len(cells) else "" for place in header.places]
        if any(own) and not all(map(_is_title, own, own_titles)):
            yield own


def rows(source: Source, delimiter: str, after: int = 0) -> Iterator[list[str]]:
    """The trimmed cells of each row that is not empty, from below the line `after`."""
    indent = " \t".replace(delimiter, "")
    lines = (line.lstrip(indent) + "\n" for line in source.text.split("\n")[after:-1])
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    source.line = after + 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells != [_END]:
                    raise InputError("a quote is not closed; is it cut short?")
                break
            cells = [as_read(unguarded(cell.strip())) for cell in cells]
            if any(cells):
                yield cells
            source.line = after + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not valid CSV: {error}") from None
    source.line = None


def _is_title(cell: str, title: str) -> bool:
    return _plain(cell) == title


def _plain(title: str) -> str:
    return re.sub(r"[\W_]+", "", title.casefold())
