"""An NVIDIA GPU as a device, through CuPy: one warp for each unit of a kernel."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.errors import TargetError
from genet_sim.runtime import nvrtc
from genet_sim.runtime.device import Arguments, Buffer, Device, pack
from genet_sim.runtime.sources import Kernel, constants_of, source

_WARP = constants_of("lanes/gpu.hpp")["warp_size"]
#: A multiprocessor has four schedulers, and with fewer warps some would idle.
_LEAST_WARPS = 4
#: The coarsest step in which any architecture deals out shared memory.
_SHARED_STEP = 256
#: Arrays are converted this many items at a time, since a GPU may have more memory than its host.
_ITEMS_PER_COPY = 2**22

_NO_DRIVER = (
    "there is no NVIDIA driver, or it is too old for this CuPy (the cuda13 extra needs driver 580, "
    "cuda12 needs 525); install or update the driver, or use --target cpu"
)
_NO_DEVICE = (
    "the NVIDIA driver sees no GPU; check `nvidia-smi` and CUDA_VISIBLE_DEVICES, "
    "or use --target cpu"
)
_NO_MEMORY = "the GPU is out of memory; use fewer --replicas, or close other programs that use it"
_TIMED_OUT = (
    "the display's watchdog ended a launch; choose a GPU that drives no display, "
    "or use --target cpu"
)
#: What to do, by CUDA's error number. The runtime and the driver number these alike.
_ADVICE = {
    2: _NO_MEMORY,
    **dict.fromkeys((34, 35, 803, 804), _NO_DRIVER),
    100: _NO_DEVICE,
    702: _TIMED_OUT,
}


class Fit(NamedTuple):
    """How a kernel's units share the GPU."""

    #: Shared memory for each unit.
    cache_bytes: int
    #: The units that run at the same time.
    resident: int


class GpuDevice(Device):
    """GPU `number`, or CuPy's current one. Whatever goes wrong is raised as a `TargetError`."""

    def __init__(self, number: int | None = None) -> None:
        self.cupy = nvrtc.import_cupy()
        runtime = self.cupy.cuda.runtime
        with self._explained():
            count = runtime.getDeviceCount()
            if count == 0:
                raise TargetError(_NO_DEVICE)
            if number is not None and number >= count:
                raise TargetError(f"device must be a GPU's number, 0 to {count - 1}, not {number}")
            self.number: int = runtime.getDevice() if number is None else number
            properties = runtime.getDeviceProperties(self.number)
        self.name: str = properties["name"].decode(errors="replace")
        self.architecture: int = 10 * properties["major"] + properties["minor"]
        self.multiprocessors: int = properties["multiProcessorCount"]
        #: The most shared memory that a unit gets. With 0, all state stays in global memory.
        self.most_cache_bytes: int = properties["sharedMemPerBlockOptin"]
        self._properties = properties
        self._functions: dict[str, Any] = {}
        nvrtc.version()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        cuda = self.cupy.cuda
        try:
            yield
        except cuda.memory.OutOfMemoryError as error:
            raise TargetError(f"{_NO_MEMORY} ({nvrtc.first_line(error)})") from error
        except cuda.compiler.CompileException as error:
            cause = nvrtc.first_line(error)
            raise nvrtc.compile_failure("a kernel", self.architecture, cause) from error
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            advice = _ADVICE.get(error.status, "the GPU failed; `genet doctor` tests it")
            raise TargetError(f"{advice} ({nvrtc.first_line(error)})") from error
        except TargetError:
            raise
        except RuntimeError as error:  # how CuPy reports missing libraries and headers
            cause = nvrtc.first_line(error)
            raise TargetError(f"CuPy failed ({cause}); {nvrtc.INSTALL_ADVICE}") from error

    @contextmanager
    def selected(self) -> Iterator[None]:
        """Direct CuPy to this GPU for a while, and explain its errors."""
        with self._explained(), self.cupy.cuda.Device(self.number):
            yield

    def free_bytes(self) -> int:
        with self.selected():
            pool = self.cupy.get_default_memory_pool()
            free: int = self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            limit: int = pool.get_limit()
            return min(free, limit - int(pool.used_bytes())) if limit else free

    # Buffers are held as bytes, so structs need no support from CuPy and none of its kernels runs.

    def zeros(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Buffer:
        with self.selected():
            memory = self.cupy.zeros(math.prod(shape) * dtype.itemsize, dtype=np.uint8)
        return Buffer(memory.data.ptr, dtype, shape, memory)

    def upload(self, array: NDArray[Any]) -> Buffer:
        return self.upload_as(array, array.dtype)

    def upload_as(self, array: NDArray[Any], dtype: np.dtype[Any]) -> Buffer:
        items = array.ravel()
        with self.selected():
            memory = self.cupy.empty(items.size * dtype.itemsize, dtype=np.uint8)
            for first in range(0, items.size, _ITEMS_PER_COPY):
                part = items[first : first + _ITEMS_PER_COPY].astype(dtype, copy=False)
                memory[first * dtype.itemsize :][: part.nbytes].set(part.view(np.uint8))
        return Buffer(memory.data.ptr, dtype, array.shape, memory)

    def read(self, buffer: Buffer, row: int | None = None) -> NDArray[Any]:
        with self.selected():
            memory, shape = buffer.memory, buffer.shape
            if row is not None:
                memory, shape = memory.reshape(shape[0], memory.size // shape[0])[row], shape[1:]
            return np.frombuffer(memory.get(), dtype=buffer.dtype).reshape(shape)

    def write(self, buffer: Buffer, row: int, items: NDArray[Any]) -> None:
        with self.selected():
            buffer.memory[row * items.nbytes :][: items.nbytes].set(items.view(np.uint8))

    def load(self, kernel: Kernel) -> Any:
        """Compile the kernel, or take it from CuPy's disk cache."""
        if kernel.name not in self._functions:
            with self.selected():
                module = self.cupy.RawModule(code=source(kernel.header), options=nvrtc.OPTIONS)
                function = module.get_function(kernel.name)
                # Beyond 48 KiB a kernel has to ask.
                function.max_dynamic_shared_size_bytes = self._properties["sharedMemPerBlockOptin"]
            self._functions[kernel.name] = function
        return self._functions[kernel.name]

    def fit(self, kernel: Kernel, hot_bytes: int, units: int | None = None) -> Fit:
        """Give each unit its hot bytes if enough warps then fit, and otherwise an even share."""
        function = self.load(kernel)

        def warps(cache_bytes: int) -> int:
            with self.selected():
                occupancy = self.cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
                return int(occupancy(function.kernel.ptr, _WARP, cache_bytes))

        wanted = min(warps(0), math.ceil(units / self.multiprocessors)) if units else warps(0)
        cache_bytes = hot_bytes
        if hot_bytes > self.most_cache_bytes or warps(hot_bytes) < min(wanted, _LEAST_WARPS):
            share = self._properties["sharedMemPerMultiprocessor"] // wanted
            share -= share % _SHARED_STEP + self._properties["reservedSharedMemPerBlock"]
            cache_bytes = min(share, self.most_cache_bytes)
        return Fit(cache_bytes, warps(cache_bytes) * self.multiprocessors)

    def launch(self, kernel: Kernel, arguments: Arguments, units: int, hot_bytes: int = 0) -> None:
        packed = pack(kernel, arguments)
        for name, value in arguments.items():
            if isinstance(value, Buffer) and not self._holds(value):
                raise TypeError(f"{kernel.name}: {name} must be contiguous on GPU {self.number}")
        function, (cache_bytes, resident) = self.load(kernel), self.fit(kernel, hot_bytes, units)
        with self.selected():
            # A watchdog times each grid, so no grid holds units that would have to wait their turn.
            for first in range(0, units, resident):
                parameters = (packed, np.int32(first), np.int32(cache_bytes))
                grid = (min(resident, units - first),)
                function(grid, (_WARP,), parameters, shared_mem=cache_bytes)

    def _holds(self, buffer: Buffer) -> bool:
        memory = buffer.memory
        return (
            isinstance(memory, self.cupy.ndarray)
            and memory.flags.c_contiguous
            and memory.nbytes == math.prod(buffer.shape) * buffer.dtype.itemsize
            and memory.data.ptr == buffer.address
            and (memory.size == 0 or memory.data.device_id == self.number)
        )

    def close(self) -> None:
        """Hand the memory that CuPy has pooled back to other programs."""
        # After a fault every call fails, and the first error is the one worth reporting.
        with suppress(TargetError), self.selected():
            self.cupy.get_default_memory_pool().free_all_blocks()
