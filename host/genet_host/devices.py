"""Opens the device on which a kernel runs, and settles how many replicas it takes."""

from typing import TYPE_CHECKING

from genet_host.targets import Placement
from genet_sim.errors import InputError, TargetError
from genet_sim.job import MOST_REPLICAS
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelPlan

if TYPE_CHECKING:
    from genet_sim.runtime.gpu import GpuDevice

#: The rest is left to the display and to the driver.
_USABLE_SHARE = 0.9
#: The host prepares every replica, so the default count may not ask too much of it.
_MOST_DEFAULT_BYTES = 2**33


def open_device(
    placement: Placement,
    replicas: int,
    plan: KernelPlan,
    cpu_replicas: int,
    most: int = MOST_REPLICAS,
) -> tuple[Device, int]:
    """Return the device, and `replicas` or the target's default if the placement asks for that.

    The CPU's default is `cpu_replicas`, so that the answer does not depend on the machine. A GPU's
    is as many as run at once, up to `most`.
    """
    if placement.target == "cpu":
        count = cpu_replicas if placement.default_replicas else replicas
        return CpuDevice(placement.threads), count
    if placement.target != "gpu":
        raise InputError(
            f"this algorithm runs on the cpu and gpu targets, not on {placement.target}"
        )
    from genet_sim.runtime.gpu import GpuDevice

    gpu = GpuDevice(placement.device)
    # Compiling comes first, so that it is not timed as search and its memory is counted.
    gpu.load(plan.kernel)
    if placement.default_replicas:
        replicas = min(gpu.fit(plan.lasting, plan.hot_bytes).resident, most)
    return gpu, within_memory(gpu, placement, replicas, plan.replica_bytes, plan.shared_bytes)


def within_memory(
    gpu: "GpuDevice", placement: Placement, replicas: int, replica_bytes: int, shared_bytes: int
) -> int:
    """Cut a default replica count to what fits. Refuse a named one that does not."""
    spare = int(gpu.free_bytes() * _USABLE_SHARE)
    most = (spare - shared_bytes) // replica_bytes
    if placement.default_replicas:
        replicas = max(min(replicas, most, _MOST_DEFAULT_BYTES // replica_bytes), 1)
    if replicas > most:
        advice = f"use --replicas {most} or fewer" if most > 0 else "use --target cpu"
        raise TargetError(
            f"the GPU is out of memory: the run needs {shared_bytes + replicas * replica_bytes:,} "
            f"bytes, and {gpu.name} can spare {spare:,}; {advice}, or close other programs that "
            "use it"
        )
    return replicas
