"""The Guided Genetic Algorithm from end to end, on a partial CSP or on processors."""

from genet_host.devices import Demand, open_device
from genet_host.software import CPU_REPLICAS
from genet_hw.algorithms.request import Request
from genet_hw.algorithms.wiring import Cabling
from genet_hw.builder import InfeasibleError
from genet_hw.cost_lowering import Lowered, lower_costs
from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.frequencies import FrequencyProblem
from genet_hw.gains import penalty_gains
from genet_hw.problem import Problem
from genet_hw.result import Result
from genet_sim.cost_network import CostNetwork
from genet_sim.gga.engine import GgaEngine
from genet_sim.gga.plan import GgaPlan
from genet_sim.gga.settings import GgaSettings

_LABELS_IN_ALL, _MOST_REPLICAS = 2**15, 128


def _cpu_replicas(costs: CostNetwork, settings: GgaSettings) -> int:
    """With capacities the published search does best early on, so short runs beat long ones."""
    if not costs.capacity_count or settings.exchange or not settings.guided:
        return CPU_REPLICAS
    return min(max(_LABELS_IN_ALL // costs.network.label_count, CPU_REPLICAS), _MOST_REPLICAS)


def run(
    problem: Problem | ProcessorConfiguration, settings: GgaSettings, request: Request
) -> Result:
    lowered: Lowered | Cabling
    try:
        lowered = lower_costs(problem) if isinstance(problem, Problem) else Cabling(problem)
    except InfeasibleError as proof:
        return request.infeasible(str(proof), settings)

    in_units = settings.in_units_of(float(lowered.unit))
    processors = 0 if isinstance(problem, Problem) else problem.processors
    plan = GgaPlan(lowered.network, in_units, processors)
    demand = Demand(
        kernel=plan.kernel,
        replica_bytes=plan.replica_bytes,
        hot_bytes=plan.hot_bytes,
        shared_bytes=plan.shared_bytes,
        cpu_replicas=_cpu_replicas(lowered.network, settings),
    )
    device, replicas = open_device(request.placement, request.replicas, demand)
    start = None if request.start is None else lowered.state_of(request.start)
    goal = lowered.goal(request.stop_at)
    with GgaEngine(
        plan,
        device,
        seed=request.seed,
        replicas=replicas,
        first_replica=request.first_replica,
        start=start,
        goal=goal,
    ) as engine:

        def solution_of(replica: int) -> object:
            return lowered.assignment_of(engine.best_state(replica))

        outcome = request.search(engine, solution_of, shown_cost=lowered.shown)
        solution = solution_of(outcome.winner)
        gains = (
            penalty_gains(lowered, engine.launcher, outcome.winner)
            if isinstance(lowered, Lowered)
            else None
        )

    details: dict[str, object] = {}
    if isinstance(problem, FrequencyProblem):
        details["objective"] = problem.objective
    if not isinstance(problem, Problem) or problem._has_costs:
        details["bound"] = lowered.shown(max(plan.bound, lowered.goal(None)))
    return request.result(solution, outcome, settings, details=details, _gains=gains)
