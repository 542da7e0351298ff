import itertools
import math
import signal
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings

import genet_hw as genet
from genet_sim.annealing import cooling
from genet_sim.annealing.plan import AnnealingPlan
from genet_sim.annealing.settings import SHARES
from genet_sim.runtime import launcher
from genet_sim.runtime.cpu import BUILDS, CpuDevice
from tests.timetables.cases import engine_of, finished, ruled, timetables


@pytest.fixture(autouse=True)
def _audited(monkeypatch):
    monkeypatch.setenv("GENET_DEBUG", "1")


def every_valid_timetable(problem):
    graph = problem.exam_graph()
    for slots in itertools.product(*(np.flatnonzero(row).tolist() for row in graph.allowed)):
        clashes, penalty = graph.score(np.array(slots))
        if not clashes:
            yield slots, penalty


@settings(max_examples=25)
@given(timetables(most_exams=4, most_slots=5))
def test_small_timetables_reach_their_optimum(problem):
    least = min((penalty for _, penalty in every_valid_timetable(problem)), default=None)
    result = genet.solve(problem, max_cycles=100, target="cpu", threads=1, replicas=8)
    assert result.solved == (least is not None)
    assert least is None or result.cost == least / max(len(problem.enrolments), 1)


def test_sweeps_at_one_temperature_sample_the_boltzmann_distribution():
    problem = genet.Timetable([[0, 1], [0, 1], [1, 2], [2, 3], [0, 2]], 4)
    problem.not_equal(0, 3)
    plan, temperature, replicas = AnnealingPlan(problem.exam_graph()), 10, 4000
    plan.shared["temperatures"][:] = cooling.UNIT * temperature
    plan.shared["first_hot_stage"] = len(SHARES)
    engine = engine_of(plan, 30, replicas=replicas)
    engine._debug = False
    penalties = dict(every_valid_timetable(problem))
    seen = Counter(penalties[tuple(slots)] for slots in finished(engine, 30)["slots"])
    odds = Counter()
    for penalty in penalties.values():
        odds[penalty] += math.exp(-penalty / temperature)
    for penalty, own in odds.items():
        expected = replicas * own / odds.total()
        assert abs(seen[penalty] - expected) < 4 * math.sqrt(expected)


@pytest.mark.parametrize("sizes", [(70, 200, 9), (90, 150, 66), (280, 150, 3)], ids=str)
def test_builds_widths_and_launch_lengths_agree(sizes, monkeypatch):
    problem = ruled(*sizes[:2], max(sizes[2], 5))
    expected = finished(engine_of(problem, 12), 12)
    for build in BUILDS:
        assert finished(engine_of(problem, 12, CpuDevice(2, build)), 12) == expected
    graph = problem.exam_graph()
    object.__setattr__(graph, "largest_exam", 2**15)
    assert finished(engine_of(AnnealingPlan(graph), 12), 12) == expected
    for limit in ("_FIRST_WORK", "_MOST_WORK"):
        monkeypatch.setattr(launcher, limit, 20_000)
    assert finished(engine_of(problem, 12), 12) == expected


def test_a_replica_does_not_depend_on_the_others():
    whole, part = (
        finished(engine_of(ruled(), 9, **options), 9)
        for options in ({"replicas": 3}, {"replicas": 1, "first_replica": 2})
    )
    assert {name: rows[2:] for name, rows in whole.items()} == part
    assert whole["slots"][0] != whole["slots"][1]


def test_exams_too_large_for_narrow_tables():
    problem = genet.Timetable([[0, 1]] * 33_000 + [[1, 2]], 4)
    assert genet.solve(problem, max_cycles=30).cost == (4 * 33_000 + 4) / 33_001


def test_a_run_against_the_clock_says_how_to_repeat_it():
    problem, options = ruled(), {"replicas": 1, "seed": 3}
    timed = genet.solve(problem, time_limit=0.2, **options)
    assert timed.stopped_by == "time_limit"
    again = genet.solve(problem, max_cycles=timed.cycles, **timed.settings, **options)
    assert (again.assignment, again.cycles) == (timed.assignment, timed.cycles)


@pytest.mark.parametrize("speeds", [(1000, 1000), (1000, 400), (50, 5000)], ids=str)
def test_the_plan_ends_just_before_the_time_limit_however_the_speed_drifts(speeds):
    now, cycles, stage = [0.0], 0, 0
    planner = cooling.Planner(None, 60, clock=lambda: now[0])
    planner.begin(0)
    while (length := planner.length(stage, cycles, cycles)) is not None:
        now[0] += length / (speeds[0] * (speeds[1] / speeds[0]) ** (stage / len(SHARES)))
        cycles, stage = cycles + length, stage + 1
    assert stage == len(SHARES)
    assert 58.5 < now[0] <= 60


def test_a_time_limit_that_is_not_near_changes_nothing():
    first, second = (genet.solve(ruled(), max_cycles=40, time_limit=t) for t in (None, 10_000))
    assert (first.settings, first.assignment) == (second.settings, second.assignment)
    assert (first.cycles, first.stopped_by) == (40, "max_cycles")
    assert genet.solve(ruled(), schedule=40).assignment == first.assignment


def test_a_checkpoint_goes_on_as_the_run_would_and_then_cools_again(tmp_path):
    problem, path, steps = ruled(), tmp_path / "run", itertools.count()

    def ctrl_c(_):
        if next(steps) == 5:
            signal.raise_signal(signal.SIGINT)

    whole = genet.solve(problem, max_cycles=60)
    assert genet.solve(problem, max_cycles=60, checkpoint=path, progress=ctrl_c).cycles < 60
    resumed = genet.solve(problem, max_cycles=60, checkpoint=path, resume=path)
    assert (resumed.assignment, resumed.moves) == (whole.assignment, whole.moves)
    longer = genet.solve(problem, max_cycles=200, resume=path)
    assert longer.cycles == 200
    assert longer.cost <= whole.cost
    assert genet.solve(problem, **longer.settings).moves == longer.moves


def test_stop_at_and_a_warm_start():
    problem = ruled()
    good = genet.solve(problem, max_cycles=300)
    early = genet.solve(problem, max_cycles=300, stop_at=1.2 * good.cost)
    assert (early.stopped_by, early.cycles < 300) == ("solution", True)
    assert good.cost < early.cost <= 1.2 * good.cost
    assert genet.solve(problem, max_cycles=40, start=early).cost < early.cost


def test_too_few_slots_give_the_fewest_clashes_and_no_proof():
    ring = genet.Timetable([[n, (n + 1) % 5] for n in range(5)], 2)
    result = genet.solve(ring, max_cycles=5)
    assert (result.status, result.violations, len(result.assignment)) == ("unknown", 1, 5)


@pytest.mark.parametrize("algorithm", ["annealing", "genet", "gls"])
def test_plain_impossibilities_are_proved(algorithm):
    def reason(problem):
        result = genet.solve(problem, algorithm=algorithm)
        assert result.status == "infeasible"
        return result.broken[0]

    assert (
        reason(genet.Timetable({"ann": ["a", "b", "c"]}, 2))
        == "student ann has 3 exams for 2 slots"
    )
    problem = genet.Timetable([["a", "b"]], 3)
    problem.allowed("a", [1])
    problem.allowed("b", [1])
    assert reason(problem) == "exams a and b clash, and both must be in slot 1"
    problem.close(1)
    assert reason(problem) == "the rules leave no slot for exam a"


@pytest.mark.parametrize("algorithm", ["annealing", "genet", "gls"])
@pytest.mark.parametrize("enrolments", [[], [["art"]]], ids=["no exam", "one exam"])
def test_the_smallest_timetables(algorithm, enrolments):
    result = genet.solve(genet.Timetable(enrolments, 1), algorithm=algorithm, max_cycles=3)
    assert (result.status, result.cost) == ("solved", 0)


def test_genet_avoids_clashes_and_gls_also_spreads(monkeypatch):
    monkeypatch.delenv("GENET_DEBUG")
    problem, seen = ruled(30, 80), []
    clash_free = genet.solve(problem, algorithm="genet", max_cycles=10_000)
    goal = 0.8 * clash_free.cost
    spread = genet.solve(
        problem, algorithm="gls", max_cycles=9000, stop_at=goal, progress=seen.append
    )
    assert clash_free.solved
    assert spread.stopped_by == "solution"
    assert seen[-1].cost == spread.cost <= goal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"schedule": text}, "schedule must be") for text in ("0", "1,2", "x", -1, 1.5)),
        ({"move_cost": -1}, "move_cost must be"),
        ({"move_cost": 1}, "after a change"),
        ({"algorithm": "genet", "stop_at": 3}, "only avoids clashes"),
        ({"target": "numpy"}, "cpu and gpu"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(genet.InputError, match=message):
        genet.solve(ruled(9, 9), **options)


def test_a_short_run_beats_the_thesis_on_a_public_instance(instances, monkeypatch):
    monkeypatch.delenv("GENET_DEBUG")
    problem = genet.read(instances / "toronto" / "yor83.stu", slots=21)
    assert genet.solve(problem, max_cycles=2000, replicas=2).cost < 36.235
