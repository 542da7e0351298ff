"""GLS on a partial CSP from end to end: problem, cost network, kernel, checked result."""

from dataclasses import replace

from genet_host.software import CPU_REPLICAS
from genet_hw.algorithms.costs import search_costs
from genet_hw.algorithms.devices import open_kernel
from genet_hw.algorithms.gls import limits_of
from genet_hw.lowering.builder import InfeasibleError
from genet_hw.lowering.costs import lower_costs
from genet_hw.model.problem import Problem
from genet_hw.result import Result
from genet_hw.search.request import Request
from genet_hw.search.warm_starts.penalties import recall_penalties, remember_penalties
from genet_sim.gls.partial import PartialEngine, PartialPlan
from genet_sim.gls.settings import GlsSettings


def run(problem: Problem, settings: GlsSettings, request: Request) -> Result:
    settings.require_only(problem._family, "merge")
    try:
        lowered = lower_costs(problem)
    except InfeasibleError as proof:
        return request.infeasible(str(proof), settings)

    plan = PartialPlan(
        lowered.network,
        settings.in_units_of(float(lowered.unit)),
        start=None if request.start is None else lowered.state_of(request.start),
        goal=lowered.goal(request.stop_at),
    )
    with PartialEngine(plan, *open_kernel(request, plan, CPU_REPLICAS)) as engine:
        kept = recall_penalties(lowered, engine, request.memory)
        result = search_costs(
            problem, lowered, engine, settings, request, limits_of(settings, request)
        )
        memory = remember_penalties(lowered, engine, (result.replica or 0) - request.first_replica)
    return replace(result, details={**kept, **result.details}, _memory=memory)
