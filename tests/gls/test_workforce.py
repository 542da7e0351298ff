"""Workforce scheduling: the kernel, the checker and the files."""

import json
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw import InputError, Job, Technician, Workforce, check, solve
from genet_hw.algorithms.gls.workforce import space_of
from genet_sim.gls.workforce import routes_of
from tests.conftest import EXAMPLES
from tests.gls.descents import (
    audit_descent,
    engine_of,
    keys_of,
    random_workforce,
    single_steps,
)
from tests.gpu.runs import genet as command

ENGINEERS = EXAMPLES / "engineers.toml"
NINE_TO_FIVE = {"ann": Technician(base=(0, 0), hours="09:00-17:00", overtime=30, overtime_cost=2)}


def audit(engine, problem):
    """Recomputes all that the kernel keeps, by the checker, and gives h."""
    space, totals, stops = engine.plan.space, engine.totals[0], engine.row("stops", 0)
    names, jobs = list(problem.jobs), len(problem.jobs)
    for onward, cost in ((engine.row("best_next", 0), "best_cost"), (stops["next"], "cost")):
        routes = routes_of(onward, jobs)
        named = [[names[job] for job in route] for route in routes]
        schedule = dict(zip(problem.technicians, named, strict=True))
        verdict = check(problem, schedule)
        assert verdict and verdict.cost == pytest.approx(space.shown(totals[cost]))

    expected = [(-1, -1, -1)] * len(stops)
    for owner, route in enumerate(routes, jobs):
        ring = [owner, *route]
        for place, node in enumerate(ring):
            expected[node] = (ring[(place + 1) % len(ring)], ring[place - 1], owner)
    assert stops[["next", "previous", "owner"]].tolist() == expected
    overtime = problem.overtime_of(problem.visits(schedule))
    assert stops["overtime"][jobs:].tolist() == [overtime.get(t, 0) for t in problem.technicians]

    legs, prices = (np.arange(len(stops)), stops["next"]), space.shared["nodes"]["price"]
    served, penalties = stops["next"] >= 0, engine.row("leg_penalties", 0).reshape(len(stops), -1)
    costs = np.where(served, space.shared["travel_price"] * problem.travel_minutes[legs], prices)
    costs = np.r_[costs, (stops["overtime"] * prices)[jobs:]]
    counts = np.where(served, penalties[legs], stops["penalty"])
    counts = np.r_[counts, (stops["penalty"] * (stops["overtime"] > 0))[jobs:]]
    audit_descent(engine, keys_of(costs, counts))
    return 256 * costs.sum() + totals["lambda"] * counts.sum()


@settings(max_examples=50)
@given(
    seed=st.integers(0, 99),
    technicians=st.integers(1, 6),
    jobs=st.integers(0, 40),
    fls=st.booleans(),
    reset=st.sampled_from((0, 40)),
)
def test_incremental_state_equals_a_recomputation(seed, technicians, jobs, fls, reset):
    problem = random_workforce(seed, technicians, jobs)
    start = solve(problem, max_cycles=3, threads=1).solution if reset else {}
    engine = engine_of(space_of(problem, start, 12), fls=fls, reset=reset)
    for cycles in (1, 20, 150):
        audit(engine.run_out(cycles), problem)


@pytest.mark.parametrize("seed", [2, 3])
def test_every_move_lowers_h(seed):
    problem = random_workforce(seed, 3, 12)
    engine, before, moves = engine_of(space_of(problem, {}, 14), alpha=2), np.inf, 0
    for totals in single_steps(engine, 900):
        now = audit(engine, problem)
        assert now < before if totals["moves"] > moves else now >= before or not moves
        before, moves = now, totals["moves"]
    assert moves > 30


def brute_force(problem):
    nothing = check(problem, {}).cost

    @cache
    def best(technicians, jobs):
        if not technicians:
            return nothing
        return min(
            verdict.cost - nothing + best(technicians[1:], jobs.difference(chosen))
            for count in range(len(jobs) + 1)
            for chosen in combinations(jobs, count)
            for route in permutations(chosen)
            if (verdict := route_verdict(technicians[0], route))
        )

    route_verdict = cache(lambda technician, route: check(problem, {technician: route}))
    return best(tuple(problem.technicians), frozenset(problem.jobs))


@pytest.mark.parametrize("seed", range(30))
def test_tiny_problems_reach_the_optimum_of_brute_force(seed):
    problem = random_workforce(seed, 1 + seed % 3, 5)
    optimum = brute_force(problem)
    result = solve(problem, max_cycles=20_000, stop_at=optimum, threads=1)
    assert (result.cost, result.stopped_by) == (optimum, "solution")


@pytest.mark.parametrize(
    ("jobs", "cost"),
    [
        ({}, 0),
        ({"here": Job(at=(0, 0), minutes=5)}, 0),
        ({"worthless": Job(at=(5, 0), minutes=5, unserved_cost=0)}, 0),
        ({"too far": Job(at=(1e9, 0), minutes=5)}, 1000),
        ({"too hard": Job(at=(0, 0), minutes=5, skills="magic", unserved_cost=7.5)}, 7.5),
    ],
)
def test_a_degenerate_problem_ends_at_once(jobs, cost):
    result = solve(Workforce(NINE_TO_FIVE, jobs), max_cycles=1000)
    assert (result.cost, result.stopped_by, result.cycles) == (cost, "solution", 1)


def test_a_schedule_is_priced_and_judged():
    jobs = {
        "a": Job(at=(3, 4), minutes=60, window="10:00-11:00"),
        "b": Job(at=(3, 0.1), minutes=360),
        "c": Job(at=(0, 0), minutes=30, skills=["gas"], unserved_cost=50),
    }
    problem = Workforce(NINE_TO_FIVE, jobs, travel_cost=0.5)
    assert [visit[1:] for visit in problem.visits({"ann": ["a", "b"]})] == [
        ("a", 10, 550, 600, 660),
        ("b", 8, 668, 668, 1028),
        (None, 7, 1035, 1035, 1035),
    ]
    assert check(problem, {"ann": ["a", "b"]}).cost == 25 * 0.5 + 15 * 2 + 50
    assert check(problem, {"ann": ["b", "a", "c", "a"]}).broken == (
        "a is served 2 times",
        "a starts at 15:15, after 11:00",
        "ann lacks gas for c",
        "a starts at 17:05, after 11:00",
        "ann is back at 18:15, after 17:30",
    )
    assert check(problem, {"bob": ["z"]}).violations == 2
    with pytest.raises(InputError, match="valid schedule, but ann lacks gas"):
        solve(problem, start={"ann": ["c"]})
    with pytest.raises(InputError, match="or_opt does not apply to workforce"):
        solve(problem, or_opt=True)


def test_a_journey_given_one_way_serves_both_unless_the_other_is_given():
    staff = {"t": Technician(base="a", hours=(0, 999))}
    jobs = {name: Job(at=name, minutes=0) for name in "bc"}
    problem = Workforce(staff, jobs, travel={"a": {"b": 1, "c": 2}, "c": {"a": 7, "b": 4}})
    assert [visit.travel for visit in problem.visits({"t": ["b", "c"]})] == [1, 4, 7]
    assert [visit.travel for visit in problem.visits({"t": ["c", "b"]})] == [2, 4, 1]


@pytest.mark.parametrize("source", ["example", "generated", "awkward names"])
def test_a_problem_and_its_timetable_are_written_and_read_back(tmp_path, source):
    names = ("=SUM(A1)", "'quoted'", 'a, "b"; c', "\u00e9 #1")
    problem = {
        "example": genet.read(ENGINEERS),
        "generated": genet.generators.workforce(3, 20),
        "awkward names": Workforce(NINE_TO_FIVE, {n: Job(at=(1, 1), minutes=1) for n in names}),
    }[source]
    genet.write(problem, tmp_path / "day.toml")
    again = genet.read(tmp_path / "day.toml")
    assert (again.jobs, again.technicians) == (problem.jobs, problem.technicians)
    assert np.array_equal(again.travel_minutes, problem.travel_minutes)
    result = solve(problem, max_cycles=50)
    genet.write_solution(result, tmp_path / "day.csv", problem)
    assert ",=" not in (tmp_path / "day.csv").read_text(encoding="utf-8")
    assert check(again, genet.read_solution(tmp_path / "day.csv", again)).cost == result.cost


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_timetable_from_a_spreadsheet(tmp_path, delimiter):
    rows = [
        "Monday,,",
        ",Job,Technician",
        ",mast, north",
        ",,",
        "x,survey,",
        ",cabinet-9,north",
    ]
    (tmp_path / "a.csv").write_text("\r\n".join(rows).replace(",", delimiter), encoding="utf-16")
    found = genet.read_solution(tmp_path / "a.csv", genet.read(ENGINEERS))
    assert found == {"north": ["mast", "cabinet-9"]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("genet_workforce = 1", "genet_workforce = 2", "version 2"),
        ("genet_workforce = 1", "", "must begin with"),
        ("speed = 30", "speed = 0", "speed must be"),
        ("speed = 30", "speed = ", "not valid TOML.*line 3"),
        (
            "minutes = 150",
            "minute = 150",
            "job mast: there is no key 'minute'; did you mean minutes",
        ),
        ("minutes = 150, ", "", "job mast: minutes is missing"),
        ("minutes = 150", "minutes = -1", "job mast: minutes must be at least 0"),
        ("08:00-14:00", "22:00-06:00", "technician north: .* write 30:00"),
        ("08:00-14:00", "8-14", "two times"),
        ('at = "island"', 'at = "isle"', "no way from 'isle'"),
        ("[6, 1]", "[6]", "job cabinet-4: at must be a pair"),
        ("depot = 75", "depot = 7.5", "travel from island to depot must be a whole number"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(ENGINEERS.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        genet.read(tmp_path / "a.toml")


def test_a_skill_that_nobody_has_is_pointed_out(tmp_path):
    (tmp_path / "a.toml").write_text(ENGINEERS.read_text().replace('["radio"]', '["raido"]'))
    with pytest.warns(UserWarning, match="no technician has the skill 'raido'"):
        genet.read(tmp_path / "a.toml")


def test_the_command_line(tmp_path):
    status, output, _ = command("solve", ENGINEERS, "--max-cycles=3000", "-o", tmp_path / "a.json")
    assert status == 0 and "(unserved)  survey" in output
    assert json.loads((tmp_path / "a.json").read_text())["assignment"]["north"][0] in (
        "mast",
        "cabinet-9",
    )
    assert "Cost: 136.5" in command("check", ENGINEERS, tmp_path / "a.json")[1]
    (tmp_path / "b.json").write_text('{"late": ["mast"]}')
    status, output, _ = command("check", ENGINEERS, tmp_path / "b.json")
    assert status == 1 and "late lacks radio for mast" in output
    assert command("generate", "workforce", 2, 9, "-o", tmp_path / "made.toml")[0] == 0
    assert len(genet.read(tmp_path / "made.toml").jobs) == 9


def test_prices_that_round_away_draw_a_warning_and_prove_nothing():
    jobs = {"a": Job(at=(1, 0), minutes=5, unserved_cost=1e12)}
    problem = Workforce({"t": Technician(base=(0, 0), hours=(0, 99))}, jobs, travel_cost=0.25)
    with pytest.warns(UserWarning, match="too few digits"):
        result = solve(problem, target="cpu", max_cycles=20)
    assert (result.cost, result.stopped_by) == (1, "max_cycles")
