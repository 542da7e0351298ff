"""Runs that a worker or the test's own process can make."""

from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.runtime.gpu import GpuDevice
from genet_sim.runtime.sources import kernels_of
from genet_sim.settings import Settings
from tests.commands import genet
from tests.networks import random_network, record

LAYOUTS = ("blocks", "lists")
#: The layout and width of each GENET kernel.
FORMS = [tuple(name.split("_")[1:]) for name in kernels_of("genet/genet.hpp")]

_RESTLESS = Settings(patience=1, decay=3)
#: None has a solution, so they learn and decay for as long as they run.
GRAPH, WITH_NODES, TWO_WORDS = (
    Job(network, _RESTLESS, replicas=2, trace=True)
    for network in (
        random_network(1, [3] * 40, edge_density=0.4),
        random_network(2, [5, 1, 70, 9, 33, 4] * 2, density=0.6, nodes=5),
        random_network(3, [1, 2, 3] * 23, density=0.1),
    )
)


def gpu_device(cache_bytes=None):
    """`cache_bytes` limits each unit's shared memory."""
    device = GpuDevice()
    if cache_bytes is not None:
        device.most_cache_bytes = cache_bytes
    return device


def plan_of(job, layout=None, width=None):
    plan = GenetPlan(job, GenetLayout(job.network, layout))
    plan.kernel = plan.kernels.get(width, plan.kernel)
    return plan


def on_cpu(job, cycles, layout=None, width=None):
    return record(KernelSimulator(job, CpuDevice(1), plan_of(job, layout, width)), cycles)


def on_gpu(job, cycles, layout=None, width=None, cache_bytes=None):
    plan = plan_of(job, layout, width)
    return record(KernelSimulator(job, gpu_device(cache_bytes), plan), cycles)


def assert_solved_alike(worker, *arguments):
    """`genet solve` must print the same for either target."""
    found = worker(genet, "solve", *arguments, "--json", "--target", "gpu").json()
    expected = genet("solve", *arguments, "--json", "--target", "cpu").json()
    assert found == expected | {"target": "gpu", "seconds": found["seconds"]}
