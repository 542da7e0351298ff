"""Answers: checked, kept as CSV, and the same however they were come by."""

import csv
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import genet_hw as genet
from tests.conftest import EXAMPLES

TEXTS = st.text(st.sampled_from("a1 =-+'\",;\t\né\u0301"), max_size=4)
VALUES = st.one_of(
    TEXTS, st.integers(-2, 2), st.sampled_from([None, True, "True", "null", 0.5, (1, "a")])
)


def test_check_takes_a_result():
    problem = genet.generators.queens(6)
    result = genet.solve(problem, target="cpu")
    assert genet.check(problem, result)
    problem.forbidden("q1", [result["q1"]], name="late")
    assert genet.check(problem, result).broken == ("late",)


def test_check_refuses_what_it_cannot_judge():
    problem = genet.Problem()
    problem.add_variable("x", [])
    with pytest.raises(genet.InputError, match="no answer to check"):
        genet.check(problem, genet.solve(problem, target="cpu"))
    with pytest.raises(genet.InputError, match="check takes a Problem"):
        genet.check("problem.genet", {})


def test_arguments_in_the_wrong_order_are_named(tmp_path):
    problem, path = genet.generators.queens(4), tmp_path / "file"
    result = genet.solve(problem, target="cpu")
    for save in (genet.write_solution, genet.write_report):
        with pytest.raises(genet.InputError, match="takes what solve returned first"):
            save(problem, path, result)
    for call in (lambda: genet.write(path, problem), lambda: genet.read_solution(problem, path)):
        with pytest.raises(genet.InputError, match="takes a Problem"):
            call()
    with pytest.raises(genet.InputError, match="only a constraint problem has a network"):
        genet.lower(genet.generators.travelling_salesman(5))
    assert not path.exists()


@given(st.lists(VALUES, min_size=1, max_size=5, unique=True), st.data())
def test_any_value_survives_csv_and_none_is_a_formula(tmp_path_factory, values, data):
    names = ["x", "=cmd", "a, b", 7, "value", " padded", ("ann", 3)]
    problem = genet.Problem()
    problem.add_variables(names, values)
    answer = {name: data.draw(st.sampled_from(values)) for name in names}
    result = genet.Result(
        status="solved",
        solution=answer,
        violations=0,
        algorithm="genet",
        target="cpu",
        seed=0,
        stopped_by="solution",
    )
    path = tmp_path_factory.getbasetemp() / "answer.csv"
    genet.write_solution(result, path, problem)
    assert genet.read_solution(path, problem) == answer
    with path.open(encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not [c for c in cells if c.lstrip().startswith(tuple("=+-@")) and c not in ("-1", "-2")]


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), min_size=1, max_size=20))
@pytest.mark.filterwarnings("ignore:.*self loop")
def test_a_bare_graph_reads_as_one_with_comments_does(tmp_path_factory, edges):
    found = []
    for end in ("\n", "\nc an edge\n"):
        path = tmp_path_factory.getbasetemp() / "graph.col"
        path.write_text(f"p edge 6 {len(edges)}\n" + "".join(f"e {u} {v}{end}" for u, v in edges))
        found.append([str(each) for each in genet.read(path, colours=2).constraints])
    expected = dict.fromkeys(f"{min(edge)} != {max(edge)}" for edge in edges if len(set(edge)) > 1)
    assert found == [list(expected)] * 2


def test_many_replicas_start_a_few_at_a_time_and_make_the_same_moves(monkeypatch):
    problem = genet.read(EXAMPLES / "petersen.col", colours=2)
    options = {"target": "cpu", "replicas": 40, "max_cycles": 30}
    at_once = genet.solve(problem, **options)
    monkeypatch.setattr("genet_sim.genet.engine._FRESH_BYTES", 1)
    seen = []
    gradual = genet.solve(problem, progress=seen.append, **options)
    assert [point.cycles for point in seen[:5]] == [0, 0, 0, 0, 1]
    assert replace(gradual, seconds=0) == replace(at_once, seconds=0)
