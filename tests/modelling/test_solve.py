"""Winners, limits, warm starts, traces and the recheck."""

import itertools
import json
import signal
from types import SimpleNamespace

import numpy as np
import pytest

import genet_hw as genet
from genet_host import driver
from genet_hw import InputError, Problem, TargetError, generators
from genet_hw.algorithms import genet as genet_algorithm
from genet_sim.genet.engine import KernelSimulator
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice
from tests.networks import ALL_MODELS


def solve(problem, **options):
    return genet.solve(problem, **{"target": "cpu", **options})


def answer(result):
    return result.assignment, result.replica, result.cycles, result.moves, result.energy


def each_alone(problem, seed, cycles):
    with KernelSimulator(Job(genet.lower(problem), seed=seed, replicas=8), CpuDevice()) as replicas:
        return replicas.run(cycles)


@pytest.fixture
def hard():
    return generators.model_rb(14, seed=1)


@pytest.fixture
def impossible():
    problem = Problem()
    for pair in itertools.combinations(problem.add_variables("abcdef", range(4)), 2):
        problem.not_equal(*pair)
    return problem


@pytest.mark.parametrize("model", ALL_MODELS)
def test_the_answer_is_the_same_on_every_target_and_thread_count(hard, model):
    results = [
        solve(hard, model=model, seed=3, max_cycles=60, **where)
        for where in ({"threads": 1}, {"threads": 2}, {"target": "numpy"})
    ]
    assert answer(results[0]) == answer(results[1]) == answer(results[2])


@pytest.mark.parametrize("seed", range(8))
def test_the_winner_needs_the_fewest_cycles(hard, seed):
    status = each_alone(hard, seed, 5000)
    result = solve(hard, seed=seed, max_cycles=5000)
    assert (result.status, result.stopped_by, result.replicas) == ("solved", "solution", 8)
    assert (result.cycles, result.replica) == min(zip(status.cycles, range(8), strict=True))
    assert result.moves == status.moves[result.replica]


def test_without_a_solution_the_best_and_earliest_state_wins():
    problem = generators.random_binary(20, 6, density=1, tightness=0.4)
    status = each_alone(problem, 0, 300)
    result = solve(problem, max_cycles=300)
    assert (result.status, result.stopped_by, result.cycles) == ("unknown", "max_cycles", 300)
    ranks = zip(status.best_conflicts, status.best_cycle, range(8), strict=True)
    assert result.replica == min(ranks)[2]
    assert result.broken == genet.check(problem, result.assignment).broken
    assert not result


@pytest.mark.parametrize(("limits", "seconds"), [({"time_limit": 5}, 5), ({}, 30)])
def test_the_clock_stops_a_search(impossible, monkeypatch, limits, seconds):
    monkeypatch.setattr(driver, "time", SimpleNamespace(perf_counter=itertools.count().__next__))
    result = solve(impossible, **limits)
    assert (result.status, result.stopped_by, result.seconds) == ("unknown", "time_limit", seconds)


def test_ctrl_c_returns_the_best_so_far(impossible):
    def press_ctrl_c(progress):
        if progress.cycles > 20:
            signal.raise_signal(signal.SIGINT)

    result = solve(impossible, max_cycles=10**7, progress=press_ctrl_c)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (result.stopped_by, result.violations) == ("interrupt", 2)


def test_a_warm_start_that_is_a_solution_is_kept(hard):
    first = solve(hard, max_cycles=5000)
    again = solve(hard, start=first, seed=5, max_cycles=5000)
    assert (again.assignment, again.moves) == (first.assignment, 0)


@pytest.mark.parametrize("model", ALL_MODELS)
def test_a_warm_start_never_comes_back_worse(model):
    problem = generators.random_binary(20, 6, density=1, tightness=0.4)
    good = solve(problem, max_cycles=2000)
    for cycles in (0, 1, 30):
        result = solve(problem, start=good, model=model, max_cycles=cycles, replicas=1)
        assert result.violations <= good.violations
        assert result.violations == genet.check(problem, result.assignment).violations


def test_the_start_is_returned_when_the_network_prefers_a_state_that_breaks_more():
    problem = Problem()
    problem.add_variables("xy", [0, 1])
    problem.allowed("x", [0])
    problem.allowed("y", [0])
    for _ in range(3):
        problem.not_equal("x", "y")
    assert solve(problem, model="focused", max_cycles=5).violations == 3
    result = solve(problem, start={"x": 0, "y": 1}, model="focused", max_cycles=5)
    assert (result.assignment, result.violations) == ({"x": 0, "y": 1}, 1)


def test_a_partial_start_fixes_only_the_first_state():
    problem = Problem()
    x, _ = problem.add_variables("xy", range(1000))
    assert solve(problem, start={x: 123})[x] == 123


@pytest.mark.parametrize(
    ("add", "reason"),
    [
        (lambda p: p.add_variable("y", []), "'y' has no value"),
        (lambda p: p.predicate("x", lambda v: v > 5), "'x' has no value"),
        (lambda p: p.clause([]), "can never hold"),
        (lambda p: p.atleast(2, ["x"], [1], name="two of one"), "two of one: can never hold"),
    ],
)
def test_infeasible_comes_with_its_proof(add, reason):
    problem = Problem()
    problem.add_variable("x", [1, 2])
    add(problem)
    result = solve(problem)
    assert (result.status, result.assignment) == ("infeasible", {})
    assert reason in result.broken[0]


def test_an_empty_problem_is_solved():
    assert solve(Problem()).solved


def test_a_fault_in_lowering_cannot_come_out_as_solved(impossible, monkeypatch):
    blind = genet.Network([range(4)] * 6, names="abcdef")
    monkeypatch.setattr(genet_algorithm, "lower", lambda *_, **__: blind)
    with pytest.raises(TargetError, match="solution breaks"):
        solve(impossible)


@pytest.mark.parametrize("cycles", [3, 5000])
def test_the_trace_replays_to_the_answer(hard, tmp_path, cycles):
    result = solve(hard, seed=2, max_cycles=cycles, trace=tmp_path / "cpu")
    solve(hard, seed=2, max_cycles=cycles, trace=tmp_path / "numpy", target="numpy")
    assert (tmp_path / "cpu").read_text() == (tmp_path / "numpy").read_text()
    start, *events = map(json.loads, (tmp_path / "cpu").read_text().splitlines())
    moves = [event for event in events if event["event"] == "move"]
    assert (len(moves), moves[0]["cycle"]) == (result.moves, 1)
    assert events[-1]["cycle"] <= result.cycles
    if cycles > 3:
        final = start["assignment"] | {move["variable"]: move["value"] for move in moves}
        assert final == json.loads(result.to_json())["assignment"]
        assert len(events) > len(moves)


def test_numpy_numbers_serve_as_settings(hard):
    result = solve(hard, seed=np.int64(3), decay=np.int32(4), max_cycles=np.int64(9))
    assert json.loads(result.to_json())["settings"]["decay"] == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"modle": "binary"}, "no setting 'modle'"),
        ({"algorithm": "magic"}, "not 'magic'"),
        ({"target": "tpu"}, "not 'tpu'"),
        ({"replicas": 0}, "replicas must be at least 1"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"max_cycles": -1}, "max_cycles must be"),
        ({"start": {"a": 9}}, "'a' cannot take the value 9"),
        ({"progress": True}, "progress must be a function"),
        ({"start": {"z": 1}}, "no variable 'z'"),
        ({"trace": "no/such/folder/trace"}, "cannot be written"),
    ],
)
def test_bad_options_name_their_cause(impossible, options, message):
    with pytest.raises(InputError, match=message):
        solve(impossible, **options)
