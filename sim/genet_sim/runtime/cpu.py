"""The CPU as a device: SIMD builds of the kernels, and threads over their units."""

import math
import os
from concurrent.futures import ThreadPoolExecutor, wait
from importlib import import_module
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim._cpu_genet import BUILDS
from genet_sim.errors import TargetError
from genet_sim.runtime.device import Arguments, Buffer, Device, pack
from genet_sim.runtime.sources import Kernel

_CACHE_LINE = 64
_SHARES_PER_THREAD = 8


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class CpuDevice(Device):
    """Runs kernels on every core by default, in the build that `GENET_CPU` names or the fastest."""

    def __init__(self, threads: int | None = None, build: str | None = None) -> None:
        self.threads = threads or usable_cores()
        self.build = build or os.environ.get("GENET_CPU") or BUILDS[0]
        if self.build not in BUILDS:
            raise TargetError(
                f"the {self.build!r} kernels are not installed, or this processor cannot run them; "
                f"set GENET_CPU to one of {', '.join(BUILDS)}, or unset it"
            )
        self._pool = ThreadPoolExecutor(max(self.threads - 1, 1), thread_name_prefix="genet")

    def zeros(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Buffer:
        size = math.prod(shape) * dtype.itemsize
        try:
            block = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
        except MemoryError:
            raise TargetError(f"cannot allocate {size:,} bytes; use fewer replicas") from None
        skip = -block.ctypes.data % _CACHE_LINE
        array = block[skip : skip + size].view(dtype).reshape(shape)
        return Buffer(block.ctypes.data + skip, dtype, shape, array)

    def upload(self, array: NDArray[Any]) -> Buffer:
        buffer = self.zeros(array.shape, array.dtype)
        buffer.memory[...] = array
        return buffer

    def read(self, buffer: Buffer, row: int | None = None) -> NDArray[Any]:
        array: NDArray[Any] = buffer.memory if row is None else buffer.memory[row]
        return array

    def write(self, buffer: Buffer, row: int, items: NDArray[Any]) -> None:
        buffer.memory[row] = items

    def launch(self, kernel: Kernel, arguments: Arguments, units: int, hot_bytes: int = 0) -> None:
        run = import_module(f"genet_sim._cpu_{PurePath(kernel.header).stem}").run
        packed = pack(kernel, arguments).tobytes()
        # Units differ in cost, so threads take small shares as they become free.
        share = max(units // (self.threads * _SHARES_PER_THREAD), 1)
        firsts = iter(range(0, units, share))

        def work() -> None:
            for first in firsts:
                run(self.build, kernel.name, packed, first, min(first + share, units))

        others = [self._pool.submit(work) for _ in range(min(self.threads, units) - 1)]
        try:
            work()
        finally:
            # The buffers must outlive every thread that writes to them.
            wait(others)
        for other in others:
            other.result()

    def close(self) -> None:
        self._pool.shutdown()
