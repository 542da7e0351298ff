"""pandas objects are matched by their labels, in whatever order they come."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import genet_hw as genet
from tests.general.models import solutions

pytestmark = pytest.mark.filterwarnings("error")


def two_shifts():
    problem = genet.Problem()
    return problem, problem.add_variables("ab", ["late", "early"])


def costs_of(problem):
    return {"".join(value[0] for value in row): cost for row, cost in solutions(problem).items()}


@pytest.mark.parametrize(
    "state",
    [
        lambda p, xs, frame: [p.add_costs(x, frame.loc[x.name]) for x in xs],
        lambda p, xs, frame: p.add_costs(xs, frame),
        lambda p, xs, frame: p.add_costs(xs, frame.loc[["a", "b"]].reset_index(drop=True)),
        lambda p, xs, frame: p.minimise(sum(genet.element(frame.T[x.name], x) for x in xs)),
        lambda p, xs, frame: p.minimise(sum(genet.element(frame, x.name, x) for x in xs)),
        lambda p, xs, frame: p.minimise(sum(genet.element(frame.to_dict(), x, x.name) for x in xs)),
        lambda p, xs, frame: p.minimise(
            sum(genet.element(frame.stack().to_dict(), x.name, x) for x in xs)
        ),
        lambda p, xs, frame: p.capacity(0, frame, cost=1),
        lambda p, xs, frame: p.capacity(0, frame.stack(), cost=1),
    ],
)
def test_prices_go_by_label(state):
    problem, xs = two_shifts()
    state(problem, xs, pd.DataFrame({"early": [10, 1], "late": [90, 9]}, index=["b", "a"]))
    assert costs_of(problem) == {"ee": 11, "le": 19, "el": 91, "ll": 99}
    assert genet.solve(problem, algorithm="gls", max_cycles=100, stop_at=11).cost == 11


@pytest.mark.parametrize(
    ("state", "rows"),
    [
        (lambda p, xs: p.allowed(xs, pd.DataFrame({"b": ["late"], "a": ["early"], "n": 1})), "el"),
        (lambda p, xs: p.allowed(xs, pd.DataFrame([("early", "late")])), "el"),
        (lambda p, xs: p.allowed(xs, pd.DataFrame({"to": ["early"], "from": ["late"]})), "el"),
        (lambda p, xs: p.allowed(xs, pd.DataFrame({"B": ["late"], "A": ["early"]})), "el"),
        (
            lambda p, xs: p.allowed(xs, pd.DataFrame({"b": ["late"], "a": "early"}).itertuples()),
            "el",
        ),
        (lambda p, xs: p.allowed(xs, [{"b": "late", "a": "early"}]), "el"),
        (lambda p, xs: p.allowed(xs, [pd.Series({"b": "late", "a": "early"})]), "el"),
        (lambda p, xs: p.forbidden("b", pd.DataFrame({"a": ["early"], "b": ["late"]})), "ee le"),
        (lambda p, xs: p.illegal(pd.Series({"b": "late", "a": "early"})), "ee le ll"),
        (lambda p, xs: p.clause(pd.Series({xs[1]: "late"})), "el ll"),
        (lambda p, xs: p.atleast(2, pd.Series([("b", "late"), ("a", "early")])), "el"),
        (lambda p, xs: p.require(genet.cardinality(xs, pd.Series({"early": 2, "late": 0}))), "ee"),
    ],
)
def test_rows_and_labels_go_by_name(state, rows):
    problem, xs = two_shifts()
    state(problem, xs)
    assert set(costs_of(problem)) == set(rows.split())


def test_a_series_is_an_answer_and_a_start():
    problem, xs = two_shifts()
    problem.allowed(xs, [("early", "late"), ("late", "late")])
    answer = pd.Series({"b": "late", "a": "early"})
    assert genet.check(problem, answer)
    assert genet.solve(problem, start=answer).assignment == {"a": "early", "b": "late"}


def test_numbers_as_labels_are_labels():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", [1, 2, 3])
    problem.add_costs(x, pd.Series({3: 0.3, 1: 0.1}, dtype=np.float32))
    problem.minimise(genet.element(pd.Series([30, 10, 20], index=[3, 1, 2]), y))
    problem.all_different([x, y], offsets=pd.Series({"y": 0, "x": 2}))
    found = solutions(problem)
    assert (found[1, 1], found[3, 2], found[2, 3]) == (10.1, 20.3, 30) and (1, 3) not in found


def test_a_series_without_labels_of_its_own_is_a_list():
    problem, (a, _) = two_shifts()
    place = problem.add_variable("i", [1])
    problem.add_costs(a, pd.Series([9, 1]))
    problem.minimise(genet.element(pd.Series({"p": 100, "q": 200}), place))
    assert genet.check(problem, {"a": "early", "b": "late", "i": 1}).cost == 201
    with pytest.warns(UserWarning, match="taken in order") as caught:
        problem.add_costs(problem.add_variable("n", [1, 2]), pd.Series([5, 6]))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="matched to those values"):
        problem.add_costs(problem.add_variable("m", [1, 0]), pd.Series([5, 6]))


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda p, xs: p.add_costs("a", pd.Series({"erly": 1, "late": 9})), "'erly' is not a"),
        (lambda p, xs: p.add_costs("a", pd.Series([1, 2], ["late", "late"])), "repeated"),
        (lambda p, xs: p.add_costs("a", pd.Series({"late": np.nan})), "not nan"),
        (lambda p, xs: p.add_costs("a", pd.DataFrame({0: [1], 1: [2]})), "whole DataFrame"),
        (lambda p, xs: p.allowed(xs, pd.DataFrame({"b": ["late"], "c": ["late"]})), "'b', 'c'"),
        (lambda p, xs: p.allowed(xs, pd.DataFrame([("late",) * 3])), "which is for each"),
    ],
)
def test_labels_that_do_not_match_are_refused(slip, message):
    with pytest.raises(genet.InputError, match=message):
        slip(*two_shifts())


def test_pandas_is_never_imported():
    code = "import sys, genet_hw as g; g.solve(g.generators.queens(5)); print(*sys.modules)"
    assert "pandas" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
