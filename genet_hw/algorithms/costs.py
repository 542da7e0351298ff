"""What GLS and GGA share from a ready engine to the result."""

from collections.abc import Iterable
from typing import Any

from genet_host.driver import Outcome
from genet_hw.base import BaseProblem
from genet_hw.compiler.cost_scale import warn_if_rounded
from genet_hw.compiler.costs.lowering import LoweredCosts
from genet_hw.compiler.lowered import Lowered
from genet_hw.families.frequencies import FrequencyProblem
from genet_hw.result import Result, with_record
from genet_hw.search.gains import penalty_gains
from genet_hw.search.request import Request, Search
from genet_sim.costs.engine import CostEngine
from genet_sim.gls.settings import PenaltySettings
from genet_sim.networks.cost_network import CostNetwork


def cost_search(
    problem: BaseProblem,
    lowered: Lowered[CostNetwork],
    engine: CostEngine[Any],
    settings: PenaltySettings,
    request: Request,
) -> Search:
    """Say how the states and costs of an engine on a cost network read in the user's terms."""

    def solution_of(replica: int) -> object:
        return lowered.assignment_of(engine.best_state(replica))

    def result_of(outcome: Outcome) -> Result:
        winner = outcome.winner
        details = lambda_details(engine.lambda_of(winner) * float(lowered.unit))
        if isinstance(problem, FrequencyProblem):
            details["objective"] = problem.objective
        if problem.has_costs:
            details["bound"] = lowered.shown(max(engine.plan.bound, lowered.goal(None)))
        result = request.result(solution_of(winner), outcome, settings, details=details)
        if not isinstance(lowered, LoweredCosts):
            return result
        # A timetable's cost is for each student, so it is not the lowered problem's.
        if not outcome.violations and problem is request.problem:
            warn_if_rounded(lowered.shown(outcome.cost or 0), result.cost)
        return with_record(result, gains=penalty_gains(lowered, engine, winner))

    def assignments() -> Iterable[object]:
        return (lowered.assignment_of(engine.state(r)) for r in range(len(engine.totals)))

    return Search(request, engine, solution_of, result_of, lowered.shown, assignments)


def lambda_details(lambda_: float) -> dict[str, Any]:
    """Give lambda as a detail of the result, unless the search ended before it set one."""
    return {"lambda": lambda_} if lambda_ else {}
