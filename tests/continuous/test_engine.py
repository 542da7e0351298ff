"""Whole generations: replicas, budgets, stalls, increments and time."""

from dataclasses import replace

import numpy as np
import pytest

import genet_hw as genet
from genet_hw import FunctionProblem, InputError, Timeline
from genet_sim.continuous.settings import ContinuousSettings, DifferentialSettings
from genet_sim.continuous.space import ABSENT
from tests.continuous.runs import discs, engine_of, group, ring, solve

BOTH = ["ichea", "ichea-de"]


def moving(**timeline):
    """The least valid cost is t, and the greatest is 9."""
    problem = FunctionProblem(
        lambda x, t: x[:, 0], [(0, 9)], timeline=Timeline([1, 4, 2], **timeline)
    )
    problem.inequality(lambda x, t: x[:, 0] - t, at_least=0)
    return problem


@pytest.mark.parametrize("kind", [ContinuousSettings, DifferentialSettings])
@pytest.mark.parametrize(
    "problem",
    [discs(), ring("x + t * y", timeline=Timeline(range(9), evaluations=300, optima=[0] * 9))],
    ids=["stalling", "changing"],
)
def test_a_replica_depends_neither_on_the_others_nor_on_a_break(problem, kind):
    options = {"population": 11, "patience": 2, "add_constraints": "given"}
    among = engine_of(problem, kind, replicas=3, **options).run_out(12).snapshot()
    first, second = (engine_of(problem, kind, first_replica=2, **options) for _ in range(2))
    second.restore(first.run_out(7).snapshot())
    for name, rows in second.run_out(12).snapshot().items():
        assert np.array_equal(rows[0], among[name][2], equal_nan=True), name
    assert not np.array_equal(among["population"][0], among["population"][1])


def test_batching_the_steps_changes_only_the_evaluations():
    whole, lazy = (engine_of(ring(), steps_per_call=n).run_out(5) for n in (10, 1))
    assert np.array_equal(whole.population, lazy.population)
    assert lazy.space.evaluations < whole.space.evaluations


def test_the_suspended_return_after_ten_generations():
    engine = engine_of(discs(), population=20).run_out(1)
    assert (engine.suspended[0, 1, :, -1] != ABSENT).any()
    # An individual may have twins, so one that cannot takes its place in the queue.
    engine.suspended[:, 1, :1] = group(engine.space, [(-2.123456, 0)])
    for cycle in range(2, 12):
        assert (-2.123456 in engine.run_out(cycle).population) == (cycle == 11)


def test_a_stall_forbids_the_sphere_from_the_best_to_the_worst_of_its_slot():
    engine = engine_of(discs(), population=20)
    for cycle in range(1, 60):
        if engine.run_out(cycle).stages.stalls[0]:
            break
    assert engine.idle[0] == 12
    points = engine.population[0, :, :2]
    shortfalls = np.maximum(engine.population[0, :, 2:5] - 4, 0)
    counts = (shortfalls > 0).sum(axis=1)
    slot = sorted(np.flatnonzero(counts == counts.min()), key=shortfalls.sum(axis=1).__getitem__)
    assert (engine.stages.centres[0, 0] == points[slot[0]]).all()
    assert (
        engine.stages.squared_radii[0, 0] == ((points[slot[0]] - points[slot[-1]]) ** 2).sum() > 0
    )


def test_strengths_order_the_constraints():
    problem = FunctionProblem(None, {"x": (0, 1)})
    for most in (0.5, 0.1, 0.9):
        problem.inequality("x", at_most=most)
    assert problem.strengths() == pytest.approx({"c1": 0.5, "c2": 0.1, "c3": 0.9}, abs=0.01)
    for order, first in (("given", 0), ("rising", 1), ("falling", 2)):
        assert np.flatnonzero(engine_of(problem, add_constraints=order).criteria.active) == [first]


@pytest.mark.parametrize("order", ["rising", "falling"])
def test_incremental_solving_meets_every_constraint(order):
    assert solve(ring(None), "ichea", add_constraints=order, population=20, max_cycles=100).solved


@pytest.mark.parametrize("algorithm", BOTH)
def test_the_count_of_evaluations_is_true_and_keeps_its_limit(algorithm):
    sizes = []
    problem = ring(lambda x: sizes.append(len(x)) or x[:, 0])
    result = solve(problem, algorithm, max_evaluations=2500)
    assert result.stopped_by == "max_evaluations"
    assert 2499 <= result.details["evaluations"] == sum(sizes) - 1 <= 2500  # less the recheck


def test_giving_up_returns_the_least_violation():
    result = solve(discs(), "ichea", give_up=3, population=10)
    assert (result.status, result.stopped_by, result.violations) == ("unknown", "give_up", 1)


@pytest.mark.parametrize("algorithm", BOTH)
def test_a_batch_that_rounds_in_its_own_way_gives_no_false_answer(algorithm):
    problem = FunctionProblem("x", {"x": (0, 2)})
    problem.inequality(lambda x: x[:, 0] + 1e-3 * (len(x) > 1), at_least=1)
    result = solve(problem, algorithm, max_cycles=30, population=20)
    assert result.solved and 1 <= result.cost < 1.1


@pytest.mark.parametrize("algorithm", BOTH)
def test_each_time_has_its_evaluations_and_its_own_answer(algorithm):
    problem, seen = moving(evaluations=1500), []
    problem.inequality(lambda x, t: seen.extend([t] * len(x)) or x[:, 0], at_most=9)
    result = solve(problem, algorithm, population=20)
    # Each time's best is rechecked once, and the answer once more.
    assert all(1500 <= seen.count(t) <= 1502 for t in (1, 4, 2))
    assert (result.stopped_by, result.solved) == ("timeline", True)
    track = result.details["track"]
    assert [(row["t"], row["violations"]) for row in track] == [(1, 0), (4, 0), (2, 0)]
    assert [row["cost"] for row in track] == pytest.approx([1, 4, 2], abs=0.05)
    assert track[-1]["point"] == result.assignment and "offline_error" not in result.details


def test_both_offline_errors_are_equation_5_3():
    timeline = Timeline([1, 20, 2], generations=4, optima=[1, 5, 2], worst=[9, 30, 9])
    problem = FunctionProblem("x", {"x": (0, 9)}, timeline=timeline)
    problem.inequality("x - t", at_least=0)
    engine, traditional, feasible = engine_of(problem, population=10), [], []
    for cycle in range(12):
        epoch = cycle // 4
        (x,) = engine.run_out(cycle + 1).records.points[0, epoch]
        traditional.append(abs(timeline.optima[epoch] - x))
        feasible.append(25 if epoch == 1 else traditional[-1])
    details = solve(problem, "ichea", seed=3, population=10).details
    assert details["offline_error"] == pytest.approx(np.mean(traditional))
    assert details["feasibility_offline_error"] == pytest.approx(np.mean(feasible))
    problem.timeline = replace(timeline, worst=None)
    assert solve(problem, "ichea", population=10).details["feasibility_offline_error"] is None


def test_optima_are_found_by_search_when_maximising():
    timeline = Timeline([3], generations=2, optima="search")
    problem = FunctionProblem("x", {"x": (1, 9)}, maximise=True, timeline=timeline)
    problem.inequality("x - t", at_most=0)
    assert -engine_of(problem).model.extremes[0] == pytest.approx([3, 1], abs=1e-5)
    problem.inequality("x", at_least=5)
    with pytest.raises(InputError, match="no valid point at t = 3"):
        solve(problem)


def test_a_timeline_that_is_cut_short_is_judged_at_its_last_time(tmp_path):
    result = solve(moving(generations=50), max_cycles=10, output=tmp_path / "best.json")
    assert (result.status, result.stopped_by) == ("unknown", "max_cycles")
    assert [row["violations"] for row in result.details["track"]] == [0]
    assert genet.check(moving().at(1), result.solution)


@pytest.mark.parametrize("algorithm", BOTH)
def test_solving_again_after_a_change_goes_on_from_the_population(algorithm):
    problem, points = ring(None), []
    first = solve(problem, algorithm, max_cycles=200, population=20)
    problem.inequality(lambda x: points.append(x) or x[:, 1], at_most=5, name="loose")
    again = solve(problem, algorithm, start=first, population=20)
    assert (again.assignment, again.cycles) == (first.assignment, 0)
    assert np.array_equal(points[0][1:10], first.solution.population[:9])
    problem.remove("loose")
    problem.inequality(f"abs(y - {first['y']})", at_least=0.5)
    assert solve(problem, algorithm, start=first, max_cycles=200).solved


def test_a_checkpoint_outlives_its_start_but_not_a_change_of_problem(tmp_path):
    path, options = tmp_path / "run", {"start": solve(ring(), max_cycles=2)}
    solve(ring(), max_cycles=3, checkpoint=path, **options)
    resumed = solve(ring(), max_cycles=8, resume=path)
    assert resumed.solution == solve(ring(), max_cycles=8, **options).solution
    with pytest.raises(InputError, match="another problem"):
        solve(ring("x - y"), max_cycles=8, resume=path)
