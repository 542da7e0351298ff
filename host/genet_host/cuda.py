"""Finds out whether there is an NVIDIA GPU, at next to no cost where there is none."""

import ctypes
import sys
import warnings
from importlib.util import find_spec


def _driver() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def gpu_count() -> int:
    """Count the GPUs that the driver sees. This needs no CuPy."""
    driver, count = _driver(), ctypes.c_int()
    if driver is None or driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)):
        return 0
    return count.value


def gpu_available(device: int | None = None) -> bool:
    """Tell whether `auto` should take the GPU, and warn of one that is there but unusable."""
    try:
        # Cheapest first: starting the driver and importing CuPy both take a noticeable time.
        if _driver() is None or find_spec("cupy") is None or gpu_count() == 0:
            if device is not None:
                warnings.warn(f"using the CPU, as there is no GPU {device}", stacklevel=2)
            return False
        from genet_sim.runtime.gpu import GpuDevice
        from genet_sim.runtime.sources import kernels_of

        GpuDevice(device).load(kernels_of("genet/genet.hpp")["genet_blocks_narrow"])
    except Exception as error:  # whatever is broken, the CPU can still do the job
        warnings.warn(f"using the CPU, as the GPU is unusable: {error}", stacklevel=2)
        return False
    return True
