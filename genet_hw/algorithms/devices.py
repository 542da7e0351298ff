"""Opens what a request's search runs on, and settles which replicas it has."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from genet_host.devices import open_device, within_memory
from genet_hw.search.request import Request
from genet_sim.errors import InputError
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.gpu import GpuDevice
from genet_sim.runtime.kernel_engine import KernelPlan


def batch_of(request: Request, replicas: int) -> Batch:
    """Name so many replicas, from the request's first on."""
    return Batch(request.seed, replicas, request.first_replica)


def open_kernel(request: Request, plan: KernelPlan, cpu_replicas: int) -> tuple[Device, Batch]:
    """Open the device and count the replicas. The engine that is given the device closes it."""
    device, replicas = open_device(request.placement, request.replicas, plan, cpu_replicas)
    return device, batch_of(request, replicas)


@contextmanager
def open_array_module(
    request: Request, replica_bytes: int, cpu_replicas: int, gpu_replicas: int
) -> Iterator[tuple[Any, Batch]]:
    """Open NumPy or CuPy for an algorithm that is array code, and count the replicas."""
    placement = request.placement
    if placement.target in ("cpu", "numpy"):
        replicas = cpu_replicas if placement.default_replicas else request.replicas
        yield np, batch_of(request, replicas)
    elif placement.target in ("gpu", "cupy"):
        wanted = gpu_replicas if placement.default_replicas else request.replicas
        with closing(GpuDevice(placement.device)) as gpu, gpu.selected():
            replicas = within_memory(gpu, placement, wanted, replica_bytes, 0)
            yield gpu.cupy, batch_of(request, replicas)
    else:
        raise InputError(f"a function runs on the cpu and gpu targets, not on {placement.target}")
