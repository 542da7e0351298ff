"""Array types, and helpers for ragged lists stored flat."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Integers: TypeAlias = NDArray[np.integer[Any]]
Reals: TypeAlias = NDArray[np.float64]


def starts_of(lengths: ArrayLike) -> NDArray[np.int64]:
    """Where each list starts when all are laid end to end, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def owners_of(starts: Integers) -> NDArray[np.int32]:
    """For each item, the list that it is in."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def ranges(firsts: Integers, lengths: Integers) -> NDArray[np.int64]:
    """The ranges `first, ..., first + length - 1`, end to end."""
    starts = starts_of(lengths)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)


def run_heads(keys: Integers) -> NDArray[np.bool_]:
    """True where a key differs from the one before it."""
    heads = np.ones(len(keys), dtype=np.bool_)
    heads[1:] = keys[1:] != keys[:-1]
    return heads


def sorted_distinct(keys: Integers) -> Integers:
    # np.unique hashes integers first, which is many times slower on large arrays.
    ordered = np.sort(keys)
    return ordered[run_heads(ordered)]
