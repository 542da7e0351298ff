"""GLS on a partial CSP from end to end: problem, cost network, kernel, checked result."""

from genet_host.devices import Demand, open_device
from genet_host.software import CPU_REPLICAS
from genet_hw.algorithms.request import Request
from genet_hw.builder import InfeasibleError
from genet_hw.cost_lowering import lower_costs
from genet_hw.frequencies import FrequencyProblem
from genet_hw.gains import penalty_gains
from genet_hw.memory import recall_penalties, remember_penalties
from genet_hw.problem import Problem
from genet_hw.result import Result
from genet_sim.gls.partial import PartialEngine, PartialPlan
from genet_sim.gls.settings import GlsSettings


def run(problem: Problem, settings: GlsSettings, request: Request) -> Result:
    settings.require_only(problem._family, "merge")
    try:
        lowered = lower_costs(problem)
    except InfeasibleError as proof:
        return request.infeasible(str(proof), settings)

    in_units = settings.in_units_of(float(lowered.unit))
    plan = PartialPlan(lowered.network, in_units)
    demand = Demand(
        kernel=plan.first,
        replica_bytes=plan.replica_bytes,
        hot_bytes=plan.hot_bytes,
        shared_bytes=plan.shared_bytes,
        cpu_replicas=CPU_REPLICAS,
    )
    device, replicas = open_device(request.placement, request.replicas, demand)
    start = None if request.start is None else lowered.state_of(request.start)
    goal = lowered.goal(request.stop_at)
    with PartialEngine(
        plan,
        device,
        seed=request.seed,
        replicas=replicas,
        first_replica=request.first_replica,
        start=start,
        goal=goal,
    ) as engine:
        details = recall_penalties(lowered, engine, request.memory)

        def solution_of(replica: int) -> object:
            return lowered.assignment_of(engine.best_state(replica))

        outcome = request.search(engine, solution_of, shown_cost=lowered.shown)
        assignment = solution_of(outcome.winner)
        gains = penalty_gains(lowered, engine.launcher, outcome.winner)
        memory = remember_penalties(lowered, engine, outcome.winner)
        used = engine.lambda_of(outcome.winner)

    if used is not None:
        details["lambda"] = used * float(lowered.unit)
    if isinstance(problem, FrequencyProblem):
        details["objective"] = problem.objective
    if problem._has_costs:
        details["bound"] = lowered.shown(0)
    return request.result(
        assignment, outcome, settings, details=details, _memory=memory, _gains=gains
    )
