"""Reads the points or distances of a tour's cities, by their labels if they have any."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from genet_hw.families.labels import (
    PLANE,
    Titles,
    labelled,
    nested,
    split_names,
    titled,
    warn_of_ignored,
)
from genet_hw.families.tables import is_labelled
from genet_hw.limits import require_within
from genet_hw.model.labelled import as_mapping, is_frame, is_series, labels_of
from genet_hw.model.user_code import warn
from genet_sim.arrays import Reals
from genet_sim.errors import InputError

_NAMES = ("city", "town", "place", "node", "stop", "location")
_HEIGHT = ("z", "height", "altitude", "elevation")
#: In the order that TSPLIB's GEO takes them.
_GLOBE: Titles = (("lat", "latitude"), ("lon", "lng", "long", "longitude"))


def read_points(points: Any, names: Iterable[Hashable] | None) -> tuple[Sequence[Hashable], Reals]:
    """Return the cities' names, and a row of coordinates for each."""
    if is_frame(points):
        index, frame = split_names(points, _NAMES)
        labels = _row_labels(index, names, are_names=frame is not points)
        return _named(labels, _rows(frame[_axes(frame.columns)]), names)
    if (by_name := labelled(points)) is None:
        return _named(None, _rows(points.tolist() if is_series(points) else points), names)
    if names is not None and not is_series(points):
        raise InputError("the keys of points name the cities, so give no names")
    rows = list(by_name.values())
    if rows and (first := labelled(rows[0])) is not None:
        axes = _axes(first)
        rows = [[(as_mapping(row) or {}).get(axis) for axis in axes] for row in rows]
    return _named(list(by_name), _rows(rows), names)


def read_distances(
    table: Any, names: Iterable[Hashable] | None
) -> tuple[Sequence[Hashable], Reals]:
    """Return the cities' names, and a table whose rows and columns are both in that order."""
    labels: list[Hashable] | None = None
    if (by_pair := nested(table)) is not None:
        labels, rows = _from_pairs(by_pair)
    elif is_frame(table):
        labels, rows = _from_frame(table, names)
    else:
        rows = _rows(table)
    if rows.shape[0] != rows.shape[1]:
        raise InputError(f"distances must be square, not {len(rows)} by {rows.shape[1]}")
    cities, order = _named(labels, np.arange(len(rows)), names)
    return cities, rows if labels is None else rows[np.ix_(order, order)]


def _from_frame(frame: Any, names: object) -> tuple[list[Hashable] | None, Reals]:
    """Put a frame's columns in the order of its rows."""
    if has_names := frame.shape[1] == len(frame) + 1:
        frame = split_names(frame, _NAMES)[1]
    rows = _rows(frame)
    if not is_labelled(frame.index) and set(map(str, frame.columns)) != set(map(str, frame.index)):
        return _row_labels(frame.columns, names, are_names=has_names), rows
    labels = _row_labels(frame.index, names, are_names=has_names)
    # A CSV file's numbers come back as numbers in the index, but as text in the header.
    columns = {str(label): place for place, label in enumerate(frame.columns)}
    missing = [label for label in frame.index if str(label) not in columns]
    if rows.shape[0] != rows.shape[1] or len(columns) < len(rows):
        return labels, rows
    if not missing:
        return labels, rows[:, [columns[str(label)] for label in frame.index]]
    if is_labelled(frame.columns):
        if len(missing) < len(rows):
            raise InputError(f"distances has a row for {missing[0]!r}, but no column")
        warn("the rows and columns of distances share no label, so they are matched in order")
    return labels, rows


def _from_pairs(table: Mapping[Any, Mapping[Any, Any]]) -> tuple[list[Hashable], Reals]:
    """Fill a table from its entries. One that is given one way only holds both ways."""
    labels = list(dict.fromkeys([*table, *(end for row in table.values() for end in row)]))
    require_within("cities in a table", len(labels))
    rows = _rows(
        [
            [
                table.get(a, {}).get(b, table.get(b, {}).get(a, 0 if a == b else None))
                for b in labels
            ]
            for a in labels
        ]
    )
    for a, b in np.argwhere(np.isnan(rows) & ~np.eye(len(rows), dtype=np.bool_))[:1].tolist():
        raise InputError(
            f"there is no distance from {labels[a]!r} to {labels[b]!r}; "
            "if there is no way, make it math.inf"
        )
    return labels, rows


def _row_labels(index: Any, names: object, *, are_names: bool) -> list[Hashable] | None:
    """Return a frame's labels, or None if they do not name the cities.

    An index alone does not, as programs rely on the tour of such a frame being positions in it.
    """
    if names is None and not are_names:
        return None
    if index.is_unique:
        return labels_of(index)
    if names is None:
        warn("the labels of the cities are repeated, so the cities are numbered from 0")
    return None


def _named(labels: list[Hashable] | None, rows: Any, names: Any) -> tuple[Sequence[Hashable], Any]:
    """Give the rows their names. Names that are the rows' own labels put them in that order."""
    if names is None:
        return range(len(rows)) if labels is None else labels, rows
    if labels is not None and is_series(names) and set(names.index) == set(labels):
        renamed = as_mapping(names) or {}
        return [renamed[label] for label in labels], rows
    given = [name.item() if isinstance(name, np.generic) else name for name in names]
    if len(given) != len(rows):
        raise InputError(f"there are {len(given)} names for {len(rows)} cities")
    places = {label: place for place, label in enumerate(labels or ())}
    if labels is None or labels == list(range(len(rows))) or places.keys().isdisjoint(given):
        return given, rows
    if places.keys() == set(given):
        return given, rows[[places[name] for name in given]]
    warn("only some of the names are labels of the rows, so all are matched in order")
    return given, rows


def _axes(labels: Iterable[Hashable]) -> list[Hashable]:
    """Pick the coordinates by their titles, or take all if they have none that is known."""
    labels = list(labels)
    found = (titled(labels, titles) for titles in ((*PLANE, _HEIGHT), PLANE, _GLOBE))
    axes = next(filter(None, found), labels)
    warn_of_ignored("points", labels, axes)
    return axes


def _rows(given: Any) -> Reals:
    """Return a new array with a row for each city."""
    try:
        rows = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"cities must be rows of numbers, all of one length: {error}") from None
    if rows.size == 0:
        raise InputError("there must be at least one city")
    if rows.ndim != 2:
        raise InputError(f"there must be a row of numbers for each city, not shape {rows.shape}")
    require_within("cities", len(rows))
    return rows
