"""The targets that need nothing but the host's processor."""

from dataclasses import replace

from genet_host.targets import Placement
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice

#: A constant, so that the answer does not depend on the machine's cores.
CPU_REPLICAS = 8


def with_cpu_replicas(job: Job, placement: Placement) -> Job:
    return replace(job, replicas=CPU_REPLICAS) if placement.default_replicas else job


def start_cpu(job: Job, placement: Placement) -> Simulator:
    job, device = with_cpu_replicas(job, placement), CpuDevice(placement.threads)
    if job.network.terms is None:
        return KernelSimulator(job, device)
    from genet_sim.genet.general import GeneralSimulator

    return GeneralSimulator(job, device)


def start_numpy(job: Job, placement: Placement) -> Simulator:
    from genet_sim.tensor import TensorSimulator
    from genet_sim.tensor.general import GeneralTensorSimulator

    kind = TensorSimulator if job.network.terms is None else GeneralTensorSimulator
    return kind(with_cpu_replicas(job, placement))
