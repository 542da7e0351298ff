"""An emulated GPU under the real CuPy package, for tests only.

CuPy's bindings to CUDA are replaced by `Machine`. NVRTC really checks each kernel; g++ then
compiles the same source against cuda.hpp, and it runs as 32-lane warps on the CPU. This changes the
whole process for good, so tests do it in a `Worker`.
"""

import ctypes
import os
import sys
from functools import partial
from pathlib import Path

import numpy as np

from genet_host import cuda
from genet_sim.tensor import TensorSimulator
from tests.gpu.emulator import build
from tests.gpu.emulator.machine import Machine
from tests.gpu.emulator.strict import StrictCupy

#: The machine that this process sees, once it is installed.
machine = None


def install(*, pool=False, **options):
    """Without CuPy's memory `pool`, every array is an allocation with bounds of its own."""
    global machine
    assert "cupy" not in sys.modules, "CuPy's modules bind to each other when they are imported"
    machine = Machine(**options)
    # The images are not real ones, and must stay out of the user's cache.
    images = "all-checked" if machine.compiles_inert_kernels else "checked"
    os.environ["CUPY_CACHE_DIR"] = str(machine.cache / images)
    os.environ["CUDA_CACHE_DISABLE"] = "1"

    from cupy_backends.cuda.api import driver, runtime

    hooked = {n: m for m in (driver, runtime) for n in m.__pyx_capi__ if hasattr(machine, n)}
    signatures = {name: repr(m.__pyx_capi__[name]).split('"')[1] for name, m in hooked.items()}
    path = str(build.runtime_library(machine.cache, signatures))
    machine.attach(ctypes.CDLL(path, ctypes.RTLD_GLOBAL))
    # Not loaded under the driver's name, since NVRTC would then ask it for private tables.
    cuda._driver = lambda: machine.library
    for name, module in hooked.items():
        hook, method = ctypes.PyDLL(path)[f"hook_{name}"], getattr(machine, name)
        hook.restype, hook.argtypes = ctypes.py_object, [ctypes.py_object]
        module.__pyx_capi__[name] = hook(_without_cython_arguments(method, signatures[name]))
        setattr(module, name, method)

    import cupy

    if machine.checks == "sanitizers":
        _load_nvrtc_builtins()

    compiler = cupy.cuda.compiler
    compiler._compile_using_nvrtc_no_warning = partial(
        machine.compile, compiler._compile_using_nvrtc_no_warning
    )
    # CuPy's prebuilt CUB routines have a CUDA runtime of their own. Those it compiles stay on.
    cupy._core.set_routine_accelerators([])
    if not pool:
        cupy.cuda.set_allocator(None)

    # CuPy's own kernels cannot be emulated, so the tensor simulator gets their values from NumPy.
    start, strict = TensorSimulator.__init__, StrictCupy(cupy, machine)
    TensorSimulator.__init__ = lambda self, job, xp=np: start(
        self, job, strict if xp is cupy else xp
    )


def _without_cython_arguments(method, signature):
    extra = signature.count("__pyx_skip_dispatch") + signature.count("__pyx_optional_args")
    return lambda *arguments: method(*arguments[: len(arguments) - extra])


def _load_nvrtc_builtins():
    """AddressSanitizer's dlopen ignores the search path by which NVRTC would find them."""
    from cuda.pathfinder import load_nvidia_dynamic_lib

    folder = Path(load_nvidia_dynamic_lib("nvrtc").abs_path).parent
    for path in folder.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(path))
