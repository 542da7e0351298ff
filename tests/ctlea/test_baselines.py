"""The classical baselines, against brute force and against their textbook forms."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_hw import lower
from genet_hw.families.generators.model_f import mushy_instance
from genet_sim.ctlea.arcs import Arcs
from genet_sim.ctlea.engine import CheckedEngine, Ending
from genet_sim.ctlea.plan import TREE_SEARCHES, CheckedPlan
from genet_sim.ctlea.settings import MOST_CHECKS, BaselineSettings, ClimbingSettings
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import CpuDevice
from tests.ctlea import paper
from tests.ctlea.runs import HARD, networks, start
from tests.networks import random_network


def finish(algorithm, network, **options):
    """The solution, or None if there is proved to be none, and the checks."""
    with start(algorithm, network, **options) as engine:
        (totals,) = engine.run_out(10**7).totals
        assert totals["ending"] in (Ending.SOLUTION_FOUND, Ending.PROVED_INFEASIBLE)
        is_solved = totals["ending"] == Ending.SOLUTION_FOUND
        return tuple(engine.best_state(0).tolist()) if is_solved else None, totals["checks"]


def solutions(network):
    """All of them, in lexical order."""
    states = np.array(list(itertools.product(*map(range, network.sizes))))
    is_on = np.zeros((len(states), network.label_count), bool)
    np.put_along_axis(is_on, states + network.offsets[:-1], True, axis=1)
    is_valid = ~is_on[:, network.connections].all(axis=2).any(axis=1)
    for node, (first, end) in enumerate(itertools.pairwise(network.node_starts)):
        is_valid &= (
            is_on[:, network.node_members[first:end]].sum(axis=1) <= network.node_limits[node]
        )
    return list(map(tuple, states[is_valid].tolist()))


def test_complete_searches_agree_with_brute_force():
    rng, infeasible = np.random.default_rng(0), 0
    for seed in range(200):
        sizes = rng.integers(2, 4, size=rng.integers(4, 9))
        density, nodes = rng.uniform(0, 0.3), rng.integers(5)
        network = random_network(seed, sizes, density=density, nodes=nodes)
        expected = solutions(network)
        infeasible += not expected
        for algorithm in TREE_SEARCHES:
            assert finish(algorithm, network)[0] == (expected[0] if expected else None), seed
            found, _ = finish(algorithm, network, first=rng.integers(-1, sizes))
            assert found in (expected or [None]), seed
    assert 40 < infeasible < 160


def compare(network):
    plain, forward = paper.Csp(network), paper.Csp(network)
    assert finish("backtracking", network) == (paper.backtrack(plain), plain.checks)
    assert finish("fc-cbj", network) == (paper.forward_check(forward)[0], forward.checks)


@settings(max_examples=60)
@given(networks(nodes=False))
def test_complete_searches_count_the_textbooks_checks(network):
    compare(network)


def test_the_same_on_long_domains_and_the_test_set():
    compare(random_network(5, [66, 3, 130, 4, 2], density=0.7))
    compare(HARD["graph"])
    for point in (5, 9):
        compare(lower(mushy_instance(point, 1)))


def test_a_jump_passes_over_variables_that_are_not_to_blame():
    """Value 0 of the first variable leaves the last two no way to agree, 70 variables later."""
    network = Network(
        [range(2)] * 72,
        connections=[(0, 141), (0, 143), (140, 142), *[(2 * x, 2 * x + 3) for x in range(1, 68)]],
    )
    solution, checks = finish("fc-cbj", network)
    assert solution == (1, *[0] * 70, 1) and checks < 400
    with start("backtracking", network) as engine:
        assert engine.run_out(2000).totals["ending"] == Ending.SEARCHING


def test_free_pairs_cost_checks_and_change_nothing_else():
    network = Network([range(3)] * 4, connections=[(0, 3)])
    arcs = Arcs(network, list(itertools.combinations(range(4), 2)))
    with CheckedEngine(CheckedPlan("fc-cbj", arcs, BaselineSettings()), CpuDevice(1)) as engine:
        assert engine.run_out(MOST_CHECKS).totals["checks"] == 6 * 3
        assert finish("fc-cbj", network) == (tuple(engine.best_state(0)), 3)


def compare_climbs(network, seed, sweeps, patience=1):
    chosen = ClimbingSettings(patience=patience)
    with start("hill-climbing", network, chosen, seed=seed, replicas=2) as engine:
        totals = engine.run_out(sweeps).totals[1]
        found = tuple(engine.launcher.read("values", 1)), totals["checks"], totals["restarts"]
    assert found == paper.climb(network, seed, 1, sweeps, patience)
    return totals


@settings(max_examples=40)
@given(networks(), st.integers(0, 2**64 - 1), st.integers(1, 3))
def test_hill_climbing_is_as_defined(network, seed, patience):
    compare_climbs(network, seed, 8, patience)


@pytest.mark.parametrize("name", HARD)
def test_hill_climbing_restarts_on_networks_that_span_words(name):
    assert compare_climbs(HARD[name], 0, 8)["restarts"]
