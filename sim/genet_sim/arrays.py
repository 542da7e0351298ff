"""Array types, and helpers for bit sets and for ragged lists stored flat."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Integers: TypeAlias = NDArray[np.integer[Any]]
Reals: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
#: An array of NumPy or of CuPy.
Tensor: TypeAlias = Any


def to_host(tensor: Tensor, xp: Any) -> Any:
    """Return a tensor of the array module `xp` as a NumPy array."""
    return tensor if xp is np else xp.asnumpy(tensor)


def starts_of(lengths: ArrayLike) -> NDArray[np.int64]:
    """Return where each list starts when all are laid end to end, and then the total length."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def owners_of(starts: Integers) -> NDArray[np.int32]:
    """Return, for each item, the number of the list that it is in."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def grouped(keys: Integers, key_count: int) -> tuple[Integers, NDArray[np.int64]]:
    """List items by key. Return their numbers in that order, and where each key's list starts."""
    return np.argsort(keys, kind="stable"), starts_of(np.bincount(keys, minlength=key_count))


def ranges(firsts: Integers, lengths: Integers) -> NDArray[np.int64]:
    """Lay the ranges `first, ..., first + length - 1` end to end."""
    starts = starts_of(lengths)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)


def run_heads(keys: Integers) -> NDArray[np.bool_]:
    """Mark each key that differs from the one before it."""
    heads = np.ones(len(keys), dtype=np.bool_)
    heads[1:] = keys[1:] != keys[:-1]
    return heads


def sorted_distinct(keys: Integers) -> Integers:
    # np.unique hashes integers first, which is many times slower on large arrays.
    ordered = np.sort(keys)
    return ordered[run_heads(ordered)]


def structs_of(objects: Iterable[object], struct: np.dtype[Any]) -> NDArray[Any]:
    """Make an array of structs from the objects' attributes of the same names."""
    names = struct.names or ()
    return np.array([tuple(getattr(own, name) for name in names) for own in objects], struct)


def padded(count: int, multiple: int = 64) -> int:
    """Round a count up to a multiple."""
    return -(-count // multiple) * multiple


def words_for(bits: int) -> int:
    """Count the 64-bit words that hold so many bits."""
    return -(-bits // 64)


def packed_bits(flags: Flags, words: int) -> NDArray[np.uint64]:
    """Pack each row of flags into so many words, as a `Bits` of lanes/bits.hpp."""
    whole = np.pad(flags, ((0, 0), (0, 64 * words - flags.shape[1])))
    return np.packbits(whole.ravel(), bitorder="little").view("<u8").reshape(len(flags), words)
