"""Any ordinary number may be a coefficient, a bound or a cost, and keeps its exact meaning."""

import itertools
import math
import operator
import sys
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.cost_scale import warn_if_rounded
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.terms.lowering import lower_general
from tests.general.models import solutions
from tests.general.test_lowering import assert_same_solutions, found_by, states_of

#: Each number as it is typed, and what it means.
NUMBERS = [
    *((n, n) for n in (1, -2, 0, 10**15, sys.maxsize, -(10**40) - 1, Fraction(-2, 7))),
    (10 / 3, Fraction(10, 3)),
    (-1 / 3, Fraction(-1, 3)),
    (1.1 * 3, Fraction("3.3000000000000003")),
    (0.1 + 0.2, Fraction("0.30000000000000004")),
    (math.pi, Fraction("3.141592653589793")),
    (1e-30, Fraction("1e-30")),
    (1e18, 10**18),
    (np.float32(0.1), Fraction("0.1")),
    (Decimal("0.300000000000000000001"), Fraction("0.300000000000000000001")),
    (Fraction(1, 10**20 + 39), Fraction(1, 10**20 + 39)),
]
numbers = st.sampled_from(NUMBERS)
VALUES = range(-1, 3)


def either(x, *sizes):
    return genet.element(sizes, x + 1) if isinstance(x, genet.Expression) else sizes[x + 1]


def larger(*items):
    return genet.maximum(items) if isinstance(items[0], genet.Expression) else max(items)


SHAPES = [
    lambda x, y, z, a, b: x * a + y * b + z,
    lambda x, y, z, a, b: (x * a + 1) * y - z * z * b,
    lambda x, y, z, a, b: abs(x * a - y) + z * b,
    lambda x, y, z, a, b: larger(x * a, y * b, z),
    lambda x, y, z, a, b: either(x, a, y * b, 1, z) + (y < z) * b,
]
COMPARISONS = [operator.le, operator.lt, operator.ge, operator.eq, operator.ne]


@settings(max_examples=150)
@given(
    shape=st.sampled_from(SHAPES),
    compare=st.sampled_from(COMPARISONS),
    pair=st.tuples(numbers, numbers),
    bound=numbers | st.tuples(*[st.sampled_from(VALUES)] * 3),
    model=st.sampled_from(["auto", "stable"]),
)
def test_a_comparison_is_checked_lowered_and_saved_exactly(
    shape, compare, pair, bound, model, tmp_path_factory
):
    typed, meant = zip(*pair, strict=True)
    if len(bound) == 3:  # a value that the left side really takes
        bound = (shape(*bound, *meant),) * 2
    problem = genet.Problem()
    problem.require(compare(shape(*problem.add_variables("xyz", VALUES), *typed), bound[0]))
    rows = itertools.product(VALUES, repeat=3)
    expected = {row for row in rows if compare(shape(*row, *meant), bound[1])}
    assert set(solutions(problem)) == expected
    assert_same_solutions(problem, model)
    genet.write(problem, path := tmp_path_factory.getbasetemp() / "numbers.genet")
    assert set(solutions(genet.read(path))) == expected


@pytest.mark.parametrize(
    ("state", "values"),
    [
        (lambda p, x: p.require(x <= math.inf), "0123"),
        (lambda p, x: p.require((x > -np.inf) & ~(x >= np.float32("inf"))), "0123"),
        (lambda p, x: p.require(6 // x < math.inf), "123"),
        (lambda p, x: p.require(6 // x != sys.maxsize), "123"),
        (lambda p, x: p.require(x.is_in([2, sys.maxsize, 1.1 * 3])), "2"),
        (lambda p, x: p.require(genet.minimum(x, math.inf, sys.maxsize) == 1), "1"),
        (lambda p, x: p.require(x * (1 / 3) >= 1), "3"),
        (lambda p, x: p.require(genet.Array([x]) @ np.float32([0.1]) <= 0.3), "0123"),
        (lambda p, x: p.atmost(2 / 3, x, [1]), "023"),
        (lambda p, x: p.atleast(Fraction(1, 2), x, [1]), "1"),
        (lambda p, x: p.exactly(1.0, x, [1, 2]), "12"),
        (lambda p, x: p.atmost(sys.maxsize, x, [1]), "0123"),
        (lambda p, x: p.capacity(10 / 3, {(x, 1): 3.0, (x, 2): 4}), "013"),
        (lambda p, x: p.capacity(0.3, {(x, 1): 0.1 + 0.2, (x, 2): 0.3}), "023"),
        (lambda p, x: p.capacity(math.inf, {(x, 1): 5}), "0123"),
        (lambda p, x: p.forbidden(x, [0], cost=math.inf), "123"),
        (lambda p, x: p.add_costs(x, [0, math.inf, 0, np.inf]), "02"),
    ],
)
def test_bounds_and_limits(state, values, tmp_path):
    problem = genet.Problem()
    state(problem, problem.add_variable("x", range(4)))
    genet.write(problem, path := tmp_path / "saved.genet")
    for own in (problem, genet.read(path)):
        assert "".join(str(value) for (value,) in solutions(own)) == values
    assert_same_solutions(problem, "auto")


@pytest.mark.parametrize("cycles", [1e3, sys.maxsize, math.inf])
@pytest.mark.parametrize("stop_at", [Decimal("1.1"), Fraction(11, 10), np.float32(1.1)])
def test_the_limits_of_a_search(cycles, stop_at):
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", range(4))
    problem.require((x + y + z == 5) & (x * y * z == 4))
    problem.minimise(0.1 * x + 1)
    result = genet.solve(problem, max_cycles=cycles, stop_at=stop_at)
    assert (result.cost, result.stopped_by) == (1.1, "solution")


def test_a_value_matches_in_any_of_its_forms():
    problem = genet.Problem()
    x = problem.add_variable("x", [0.1, Fraction(1, 3), Decimal("0.7"), 10**18, np.float32(0.2), 5])
    problem.require(
        x.is_in([Decimal("0.1"), Fraction(1, 3), Decimal("0.7"), 1e18, np.float32(0.2)])
    )
    assert len(assert_same_solutions(problem, "stable").network.values[0]) == 5


def test_messages_show_numbers_as_they_were_typed():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", range(9))
    for condition in (0.1 * x + 0.25 * y <= 0.3, x + y <= 10 / 3, Fraction(1, 3) * x == 1):
        problem.require(condition)
    assert genet.check(problem, {x: 8, y: 8}).broken == (
        "0.1 * x + 0.25 * y <= 0.3",
        "x + y <= 3.3333333333333335",
        "Fraction(1, 3) * x == 1",
    )


@pytest.mark.filterwarnings("error")
def test_a_knapsack_of_measured_numbers_is_solved_without_a_word():
    rng, problem = np.random.default_rng(0), genet.Problem()
    weights, worths = rng.random((2, 12))
    taken = problem.add_array("t", 12, [0, 1])
    problem.require(taken @ weights <= weights.sum() / 2)
    problem.maximise(taken @ worths)
    rows = np.array(list(itertools.product([0, 1], repeat=12)))
    best = (rows @ worths)[rows @ weights <= weights.sum() / 2].max()
    assert genet.solve(problem, max_cycles=3000, target="cpu").cost == pytest.approx(best, 1e-12)


def priced_problem(costs, sign, has_goal):
    problem = genet.Problem(maximise=sign < 0)
    x, y, z = problem.add_variables("xyz", range(3))
    problem.not_equal(x, y, cost=abs(costs[0]))
    problem.atleast(2, [x, y, z], [1], cost=abs(costs[1]))
    problem.add_costs(x, costs[2:5])
    problem.add_costs(z, {1: costs[5]})
    if has_goal:
        aim = problem.maximise if sign < 0 else problem.minimise
        aim(y * costs[6] + genet.element([1, costs[7], 0], z))
    return problem


cost_lists = st.lists(st.sampled_from([typed for typed, _ in NUMBERS]), min_size=8, max_size=8)


@settings(max_examples=150)
@given(cost_lists, st.sampled_from([1, -1]), st.booleans(), st.booleans())
def test_the_search_never_counts_an_answer_as_worse_than_it_is(costs, sign, has_goal, is_general):
    """So its bound is a true one. Where it has rounded, it would warn of the answer."""
    problem = priced_problem(costs, sign, has_goal)
    lowered = (lower_general if is_general else lower_costs)(problem)
    if is_general:
        found = found_by(lowered)
    else:
        states = states_of(lowered.network.network)
        totals = (lowered.shown(lowered.network.score(state)[1]) for state in states)
        answers = (tuple(lowered.assignment_of(state).values()) for state in states)
        found = dict(zip(answers, totals, strict=True))
    true, bound = solutions(problem), lowered.shown(lowered.goal(None))
    assert all(sign * bound <= sign * found[row] <= sign * true[row] for row in true)
    for row, cost in true.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warn_if_rounded(found[row], cost)
        assert bool(caught) <= (found[row] != cost)
        assert caught or found[row] == pytest.approx(cost, rel=2e-6, abs=2e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", ["genet", "gls", "gga", "ichea"])
@pytest.mark.parametrize("large", [10**13, 1e18, sys.maxsize, 10**90], ids="{:.0e}".format)
@pytest.mark.parametrize("small", [1, 0.01])
def test_small_costs_still_count_beside_a_huge_one(algorithm, large, small):
    problem = genet.Problem()
    xs = problem.add_array("x", 6, range(5))
    problem.require(xs[:-1] != xs[1:], cost=large)
    problem.minimise(small * xs.sum() + genet.if_else(xs[0] == 0, large, 0))
    result = genet.solve(problem, algorithm=algorithm, max_cycles=20_000, stop_at=3 * small)
    assert (result.cost, result.stopped_by) == (3 * small, "solution")
    assert result.details.get("bound", 0) <= small


@pytest.mark.parametrize("algorithm", ["genet", "gls"])
def test_costs_that_no_scale_can_hold_draw_a_warning(algorithm):
    problem = genet.Problem()
    xs = problem.add_array("x", 60, range(3))
    problem.minimise(sum(3**n * x for n, x in enumerate(xs)))
    problem.require(xs[0] != xs[1])
    with pytest.warns(UserWarning, match="has rounded them") as caught:
        result = genet.solve(problem, algorithm=algorithm, max_cycles=2000)
    assert result.details["bound"] <= 1 and caught[0].filename == __file__
