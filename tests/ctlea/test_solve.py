"""The five algorithms through `solve` and the command line."""

import json
import signal

import pytest
from hypothesis import given, settings

import genet_hw as genet
from genet_hw import InputError, Problem, generators
from genet_hw.families.generators.model_f import mushy_instance
from genet_sim.ctlea.plan import TREE_SEARCHES
from genet_sim.ctlea.settings import MOST_CHECKS, CtleaSettings
from tests.conftest import EXAMPLES
from tests.ctlea.runs import SETTINGS, start
from tests.gpu.runs import genet as command
from tests.modelling.problems import assignments, problems

every_algorithm = pytest.mark.parametrize("algorithm", SETTINGS)


def solve(problem, algorithm, **options):
    return genet.solve(problem, algorithm=algorithm, **{"target": "cpu"} | options)


def pigeons(count):
    """Infeasible, and past a dozen too hard to prove so by search."""
    problem = Problem()
    for x in problem.add_variables(range(count), range(count - 1)):
        for y in range(x.name):
            problem.not_equal(x, y)
    return problem


@settings(max_examples=60)
@given(problems())
def test_every_kind_of_constraint(drawn):
    problem, broken = drawn
    is_solvable = any(not broken(assignment) for assignment in assignments(problem))
    for algorithm in SETTINGS:
        size = {"population": 30} if algorithm.endswith("lea") else {}
        result = solve(problem, algorithm, max_cycles=5000 if is_solvable else 1000, **size)
        assert result.solved == is_solvable
        if is_solvable:
            assert not broken(result.assignment)
        elif algorithm in TREE_SEARCHES:
            assert (result.status, result.stopped_by) == ("infeasible", "proof")


@every_algorithm
@pytest.mark.parametrize("name", ["queens8.genet", "map.genet", "committee.cnf", "cars.txt"])
def test_examples(algorithm, name):
    result = solve(genet.read(EXAMPLES / name), algorithm, max_cycles=100_000)
    assert (result.status, result.stopped_by) == ("solved", "solution")
    assert result.details["conflict_checks"] > 0


@every_algorithm
@pytest.mark.parametrize("variables", [0, 2])
def test_no_constraints_take_no_checks(algorithm, variables):
    problem = Problem()
    problem.add_variables(range(variables), "ab")
    result = solve(problem, algorithm)
    assert result.solved and result.details["conflict_checks"] == 0


@every_algorithm
def test_the_limit_on_checks_ends_the_first_cycle_that_reaches_it(algorithm):
    result = solve(pigeons(14), algorithm, max_checks=200_000, max_cycles=10**6)
    assert (result.status, result.stopped_by) == ("unknown", "max_checks")
    assert result.violations == len(result.broken) > 0
    before = solve(pigeons(14), algorithm, max_cycles=result.cycles - 1)
    assert before.stopped_by == "max_cycles"
    assert before.details["conflict_checks"] < 200_000 <= result.details["conflict_checks"]


def test_a_replica_that_has_spent_its_checks_does_not_stop_the_others():
    problem, options = mushy_instance(4, 1), {"population": 20, "max_checks": 10_000}
    waited = 0
    for seed in range(30):
        chosen = CtleaSettings(**options)
        with start("ctlea", genet.lower(problem), chosen, seed=seed, replicas=4) as engine:
            totals = engine.run_out(MOST_CHECKS).totals
        result = solve(problem, "ctlea", seed=seed, replicas=4, threads=1 + seed % 2, **options)
        own = totals[result.replica]
        assert (result.cycles, result.details["conflict_checks"]) == (own["cycles"], own["checks"])
        assert result.violations == totals["best_violations"].min()
        assert result.stopped_by == ("solution" if result.solved else "max_checks")
        if result.solved:
            assert result.cycles == totals["cycles"][totals["best_violations"] == 0].min()
        waited += result.cycles > totals["cycles"].min()
    assert waited


def test_one_run_tells_which_lower_limits_would_have_done():
    problem = mushy_instance(3, 1)
    with start("ctlea", genet.lower(problem), CtleaSettings(population=50)) as engine:
        needed = int(engine.run_out(10_000).totals["checks_before"][0])
    assert not solve(problem, "ctlea", population=50, max_checks=needed).solved
    assert solve(problem, "ctlea", population=50, max_checks=needed + 1).solved


@every_algorithm
def test_time_limits_and_ctrl_c(algorithm):
    for limit, cause in (({"time_limit": 0}, "time_limit"), ({"max_cycles": 0}, "max_cycles")):
        result = solve(pigeons(20), algorithm, **limit)
        assert (result.status, result.stopped_by, len(result.assignment)) == ("unknown", cause, 20)
    result = solve(pigeons(20), algorithm, progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert (result.status, result.stopped_by) == ("unknown", "interrupt")


@every_algorithm
def test_a_warm_start_is_used(algorithm):
    problem = generators.queens(12)
    known = genet.solve(problem, target="cpu", max_cycles=10_000).assignment
    assert solve(problem, algorithm, start=known, max_cycles=12).stopped_by == "solution"
    nearly = {name: value for name, value in known.items() if name != "q12"}
    assert solve(problem, algorithm, start=nearly, max_cycles=24).assignment == known


def test_ctlea_solves_the_test_set_within_the_papers_largest_budget():
    for point in (1, 2, 4, 9):
        for problem in (mushy_instance(point, number) for number in (1, 2, 3)):
            assert solve(problem, "ctlea", population=200, max_checks=2_000_000).solved


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        ("ctlea", {"population": 0}, "population must be at least 1"),
        ("stlea", {"population": 2.5}, "population must be a whole number"),
        ("ctlea", {"bias": 2.5}, "bias must be 1 to 2"),
        ("ctlea", {"bias": float("nan")}, "bias must be 1 to 2"),
        ("ctlea", {"barring": "no"}, "barring must be lineage or move"),
        ("ctlea", {"value_test": "no"}, "value_test must be list or check"),
        ("hill-climbing", {"patience": 0}, "patience must be at least 1"),
        ("stlea", {"value_test": "list"}, "no setting 'value_test'"),
        ("fc-cbj", {"max_checks": 0}, "max_checks must be at least 1"),
        ("backtracking", {"population": 5}, "no setting 'population'"),
        ("ctlea", {"target": "numpy"}, "runs on the cpu and gpu targets"),
    ],
)
def test_bad_settings(algorithm, options, message):
    with pytest.raises(InputError, match=message):
        solve(pigeons(3), algorithm, **options)


def test_problems_past_the_limits_are_refused():
    star = Problem()
    star.add_variables(range(50_000), range(2))
    for x in range(1, 50_000):
        star.not_equal(0, x)
    with pytest.raises(InputError, match="multi-set could reach"):
        solve(star, "ctlea")
    with pytest.raises(InputError, match=r"for each replica.*smaller population"):
        solve(generators.planted_colouring(600, 10, 3), "ctlea", population=2**20)
    wide = Problem()
    wide.not_equal(*wide.add_variables("xy", range(100_000)))
    with pytest.raises(InputError, match="table of conflicts"):
        solve(wide, "fc-cbj")


def test_a_tree_search_has_one_replica_on_the_cpu():
    with pytest.raises(InputError, match="cpu target only, not on gpu"):
        solve(pigeons(4), "fc-cbj", target="gpu")
    result = solve(pigeons(4), "fc-cbj", target="auto", replicas=5)
    assert (result.status, result.target, result.replicas) == ("infeasible", "cpu", 1)


def test_the_command_line(tmp_path):
    path = tmp_path / "mushy.csp"
    shape = ["--density", 0.4, "--tightness", 0.7, "--solvable", "--seed", 401]
    assert command("generate", "model-f", 10, 10, *shape, "--output", path)[0] == 0
    run = ["solve", path, "--target", "cpu", "--algorithm"]
    status, output, _ = command(*run, "ctlea", "--population", 200, "--json")
    same = solve(mushy_instance(4, 1), "ctlea", population=200)
    assert (status, json.loads(output)["details"]) == (0, same.details)
    status, output, _ = command(*run, "stlea", "--population", 2, "--max-checks", 5)
    assert status == 1 and "limit on conflict checks" in output and "conflict checks: 36" in output
    genet.write(pigeons(4), path := tmp_path / "pigeons.genet")
    status, output, _ = command("solve", path, "--target", "cpu", "--algorithm", "backtracking")
    assert status == 1 and output.startswith("Infeasible")
