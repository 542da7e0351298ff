"""Whole runs of CTLEA and STLEA must be those of the paper's wording, check for check."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_hw import lower
from genet_hw.families.generators.model_f import mushy_instance
from genet_sim.ctlea import plan as checked
from genet_sim.ctlea.settings import CtleaSettings, StleaSettings
from genet_sim.runtime import launcher
from genet_sim.runtime.cpu import BUILDS, CpuDevice
from tests.ctlea import paper
from tests.ctlea.runs import HARD, SETTINGS, networks, record, start

VARIANTS = [
    ("ctlea", CtleaSettings()),
    ("ctlea", CtleaSettings(value_test="check")),
    ("ctlea", CtleaSettings(barring="move", value_test="check", bias=2)),
    ("stlea", StleaSettings()),
    ("stlea", StleaSettings(barring="move", bias=1.2)),
]


def compare(algorithm, network, chosen, generations, seed=0, room=None):
    """Compares the second of two replicas, and gives the paper's run."""
    expected = paper.Evolution(network, chosen, seed, 1, room).run(generations)
    with start(algorithm, network, chosen, seed=seed, replicas=2) as engine:
        totals = engine.run_out(generations).totals[1]
        values, words, listed = (
            engine.launcher.read(n, 1) for n in ("values", "violated", "listed")
        )
    assert [totals[name] for name in ("cycles", "checks", "moves", "restarts")] == [
        expected.generation,
        expected.csp.checks,
        expected.moves,
        expected.restarts,
    ]
    rows = (array.reshape(2, chosen.population, -1) for array in (values, words.view(np.uint8)))
    last = (row[expected.generation % 2] for row in rows)
    for individual, own, bits in zip(expected.population, *last, strict=True):
        assert tuple(own) == individual.values
        stored = np.flatnonzero(np.unpackbits(bits, bitorder="little"))
        assert {expected.csp.constraints[c] for c in stored} == individual.violated
        afresh = {c for c in expected.csp.constraints if expected.csp.check(c, individual.values)}
        assert individual.violated == afresh
    size = np.bitwise_count(listed).sum() / 2 if algorithm == "ctlea" else totals["listed"]
    assert size == len(expected.tabu)
    return expected


@pytest.mark.parametrize(("algorithm", "chosen"), VARIANTS)
@settings(max_examples=30)
@given(network=networks(), population=st.integers(1, 7), seed=st.integers(0, 2**64 - 1))
def test_random_networks(algorithm, chosen, network, population, seed):
    compare(algorithm, network, replace(chosen, population=population), 12, seed)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize(("algorithm", "chosen"), VARIANTS)
def test_networks_that_span_words(algorithm, chosen, name):
    assert compare(algorithm, HARD[name], replace(chosen, population=4), 6).generation == 6


@pytest.mark.parametrize(("algorithm", "chosen"), VARIANTS)
def test_an_instance_of_the_test_set_until_the_checks_are_spent(algorithm, chosen):
    network = lower(mushy_instance(8, 1))
    run = compare(algorithm, network, replace(chosen, population=12, max_checks=6000), 1000)
    assert 2 < run.generation < 1000 and run.moves


def test_a_full_list_of_candidates_is_emptied(monkeypatch):
    monkeypatch.setattr(checked, "CANDIDATES_LISTED", 16)
    run = compare("stlea", HARD["graph"], StleaSettings(population=5), 30, room=16)
    assert run.moves > 64


@pytest.mark.parametrize("algorithm", SETTINGS)
def test_builds_threads_and_launches_change_nothing(algorithm, monkeypatch):
    replicas = 1 if algorithm in checked.TREE_SEARCHES else 3

    def run(network, device):
        return record(start(algorithm, network, device=device, replicas=replicas), 9)

    expected = [run(network, CpuDevice(1)) for network in HARD.values()]
    for build in BUILDS:
        assert [run(network, CpuDevice(2, build)) for network in HARD.values()] == expected
    monkeypatch.setattr(launcher, "_FIRST_WORK", 1)
    monkeypatch.setattr(launcher, "_MOST_WORK", 1)
    assert [run(network, CpuDevice(1)) for network in HARD.values()] == expected
