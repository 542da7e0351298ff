"""What GLS and GGA share from a ready engine to the result."""

from typing import Any

from genet_host.driver import Limits
from genet_hw.algorithms.gls import lambda_details
from genet_hw.algorithms.processor_encoding import ProcessorEncoding
from genet_hw.base import BaseProblem
from genet_hw.families.frequencies import FrequencyProblem
from genet_hw.lowering.costs import Lowered
from genet_hw.result import Result
from genet_hw.search.gains import penalty_gains
from genet_hw.search.request import Request
from genet_sim.costs.engine import CostEngine
from genet_sim.gls.settings import PenaltySettings


def search_costs(
    problem: BaseProblem,
    lowered: Lowered | ProcessorEncoding,
    engine: CostEngine[Any],
    settings: PenaltySettings,
    request: Request,
    limits: Limits | None = None,
) -> Result:
    def solution_of(replica: int) -> object:
        return lowered.assignment_of(engine.best_state(replica))

    outcome = request.search(engine, solution_of, shown_cost=lowered.shown, limits=limits)
    winner = outcome.winner
    details = lambda_details(engine.lambda_of(winner) * float(lowered.unit))
    if isinstance(problem, FrequencyProblem):
        details["objective"] = problem.objective
    if problem._has_costs:
        details["bound"] = lowered.shown(max(engine.plan.bound, lowered.goal(None)))
    gains = (
        penalty_gains(lowered, engine.launcher, winner) if isinstance(lowered, Lowered) else None
    )
    return request.result(solution_of(winner), outcome, settings, details=details, _gains=gains)
