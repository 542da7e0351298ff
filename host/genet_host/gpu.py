"""The targets that need an NVIDIA GPU."""

from dataclasses import replace
from functools import partial

from genet_host.devices import within_memory
from genet_host.targets import Placement
from genet_sim.genet.engine import HOT_ARRAYS, KernelSimulator, Plan
from genet_sim.genet.general import GPU_COPIES, GeneralPlan, GeneralSimulator
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.runtime.gpu import GpuDevice
from genet_sim.runtime.launcher import array_bytes
from genet_sim.tensor import gpu as gpu_tensor

#: The host draws every replica's first state, which bounds the default count for huge networks.
_MOST_DEFAULT_CLUSTERS = 2**24
_TENSOR_REPLICAS_PER_MULTIPROCESSOR = 16


def start_gpu(job: Job, placement: Placement) -> Simulator:
    is_plain = job.network.terms is None
    plan_of = Plan if is_plain else partial(GeneralPlan, copies=GPU_COPIES)
    device, plan = GpuDevice(placement.device), plan_of(job)
    if placement.default_replicas:
        hot_bytes = plan.replica_bytes(plan.last, HOT_ARRAYS)
        job = _filling(job, device.fit(plan.last, hot_bytes).resident)
        plan = plan_of(job, plan.layout)
    # Compiling comes first, so that it is not timed as search and its memory is counted.
    device.load(plan.first)
    network_bytes = array_bytes(plan.layout.arguments)
    replica_bytes = plan.replica_bytes(plan.last)
    replicas = within_memory(device, placement, job.replicas, replica_bytes, network_bytes)
    job = replace(job, replicas=replicas)
    kind = KernelSimulator if is_plain else GeneralSimulator
    return kind(job, device, plan_of(job, plan.layout))


def start_cupy(job: Job, placement: Placement) -> Simulator:
    device = GpuDevice(placement.device)
    if placement.default_replicas:
        job = _filling(job, _TENSOR_REPLICAS_PER_MULTIPROCESSOR * device.multiprocessors)
    # The index arrays that all replicas share are smaller than one replica's temporaries.
    replica_bytes = gpu_tensor.replica_bytes(job.network)
    replicas = within_memory(device, placement, job.replicas, replica_bytes, replica_bytes)
    is_plain = job.network.terms is None
    kind = gpu_tensor.CupySimulator if is_plain else gpu_tensor.GeneralCupySimulator
    return kind(replace(job, replicas=replicas), device)


def _filling(job: Job, replicas: int) -> Job:
    most = _MOST_DEFAULT_CLUSTERS // max(job.network.cluster_count, 1)
    return replace(job, replicas=max(min(replicas, most), 1))
