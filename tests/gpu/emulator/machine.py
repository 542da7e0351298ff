"""The machine that CuPy sees. Methods in camel case replace its bindings of the same names."""
# ruff: noqa: N802, N815

import ctypes
import pickle
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from genet_sim.runtime import nvrtc
from tests.gpu.emulator import build

_DEFAULT_SHARED_BYTES = 48 * 1024
_TO_HOST = 2
#: The most that our kernels' launch bounds allow. test_compile.py checks the real counts.
_REGISTERS = 128


class KernelFaultError(AssertionError):
    """A kernel or a launch broke one of CUDA's rules."""


class Launch(NamedTuple):
    kernel: str
    device: int
    blocks: int
    shared_bytes: int


@dataclass
class Function:
    name: str
    #: None for one of CuPy's own kernels, which are not run.
    library: ctypes.CDLL | None = None
    most_shared_bytes: int = _DEFAULT_SHARED_BYTES


@dataclass
class Machine:
    cache: Path
    checks: str = "races"
    architecture: int = 90
    devices: int = 2
    multiprocessors: int = 2
    memory_bytes: int = 2**30
    #: An edit (old, new) to the kernels' source, to show that the checks can fail.
    mutation: tuple[str, str] | None = None
    #: CuPy's own kernels are never run. Compile them with NVRTC all the same, which is slow.
    compiles_inert_kernels: bool = False

    launches: list[Launch] = field(default_factory=list)
    #: The size of each copy from the device.
    downloads: list[int] = field(default_factory=list)
    inert_sources: list[str] = field(default_factory=list)

    def __post_init__(self):
        self.library = None
        self.device = 0
        #: In a dry run CuPy's own kernels do nothing, so what they leave must not be read.
        self.is_dry_run = False
        self.used = Counter()
        self._allocations = {}
        self._handles = [None]

    @property
    def _limits(self):
        return nvrtc.ARCHITECTURES[self.architecture]

    @property
    def _reserved_shared_bytes(self):
        return 1024 if self.architecture >= 80 else 0

    def _handle(self, thing):
        self._handles.append(thing)
        return len(self._handles) - 1

    def attach(self, library):
        self.library = library
        library.allocate.restype, library.allocate.argtypes = ctypes.c_void_p, [ctypes.c_size_t]
        library.run_grid.restype = ctypes.c_char_p
        ctypes.c_int.in_dll(library, "device_count").value = self.devices

    def compile(self, real_compile, source, options, architecture, name, expressions, *rest):
        """Runs NVRTC, but gives CuPy an image from which the source can be got back."""
        if "LANES_KERNEL" in source:
            # Machine code would take it fifty times as long to make, and could not be run.
            options = (*options, "--fdevice-syntax-only")
        if "LANES_KERNEL" in source or self.compiles_inert_kernels:
            real_compile(source, options, architecture, name, expressions, *rest)
        return pickle.dumps(source), {e: e for e in expressions or ()}

    # The runtime

    def getDeviceCount(self):
        if not self.devices:
            raise self.error(100)
        return self.devices

    @staticmethod
    def error(status):
        from cupy_backends.cuda.api.runtime import CUDARuntimeError

        return CUDARuntimeError(status)

    def getDevice(self):
        return self.device

    def setDevice(self, device):
        self.device = device

    def getDeviceProperties(self, device):
        return {
            "name": f"Emulated GPU {device}".encode(),
            "major": self.architecture // 10,
            "minor": self.architecture % 10,
            "warpSize": 32,
            "multiProcessorCount": self.multiprocessors,
            "sharedMemPerMultiprocessor": self._limits.shared_bytes,
            "sharedMemPerBlockOptin": self._limits.shared_bytes - self._reserved_shared_bytes,
            "reservedSharedMemPerBlock": self._reserved_shared_bytes,
        }

    def deviceGetAttribute(self, attribute, device):
        names = {16: "multiProcessorCount", 75: "major", 76: "minor"}
        if attribute not in names:
            raise self.error(1)
        return self.getDeviceProperties(device)[names[attribute]]

    def memGetInfo(self):
        return self.memory_bytes - self.used[self.device], self.memory_bytes

    def malloc(self, size):
        if size > self.memGetInfo()[0]:
            raise self.error(2)
        address = self.library.allocate(size)
        self._allocations[address] = self.device, size
        self.used[self.device] += size
        return address

    def free(self, address):
        device, size = self._allocations.pop(address)
        self.used[device] -= size
        self.library.release(ctypes.c_void_p(address))

    def hostAlloc(self, size, flags):
        return self.library.allocate(size)

    def freeHost(self, address):
        self.library.release(ctypes.c_void_p(address))

    def pointerGetMemoryType(self, address):
        return 2 if address in self._allocations else 0

    def memcpy(self, to, source, size, kind):
        if kind == _TO_HOST:
            assert not self.is_dry_run, "implicit transfer to the host"
            self.downloads.append(size)
        ctypes.memmove(to, source, size)

    def memcpyAsync(self, to, source, size, kind, stream):
        self.memcpy(to, source, size, kind)

    def memset(self, address, value, size):
        ctypes.memset(address, value, size)

    def memsetAsync(self, address, value, size, stream):
        self.memset(address, value, size)

    def _at_once(self, *arguments):
        """Everything is synchronous, so streams and events have nothing to do."""
        return 0

    _ensure_context = deviceSynchronize = streamSynchronize = streamIsCapturing = _at_once
    eventCreateWithFlags = eventRecord = eventQuery = eventDestroy = moduleUnload = _at_once

    # The driver

    def moduleLoadData(self, image):
        return self._handle(pickle.loads(image))

    def moduleGetFunction(self, module, name):
        source = self._handles[module]
        if "LANES_KERNEL" not in source:
            self.inert_sources.append(source)
            return self._handle(Function(name))
        if self.mutation:
            assert self.mutation[0] in source
            source = source.replace(*self.mutation)
        path = build.kernel_library(self.cache, source, name, self.architecture, self.checks)
        return self._handle(Function(name, ctypes.CDLL(str(path))))

    def funcSetAttribute(self, function, attribute, value):
        assert attribute == 8, "only the dynamic shared memory can be set"
        if value > self.getDeviceProperties(self.device)["sharedMemPerBlockOptin"]:
            raise self.error(1)
        self._handles[function].most_shared_bytes = value

    def funcGetAttribute(self, attribute, function):
        assert attribute == 0, "only the most threads in a block can be read"
        return 1024

    def occupancyMaxActiveBlocksPerMultiprocessor(self, function, threads, shared_bytes):
        function = self._handles[function]
        if shared_bytes > function.most_shared_bytes:
            return 0
        usage = nvrtc.Usage(function.name, self.architecture, _REGISTERS, 0, 0, 0)
        taken = -(-(shared_bytes + self._reserved_shared_bytes) // 256) * 256
        return min(usage.resident_warps, self._limits.shared_bytes // max(taken, 1))

    def launchKernel(self, function, x, y, z, *rest):
        *block, shared_bytes, _stream, parameters, _extra = rest
        function = self._handles[function]
        if 0 in (x, y, z, *block) or shared_bytes > function.most_shared_bytes:
            raise KernelFaultError(f"{function.name}: CUDA would refuse this launch")
        if function.library is None:
            if not self.is_dry_run:
                raise KernelFaultError(f"CuPy's own kernel {function.name} cannot be emulated")
            return
        assert (y, z, *block) == (1, 1, 32, 1, 1), "a block must be one warp"
        self.launches.append(Launch(function.name, self.device, x, shared_bytes))
        site = ctypes.c_void_p()
        fault = self.library.run_grid(
            function.library.entry, ctypes.c_void_p(parameters), x, shared_bytes, ctypes.byref(site)
        )
        if fault:
            raise KernelFaultError(f"{function.name}: {fault.decode()}\n{_lines(function, site)}")


def _lines(function, site):
    if site.value is None:
        return ""
    path = function.library._name
    first_mapping = next(m for m in Path("/proc/self/maps").read_text().splitlines() if path in m)
    return build.source_lines(path, site.value - 1 - int(first_mapping.split("-")[0], 16))
