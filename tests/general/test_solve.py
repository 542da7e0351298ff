"""General problems from end to end, and what `auto` does to them first."""

import itertools
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.terms.lowering import lower_general
from genet_hw.result import record_of
from tests.general import models


def solve(problem, **options):
    return genet.solve(problem, **{"target": "cpu", "threads": 1, "max_cycles": 2000} | options)


def searched(problem, model="auto"):
    return list(lower_general(problem, model=model).network.names)


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_solve_finds_the_optimum_of_any_small_problem(seed):
    problem = models.random_problem(seed)
    costs, result = list(models.solutions(problem).values()), solve(problem, max_cycles=300)
    assert result.solved == bool(costs)
    if costs and costs[0] is not None:
        assert result.cost == (max if problem.is_maximised else min)(costs)


def test_a_magic_square():
    assert solve(models.magic_square(5), max_cycles=20_000).solved


def test_stop_at_progress_and_the_bound():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", range(1000))
    problem.require(3 * x + 5 * y <= 1501)
    problem.maximise(0.1 * x + 0.2 * y)
    seen = []
    result = solve(problem, stop_at=60, progress=seen.append)
    assert (result.cost, result.stopped_by, seen[-1].cost) == (60, "solution", 60)
    assert result.details["bound"] == 110
    problem.minimise(x + y)
    assert (solve(problem).cost, solve(problem).stopped_by) == (0, "solution")


def test_threads_and_targets_agree(tmp_path):
    problem, options = models.crowded_tour(), {"max_cycles": 6, "replicas": 3}
    runs = [{"threads": 1}, {"threads": 2}, {"target": "numpy"}]
    results = [
        solve(problem, trace=tmp_path / str(i), **options, **run) for i, run in enumerate(runs)
    ]
    assert len({(r.cost, r.replica, r.moves, str(r.assignment)) for r in results}) == 1
    (trace,) = {(tmp_path / str(i)).read_text() for i in range(3)}
    assert (
        sum(json.loads(line)["event"] == "move" for line in trace.splitlines()) == results[0].moves
    )


def test_functions_of_other_variables_are_not_searched():
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", range(6))
    gap, total, twice, cell = problem.add_variables(["gap", "total", "twice", "cell"], range(40))
    problem.require(gap == abs(x - y))
    problem.require(x + y + z - total == 0)
    problem.require(twice - 2 * x == 1)
    problem.allowed([y, z, cell], [(a, b, a * b) for a in range(6) for b in range(6) if a != b])
    problem.require((gap + total + twice + cell) % 7 == 2)
    assert searched(problem) == ["x", "y", "z"]
    assert len(searched(problem, "stable")) == 7
    assert solve(problem).solved and solve(problem, model="stable-sw", learn_on="no-fall").solved


def test_a_long_chain_of_definitions_is_cut():
    problem = genet.Problem()
    steps = problem.add_variables(range(150), [0, 1])
    totals = problem.add_variables([f"t{i}" for i in range(151)], range(200))
    for step, (before, after) in zip(steps, itertools.pairwise(totals), strict=True):
        problem.require(after == before + step)
    assert 151 < len(searched(problem)) < 160
    assert solve(problem).solved


def test_propagation_proves_and_names():
    problem = genet.Problem()
    xs = problem.add_variables(range(30), range(30))
    problem.require(genet.increasing(xs, strict=True))
    assert searched(problem) == [] and solve(problem).solved
    problem.require(sum(xs) > 500, name="the budget")
    result = solve(problem)
    assert result.status == "infeasible" and result.broken[0].startswith("the budget")


def test_a_value_must_leave_room_for_neighbours_that_differ():
    problem = genet.Problem()
    hub, *spokes = problem.add_variables("habc", range(6))
    edges = [(0, 1), (0, 2), (0, 3), (3, 4), (4, 5)]
    problem.all_different([hub, *spokes])
    for spoke in spokes:
        problem.allowed([hub, spoke], edges + [edge[::-1] for edge in edges])
    problem.require(hub < 6)
    assert searched(problem) == ["a", "b", "c"]


@pytest.mark.parametrize("spoiler", [None, "constraint", "objective"])
def test_orders_that_only_break_a_symmetry_are_met_by_sorting(spoiler):
    problem = genet.Problem()
    cells = models.square(problem, 3, 3, [0, 1])
    for line in (*cells, *cells.T):
        problem.require(sum(line) <= 2)
    for a, b in itertools.combinations(cells, 2):
        problem.require(a @ b == 1)
    problem.require(genet.increasing(cells) & genet.increasing(cells.T))
    if spoiler == "constraint":
        problem.require(cells[0, 0] + cells[0, 1] + cells[2, 2] <= 2)
    if spoiler == "objective":
        problem.minimise(cells[0, 0] + cells[2, 1])
    assert len(lower_general(problem).orders) == (0 if spoiler else 4)
    assert all(solve(problem, seed=seed, max_cycles=200).solved for seed in range(5))


def test_what_lowers_cheaply_needs_no_general_node():
    problem = genet.Problem()
    xs = problem.add_variables(range(6), range(6))
    problem.require(abs(xs[0] - xs[1]) > 3)
    problem.require(genet.count(xs, [0, 1]) == 2)
    problem.require((xs[0] == 1) | (xs[2] > 3) | (xs[4] != 2))
    problem.require(genet.element(xs[:5], xs[5]) == 3)
    problem.all_different([x + i for i, x in enumerate(xs)])
    assert lower_general(problem).network.terms is None
    for algorithm in ("genet", "gls", "gga"):
        assert solve(problem, algorithm=algorithm).solved


@pytest.mark.parametrize(
    "options",
    [{"target": "rtl"}, {"algorithm": "gls"}, {"algorithm": "gga"}, {"algorithm": "ctlea"}],
)
def test_what_does_not_is_refused_by_name(options):
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", range(50))
    problem.require(x * y == z + 1, name="the product")
    with pytest.raises(genet.InputError, match="the product: does not lower to connections"):
        solve(problem, **options)
    with pytest.raises(genet.InputError, match="the product: needs a constraint node"):
        solve(problem, model="binary")


def test_gls_takes_simple_objectives_and_names_others():
    problem = genet.Problem()
    xs = problem.add_variables(range(5), range(9))
    for x, y in itertools.pairwise(xs + xs[:1]):
        problem.require(x != y)
    problem.require(2 * xs[0] + 3 * xs[1] + xs[2] >= 7)
    problem.minimise(10 * genet.count_distinct(xs) + genet.maximum(xs) - 1)
    assert solve(problem, algorithm="gls").cost == solve(problem, algorithm="genet").cost == 31
    problem.minimise(xs[0] * xs[1])
    with pytest.raises(genet.InputError, match=r"0 \* 1 in the objective"):
        solve(problem, algorithm="gls")


def test_solve_picks_gls_for_soft_pairs_and_for_the_fewest_values():
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", range(9))
    problem.require(abs(x - y) > 3, cost=2)
    assert solve(problem).algorithm == "gls"
    problem.minimise(genet.count_distinct([x, y, z]))
    assert (solve(problem).algorithm, solve(problem).cost) == ("gls", 2)
    problem.require(x + y > 2 * z + 4)
    assert (solve(problem).algorithm, solve(problem).cost) == ("genet", 2)


def test_genet_takes_a_capacity():
    problem = genet.Problem()
    parcels, sizes = problem.add_variables("abcde", ["van", "bike"]), [4, 3, 3, 2, 5]
    for vehicle, limit in (("van", 12), ("bike", 5)):
        problem.capacity(limit, {(p, vehicle): n for p, n in zip(parcels, sizes, strict=True)})
    assert solve(problem, algorithm="genet").solved
    assert solve(problem, algorithm="genet", model="focused").solved


def test_a_start_is_kept_and_heavy_constraints_are_known():
    problem = genet.Problem()
    xs = problem.add_variables("abcd", range(200))
    problem.require(sum(xs) == 231)
    start = {"a": 1, "b": 2, "c": 99, "d": 129}
    assert solve(problem, start=start).assignment == start
    problem.require(2 * xs[0] * xs[1] + 4 * xs[2] == 101)
    result = solve(problem, max_cycles=200)
    assert result.status == "unknown"
    assert record_of(result).gains[0].clusters == (("a",), ("b",), ("c",))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("Bibd-sum-06-050-25-03-10", None), ("Ortholatin-005", None), ("Warehouse-opl", 383)],
)
def test_public_instances(instances, name, optimum):
    result = solve(genet.read(instances / "xcsp3" / f"{name}.xml"), stop_at=optimum)
    assert result.solved and result.cost == optimum
