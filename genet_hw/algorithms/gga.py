"""The Guided Genetic Algorithm from end to end, on a partial CSP or on processors."""

from collections.abc import Iterator
from contextlib import contextmanager

from genet_host.software import CPU_REPLICAS
from genet_hw.algorithms.costs import cost_search
from genet_hw.algorithms.devices import open_kernel
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.costs.processors import ProcessorEncoding
from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.model.problem import Problem
from genet_hw.search.request import Request, Search
from genet_sim.gga.engine import GgaEngine
from genet_sim.gga.plan import GgaPlan
from genet_sim.gga.settings import GgaSettings
from genet_sim.networks.cost_network import CostNetwork

_LABELS_IN_ALL, _MOST_REPLICAS = 2**15, 128


def _cpu_replicas(costs: CostNetwork, settings: GgaSettings) -> int:
    """With capacities the published search does best early on, so short runs beat long ones."""
    if not costs.capacity_count or settings.exchange or not settings.guided:
        return CPU_REPLICAS
    return min(max(_LABELS_IN_ALL // costs.network.label_count, CPU_REPLICAS), _MOST_REPLICAS)


@contextmanager
def open_search(
    problem: Problem | ProcessorConfiguration, settings: GgaSettings, request: Request
) -> Iterator[Search]:
    """Lower the problem to a cost network, and start the kernel."""
    lowered = lower_costs(problem) if isinstance(problem, Problem) else ProcessorEncoding(problem)
    plan = GgaPlan(
        lowered.network,
        settings.in_units_of(float(lowered.unit)),
        processors=0 if isinstance(problem, Problem) else problem.processors,
        start=request.first_states(lowered.state_of),
        goal=lowered.goal(request.stop_at),
    )
    device, batch = open_kernel(request, plan, _cpu_replicas(lowered.network, settings))
    with GgaEngine(plan, device, batch) as engine:
        yield cost_search(problem, lowered, engine, settings, request)
