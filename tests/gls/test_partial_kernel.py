"""The GLS kernel for cost networks: its incremental state, and the paper's rules."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_sim.errors import TargetError
from genet_sim.networks.cost_network import HARD
from genet_sim.runtime import launcher
from genet_sim.runtime.cpu import BUILDS, CpuDevice
from tests.gls.partial import PRICES, Case, engine_of, mixed_network, planted_links, record

SETTINGS = [
    {},
    {"reset": 7},
    {"reset": 0},
    {"reset": 9, "fls": False},
    {"reset": 9, "merge": False, "alpha": 0.3},
    {"guided": False},
]


@pytest.fixture(scope="module")
def networks():
    mixed = {prices: mixed_network(seed, prices) for seed, prices in enumerate(PRICES)}
    objectives = ("cost", "frequencies", "largest")
    return mixed | {name: lower_costs(planted_links(1, name)).network for name in objectives}


def short_launches(work):
    return mock.patch.multiple(launcher, _FIRST_WORK=work, _MOST_WORK=work)


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_incremental_state_matches_a_recomputation_wherever_a_launch_ends(
    networks, options, monkeypatch
):
    for network in networks.values():
        whole = record(engine_of(network, replicas=1, **options).run_out(30))
        with (
            monkeypatch.context() as patch,
            short_launches(20_000 if "guided" in options else 1500),
        ):
            patch.setenv("GENET_DEBUG", "1")
            assert record(engine_of(network, replicas=1, **options).run_out(30)) == whole


def test_launches_of_one_step_make_the_same_moves(networks):
    for name in ("small", "cost", "frequencies"):
        whole = record(engine_of(networks[name], reset=7).run_out(30))
        with short_launches(1):
            assert record(engine_of(networks[name], reset=7).run_out(30)) == whole


@pytest.mark.parametrize("name", ["inputs", "exhibited", "best_state"])
def test_the_audit_notices_a_fault(networks, name):
    engine = engine_of(networks["cost"]).run_out(5)
    engine.launcher.read(name, 0)[:8] ^= 1
    with pytest.raises(TargetError, match="has the wrong"):
        engine.audit(0)


def test_every_build_and_width_makes_the_same_moves(networks):
    for network in networks.values():
        expected = engine_of(network, wide=True).run_out(6000)
        expected.audit(1)
        for build in BUILDS:
            found = engine_of(network, CpuDevice(1, build)).run_out(6000)
            assert record(found) == record(expected)


def test_weights_are_widened_before_they_overflow(networks):
    options = {"lambda_": 2_000_000, "reset": 0}
    engine = engine_of(networks["cost"], **options)
    assert engine.run_out(1).launcher.kernel is engine.plan.narrow
    found = record(engine.run_out(20_000))
    assert max(found["inputs"][0]) > 2**31
    assert found == record(engine_of(networks["cost"], wide=True, **options).run_out(20_000))


def test_the_largest_lambda_saturates(networks):
    engine = engine_of(networks["far apart"], lambda_=1e30, reset=0).run_out(300)
    engine.audit(0)
    assert engine.launcher.read("inputs").min() >= 0


def counted(engine, name):
    return engine.launcher.read(name, 0)[engine.plan.layout.features].copy()


def test_each_cycle_penalises_the_features_of_greatest_utility():
    """Equations 8, 10 and 11."""
    network = lower_costs(Case(5, [4] * 12, 90, hard_share=0).problem).network
    engine = engine_of(network, replicas=1, lambda_=2, reset=0)
    expected = np.zeros(len(network.costs), dtype=int)
    for cycle in range(1, 120):
        state = engine.run_out(cycle).launcher.read("state", 0)[:12]
        utilities = {
            feature: Fraction(int(network.costs[feature]), int(1 + expected[feature]))
            for feature in np.flatnonzero(network.counts(state))
        }
        most = max(utilities.values())
        expected[[feature for feature, utility in utilities.items() if utility == most]] += 1
        assert (counted(engine, "penalties") == expected).all()
        assert (counted(engine, "added") == 2 * engine.plan.layout.scale * expected).all()


def test_lambda_comes_from_the_first_local_minimum():
    network = lower_costs(Case(5, [4] * 12, 90, hard_share=0).problem).network
    engine = engine_of(network, replicas=1, alpha=0.5, reset=10).run_out(1)
    state = engine.launcher.read("state", 0)[:12]
    mean = network.score(state)[1] / np.count_nonzero(network.counts(state))
    expected = int(0.5 * mean * engine.plan.layout.scale)
    assert engine.run_out(100).totals["round"]["lambda"][0] == expected


@pytest.mark.parametrize("fls", [True, False])
def test_hill_climbing_ends_each_cycle_at_a_local_minimum(networks, fls):
    network = networks["small"]
    assert HARD in network.costs
    engine, sizes = engine_of(network, replicas=1, guided=False, fls=fls), network.network.sizes
    for cycle in range(1, 5):
        state = engine.run_out(cycle).launcher.read("state", 0)[: len(sizes)].copy()
        here = network.score(state)
        for cluster, size in enumerate(sizes):
            for index in range(size):
                assert (
                    network.score(np.where(np.arange(len(sizes)) == cluster, index, state)) >= here
                )
    assert not counted(engine, "penalties").any()


def test_merging_keeps_the_best_of_each_independent_part():
    problem, rng = genet.Problem(), np.random.default_rng(0)
    for part in range(40):
        variables = problem.add_variables([(part, i) for i in range(6)], range(3))
        for a in range(6):
            for b in range(a):
                rows = np.argwhere(rng.random((3, 3)) < 0.5).tolist()
                problem.forbidden([variables[a], variables[b]], rows, cost=rng.integers(1, 9))
    network = lower_costs(problem).network

    def costs(**options):
        return engine_of(network, replicas=4, **options).run_out(30_000).totals["best"]["cost"]

    merged = costs(reset=500)
    assert merged.max() < costs(reset=500, merge=False).min()
    assert merged.max() < engine_of(network, guided=False).run_out(500).totals["best"]["cost"].min()
