"""GENET from end to end: problem, network, target, raw labels, checked result."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from genet_host import targets
from genet_host.driver import Outcome
from genet_hw.compiler.cost_scale import warn_if_rounded
from genet_hw.compiler.lowered import Lowered
from genet_hw.compiler.network.lowering import LoweredPlain, lower, state_of
from genet_hw.compiler.presolve.pruning import pruned
from genet_hw.model.constraints.capacity import Capacity
from genet_hw.model.problem import Problem
from genet_hw.result import Result, with_record
from genet_hw.search.gains import weight_gains
from genet_hw.search.request import Request, Search
from genet_hw.search.trace import write_trace
from genet_hw.search.warm_starts.weights import recall_weights, remember_weights
from genet_sim.arrays import Integers
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.networks.swaps import permutations_of, sequence_of, with_swaps
from genet_sim.settings import Settings

_HARDWARE = ("rtl", "fpga")


def _lowered(problem: Problem, model: str, target: str) -> Lowered[Network]:
    if target in _HARDWARE:
        network = lower(problem, model=model)
        if problem.goal is not None:
            warnings.warn(
                f"the {target} target meets the constraints, and does not optimise", stacklevel=4
            )
        return LoweredPlain(network)
    if problem.has_expressions or Capacity in map(type, problem.constraints):
        from genet_hw.compiler.terms.lowering import lower_general

        return lower_general(problem, model=model, optimises=problem.has_expressions)
    return LoweredPlain(lower(problem, model=model))


def _swapping(network: Network, settings: Settings, target: str) -> Network:
    """Give the network swaps, if they are asked for or `auto` chooses them."""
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


def compiled(problem: Problem, settings: Settings, target: str) -> tuple[Lowered[Network], Network]:
    """Lower the problem. Give the lowering, and its network with any swaps added."""
    lowered = _lowered(problem, settings.model, target)
    network = _swapping(lowered.network, settings, target)
    may_prune = settings.model == "auto" and target not in _HARDWARE and network is lowered.network
    if may_prune and isinstance(lowered, LoweredPlain):
        lowered = LoweredPlain(network := pruned(network))
    return lowered, network


@contextmanager
def open_search(problem: Problem, settings: Settings, request: Request) -> Iterator[Search]:
    """Lower the problem, and load the network and any earlier weights onto the target."""
    target = request.placement.target
    if target in _HARDWARE:
        settings.require_no_swaps()
        request = replace(request, memory=None)  # a chip sets every weight to 1 as it loads
    lowered, network = compiled(problem, settings, target)
    may_lack_nodes = network.node_count and settings.model == "auto" and target in _HARDWARE
    if may_lack_nodes and targets.engine_of(request.placement) == "interleaved":
        settings = replace(settings, model="interleaved")
        lowered, network = compiled(problem, settings, target)
    job = Job(
        network,
        settings,
        seed=request.seed,
        replicas=request.replicas,
        first_replica=request.first_replica,
        start=request.first_states(partial(state_of, network)),
        goal=lowered.goal(request.stop_at),
    )

    def solution_of(replica: int) -> dict[Hashable, Any]:
        return lowered.assignment_of(simulator.best_state(replica))

    def assignments() -> Iterator[dict[Hashable, Any]]:
        return (lowered.assignment_of(simulator.state(r)) for r in range(simulator.job.replicas))

    def result_of(outcome: Outcome) -> Result:
        winner = outcome.winner
        state = simulator.best_state(winner)
        energy = _learnt_energy(simulator, winner, state) if outcome.violations else 0
        details = simulator.details(winner) | kept
        if network.terms is not None and network.terms.has_goal:
            details["bound"] = lowered.shown(lowered.goal(None))
        if network is not lowered.network:
            details["swaps"] = True
        assignment, used = lowered.assignment_of(state), simulator.job.settings
        result = request.result(assignment, outcome, used, energy=energy, details=details)
        if target not in _HARDWARE:  # a chip's link is too slow to read every weight
            gains = weight_gains(simulator, winner, lowered.sources)
            result = with_record(result, gains=gains, memory=remember_weights(simulator, winner))
        if "bound" in details and not outcome.violations:
            warn_if_rounded(lowered.shown(outcome.cost or 0), result.cost)
        if request.trace is not None:
            running.close()  # the replay needs the device
            _replay(simulator.job, request, outcome)
        return result

    with ExitStack() as running:
        simulator = running.enter_context(targets.start(job, request.placement))
        kept = recall_weights(simulator, request.memory)
        yield Search(request, simulator, solution_of, result_of, lowered.shown, assignments)


def _replay(job: Job, request: Request, outcome: Outcome) -> None:
    """Run the winner again, alone, and write its trace. So the search itself records nothing."""
    assert request.trace is not None
    alone = replace(job, first_replica=job.first_replica + outcome.winner, replicas=1, trace=True)
    with targets.start(alone, replace(request.placement, default_replicas=False)) as replay:
        recall_weights(replay, request.memory)
        write_trace(request.trace, replay, outcome)


def _learnt_energy(simulator: Simulator, replica: int, state: Integers) -> int | None:
    """Compute the energy from only the weights that count, since a board's link is slow."""
    network = simulator.job.network
    if network.terms is not None and network.terms.terms:
        return None
    violated = network.violated_connections(state)
    weights = np.zeros(network.connection_count, dtype=np.int32)
    weights[violated] = simulator.connection_weights(replica, violated)
    graded = simulator.job.rules[replica].graded
    return network.energy(state, weights, simulator.node_weights(replica), graded=graded)
