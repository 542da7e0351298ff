"""An array of variables does what NumPy does with an array of their values."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.model.assignments import looked_up
from tests.general.models import solutions

pytestmark = pytest.mark.filterwarnings("error")
WEIGHTS = np.array([2, -1, 3])

FORMS = [
    lambda a, i: a[:, :-1] != a[:, 1:],
    lambda a, i: a[0] + 2 * a[1] <= WEIGHTS,
    lambda a, i: WEIGHTS * a - i,
    lambda a, i: i - a.T,
    lambda a, i: (i < a) | ~(a == 1) ^ (a[0] >= i),
    lambda a, i: (a == 2).sum(axis=0),
    lambda a, i: np.sum(abs(a - 1) // 2 % 3, axis=1, keepdims=True),
    lambda a, i: sum(a),
    lambda a, i: a.sum() + a.max() - a.min(axis=1),
    lambda a, i: (a > 0).all(axis=0) & (a > 1).any(),
    lambda a, i: a @ WEIGHTS + a.dot(WEIGHTS) + a.prod(axis=1),
    lambda a, i: np.concatenate([a[0], a[1][::-1]]) == np.hstack([a[1], WEIGHTS]),
    lambda a, i: np.diff(a) > np.roll(a, 1, axis=0)[:, 1:],
    lambda a, i: a.cumsum(axis=1) + np.maximum(a, a[::-1]) + np.clip(a, 1, 2) ** 2,
    lambda a, i: np.where(a > 1, a, -1) + np.isin(a, [0, 3]) + np.count_nonzero(a),
    lambda a, i: (a.diagonal() == np.diag(np.fliplr(a))) + a.trace(),
    lambda a, i: np.subtract.outer(a[0], a[1]).reshape(-1) != 0,
    lambda a, i: a[i] + a[i, 2] + a[1, i] + a[i, i] + a[:, i].sum() + a[0][a[1] % 3],
    lambda a, i: a[[1, 0], [0, 2]] + a[np.array([[True, False, True], [False] * 3])],
    lambda a, i: (a > 1).astype(int) + a.astype(bool) + np.array_equal(a[0] % 2, a[1] % 2),
    lambda a, i: a[:0].sum(axis=0) + a.flatten()[3:],
]


@settings(max_examples=10)
@given(cells=st.lists(st.integers(0, 3), min_size=6, max_size=6), index=st.integers(0, 1))
@pytest.mark.parametrize("form", FORMS)
def test_an_expression_has_the_value_that_numpy_gives(form, cells, index):
    problem = genet.Problem()
    array, chooser = problem.add_array("a", (2, 3), range(4)), problem.add_variable("i", [0, 1])
    values = dict(zip([x.name for x in problem.variables], [*cells, index], strict=True))
    expected = form(np.reshape(cells, (2, 3)), index)
    assert isinstance(stated := form(array, chooser), genet.Array)
    assert looked_up(values, stated).tolist() == expected.tolist()


def test_a_latin_square_is_stated_solved_and_read_back():
    problem = genet.Problem()
    cells = problem.add_array("q", (4, 4), range(4))
    for line in (*cells, *cells.T):
        problem.all_different(line)
    problem.require(cells[0] == np.arange(4))
    problem.require(genet.increasing(cells[:, 0]))
    result = genet.solve(pickle.loads(pickle.dumps(problem)), max_cycles=1000)
    square = result[cells]
    assert square.dtype.kind == "i" and square[0].tolist() == result[list(cells[0])] == [0, 1, 2, 3]
    assert (np.sort(square, axis=0) == np.arange(4)[:, None]).all()
    assert result["q[1][0]"] == result[cells[1, 0]] == 1 and result[cells.sum()] == 24
    assert repr(cells[:2, 0] < 2) == "Array([q[0][0] < 2, q[1][0] < 2])"


@pytest.mark.parametrize(
    ("state", "holds"),
    [
        (lambda p, a: p.all_different(a[:, :1]), lambda v: v[0] != v[2]),
        (lambda p, a: p.all_different(list(a)), lambda v: v[:2] != v[2:]),
        (lambda p, a: p.all_different(a[0] + [0, 1]), lambda v: v[0] != v[1] + 1),
        (lambda p, a: p.not_equal(a[0], a[1]), lambda v: v[0] != v[2] and v[1] != v[3]),
        (lambda p, a: p.not_equal(a, 1), lambda v: 1 not in v),
        (lambda p, a: p.atmost(1, a, [2]), lambda v: v.count(2) <= 1),
        (lambda p, a: p.exactly(2, [a[0], a[1, 1]], [0]), lambda v: (*v[:2], v[3]).count(0) == 2),
        (lambda p, a: p.allowed(a.T, np.eye(4, dtype=int)[1:2]), lambda v: v == (0, 0, 1, 0)),
        (lambda p, a: p.predicate(a, lambda *v: sum(v) == 7), lambda v: sum(v) == 7),
        (lambda p, a: p.illegal(zip(a.flat, [0] * 4, strict=True)), any),
        (lambda p, a: p.require(genet.count(a, 1) == 3), lambda v: v.count(1) == 3),
        (lambda p, a: p.require(genet.count(list(a), 1) == 3), lambda v: v.count(1) == 3),
        (lambda p, a: p.require(genet.all_equal(a)), lambda v: len(set(v)) == 1),
        (lambda p, a: p.require(genet.any_of(a > 1)), lambda v: 2 in v),
        (lambda p, a: p.require(genet.maximum(a) == 1), lambda v: max(v) == 1),
        (lambda p, a: p.require(genet.count_distinct(a) == 3), lambda v: len(set(v)) == 3),
        (lambda p, a: p.require(genet.cardinality(a, {0: 3})), lambda v: v.count(0) == 3),
        (lambda p, a: p.require(genet.increasing(a, strict=True)), lambda v: v[:2] < v[2:]),
        (lambda p, a: p.require(genet.inverse(*a)), lambda v: v in [(0, 1, 0, 1), (1, 0, 1, 0)]),
        (lambda p, a: p.require(genet.if_else(a > 0, a, 2) == 2), lambda v: 1 not in v),
        (lambda p, a: p.require((a[0] > 0).implies(a[0].is_in([2]))), lambda v: 1 not in v[:2]),
    ],
)
def test_every_constraint_takes_arrays(state, holds):
    problem = genet.Problem()
    state(problem, problem.add_array("a", (2, 2), range(3)))
    assert set(solutions(problem)) == set(filter(holds, itertools.product(range(3), repeat=4)))


def test_each_broken_element_is_named_and_charged_and_one_handle_removes_all():
    problem = genet.Problem()
    shifts = problem.add_array("s", 4, ["day", "night"])
    hard = problem.require(shifts[:-1] != shifts[1:], name="turns")
    soft = problem.require(shifts == "night", cost=3)
    answer = dict(zip(shifts, ["day", "day", "night", "day"], strict=True))
    verdict = genet.check(problem, answer)
    assert (verdict.broken, verdict.cost, soft.breaches(answer.values())) == (("turns[0]",), 9, 3)
    problem.remove(hard)
    assert genet.solve(problem, max_cycles=100)[shifts].tolist() == ["night"] * 4
    problem.remove(soft)
    assert not problem.constraints and genet.check(problem, answer).cost is None


def test_costs_are_shared_or_given_by_row():
    problem = genet.Problem()
    jobs = problem.add_array("j", 2, "abc")
    problem.add_costs(jobs, np.array([[5, 1, 9], [0, 7, 4]]))
    problem.add_costs(jobs, {"a": 10})
    result = genet.solve(problem, max_cycles=100)
    assert (result[jobs].tolist(), result.cost) == (["b", "c"], 5)


def test_existing_variables_make_an_array_and_sums_grow_in_place():
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", range(3))
    row = total = genet.Array([x, y])
    total = total.copy()
    total += z
    total[0] -= 1
    assert x in row and z not in row
    assert looked_up({"x": 1, "y": 2, "z": 2}, total).tolist() == [2, 4]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda p, a: a[0] == 1 and a[1] == 1, "no truth value"),
        (lambda p, a: (a == 1) or (a == 2), "array of conditions"),
        (lambda p, a: all(a < 2), "no truth value"),
        (lambda p, a: 1 in a, "any_of"),
        (lambda p, a: a[a > 1], "multiply"),
        (lambda p, a: a.__setitem__(0, 1), "require"),
        (lambda p, a: np.sqrt(a), "sqrt"),
        (lambda p, a: p.minimise(a), "sum"),
        (lambda p, a: p.require(a + 1), "expected a condition"),
        (
            lambda p, a: p.require(genet.Array([a[0] > 0, genet.Problem().add_variable(1, [1])])),
            "another",
        ),
        (lambda p, a: p.add_costs(a, np.ones((2, 3))), "shape"),
        (lambda p, a: p.add_array("b", (10**5, 10**5), [1]), "too many variables"),
        (lambda p, a: p.add_array("b", 2.5, [1]), "whole number"),
        (lambda p, a: p.add_array("a", 2, [1]), "declared twice"),
    ],
)
def test_slips_are_refused_and_add_nothing(slip, message):
    problem = genet.Problem()
    with pytest.raises(genet.InputError, match=message):
        slip(problem, problem.add_array("a", 3, range(3)))
    assert not problem.constraints


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_the_copy_module_gives_a_problem_of_its_own(duplicate):
    problem = genet.Problem()
    problem.require(problem.add_array("a", 2, range(5)).sum() == 7)
    twin = duplicate(problem)
    twin.require(twin["a[0]"] == 0)
    twin.add_costs(twin.add_variable("b", [1]), [1])
    assert genet.solve(problem, max_cycles=100).cost is None and len(problem.variables) == 2
    assert genet.solve(twin, max_cycles=100).status == "infeasible"


def test_a_fixed_item_may_stand_among_variables():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", range(3))
    colour = problem.add_variable("c", ["red", "blue"])
    problem.all_different([x, "y", np.int64(1)])
    problem.all_different([colour, "red"])
    problem.not_equal(2, y)
    assert set(solutions(problem)) == {(2, 0, "blue")}
    for items in ([x, "z"], [7, 8]):
        with pytest.raises(genet.InputError, match="there is no variable"):
            problem.all_different(items)


def test_a_number_that_may_be_a_name_is_not_guessed_at():
    problem = genet.Problem()
    first, *_ = problem.add_variables(range(3), range(3))
    with pytest.raises(genet.InputError, match="there is no variable 9"):
        problem.all_different([0, 1, 9])
    with pytest.warns(UserWarning, match="variables so named"):
        assert len(problem.all_different([first, 2]).variables) == 2
