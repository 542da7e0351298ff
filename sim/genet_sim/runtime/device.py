"""What a kernel runs on. A device only allocates, copies and launches."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.runtime.sources import Kernel


@dataclass(frozen=True)
class Buffer:
    """A C-contiguous array in a device's memory."""

    address: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    #: The device's own object, which keeps the memory alive.
    memory: Any


Arguments = Mapping[str, Buffer | int | float]


class Device(ABC):
    @abstractmethod
    def zeros(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Buffer: ...

    @abstractmethod
    def upload(self, array: NDArray[Any]) -> Buffer: ...

    def upload_as(self, array: NDArray[Any], dtype: np.dtype[Any]) -> Buffer:
        return self.upload(array.astype(dtype, copy=False))

    @abstractmethod
    def read(self, buffer: Buffer, row: int | None = None) -> NDArray[Any]:
        """Read the buffer or one row. On the CPU this is a view, valid until the next launch."""

    @abstractmethod
    def write(self, buffer: Buffer, row: int, items: NDArray[Any]) -> None:
        """Replace one row of the buffer by items of its own type."""

    @abstractmethod
    def launch(self, kernel: Kernel, arguments: Arguments, units: int, hot_bytes: int = 0) -> None:
        """Run units 0 to `units - 1`, each of which would like `hot_bytes` of `lanes::Cache`."""

    def close(self) -> None:  # noqa: B027 (optional)
        """Release what is not memory."""


def pack(kernel: Kernel, arguments: Arguments) -> NDArray[np.void]:
    """Pack a kernel's argument struct. A kernel converts nothing, so any mismatch is refused."""
    names, arrays = kernel.arguments.names or (), kernel.arrays
    if odd := set(arguments).symmetric_difference(names):
        raise TypeError(f"{kernel.name}: missing or unknown arguments {sorted(odd)}")
    values: list[int | float] = []
    for name in names:
        value = arguments[name]
        if not isinstance(value, Buffer) and name not in arrays:
            values.append(value)
        elif isinstance(value, Buffer) and name in arrays and value.dtype == arrays[name]:
            values.append(value.address)
        else:
            wanted = arrays.get(name, "a scalar")
            given = value.dtype if isinstance(value, Buffer) else "a scalar"
            raise TypeError(f"{kernel.name}: {name} must be {wanted}, not {given}")
    return np.array([tuple(values)], dtype=kernel.arguments)
