"""Problems with costs: the model, its lowering, its file, and the answers of `solve`."""

import itertools
import json
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.errors import InfeasibleError
from tests.conftest import EXAMPLES
from tests.gls.partial import PRICES, Case
from tests.gpu.runs import genet as command

CPU = {"target": "cpu", "threads": 1, "replicas": 2}

tiny_cases = st.builds(
    Case,
    seed=st.integers(0, 2**32),
    sizes=st.lists(st.sampled_from([3, 2, 4, 1]), min_size=1, max_size=5),
    constraints=st.sampled_from([8, 3, 14, 0]),
    prices=st.sampled_from(list(PRICES)),
    hard_share=st.sampled_from([0.2, 0, 0.5]),
    maximise=st.booleans(),
)


@settings(max_examples=80)
@given(tiny_cases)
def test_check_and_the_network_agree_with_the_definition_everywhere(case):
    valid = {}
    for values in itertools.product(*case.domains):
        broken, total = case.judge(values)
        verdict = genet.check(case.problem, dict(enumerate(values)))
        assert (verdict.violations, float(verdict.cost)) == (broken, float(total))
        if not broken:
            valid[values] = total
    try:
        lowered = lower_costs(case.problem)
    except InfeasibleError:
        assert not valid
        return
    found = {}
    for state in map(np.array, itertools.product(*lowered.network.network.values)):
        violations, cost = lowered.network.score(state)
        if not violations:
            values = tuple(lowered.assignment_of(state).values())
            found[values] = lowered.scale.sign * lowered.scale.cost_of(lowered.floor + cost)
    assert found == valid


@settings(max_examples=150)
@given(tiny_cases)
def test_the_optimum_is_that_of_brute_force(case):
    result, optimum = genet.solve(case.problem, max_cycles=3000, **CPU), case.optimum()
    assert result.algorithm == "gls"
    if optimum is None:
        assert not result.solved
    else:
        assert result.solved
        assert case.judge(list(result.assignment.values())) == (0, optimum)
        assert float(result.cost) == float(optimum)


@settings(max_examples=40)
@given(tiny_cases)
def test_a_saved_problem_means_the_same(tmp_path_factory, case):
    path = tmp_path_factory.getbasetemp() / "costs.genet"
    genet.write(case.problem, path)
    saved = genet.read(path)
    assert saved.is_maximised == case.problem.is_maximised
    for values in itertools.islice(itertools.product(*case.domains), 0, None, 3):
        before, after = (genet.check(p, dict(enumerate(values))) for p in (case.problem, saved))
        assert (after.violations, after.cost) == (before.violations, before.cost)


def assignment_problem(size, seed=0, **options):
    costs = np.random.default_rng(seed).integers(1, 1000, (size, size))
    problem = genet.Problem(**options)
    problem.all_different(problem.add_variables(range(size), range(size)))
    for row, own in enumerate(costs):
        problem.add_costs(row, own)
    totals = [costs[range(size), order].sum() for order in itertools.permutations(range(size))]
    return problem, totals


@pytest.mark.parametrize("maximise", [False, True])
def test_it_crosses_invalid_states_where_no_single_move_is_valid(maximise):
    problem, totals = assignment_problem(7, maximise=maximise)
    result = genet.solve(problem, max_cycles=2000, **CPU)
    assert (result.status, result.cost) == ("solved", (max if maximise else min)(totals))


@pytest.mark.parametrize("options", [{}, {"guided": False}, {"fls": False}, {"reset": 0}])
@pytest.mark.parametrize("price", [5, 10**15, 1e90])
def test_no_price_buys_a_hard_constraint(options, price):
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", "ab")
    problem.not_equal(x, y)
    problem.atmost(1, [x, y, z], "a")
    for variable in (x, y, z):
        problem.allowed(variable, "a", cost=price)
    result = genet.solve(problem, max_cycles=200, **CPU, **options)
    assert (result.status, result.violations, result.cost) == ("solved", 0, 2 * price)


def test_with_no_valid_answer_it_breaks_the_fewest_hard_constraints():
    problem = genet.Problem()
    for a, b in itertools.combinations(problem.add_variables("xyz", "ab"), 2):
        problem.not_equal(a, b)
        problem.add_costs(a, {"b": 100})
    result = genet.solve(problem, max_cycles=20_000, **CPU)
    assert (result.status, result.violations, result.cost) == ("unknown", 1, 0)


def test_pruning_can_prove_that_there_is_no_answer():
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", [1, 2])
    problem.predicate([x, y], lambda a, b: a < b)
    problem.predicate([y, z], lambda a, b: a < b)
    problem.add_costs(x, [1, 2])
    assert genet.solve(problem, **CPU).status == "infeasible"


@pytest.mark.parametrize("maximise", [False, True])
def test_stop_at_ends_the_run_at_that_cost_or_better(maximise):
    problem, totals = assignment_problem(7, maximise=maximise)
    best, sign = (max(totals), -1) if maximise else (min(totals), 1)
    seen = []
    reached = genet.solve(problem, stop_at=best, max_cycles=2000, progress=seen.append, **CPU)
    assert (reached.stopped_by, reached.cost, seen[-1].cost) == ("solution", best, best)
    beyond = genet.solve(problem, stop_at=best - sign / 2, max_cycles=2000, **CPU)
    assert (beyond.stopped_by, beyond.cost) == ("max_cycles", best)
    anything = genet.solve(problem, stop_at=sign * math.inf, max_cycles=2000, **CPU)
    assert anything.solved and anything.cycles <= reached.cycles
    assert sign * reached.details["bound"] <= sign * best


@pytest.mark.parametrize("cost", [0, 0.0])
def test_costs_that_are_all_zero_end_at_once(cost):
    problem = genet.Problem()
    for a, b in itertools.combinations(problem.add_variables(range(6), "ab"), 2):
        problem.not_equal(a, b, cost=cost)
        problem.add_costs(a, [cost, cost])
    result = genet.solve(problem, **CPU)
    assert (result.stopped_by, result.cost, result.cycles, result.moves) == ("solution", 0, 1, 0)


def test_a_problem_without_variables():
    problem = genet.Problem()
    problem.clause([], cost=3)
    result = genet.solve(problem, start={}, **CPU)
    assert (result.stopped_by, result.cost, result.assignment) == ("solution", 3, {})


def test_floats_add_up_as_the_decimals_that_they_print_as():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", [0, 1])
    problem.not_equal(x, y)
    problem.add_costs(x, [0.1, 0.25])
    problem.add_costs(y, [0.050000000000001, Decimal("0.2")])
    result = genet.solve(problem, stop_at=0.3, max_cycles=100, **CPU)
    assert (result.cost, result.stopped_by) == (0.3, "solution")


def test_costs_too_far_apart_for_whole_units_are_rounded_but_reported_exactly():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", [0, 1, 2])
    problem.not_equal(x, y, cost=1e30)
    problem.add_costs(x, [1e-30, 1e20, 1e25])
    problem.add_costs(y, [0, 2e20, 1e25])
    result = genet.solve(problem, max_cycles=100, **CPU)
    assert (result.assignment, result.cost) == ({"x": 1, "y": 0}, 1e20)


def test_long_domains_do_not_need_a_table_of_all_pairs():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", range(40_000))
    problem.not_equal(x, y)
    problem.forbidden([x, y], [(7, 8), (8, 7)], cost=10)
    for variable in (x, y):
        problem.add_costs(variable, lambda value: abs(value - 7.25))
    assert genet.solve(problem, stop_at=1.5, max_cycles=500, **CPU).cost == 1.5


def test_genet_satisfies_the_hard_constraints_and_reports_the_cost():
    case = Case(3, [4] * 12, 40, hard_share=0.3)
    result = genet.solve(case.problem, algorithm="genet", max_cycles=1000, **CPU)
    assert (result.status, result.stopped_by) == ("solved", "solution")
    assert case.judge(list(result.assignment.values())) == (0, result.cost)


def test_gls_on_a_problem_without_costs_stops_at_the_first_solution():
    result = genet.solve(genet.read(EXAMPLES / "queens8.genet"), algorithm="gls", **CPU)
    assert (result.status, result.stopped_by, result.cost) == ("solved", "solution", None)


def test_a_start_is_searched_from():
    problem, totals = assignment_problem(7)
    best = genet.solve(problem, stop_at=min(totals), max_cycles=2000, **CPU)
    again = genet.solve(problem, start=best, stop_at=min(totals), max_cycles=1, seed=5, **CPU)
    assert (again.assignment, again.stopped_by) == (best.assignment, "solution")


def test_threads_do_not_change_the_answer():
    problem = Case(1, [5] * 30, 200, hard_share=0.02).problem
    one, two = (genet.solve(problem, target="cpu", threads=n, max_cycles=800) for n in (1, 2))
    assert (one.assignment, one.replica, one.moves) == (two.assignment, two.replica, two.moves)


def test_a_given_lambda_is_in_the_users_units():
    problem = genet.read(EXAMPLES / "meetings.genet")
    assert genet.solve(problem, lambda_=0.75, max_cycles=5, **CPU).details["lambda"] == 0.75
    assert "lambda" not in genet.solve(problem, max_cycles=5, **CPU).details


def test_an_incomplete_assignment_has_no_cost():
    assert genet.check(assignment_problem(3)[0], {0: 1}).cost is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.not_equal("x", "y", cost=-1), "0 or more"),
        (lambda p: p.not_equal("x", "y", cost=1e101), "without a cost"),
        (lambda p: p.not_equal("x", "y", cost=math.nan), "between"),
        (lambda p: p.not_equal("x", "y", cost="3"), "must be a number"),
        (lambda p: p.not_equal("x", "y", cost=True), "must be a number"),
        (lambda p: p.add_costs("x", [1]), "as many costs"),
        (lambda p: p.add_costs("x", {1, 2}), "a set"),
        (lambda p: p.add_costs("x", {"c": 1}), "not a value"),
        (lambda p: p.add_costs("x", {"a": 1, "b": None}), "must be a number"),
    ],
)
def test_a_bad_cost_is_refused_and_changes_nothing(call, message):
    problem = genet.Problem()
    problem.add_variables("xy", "ab")
    with pytest.raises(genet.InputError, match=message):
        call(problem)
    assert not problem.constraints
    assert genet.check(problem, {"x": "a", "y": "a"}).cost is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("soft not-equal x y", "a cost and a constraint"),
        ("soft high not-equal x y", "must be a number"),
        ("soft -2 not-equal x y", "0 or more"),
        ("soft 1,5 not-equal x y", "a cost and a constraint"),
        ("costs x in 1=0,5", "with a point"),
        ("costs x in 1..2=4 2=5", "two costs"),
        ("costs x in 7=1", "not a value"),
        ("costs x 1=1", "costs NAME"),
        ("maximise x y", "not 'y'"),
    ],
)
def test_a_bad_line_of_costs_is_named(tmp_path, line, message):
    path = tmp_path / "bad.genet"
    path.write_text(f"genet 1\nvar x y in 1..3\n{line}\nend\n")
    with pytest.raises(genet.InputError, match=f"bad.genet:3: .*{message}"):
        genet.read(path)


def test_a_format_without_costs_does_not_drop_them(tmp_path):
    problem = genet.Problem()
    problem.not_equal(*problem.add_variables([1, 2], [1, 2]), cost=1)
    with pytest.raises(genet.InputError, match="cannot hold costs"):
        genet.write(problem, tmp_path / "graph.col")


def test_the_example_from_the_command_line(tmp_path):
    example, saved = EXAMPLES / "meetings.genet", tmp_path / "answer.json"
    problem = genet.read(example)
    names = [variable.name for variable in problem.variables]
    every = itertools.product([9, 10, 11, 14], repeat=len(names))
    verdicts = [genet.check(problem, dict(zip(names, hours, strict=True))) for hours in every]
    least = min(verdict.cost for verdict in verdicts if verdict)
    assert command("solve", example, "--target", "cpu", "--max-cycles", 500, "-o", saved)[0] == 0
    status, output, _ = command("check", example, saved, "--json")
    assert (status, json.loads(output)["cost"]) == (0, least)
