"""GENET from end to end: problem, network, target, raw labels, checked result."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from genet_host import targets
from genet_hw.lowering import assignment_of, lower, state_of
from genet_hw.lowering.builder import InfeasibleError
from genet_hw.lowering.pruning import pruned
from genet_hw.model.constraints import Capacity
from genet_hw.model.problem import Problem
from genet_hw.result import Result
from genet_hw.search.gains import weight_gains
from genet_hw.search.request import Request
from genet_hw.search.trace import write_trace
from genet_hw.search.warm_starts.weights import recall_weights, remember_weights
from genet_sim.arrays import Integers
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.networks.swaps import permutations_of, sequence_of, with_swaps
from genet_sim.settings import Settings

if TYPE_CHECKING:
    from genet_hw.general.lowering import LoweredGeneral

_HARDWARE = ("rtl", "fpga")


class _Plain(NamedTuple):
    """The hard constraints as they are stated. It has the methods of `LoweredGeneral`."""

    network: Network
    sources: tuple[()] = ()

    def assignment_of(self, state: Integers) -> dict[Hashable, Any]:
        return assignment_of(self.network, state)

    def goal(self, stop_at: float | None) -> int:
        return Job.goal

    def shown(self, cost: float) -> float:
        return cost


def _lowered(problem: Problem, model: str, target: str) -> "LoweredGeneral | _Plain":
    if target in _HARDWARE:
        network = lower(problem, model=model)
        if problem._goal is not None:
            warnings.warn(
                f"the {target} target meets the constraints, and does not optimise", stacklevel=4
            )
        return _Plain(network)
    if problem._has_expressions or Capacity in map(type, problem.constraints):
        from genet_hw.general.lowering import lower_general

        return lower_general(problem, model=model, optimises=problem._has_expressions)
    return _Plain(lower(problem, model=model))


def _swapping(network: Network, settings: Settings, target: str) -> Network:
    """The network with swaps if they are asked for or `auto` chooses them, and else as it is."""
    if settings.swaps is None and settings.model == "auto" and target not in _HARDWARE:
        permutations = sequence_of(network)
    else:
        permutations = permutations_of(network) if settings.swaps else []
    if settings.swaps and not permutations:
        warnings.warn(
            "searching without swaps: they need variables with the same values, and atmost nodes "
            "that fix how many of them take each value",
            stacklevel=4,
        )
    return with_swaps(network, permutations) if permutations else network


def run(problem: Problem, settings: Settings, request: Request) -> Result:
    target = request.placement.target
    if target in _HARDWARE:
        settings.require_no_swaps()
    try:
        lowered = _lowered(problem, settings.model, target)
        network = _swapping(lowered.network, settings, target)
        is_swapping = network is not lowered.network
        may_prune = settings.model == "auto" and target not in _HARDWARE and not is_swapping
        if may_prune and isinstance(lowered, _Plain):
            lowered = _Plain(network := pruned(network))
    except InfeasibleError as proof:
        if request.trace is not None:
            warnings.warn(f"{request.trace}: not written, as there was no search", stacklevel=3)
        return request.infeasible(str(proof), settings)

    start = None if request.start is None else state_of(network, request.start)
    job = Job(
        network,
        settings,
        seed=request.seed,
        replicas=request.replicas,
        first_replica=request.first_replica,
        start=start,
        goal=lowered.goal(request.stop_at),
    )
    with targets.start(job, request.placement) as simulator:
        job, kept = simulator.job, recall_weights(simulator, request.memory)
        outcome = request.search(
            simulator,
            lambda replica: lowered.assignment_of(simulator.best_state(replica)),
            shown_cost=lowered.shown,
        )
        state = simulator.best_state(outcome.winner)
        energy = _learnt_energy(simulator, outcome.winner, state) if outcome.violations else 0
        details = simulator.details(outcome.winner) | kept
        memory = remember_weights(simulator, outcome.winner)
        is_slow_link = target in _HARDWARE
        gains = None if is_slow_link else weight_gains(simulator, outcome.winner, lowered.sources)
    if network.terms is not None and network.terms.has_goal:
        details["bound"] = lowered.shown(lowered.goal(None))
    if is_swapping:
        details["swaps"] = True
    assignment = lowered.assignment_of(state)
    result = request.result(
        assignment,
        outcome,
        job.settings,
        energy=energy,
        details=details,
        _gains=gains,
        _memory=memory,
    )

    if request.trace is not None:
        alone = replace(
            job, first_replica=job.first_replica + outcome.winner, replicas=1, trace=True
        )
        with targets.start(alone, replace(request.placement, default_replicas=False)) as replay:
            recall_weights(replay, request.memory)
            write_trace(request.trace, replay, outcome)
    return result


def _learnt_energy(simulator: Simulator, replica: int, state: Integers) -> int | None:
    """Reads back only the weights that count, since a board's link is slow."""
    network = simulator.job.network
    if network.terms is not None and network.terms.terms:
        return None
    violated = network.violated_connections(state)
    weights = np.zeros(network.connection_count, dtype=np.int32)
    weights[violated] = simulator.connection_weights(replica, violated)
    graded = simulator.job.rules[replica].graded
    return network.energy(state, weights, simulator.node_weights(replica), graded=graded)
