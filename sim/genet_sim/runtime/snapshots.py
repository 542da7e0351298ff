"""The logical state of a search as arrays, for checkpoints, warm starts and moving replicas.

A snapshot holds what a search has found, drawn and learnt, and nothing that a kernel can derive
from that. Every array has one row per replica, so snapshots can be cut and joined.

The names are part of the checkpoint format. When the meaning of an array changes, give it a new
name: an older checkpoint then no longer `fits`, and goes on from its assignments.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers

Snapshot: TypeAlias = dict[str, NDArray[Any]]

#: The name of an array that `listed` has made ends in this.
_LIST = "_list"


class Span(NamedTuple):
    """The part of a kernel's row that is not padding: the first `length` items of each `stride`."""

    length: int
    #: 0 if the row is all one part.
    stride: int = 0

    def of(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Give a view of that part of each replica's row."""
        parts = rows.reshape(len(rows), -1, self.stride) if self.stride else rows
        return parts[..., : self.length]


def repeated(value: Any, replicas: int) -> NDArray[Any]:
    """Make the same row for every replica."""
    return np.repeat(np.asarray(value)[None], replicas, axis=0)


def listed(lists: Iterable[tuple[Integers, Integers | int]]) -> Integers:
    """Make rows of each replica's places and their values, which must not be 0.

    A place is held as its distance from the one before, in the narrowest type that will do.
    """
    rows = []
    for own in lists:
        row = np.array([np.broadcast_arrays(*own)], np.int64)
        row[0, 0] = np.diff(row[0, 0], prepend=0)
        largest = max(int(row.max(initial=0)), ~int(row.min(initial=0)))
        rows.append(row.astype(np.min_scalar_type(~largest)))
    return _stacked(rows)


def entries(row: Integers) -> tuple[Integers, Integers]:
    """Give the places and the values in one replica's row of `listed`."""
    gaps, values = row[:, row[1] != 0].astype(np.int64)
    return gaps.cumsum(), values


def above(floor: int, values: Integers) -> tuple[Integers, Integers]:
    """Find the places of the values above a floor, and give them with those values."""
    places = np.flatnonzero(values > floor)
    return places, values[places]


def flattened(arrays: Mapping[str, NDArray[Any]]) -> Snapshot:
    """Give views of the arrays, with each field of a struct apart, as in `totals.best.cost`."""
    flat: Snapshot = {}
    for name, array in arrays.items():
        fields = {f"{name}.{field}": array[field] for field in array.dtype.names or ()}
        flat |= flattened(fields) if fields else {name: array}
    return flat


def fits(saved: Snapshot, new: Snapshot) -> bool:
    """Tell whether a saved snapshot has all that the snapshot of a new engine has."""
    return all(
        name in saved and (name.endswith(_LIST) or saved[name].shape == rows.shape)
        for name, rows in new.items()
    )


def rows_of(snapshot: Snapshot, first: int, count: int) -> Snapshot:
    """Cut out the snapshot of `count` replicas, from `first` on."""
    return {name: rows[first : first + count] for name, rows in snapshot.items()}


def joined(parts: Sequence[Snapshot]) -> Snapshot:
    """Join the snapshots of consecutive ranges of replicas."""
    return {
        name: (_stacked if name.endswith(_LIST) else np.concatenate)([part[name] for part in parts])
        for name in parts[0]
    }


def _stacked(parts: Sequence[Integers]) -> Integers:
    """Join rows of lists, and fill the shorter ones up with zeros."""
    longest = max(part.shape[2] for part in parts)
    return np.concatenate([np.pad(p, ((0, 0), (0, 0), (0, longest - p.shape[2]))) for p in parts])


def fingerprint(*parts: Any) -> str:
    """Hash texts, and whole numbers or arrays of them by value, whatever their types."""
    hashed = hashlib.sha256()
    for part in parts:
        items = np.frombuffer(part.encode(), np.uint8) if isinstance(part, str) else np.ravel(part)
        hashed.update(f"{len(items)}:".encode())
        for first in range(0, len(items), 2**20):  # so that a large array is never copied whole
            hashed.update(items[first : first + 2**20].astype("<i8").data)
    return hashed.hexdigest()


def digest(values: Mapping[str, Any]) -> NDArray[np.uint8]:
    """Hash numbers and arrays by name, byte for byte. Checkpoint files depend on the result."""
    hashed = hashlib.sha256()
    for name in sorted(values):
        hashed.update(f"{name} {np.shape(values[name])}".encode())
        _add(hashed, np.asarray(values[name]))
    return np.frombuffer(hashed.digest(), np.uint8)


def _add(hashed: Any, array: NDArray[Any]) -> None:
    if array.dtype.names is None:
        hashed.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    for field in array.dtype.names or ():  # the padding between fields holds anything
        _add(hashed, array[field])
