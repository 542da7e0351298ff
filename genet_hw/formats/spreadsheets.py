"""Reads CSV as spreadsheets save it: any delimiter, a title above the header, and empty rows."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, zip_longest

from genet_hw.csv_writer import as_read, unguarded
from genet_hw.families.tables import Role, Table, plain, require_roles, titles_in
from genet_hw.formats.source import Source
from genet_sim.errors import InputError

_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE = 100
#: Read as a last row, unless a quote is still open. No source contains it.
_END = "\0"


@dataclass(frozen=True)
class Header:
    """The row of titles."""

    line: int
    delimiter: str
    titles: list[str]


def first_row(
    source: Source, suits: Callable[[list[str]], bool], delimiters: str = _DELIMITERS
) -> Header | None:
    """Find the first row near the top whose cells suit as titles, under any of the delimiters."""
    for number, line in enumerate(source.first_lines(_MOST_LINES_ABOVE), 1):
        for delimiter in (sign for sign in delimiters if sign in line):
            try:
                cells = next(
                    csv.reader([line.lstrip(" ")], delimiter=delimiter, skipinitialspace=True)
                )
            except csv.Error:
                continue
            if suits(titles := [as_read(cell) for cell in cells]):
                return Header(number, delimiter, titles)
    return None


def find_header(
    source: Source, roles: Sequence[Role], delimiters: str = _DELIMITERS
) -> Header | None:
    """Find the first row with a title for each role. Case, spaces and punctuation do not count."""
    own = [titles_in(source.columns.get(role.name, role.titles)) for role in roles]
    wanted = [set(map(plain, titles)) for titles in own]

    def suits(titles: list[str]) -> bool:
        return not any(map(set(map(plain, titles)).isdisjoint, wanted))

    return first_row(source, suits, delimiters)


def columns(
    source: Source, roles: Sequence[Role], header: Header | None = None
) -> Iterator[list[str]]:
    """Yield each role's cell in each row below the header, with `source.line` at that row.

    A cell may be empty, but not all of them. The columns that were read are reported.
    """
    require_roles(source.columns, [role.name for role in roles])
    header = header or find_header(source, roles) or header_in_part(source, roles)
    table = read_table(source, header)
    keys = [table.key(role) for role in roles]
    report(source, table)
    for source.line, *cells in zip(table.places, *keys, strict=True):
        if any(cells):
            yield [cell or "" for cell in cells]
    source.line = None


def header_in_part(source: Source, roles: Sequence[Role]) -> Header:
    """Find a row with a title for any one role, or with any title that the user named."""
    named = [title for titles in source.columns.values() for title in titles_in(titles)]
    for titles in (named, [title for role in roles for title in role.titles]):
        if header := find_header(source, [Role("", list(map(str, titles)))]):
            return header
    wanted = " and ".join(map(repr, named) if named else (role.name for role in roles))
    raise InputError(
        f"has no row that names the columns {wanted}; add one, or give the titles that it has "
        f"with {source.column_option} {roles[0].name}=TITLE"
    )


def read_table(source: Source, header: Header) -> Table:
    """Read the rows below the header. A header that is repeated is left out."""
    source.warn_if_guessed()
    source.is_read_as_table = True
    titles = list(map(plain, header.titles))
    width, last_line, known = len(titles), source.text.count("\n"), {*header.titles, ""}
    kept, lines, plain_cell = [], [], cache(plain)
    for cells in rows(source, header.delimiter, header.line):
        if any(cells[width:]):
            raise InputError(
                f"has more cells than the header's {width}; a name with {header.delimiter!r} in it "
                "needs double quotes, and each column needs a title"
            )
        if len(cells) < width and source.line == last_line and source.ends_abruptly:
            raise InputError(f"has {len(cells)} of the header's {width} cells; is it cut short?")
        if plain_cell(cells[0]) == titles[0] and list(map(plain, cells[:width])) == titles:
            continue
        if cells[0] in known and set(cells) - {""} == known - {""}:
            raise InputError("repeats the header with its columns in another order")
        kept.append(cells)
        lines.append(source.line or 0)
    source.line = header.line
    by_column = list(zip_longest(header.titles, *kept))[:width]
    return Table(
        list(header.titles),
        [[cell or None for cell in column[1:]] for column in by_column],
        lines,
        source.columns,
        source.column_option + " {}={}",
    )


def report(source: Source, table: Table) -> None:
    """Say which columns were read, and warn of each doubt and of rows with nothing in them."""
    above = [line for line in source.first_lines((source.line or 1) - 1) if plain(line)]
    source.note(table.summary + (f", below the header on line {source.line}" if above else ""))
    for doubt in table.doubts:
        source.warn(doubt)
    used = (table.columns[at] for own in table.used.values() for at in own)
    if blank := [line for line, *cells in zip(table.places, *used, strict=True) if not any(cells)]:
        source.line = blank[0]
        more = f" and {len(blank) - 1:,} more" if len(blank) > 1 else ""
        source.warn(f"ignoring this row{more}, with nothing in the columns that are read")
    source.line = None


def rows(source: Source, delimiter: str, after: int = 0) -> Iterator[list[str]]:
    """Yield the trimmed cells of each row that is not empty, from below the line `after`."""
    indent = " \t".replace(delimiter, "")
    lines = (line.lstrip(indent) + "\n" for line in source.text.split("\n")[after:-1])
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    cleaned = cache(lambda cell: as_read(unguarded(cell.strip())))  # names come up again and again
    source.line = after + 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells != [_END]:
                    raise InputError("a quote is not closed; is it cut short?")
                break
            cells = list(map(cleaned, cells))
            if any(cells):
                yield cells
            source.line = after + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not valid CSV: {error}") from None
    source.line = None
