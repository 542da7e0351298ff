"""Holds a kernel's arguments on a device, and launches it for a bounded time."""

import math
import time
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.runtime.device import Buffer, Device
from genet_sim.runtime.sources import Kernel, dtype_of, fields_of

_SECONDS_PER_LAUNCH = 0.04
#: For each of a few units. More units share that much between them.
_FIRST_WORK, _FEW_UNITS = 2**16, 8
_MOST_WORK = 2**26


class Nested(NamedTuple):
    """An argument that is itself a struct. A launcher uploads its arrays, and keeps them alive."""

    #: Its name in the kernel's source.
    struct: str
    fields: Mapping[str, Any]


def row_bytes(
    kernel: Kernel, lengths: Mapping[str, int], names: tuple[str, ...] | None = None
) -> int:
    """Add up the memory of one unit's rows, or of the named ones."""
    chosen = lengths if names is None else names
    return sum(lengths[name] * kernel.arrays[name].itemsize for name in chosen)


def array_bytes(arguments: Mapping[str, Any]) -> int:
    """Add up the memory of the arrays among some arguments."""
    return sum(
        array_bytes(value.fields) if isinstance(value, Nested) else getattr(value, "nbytes", 0)
        for value in arguments.values()
    )


class Launcher:
    """Takes over `device`. The kernel has an argument `work`, and returns once that is spent.

    Args:
        given: scalars, structs, and arrays to upload. Any other scalar or struct is 0.
        lengths: for each array with a row per unit, that row's length. Rows not given are zeros.
        hot: the rows that the kernel borrows from `lanes::Cache`.
    """

    def __init__(
        self,
        device: Device,
        kernel: Kernel,
        units: int,
        given: Mapping[str, Any],
        lengths: Mapping[str, int],
        hot: tuple[str, ...] = (),
    ) -> None:
        self.device, self.kernel, self.units = device, kernel, units
        self._lengths, self._hot = lengths, hot
        self._work, self._seconds = max(_FIRST_WORK * _FEW_UNITS // max(units, _FEW_UNITS), 1), 0.0
        self._scalars: dict[str, Any] = {}
        self._buffers: dict[str, Buffer] = {}
        self._nested_buffers: list[Buffer] = []
        names = kernel.arguments.names or ()
        if stray := {*given, *lengths}.difference(names):
            raise TypeError(f"{kernel.name} has no arguments {sorted(stray)}")
        for name in names:
            if isinstance(value := given.get(name, 0), Nested):
                self._scalars[name] = self._pack(value)
            elif name not in kernel.arrays:
                self._scalars[name] = value
            elif name in given:
                self.write(name, given[name])
            else:
                shape = (units, lengths.get(name, 0))
                self._buffers[name] = device.zeros(shape, kernel.arrays[name])

    def _pack(self, nested: Nested) -> Any:
        struct = np.zeros(1, dtype_of(self.kernel.header, nested.struct))
        for name, dtype, is_array in fields_of(self.kernel.header, nested.struct):
            value = nested.fields[name]
            if is_array:
                self._nested_buffers.append(self.device.upload_as(value, dtype))
            struct[name] = self._nested_buffers[-1].address if is_array else value
        return struct[0]

    def launch(self, units: int | None = None, /, **scalars: float) -> NDArray[Any]:
        """Run all units or the first few, and return a copy of `totals` with an item for each."""
        began = time.perf_counter()
        self._scalars.update(scalars, work=self._work)
        hot_bytes = row_bytes(self.kernel, self._lengths, self._hot)
        arguments = self._scalars | self._buffers
        self.device.launch(self.kernel, arguments, units or self.units, hot_bytes)
        totals = self.read("totals").reshape(self.units).copy()
        self._seconds = time.perf_counter() - began
        return totals

    def pace(self, *, cut_short: bool) -> None:
        """Keep the next launch short enough for time limits, Ctrl-C and a display's watchdog."""
        if self._seconds > _SECONDS_PER_LAUNCH:
            self._work = max(self._work // math.ceil(self._seconds / _SECONDS_PER_LAUNCH), 1)
        elif cut_short and self._seconds < _SECONDS_PER_LAUNCH / 2:
            growth = 4 if self._seconds < _SECONDS_PER_LAUNCH / 16 else 2
            self._work = min(self._work * growth, _MOST_WORK)

    def read(self, name: str, unit: int | None = None) -> NDArray[Any]:
        """Read an array or one unit's row of it. On the CPU this is a view."""
        return self.device.read(self._buffers[name], unit)

    def write(self, name: str, array: NDArray[Any]) -> None:
        self._buffers.pop(name, None)  # a full GPU has no room for both
        self._buffers[name] = self.device.upload_as(np.asarray(array), self.kernel.arrays[name])

    def write_items(self, name: str, unit: int, places: Integers, values: Any) -> None:
        """Set some items of one unit's row, without copying the other units' rows."""
        if len(places):
            row = np.require(self.read(name, unit), requirements="W")
            row[places] = values
            self.device.write(self._buffers[name], unit, row)

    def clear(self, names: Iterable[str], kernel: Kernel) -> None:
        """Make the named rows zeros again, and go on with `kernel`."""
        for name in names:
            del self._buffers[name]  # a full GPU has no room for both
            shape = (self.units, self._lengths[name])
            self._buffers[name] = self.device.zeros(shape, kernel.arrays[name])
        self.switch_to(kernel)

    def switch_to(self, kernel: Kernel) -> None:
        """Go on with a kernel that has the same arguments, some of them in other types."""
        self.kernel = kernel
        for name, dtype in kernel.arrays.items():
            if self._buffers[name].dtype != dtype:
                self.write(name, self.read(name))

    def close(self) -> None:
        self._buffers.clear()
        self._nested_buffers.clear()
        self.device.close()
