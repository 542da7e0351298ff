"""CTLEA from end to end, and the four algorithms that its paper compares it with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from genet_host.driver import Outcome
from genet_hw.algorithms.devices import open_kernel
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.lowering import assignment_of, lower, state_of
from genet_hw.model.problem import Problem
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.ctlea.arcs import Arcs
from genet_sim.ctlea.engine import CheckedEngine, Ending
from genet_sim.ctlea.plan import TREE_SEARCHES, CheckedPlan
from genet_sim.ctlea.settings import BaselineSettings

#: The best of several runs would understate the checks that the algorithm needs.
_CPU_REPLICAS = 1


@contextmanager
def open_search(
    problem: Problem, settings: BaselineSettings, request: Request
) -> Iterator[Search | Result]:
    """Lower the problem as it is stated, and start the kernel that counts conflict checks."""
    if request.algorithm in TREE_SEARCHES:
        alone = replace(request.placement, default_replicas=False)
        request = replace(request, placement=alone, replicas=1)
    try:
        network = lower(problem)
    except InfeasibleError as proof:
        yield request.infeasible(str(proof), settings, details={"conflict_checks": 0})
        return

    start = None if request.start is None else state_of(network, request.start)
    plan = CheckedPlan(request.algorithm, Arcs(network), settings, start=start)

    def solution_of(replica: int) -> object:
        return assignment_of(network, engine.best_state(replica))

    def result_of(outcome: Outcome) -> Result:
        totals = engine.totals[outcome.winner]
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
        return request.result(solution_of(outcome.winner), outcome, settings, details=details)

    with CheckedEngine(plan, *open_kernel(request, plan, _CPU_REPLICAS)) as engine:
        yield Search(request, engine, solution_of, result_of)
