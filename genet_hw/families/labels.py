"""Reads rows and columns by their labels: coordinates, bounds, and tables of distances."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from genet_hw.families.tables import cells_of, is_labelled, plain
from genet_hw.model.labelled import as_mapping, is_frame, is_series, labels_of
from genet_hw.model.user_code import warn
from genet_sim.errors import InputError, require_number

#: For each number in turn, the plain titles that it may have.
Titles: TypeAlias = Sequence[Sequence[str]]

PLANE: Titles = (("x", "east", "easting"), ("y", "north", "northing"))
RANGE: Titles = (
    ("low", "lower", "lowerbound", "lb", "lo", "min", "minimum", "least"),
    ("high", "upper", "upperbound", "ub", "hi", "max", "maximum", "most"),
)
#: The last is what pandas calls an index that it has saved and read back.
_NAMES = ("name", "id", "label", "unnamed0")


def labelled(data: Any) -> Mapping[Any, Any] | None:
    """Return a mapping, or a Series with labels as one. One that is only numbered is a list."""
    return None if is_series(data) and not is_labelled(data.index) else as_mapping(data)


def titled(labels: Iterable[Hashable], titles: Titles) -> list[Hashable] | None:
    """Pick the label for each number, or return None unless each has exactly one."""
    labels = list(labels)
    found = [[label for label in labels if plain(label) in own] for own in titles]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else None


def require_pair(name: str, pair: Any, most: float, titles: Titles) -> tuple[float, float]:
    """Return two numbers within `most` of 0, matched by their titles if they have those."""
    if (row := labelled(pair)) is not None:
        order = titled(row, titles) if len(row) == 2 else None
        pair = [row[label] for label in order or row]
    try:
        first, second = pair
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair of numbers, not {pair!r}") from None
    return require_number(name, first, -most, most), require_number(name, second, -most, most)


def split_names(frame: Any, titles: Sequence[str], fields: Iterable[str] = ()) -> tuple[Any, Any]:
    """Return the index or column that names a frame's rows, and the frame without that column.

    Args:
        titles: what such a column may be called, besides `name` or `id`.
        fields: the titles of columns of text that are data, and so are not the names.
    """
    columns = labels_of(frame.columns)
    if frame.index.name is None and frame.index.dtype.kind in "iu":
        found = [
            label for title in (*titles, *_NAMES) for label in columns if plain(label) == title
        ]
        if not found and columns and plain(columns[0]) not in map(plain, fields):
            found = columns[:1] * all(isinstance(cell, str) for cell in frame[columns[0]])
        if found:
            frame = frame.set_index(found[0])
    return frame.index, frame


def records_of(
    frame: Any, titles: Sequence[str], fields: Iterable[str] = ()
) -> dict[Any, dict[Any, Any]]:
    """Return each row by its name, as its cells that are not blank. See `split_names`."""
    index, frame = split_names(frame, titles, fields)
    columns = {title: cells_of(column) for title, column in frame.items()}
    return {
        name: {title: cells[row] for title, cells in columns.items() if cells[row] is not None}
        for row, name in enumerate(labels_of(index))
    }


def pairs_of(
    what: str, data: Any, titles: Titles, names: Sequence[str]
) -> Mapping[Any, Any] | None:
    """Return pairs of numbers by name, from a mapping, a Series or a frame; None for the rest.

    A frame has a row for each name, or a column for each if its rows have the titles.
    """
    if not is_frame(data):
        return as_mapping(data)
    if titled(data.index, titles) and not titled(data.columns, titles):
        data = data.T
    index, frame = split_names(data, names)
    if not (order := titled(frame.columns, titles)) and frame.shape[1] != 2:
        wanted = " and ".join(own[0] for own in titles)
        raise InputError(f"{what} must have the columns {wanted}, not {frame.columns.tolist()}")
    order = order or frame.columns.tolist()
    warn_of_ignored(what, frame.columns, order)
    return dict(
        zip(labels_of(index), zip(*(frame[t].tolist() for t in order), strict=True), strict=True)
    )


def warn_of_ignored(what: str, labels: Iterable[Hashable], read: Sequence[Hashable]) -> None:
    """Warn of the columns that are not read."""
    if ignored := [label for label in labels if label not in read]:
        warn(
            f"{what}: reading the columns {', '.join(map(repr, read))}, and ignoring "
            f"{', '.join(map(repr, ignored))}"
        )


def nested(data: Any) -> dict[Any, dict[Any, Any]] | None:
    """Return a table of pairs of places as a mapping of rows, or None if it has no labels.

    It may be a mapping of mappings, a mapping from pairs, or a frame with a row for each pair.
    """
    if is_frame(data):
        ends = titled(data.columns, (("from", "origin", "source"), ("to", "destination", "target")))
        if ends is None or data.shape[1] != 3:
            return None
        data = data.set_index(ends).iloc[:, 0]
    if (rows := labelled(data)) is None:
        return None
    table: dict[Any, dict[Any, Any]] = {}
    for key, row in rows.items():
        if (cells := as_mapping(row)) is not None:
            table[key] = dict(cells)
        elif isinstance(key, tuple) and len(key) == 2:
            table.setdefault(key[0], {})[key[1]] = row
        else:
            return None
    return table
