"""Swaps: where they are found, that they keep the counts, and that every form makes the same."""

import itertools
import json
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw import generators
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.lowering import lower
from genet_sim._cpu_genet import BUILDS
from genet_sim.genet.general import GeneralSimulator
from genet_sim.job import Job
from genet_sim.networks.swaps import permutations_of, with_swaps
from genet_sim.runtime.cpu import CpuDevice
from tests import commands
from tests.general import models
from tests.general.runs import job_of, observed, resumed, run, snapshot_after, started

CARS = Path(__file__).parents[3] / "shared/instances/carseq"


def tight_cars(cars=30):
    return generators.car_sequencing(cars, utilisation=1)


def counted(quotas, size, state=genet.Problem.atmost):
    problem = genet.Problem()
    variables = problem.add_variables(range(size), range(len(quotas)))
    for value, quota in enumerate(quotas):
        state(problem, quota, variables, [value])
    return problem


def found_in(problem):
    return [
        (group.tolist(), multiset.tolist(), len(nodes))
        for group, multiset, nodes in permutations_of(lower(problem))
    ]


def test_counts_that_fill_their_variables_are_a_permutation():
    assert found_in(counted([2, 1, 2], 5)) == [([0, 1, 2, 3, 4], [0, 0, 1, 2, 2], 3)]
    assert found_in(counted([2, 2], 4, genet.Problem.exactly)) == [([0, 1, 2, 3], [0, 0, 1, 1], 4)]
    assert found_in(generators.queens(4)) == [([0, 1, 2, 3], [0, 1, 2, 3], 4)]
    assert found_in(counted([2, 2, 2], 5)) == found_in(counted([2, 1, 1], 5)) == []


def test_a_fixed_variable_uses_up_its_value_and_a_narrowed_one_prevents_swaps():
    fixed, narrowed = counted([2, 1, 2], 5), counted([2, 1, 2], 5)
    fixed.allowed([fixed[1]], [(1,)])
    narrowed.forbidden([narrowed[1]], [(1,)])
    assert found_in(fixed) == [([0, 2, 3, 4], [0, 0, 2, 2], 3)]
    assert found_in(narrowed) == []


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_the_orders_without_energy_are_the_solutions(seed):
    chance, problem = random.Random(seed), genet.Problem()
    variables, hidden = problem.add_variables(range(6), range(3)), chance.choices(range(3), k=6)
    for _ in range(2):
        group = chance.sample(range(6), chance.randint(3, 6))
        for values in ([0], [1], [2], chance.sample(range(3), chance.randint(1, 2))):
            quota = sum(hidden[x] in values for x in group) + chance.choice([0] * 10 + [-1, 1])
            state = chance.choice([problem.atmost, problem.exactly])
            state(min(max(quota, 0), len(group)), [variables[x] for x in group], values)
    if chance.random() < 0.4:
        problem.allowed(variables[:1], [hidden[:1]])
    try:
        network = lower(problem)
    except InfeasibleError:
        return
    permutations = permutations_of(network)
    swapping = with_swaps(network, permutations) if permutations else network
    for state in map(np.array, itertools.product(*map(range, network.sizes))):
        is_order = all(sorted(state[group]) == own.tolist() for group, own, _ in permutations)
        assert (is_order and swapping.energy(state) == 0) == (network.energy(state) == 0)


@given(st.lists(st.integers(-1, 2), min_size=7, max_size=7))
def test_a_warm_start_keeps_all_that_the_counts_allow(start):
    network, quotas = lower(counted([3, 1, 3], 7)), Counter({0: 3, 1: 1, 2: 3})
    job = Job(with_swaps(network, permutations_of(network)), replicas=3, start=np.array(start))
    for state in job.initial_state()[0]:
        assert Counter(state.tolist()) == quotas
        assert (state == start).sum() == (quotas & Counter(start)).total()


@pytest.mark.parametrize(
    ("problem", "cycles", "options"),
    [
        (lambda: tight_cars(52), 4, {"replicas": 2}),
        (tight_cars, 8, {"replicas": 2, "model": "stable1-sw", "learn_on": "no-fall"}),
        (lambda: generators.queens(9), 8, {"replicas": 3, "model": "stable"}),
        (models.seating, 12, {"replicas": 3, "decay": 3}),
        (lambda: models.seating(priced=True), 12, {"replicas": 5}),
        (lambda: models.magic_square(4), 10, {"replicas": 4}),
    ],
)
def test_the_kernel_makes_the_tensor_simulators_swaps(problem, cycles, options):
    job = job_of(problem(), swaps=True, **options)
    expected, terms = run(job, cycles, "numpy"), job.network.terms
    assert any(replica["moves"] > cycles and replica["learning_steps"] for replica in expected)
    for replica, (group, multiset) in itertools.product(
        expected, zip(terms.swap_groups, terms.multisets, strict=False)
    ):
        assert sorted(np.array(replica["state"])[group]) == multiset.tolist()
    for build in BUILDS:
        assert observed(GeneralSimulator(job, CpuDevice(1, build)), cycles) == expected


@pytest.mark.parametrize("target", ["cpu", "numpy"])
def test_a_kick_that_finds_no_partner_moves_nothing(target):
    problem = counted([3, 1], 4)
    problem.require(sum(x * y for x, y in itertools.combinations(problem.variables, 2)) == 1)
    for replica in run(job_of(problem, swaps=True, replicas=4), 25, target):
        assert sorted(replica["state"]) == [0, 0, 0, 1]
        assert replica["moves"] % 2 == 0


def test_short_launches_and_checkpoints_change_no_swap(monkeypatch):
    job = replace(job_of(models.seating(), swaps=True, replicas=2), trace=False)
    expected = run(job, 8, "cpu")
    for target in ("cpu", "numpy"):
        assert resumed(job, snapshot_after(job, 4, target)[1], 8, target) == expected
    monkeypatch.setenv("GENET_DEBUG", "1")
    simulator = started(job, "cpu")
    simulator.launcher._work = 40
    monkeypatch.setattr(simulator.launcher, "pace", lambda cut_short: None)
    assert observed(simulator, 8) == expected


def test_auto_swaps_on_sequences_alone():
    def swaps(problem, **options):
        return "swaps" in genet.solve(problem, max_cycles=1, **options).details

    cars, colouring = tight_cars(), generators.planted_colouring(12, 20, 3)
    for colour in (1, 2, 3):
        colouring.atmost(4, colouring.variables, [colour])
    assert swaps(cars)
    assert not swaps(cars, swaps=False)
    for first, second in itertools.pairwise(cars.variables):
        cars.not_equal(first, second)
    assert swaps(cars)
    for problem, model in ((cars, "focused"), (colouring, "auto"), (generators.queens(9), "auto")):
        assert not swaps(problem, model=model)
        assert swaps(problem, model=model, swaps=True)


def test_a_tight_line_is_solved_and_its_trace_leads_there(tmp_path):
    problem, path = generators.car_sequencing(100, utilisation=0.95), tmp_path / "trace.jsonl"
    result = genet.solve(problem, max_cycles=2000, trace=path)
    assert result.status == "solved"
    start, *events = map(json.loads, path.read_text().splitlines())
    moves = {event["variable"]: event["value"] for event in events if event["event"] == "move"}
    assert start["assignment"] | moves == {str(x): value for x, value in result.solution.items()}
    assert Counter(start["assignment"].values()) == Counter(result.solution.values())
    assert genet.solve(problem, start=result.solution).moves == 0


def test_an_unsolved_line_meets_its_demands_and_resumes(tmp_path):
    problem, path = tight_cars(100), tmp_path / "search.checkpoint"
    genet.solve(problem, max_cycles=5, checkpoint=path)
    result = genet.solve(problem, max_cycles=12, resume=path)
    assert result.solution == genet.solve(problem, max_cycles=12).solution
    assert result.energy >= result.violations > 0
    assert all("option" in str(broken) for broken in result.broken)


def test_swaps_without_a_permutation_warn():
    with pytest.warns(UserWarning, match="searching without swaps"):
        assert genet.solve(counted([2, 2, 2], 5), swaps=True).status == "solved"


@pytest.mark.parametrize("target", ["rtl", "fpga"])
def test_a_chip_refuses_swaps(target):
    with pytest.raises(genet.InputError, match="makes no swaps"):
        genet.solve(tight_cars(), swaps=True, target=target)


def test_the_flag(tmp_path):
    path = tmp_path / "cars.genet"
    genet.write(tight_cars(12), path)
    found = commands.genet("solve", path, "--model", "focused", "--swaps", "--json").json()
    assert found["details"]["swaps"]


@pytest.mark.skipif(not CARS.is_dir(), reason="needs the public instances")
@pytest.mark.parametrize("name", ["4-72", "16-81", "26-82", "41-66"])
def test_the_satisfiable_lines_of_100_cars(name):
    assert genet.solve(genet.read(CARS / f"{name}.txt"), max_cycles=50_000).status == "solved"
