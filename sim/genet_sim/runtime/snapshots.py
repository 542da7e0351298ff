"""The whole state of a search as arrays, for checkpoints and for moving replicas about.

Every array has one row per replica, so snapshots can be cut and joined. What all replicas share is
repeated in every row.
"""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Snapshot: TypeAlias = dict[str, NDArray[Any]]


def repeated(value: Any, replicas: int) -> NDArray[Any]:
    """The same row for every replica."""
    return np.repeat(np.asarray(value)[None], replicas, axis=0)


def rows_of(snapshot: Snapshot, first: int, count: int) -> Snapshot:
    return {name: rows[first : first + count] for name, rows in snapshot.items()}


def joined(parts: Sequence[Snapshot]) -> Snapshot:
    """Integers that one part has had to widen are widened in all."""
    return {
        name: np.concatenate([part[name] for part in parts], dtype=_common_type(name, parts))
        for name in parts[0]
    }


def _common_type(name: str, parts: Sequence[Snapshot]) -> np.dtype[Any]:
    # NumPy's own promotion would repack a struct.
    return max((part[name].dtype for part in parts), key=lambda dtype: dtype.itemsize)


def digest(values: Mapping[str, Any]) -> NDArray[np.uint8]:
    """SHA-256 of some numbers and arrays, by name."""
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
