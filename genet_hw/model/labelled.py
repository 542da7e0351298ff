"""Reads pandas objects by their labels, without importing pandas."""

import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from genet_sim.errors import InputError


def _is_pandas(data: object, kind: str) -> bool:
    # Whoever holds one of its objects has imported it already.
    return "pandas" in sys.modules and isinstance(data, getattr(sys.modules["pandas"], kind, ()))


def is_series(data: object) -> bool:
    return _is_pandas(data, "Series")


def is_frame(data: object) -> bool:
    return _is_pandas(data, "DataFrame")


def as_mapping(data: Any) -> Mapping[Any, Any] | None:
    """Return a mapping as it is, a Series as one from its labels, and None for anything else."""
    if not is_series(data):
        return data if isinstance(data, Mapping) else None
    # `tolist` would widen the float32 0.1 to 0.10000000149.
    is_narrow = data.dtype in (np.float16, np.float32)
    values = [float(str(v)) for v in data.to_numpy()] if is_narrow else data.tolist()
    return dict(zip(labels_of(data.index), values, strict=True))


def labels_of(axis: Any) -> list[Hashable]:
    """Return the labels of an index or of a frame's columns, none of which may be repeated."""
    labels: list[Hashable] = axis.tolist()
    seen = set()
    for label in labels:
        if label in seen:
            raise InputError(f"the label {label!r} is repeated, so it is not clear which is meant")
        seen.add(label)
    return labels
