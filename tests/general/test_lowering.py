"""Every way of lowering a problem keeps exactly its solutions and their costs."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.decomposition import SizeBudget
from genet_hw.compiler.network.lowering import assignment_of
from genet_hw.compiler.terms import lowering, translation
from genet_sim.networks.terms import FAR
from genet_sim.tensor.terms import TermTensors
from tests.general.models import random_problem, solutions

seeds = st.integers(0, 2**32)


def states_of(network):
    return np.array(list(itertools.product(*map(range, network.sizes))), dtype=np.int64)


def found_by(lowered):
    """The valid states' costs, by the values that they stand for."""
    network, states = lowered.network, states_of(lowered.network)
    is_valid = np.array([network.energy(state) == 0 for state in states])
    costs = [None] * len(states)
    if (terms := network.terms) is not None:
        tensors = TermTensors(network)
        nodes = tensors.nodes(states[None])
        violations = tensors.violations(nodes, np.full((1, 1), FAR - 1))[0]
        assert 0 <= violations.min() <= violations.sum(axis=1).max() <= terms.most_violation
        is_valid &= ~violations.any(axis=1)
        if terms.has_goal:
            totals = np.max(nodes[terms.first_goal - terms.first_node :], axis=0)[0]
            assert totals.min() >= lowered.floor
            costs = list(map(lowered.shown, totals))
    return {
        tuple(lowered.assignment_of(states[i]).values()): costs[i] for i in is_valid.nonzero()[0]
    }


def assert_same_solutions(problem, model):
    try:
        found = found_by(lowered := lowering.lower_general(problem, model=model))
    except InfeasibleError:
        found = {}
    assert found == solutions(problem)
    return found and lowered


@settings(max_examples=40)
@given(seed=seeds, model=st.sampled_from(["auto", "stable"]), planted=st.booleans())
def test_the_network_has_the_problems_solutions(seed, model, planted):
    assert_same_solutions(random_problem(seed, planted=planted), model)


@settings(max_examples=40)
@given(seed=seeds, model=st.sampled_from(["auto", "stable"]), widest=st.sampled_from([1, 2**16]))
def test_general_nodes_alone_do_as_well(seed, model, widest):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lowering, "_budget", lambda *_: SizeBudget(0, 0, 0, 0, 0))
        patch.setattr(translation, "WIDEST", widest)
        assert_same_solutions(random_problem(seed, conditions=2), model)


@settings(max_examples=40)
@given(seed=seeds, planted=st.booleans())
def test_the_network_for_hardware_has_them_too(seed, planted):
    problem = random_problem(seed, costs=False, planted=planted)
    try:
        network = genet.lower(problem)
    except InfeasibleError:
        assert not solutions(problem)
        return
    valid = [state for state in states_of(network) if network.energy(state) == 0]
    assert {tuple(assignment_of(network, s).values()) for s in valid} == set(solutions(problem))


@settings(max_examples=40)
@given(seed=seeds)
def test_the_cost_network_has_their_costs(seed):
    problem = random_problem(seed, count=3, conditions=2)
    try:
        lowered = lower_costs(problem)
    except InfeasibleError:
        assert not solutions(problem)
        return
    except genet.InputError as error:
        assert "does not lower to" in str(error) and str(error).count("in the objective") == 1
        return
    found = {}
    for state in states_of(lowered.network.network):
        violations, cost = lowered.network.score(state)
        if not violations:
            values = tuple(lowered.assignment_of(state).values())
            found[values] = lowered.shown(cost) if problem.has_costs else None
    assert found == solutions(problem)
