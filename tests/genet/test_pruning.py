"""What `auto` removes from a plain network before the search."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.lowering import assignment_of
from genet_hw.compiler.presolve.pruning import pruned
from genet_sim.networks.network import Network
from tests.networks import random_network


def solutions(network):
    states = map(np.array, itertools.product(*map(range, network.sizes)))
    return [assignment_of(network, state) for state in states if network.energy(state) == 0]


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.lists(st.integers(1, 3), min_size=2, max_size=6),
    st.sampled_from([0, 0.1, 0.3]),
    st.integers(0, 3),
)
def test_no_solution_is_lost_or_gained(seed, sizes, density, nodes):
    network = random_network(seed, sizes, density=density, nodes=nodes)
    try:
        assert solutions(pruned(network)) == solutions(network)
    except InfeasibleError:
        assert solutions(network) == []


def chain(length):
    """Each link forces the next to differ from it."""
    problem = genet.Problem()
    links = problem.add_variables(range(length), "ab")
    problem.allowed(links[0], ["a"])
    for pair in itertools.pairwise(links):
        problem.not_equal(*pair)
    return problem


def test_what_is_forced_forces_more():
    assert pruned(genet.lower(chain(50))).values == (("a",), ("b",)) * 25


def test_a_node_that_forced_labels_fill_rules_out_its_others():
    network = Network(
        [[0], [0], [0, 1], [0, 1]], node_sizes=[4], node_members=[0, 1, 2, 5], node_limits=[2]
    )
    assert [tuple(values) for values in pruned(network).values] == [(0,), (0,), (1,), (0,)]


@pytest.mark.parametrize(("model", "status"), [("auto", "infeasible"), ("focused", "unknown")])
def test_only_auto_proves_that_givens_contradict_each_other(model, status):
    problem = chain(5)
    problem.allowed(4, ["b"])
    assert genet.solve(problem, model=model, max_cycles=50).status == status


def test_a_start_may_hold_values_that_are_pruned():
    result = genet.solve(chain(4), start=dict.fromkeys(range(4), "a"), max_cycles=50)
    assert "".join(result.assignment.values()) == "abab"
