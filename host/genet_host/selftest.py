"""Short tests of a machine: its CPU, its GPU and the tensor simulator must make the same moves."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from genet_sim.errors import TargetError
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout, Kind
from genet_sim.genet.plan import GenetPlan
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.runtime.gpu import GpuDevice
from genet_sim.tensor import TensorSimulator
from genet_sim.tensor.gpu import CupySimulator

_CYCLES = 25
_LAYOUTS: tuple[Kind, ...] = ("blocks", "lists")


def cpu_fault() -> str | None:
    """Say what is wrong with the CPU kernels, or return None."""
    return _first_fault([TensorSimulator])


def gpu_faults(device: int | None = None) -> Iterator[tuple[str, str | None]]:
    """Test each kernel and the tensor simulator. Yield its name, and its fault or None."""
    graph = Job(_networks()[0])
    kernels = [(kind, width) for kind in _LAYOUTS for width in _plan(graph, kind).kernels]
    for kind, width in kernels:
        starts = [partial(_kernel, device, kind, width, shared) for shared in (True, False)]
        yield f"genet_{kind}_{width}", _first_fault(starts)
    yield "tensor simulator", _first_fault([lambda job: CupySimulator(job, GpuDevice(device))])


def _networks() -> list[Network]:
    """Make a graph and a network with nodes. Neither has a solution, so both keep learning."""
    graph = Network([range(3)] * 7, edges=list(itertools.combinations(range(7), 2)))
    sizes = [2, 3, 40, 5, 70]
    cluster_of = np.repeat(np.arange(len(sizes)), sizes)
    labels = np.arange(len(cluster_of))
    chosen = np.random.default_rng(1).random((len(labels), len(labels))) < 0.5
    general = Network(
        [range(size) for size in sizes],
        connections=np.argwhere(chosen & (cluster_of[:, None] < cluster_of)),
        node_sizes=[len(labels) // 2] * 2,
        node_members=np.concatenate((labels[::2], labels[1::2])),
        node_limits=[1, 2],
    )
    return [graph, general]


def _plan(job: Job, kind: Kind) -> GenetPlan:
    return GenetPlan(job, GenetLayout(job.network, kind))


def _kernel(device: int | None, kind: Kind, width: str, shared: bool, job: Job) -> Simulator:
    gpu, plan = GpuDevice(device), _plan(job, kind)
    plan.kernel = plan.kernels.get(width, plan.kernel)  # only the graph has every width
    if not shared:
        gpu.most_cache_bytes = 0
    return KernelSimulator(job, gpu, plan)


def _first_fault(starts: Sequence[Callable[[Job], Simulator]]) -> str | None:
    for network, start in itertools.product(_networks(), starts):
        job = Job(network, seed=1, replicas=4, trace=True)
        expected = _observe(KernelSimulator(job, CpuDevice(1)))
        try:
            found = _observe(start(job))
        except TargetError as error:
            return str(error)
        for what, values in expected.items():
            if found[what] != values:
                return f"the {what} differ from the reference; use another target, and report this"
    return None


def _observe(simulator: Simulator) -> dict[str, object]:
    replicas = range(simulator.job.replicas)
    connections = np.arange(simulator.job.network.connection_count)
    with simulator:
        totals = [column.tolist() for column in simulator.run(_CYCLES)]
        return {
            "moves": [simulator.take_events(r).tolist() for r in replicas],
            "totals": totals,
            "best states": [simulator.best_state(r).tolist() for r in replicas],
            "weights": [simulator.connection_weights(r, connections).tolist() for r in replicas],
            "node weights": [simulator.node_weights(r).tolist() for r in replicas],
        }
