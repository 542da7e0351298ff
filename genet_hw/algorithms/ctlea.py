"""CTLEA from end to end, and the four algorithms that its paper compares it with."""

from dataclasses import replace

from genet_hw.algorithms.devices import open_kernel
from genet_hw.lowering import assignment_of, lower, state_of
from genet_hw.lowering.builder import InfeasibleError
from genet_hw.model.problem import Problem
from genet_hw.result import Result
from genet_hw.search.request import Request
from genet_sim.ctlea.arcs import Arcs
from genet_sim.ctlea.engine import CheckedEngine, Ending
from genet_sim.ctlea.plan import TREE_SEARCHES, CheckedPlan
from genet_sim.ctlea.settings import BaselineSettings

#: The best of several runs would understate the checks that the algorithm needs.
_CPU_REPLICAS = 1


def run(problem: Problem, settings: BaselineSettings, request: Request) -> Result:
    if request.algorithm in TREE_SEARCHES:
        alone = replace(request.placement, default_replicas=False)
        request = replace(request, placement=alone, replicas=1)
    try:
        network = lower(problem)
    except InfeasibleError as proof:
        return request.infeasible(str(proof), settings, details={"conflict_checks": 0})

    start = None if request.start is None else state_of(network, request.start)
    plan = CheckedPlan(request.algorithm, Arcs(network), settings, start=start)
    with CheckedEngine(plan, *open_kernel(request, plan, _CPU_REPLICAS)) as engine:
        outcome = request.search(
            engine, lambda replica: assignment_of(network, engine.best_state(replica))
        )
        totals, state = engine.totals[outcome.winner], engine.best_state(outcome.winner)

    outcome = replace(outcome, cycles=max(int(totals["cycles"]), 0))
    details = {"conflict_checks": int(totals["checks"])}
    if request.algorithm not in TREE_SEARCHES:
        details["restarts"] = int(totals["restarts"])
    if totals["ending"] == Ending.PROVED_INFEASIBLE:
        return request.infeasible(
            "a complete search found no solution",
            settings,
            replicas=1,
            replica=0,
            cycles=outcome.cycles,
            moves=outcome.moves,
            seconds=outcome.seconds,
            details=details,
        )
    if outcome.stopped_by == "budget":
        outcome = replace(outcome, stopped_by="max_checks")
    return request.result(assignment_of(network, state), outcome, settings, details=details)
