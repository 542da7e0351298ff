"""Starts GENET on the targets that are software: the kernels and the tensor simulator."""

from dataclasses import replace

from genet_host.devices import open_device, within_memory
from genet_host.targets import Placement
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.plan import GenetPlan
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job

#: A constant, so that the answer does not depend on the machine's cores.
CPU_REPLICAS = 8
#: The host draws every replica's first state, which bounds a GPU's default count for huge networks.
_MOST_DEFAULT_CLUSTERS = 2**24
_TENSOR_REPLICAS_PER_MULTIPROCESSOR = 16


def start_kernel(job: Job, placement: Placement) -> Simulator:
    """Start the fused kernel on the `cpu` or the `gpu` target."""
    if job.network.terms is None:
        plan, kind = GenetPlan(job), KernelSimulator
    else:
        from genet_sim.genet.general import GPU_COPIES, GeneralPlan, GeneralSimulator

        plan = GeneralPlan(job, GPU_COPIES if placement.target == "gpu" else 1)
        kind = GeneralSimulator
    device, replicas = open_device(placement, job.replicas, plan, CPU_REPLICAS, _most_default(job))
    return kind(replace(job, replicas=replicas), device, plan)


def start_numpy(job: Job, placement: Placement) -> Simulator:
    """Start the tensor simulator on the host."""
    from genet_sim.tensor import TensorSimulator
    from genet_sim.tensor.general import GeneralTensorSimulator

    kind = TensorSimulator if job.network.terms is None else GeneralTensorSimulator
    return kind(replace(job, replicas=CPU_REPLICAS) if placement.default_replicas else job)


def start_cupy(job: Job, placement: Placement) -> Simulator:
    """Start the tensor simulator on a GPU."""
    from genet_sim.runtime.gpu import GpuDevice
    from genet_sim.tensor.gpu import CupySimulator, GeneralCupySimulator, replica_bytes

    gpu, replicas = GpuDevice(placement.device), job.replicas
    if placement.default_replicas:
        replicas = _TENSOR_REPLICAS_PER_MULTIPROCESSOR * gpu.multiprocessors
        replicas = min(replicas, _most_default(job))
    # The index arrays that all replicas share are smaller than one replica's temporaries.
    size = replica_bytes(job.network)
    replicas = within_memory(gpu, placement, replicas, size, size)
    kind = CupySimulator if job.network.terms is None else GeneralCupySimulator
    return kind(replace(job, replicas=replicas), gpu)


def _most_default(job: Job) -> int:
    return max(_MOST_DEFAULT_CLUSTERS // max(job.network.cluster_count, 1), 1)
