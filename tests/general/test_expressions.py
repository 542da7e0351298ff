"""Expressions read as Python users expect, and slips get a clear error."""

import operator
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.formats.xcsp3.operators import operation
from genet_hw.model.evaluation import value_of
from tests.general.models import solutions


@pytest.fixture
def problem():
    problem = genet.Problem()
    problem.add_variables("xyz", range(-3, 4))
    problem.add_variable("c", ["red", "green"])
    return problem


def allowed(condition, values=range(3), names="xyz"):
    problem = genet.Problem()
    problem.require(condition(*problem.add_variables(names, values)))
    return {"".join(map(str, row)) for row in solutions(problem)}


OPERATORS = ["add", "sub", "mul", "floordiv", "mod", "eq", "ne", "lt", "le", "gt", "ge"]


@given(st.sampled_from(OPERATORS), st.integers(-9, 9), st.integers(-9, 9).filter(bool))
def test_operators_are_pythons(name, a, b):
    x, y = genet.Problem().add_variables("xy", range(-9, 10))
    apply = getattr(operator, name)
    for expression in (apply(x, y), apply(a, y), apply(x, b), apply(np.int64(a), y)):
        assert value_of(expression, [a, b]) == apply(a, b)
    assert value_of(operation("div", x, y), [a, b]) == int(a / b)
    assert value_of(operation("mod", x, y), [a, b]) == a - b * int(a / b)


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        (lambda x, y, z: (x + 2 * y <= z) & (x > 0), "101 102 202"),
        (lambda x, y, z: (0.5 * x + 0.1 * y == 0.6) & (z == 0), "110"),
        (lambda *xs: genet.all_equal(xs), "000 111 222"),
        (lambda *xs: genet.increasing(xs, strict=True), "012"),
        (lambda x, y, z: genet.increasing([[2, x], [y, z]], strict=True), "021 022 122"),
        (lambda *xs: genet.inverse(xs, xs), "012 021 102 210"),
        (lambda *xs: genet.cardinality(xs, {0: range(2, 3), 1: 1}), "001 010 100"),
        (lambda x, y, z: genet.element([[5, 1], [2, 7]], x, y) == z, "011 102"),
        (lambda x, y, z: (genet.element([y, 9], x - 1) == 2) & (z == y), "122"),
        (lambda x, y, z: ((y == 0) | (x // y > 1)) & (x == z) & (x > 0), "101 202 212"),
        (lambda x, y, z: genet.count_distinct([x, y, z], ignoring=[0]) == 0, "000"),
        (lambda x, y, z: (genet.if_else(x > 1, y, 5) == z - 2) & (x > 0).implies(z > 0), "202"),
        (lambda x, y, z: ((x == 0) ^ (y == 0)) & z.is_in([x + y + 1]), "012 102"),
    ],
)
def test_conditions(condition, rows):
    assert allowed(condition) == set(rows.split())


def test_variables_still_serve_as_keys_and_in_lists(problem):
    x, y, z, _ = problem.variables
    assert x in [y, x] and z not in [x, y] and [x, y].index(y) == 1
    assert {x: 1, y: 2}[y] == 2 and len({x, y, x}) == 2


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda p, x, y, c: bool(x < y), "x < y has no truth value"),
        (lambda p, x, y, c: 0 <= x <= 2, r"\(a < b\) & \(b < c\)"),
        (lambda p, x, y, c: x == 1 or y == 2, "no truth value"),
        (lambda p, x, y, c: max(x, y), "minimum, maximum"),
        (lambda p, x, y, c: p.require(x == y == p["z"]), "all_equal"),
        (lambda p, x, y, c: x < 1 | y, "need brackets"),
        (lambda p, x, y, c: p.require(x + y), "expected a condition"),
        (lambda p, x, y, c: p.require([x < y]), "all_of"),
        (lambda p, x, y, c: x / 2, "use //"),
        (lambda p, x, y, c: c + 1, "c has other values"),
        (lambda p, x, y, c: x + "y", r"problem\[name\]"),
        (lambda p, x, y, c: (0.5 * x) % 2, "not a whole number"),
        (lambda p, x, y, c: (x * 10**15) % 7 < y, "beyond 1e15"),
        (lambda p, x, y, c: p.minimise(x * 0.5 + 10**400), "beyond 1e100"),
        (lambda p, x, y, c: genet.Problem().require(x < y), "another problem"),
        (lambda p, x, y, c: p.not_equal(x + 1, y), "require takes any condition"),
        (lambda p, x, y, c: p.remove(x < y), "what adding a constraint returned"),
        (lambda p, x, y, c: operation("sub", x), "takes 2 arguments"),
        (lambda p, x, y, c: (p.add_costs(x, abs), p.maximise(y)), "negate"),
    ],
)
def test_slips(problem, slip, message):
    with pytest.raises(genet.InputError, match=message):
        slip(problem, problem["x"], problem["y"], problem["c"])


def test_long_sums_are_flat_and_deep_nests_are_refused():
    problem = genet.Problem()
    flags = problem.add_variables(range(5000), [0, 1])
    problem.require(sum(flags) == 5000)
    problem.minimise(sum(flags))
    assert (
        genet.check(pickle.loads(pickle.dumps(problem)), dict.fromkeys(range(5000), 1)).cost == 5000
    )
    with pytest.raises(genet.InputError, match="levels of nesting"):
        nest = flags[0]
        for _ in range(200):
            nest = abs(nest)


def test_a_broken_condition_reads_as_it_was_written(problem):
    x, y, z, c = problem.variables
    texts = ["x + 2 * y <= z - 1", "abs(x - y) > 3", "(c == 'red') | ~(x * (y + 1) == 2)"]
    for condition in (x + 2 * y <= z - 1, abs(x - y) > 3, (c == "red") | ~(x * (y + 1) == 2)):
        problem.require(condition)
    assert list(genet.check(problem, {x: 1, y: 1, z: 0, c: "green"}).broken) == texts


def test_wildcards_exceptions_and_lists():
    problem = genet.Problem()
    a, b, c, d = problem.add_variables("abcd", range(3))
    problem.allowed([a, b], [(0, genet.ANY), (1, 2)])
    problem.all_different([b, c, d], ignoring=[0])
    problem.all_different([[a, b], [c, d]])
    problem.forbidden([c, d], [(1, genet.ANY), (genet.ANY, 1), (2, 0)])
    rows = {"".join(map(str, row)) for row in solutions(problem)}
    assert rows == {"0002", "0100", "0102", "0200", "1200"}


def test_a_copy_changes_alone_and_shares_handles(problem):
    x, y, *_ = problem.variables
    hard, soft = problem.require(x < y), problem.not_equal(x, y, cost=2)
    twin = problem.copy()
    twin.remove(soft)
    twin.add_variable("extra", [1])
    assert (twin.constraints, problem.constraints) == ((hard,), (hard, soft))
    assert "extra" not in problem
    assert genet.solve(twin, target="cpu").cost is None
    with pytest.raises(genet.InputError, match="not in this problem"):
        twin.remove(soft)


def shifts():
    problem = genet.Problem()
    return problem, problem.add_variables("ab", ["day", "night"])


def test_a_string_is_one_value_wherever_values_are_listed():
    problem, (a, b) = shifts()
    problem.require(~a.is_in("day"))
    problem.all_different([a, b], ignoring="night")
    problem.require(genet.count_distinct([a, b], ignoring="night") == 0)
    assert genet.solve(problem, max_cycles=100).assignment == {"a": "night", "b": "night"}


@pytest.mark.parametrize(
    "state",
    [
        lambda problem, a: problem.require(a != "nigth"),
        lambda problem, a: problem.require(genet.count([a], "nigth") == 0),
        lambda problem, a: problem.minimise(3 * (a == "nigth")),
    ],
    ids=["comparison", "count", "objective"],
)
def test_a_misspelt_value_draws_a_warning(state):
    problem, (a, _) = shifts()
    with pytest.warns(UserWarning, match="'nigth' is not a value of 'a'") as caught:
        state(problem, a)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_a_value_that_only_other_variables_have_draws_none():
    problem, (a, b) = shifts()
    trainee = problem.add_variable("trainee", ["day", "off"])
    problem.require(genet.count([a, b, trainee], "night") == 2)
    assert len(problem.constraints) == 1
