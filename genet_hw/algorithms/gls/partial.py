"""GLS on a partial CSP from end to end: problem, cost network, kernel, checked result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from genet_host.driver import Outcome
from genet_host.software import CPU_REPLICAS
from genet_hw.algorithms.costs import cost_search
from genet_hw.algorithms.devices import open_kernel
from genet_hw.algorithms.gls import limited
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.model.problem import Problem
from genet_hw.result import Result, with_record
from genet_hw.search.request import Request, Search
from genet_hw.search.warm_starts.penalties import recall_penalties, remember_penalties
from genet_sim.gls.partial import PartialEngine, PartialPlan
from genet_sim.gls.settings import GlsSettings


@contextmanager
def open_search(problem: Problem, settings: GlsSettings, request: Request) -> Iterator[Search]:
    """Lower the problem to a cost network, and start the kernel with any earlier penalties."""
    settings.require_only(problem.family_name, "merge")
    lowered = lower_costs(problem)
    plan = PartialPlan(
        lowered.network,
        settings.in_units_of(float(lowered.unit)),
        start=request.first_states(lowered.state_of),
        goal=lowered.goal(request.stop_at),
    )

    def result_of(outcome: Outcome) -> Result:
        result = search.result_of(outcome)
        result = replace(result, details={**kept, **result.details})
        return with_record(result, memory=remember_penalties(lowered, engine, outcome.winner))

    with PartialEngine(plan, *open_kernel(request, plan, CPU_REPLICAS)) as engine:
        kept = recall_penalties(lowered, engine, request.memory)
        search = cost_search(problem, lowered, engine, settings, limited(request, settings))
        yield search._replace(result_of=result_of)
