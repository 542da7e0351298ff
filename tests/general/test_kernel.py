"""The kernel makes the moves of the tensor simulator, and both those of plain GENET."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.decomposition import SizeBudget
from genet_hw.compiler.terms import lowering, translation
from genet_sim._cpu_genet import BUILDS
from genet_sim.genet.general import GeneralSimulator
from genet_sim.networks.terms import Op, Term, Terms, joined
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.settings import MODELS
from tests.general import models
from tests.general.runs import job_of, observed, resumed, run, snapshot_after, started
from tests.networks import jobs, record

NODE_MODELS = [model for model in MODELS if model != "binary"]


@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32),
    model=st.just("auto") | st.sampled_from(NODE_MODELS),
    widest=st.sampled_from([1, 2**16]),
    cap=st.sampled_from([None, 3]),
)
def test_random_problems(seed, model, widest, cap):
    problem = models.random_problem(seed, count=5, conditions=4)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(translation, "WIDEST", widest)
        if seed % 2:
            patch.setattr(lowering, "_budget", lambda *_: SizeBudget(0, 0, 0, 0, 0))
        try:
            job = job_of(problem, model=model, seed=seed, replicas=4, weight_cap=cap, decay=3)
        except InfeasibleError:
            assume(False)
    assume(job.network.terms is not None)
    assert run(job, 6, "cpu") == run(job, 6, "numpy")


@pytest.mark.parametrize(
    ("problem", "cycles", "options"),
    [
        (models.crowded_tour, 20, {}),
        (models.crowded_tour, 12, {"model": "stable1-sw", "learn_on": "no-fall", "replicas": 2}),
        (models.crowded_tour, 10, {"stop_at": 130, "replicas": 3}),
        (models.workshop, 12, {"replicas": 2}),
        (models.arithmetic, 12, {"replicas": 4}),
        (models.wide_tables, 3, {"replicas": 2}),
        (lambda: models.magic_square(4), 10, {}),
    ],
)
def test_exchanges_kicks_samples_and_goals(problem, cycles, options):
    job = job_of(problem(), **options)
    expected = run(job, cycles, "numpy")
    assert any(replica["moves"] > cycles / 4 for replica in expected)
    for build in BUILDS:
        assert observed(GeneralSimulator(job, CpuDevice(1, build)), cycles) == expected


@pytest.mark.parametrize("model", NODE_MODELS)
@settings(max_examples=8)
@given(data=st.data())
def test_a_node_that_always_holds_changes_no_move(model, data):
    job = data.draw(jobs(model))
    expected = record(started(job, "cpu"), 20)
    keys = np.arange(job.network.label_count)
    job.network.terms = Terms(terms=[Term(Op.RANGE)], scopes=[joined()], keys=keys)
    assert record(started(job, "cpu"), 20) == expected


def test_launches_of_any_length_give_the_same_run(monkeypatch):
    job = job_of(models.crowded_tour())
    expected = run(job, 15, "cpu")
    monkeypatch.setenv("GENET_DEBUG", "1")
    simulator = started(job, "cpu")
    simulator.launcher._work = 40
    monkeypatch.setattr(simulator.launcher, "pace", lambda cut_short: None)
    assert observed(simulator, 15) == expected


@pytest.mark.parametrize("target", ["cpu", "numpy"])
def test_a_restored_search_goes_on_as_the_first(target):
    job = replace(job_of(models.crowded_tour(), replicas=4), trace=False)
    fingerprint, snapshot = snapshot_after(job, 7, target)
    assert resumed(job, snapshot, 14, target) == run(job, 14, "cpu")
    other = models.crowded_tour()
    other.minimise(other[0] * other[1])
    assert fingerprint != snapshot_after(replace(job_of(other), trace=False), 0, target)[0]


def test_the_models_use_every_operator():
    made = (models.crowded_tour, models.wide_tables, models.workshop, models.arithmetic)
    assert {term.op for make in made for term in job_of(make()).network.terms.terms} == set(Op)
