"""Constraints as users write them, in Python and in files."""

import json
import pickle
import runpy

import numpy as np
import pytest

import genet_hw as genet
from genet_hw import FunctionProblem, InputError, Timeline, check
from tests.conftest import EXAMPLES
from tests.continuous.runs import ring, solve
from tests.gpu.runs import genet as command


def first(x):
    return x[:, 0]


def test_a_point_is_judged_by_name():
    problem = ring()
    problem.inequality(lambda x: x, at_least=-3, at_most=0.9, count=2, name="box")
    assert check(problem, [0.6, 0.8]).cost == 1.4
    assert check(problem, [-1, 1]).broken == (
        "circle must be within 0.001 of 1, not 2",
        "wall must be at least -0.6, not -1",
        "box[1] must be -3 to 0.9, not 1",
    )
    assert check(pickle.loads(pickle.dumps(ring())), [1, 0]).cost == 1


@pytest.mark.parametrize("algorithm", ["ichea", "ichea-de"])
def test_maximising_to_a_goal(algorithm):
    problem = FunctionProblem("x + y", {"x": (-2, 2), "y": (-2, 2)}, maximise=True)
    problem.inequality("x^2 + y^2", at_most=1)
    result = solve(problem, algorithm, stop_at=1.414, max_cycles=300)
    assert result.stopped_by == "solution" and 1.414 <= result.cost < 1.415


def test_constraints_choose_ichea_de_and_gls_refuses_them():
    assert genet.solve(ring(), target="cpu", max_cycles=0).algorithm == "ichea-de"
    with pytest.raises(InputError, match="no constraints"):
        solve(ring(), "gls")


@pytest.mark.parametrize("algorithm", ["ichea", "ichea-de"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_nan_and_infinity_are_violations(algorithm, bad):
    problem = FunctionProblem(lambda x: np.where(x[:, 1] < 1, bad, x.sum(axis=1)), [(0, 4)] * 2)
    problem.inequality(lambda x: np.where(x[:, 0] < 2, bad, 1), at_least=0)
    assert [check(problem, point).violations for point in ([0, 0], [0, 1], [2, 1])] == [2, 1, 0]
    assert 3 <= solve(problem, algorithm, max_cycles=25).cost < 3.1


@pytest.mark.parametrize("algorithm", ["ichea", "ichea-de"])
def test_small_and_odd_problems(algorithm):
    def scribble(x):
        x += 100
        return x[:, 0] - 100

    problem = FunctionProblem(first, [(0, 4)])
    assert solve(problem, algorithm, population=5, max_cycles=20).cost < 0.5
    problem.inequality(scribble, at_least=1)
    assert 1 <= solve(problem, algorithm, population=4, max_cycles=30).cost < 2
    assert solve(FunctionProblem(first, [(3, 3)]), algorithm).cycles == 0


@pytest.mark.parametrize(
    ("function", "count", "message"),
    [
        (lambda x: x.sum(), 1, "one value for each row"),
        (lambda x: x, 1, "one value for each row"),
        (first, 2, "2 values for each row"),
        (lambda x: None, 1, "one value for each row"),
        (lambda x: x[:, 0] > 0, 1, "not true or false"),
        (lambda x: x[:, 7], 1, "raised IndexError"),
        (lambda x: 1 // 0, 1, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_function_is_named(function, count, message):
    problem = ring()
    problem.equality(function, count=count, name="balance")
    with pytest.raises(InputError, match=f"constraint balance .*{message}"):
        solve(problem, max_cycles=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.inequality(first), "needs at_least"),
        (lambda p: p.inequality(first, at_least=1, at_most=1), "needs a tolerance"),
        (lambda p: p.inequality(first, at_least=np.nan), "a bound of constraint c3"),
        (lambda p: p.equality(first, tolerance=0), "tolerance of c3"),
        (lambda p: p.equality(first, name="wall"), "already"),
        (lambda p: p.equality(3), "function or a formula"),
        (lambda p: p.equality("x + z"), "constraint c3: .*'z'"),
        (lambda p: p.remove("door"), "no constraint 'door'"),
        (lambda p: p.at(1), "no timeline"),
        (lambda p: solve(p, population=2), "population must be at least 4"),
        (lambda p: solve(p, arranged_rate=2), "arranged_rate must be 0 to 1"),
        (lambda p: solve(p, max_evaluations=10), "twice the population"),
        (lambda p: solve(p, start=[3, 0]), "within the bounds"),
        (lambda p: Timeline([]), "at least one"),
        (lambda p: Timeline([0], evaluations=5, generations=5), "not both"),
        (lambda p: Timeline([0, 1], optima=[0]), "each of 2 times"),
        (lambda p: Timeline(range(10**12)), "at most 100,000"),
        (lambda p: solve(ring(timeline=Timeline([0])), stop_at=0), "stop_at"),
        (lambda p: FunctionProblem("t", {"t": (0, 1)}, timeline=Timeline([0])), "t is the time"),
    ],
)
def test_bad_input_is_refused(call, message):
    problem = ring()
    with pytest.raises(InputError, match=message):
        call(problem)
    assert problem.constraints == ("circle", "wall")


def with_constraint(tmp_path, line):
    text = "genet_function = 1\ntolerance = 0.5\n[variables]\nx = [-9, 9]\ny = [-9, 9]\n"
    (tmp_path / "f.toml").write_text(f"{text}[constraints]\nrule = {line}\n", encoding="utf-8")
    return genet.read(tmp_path / "f.toml")


@pytest.mark.parametrize(
    ("line", "valid"),
    [
        ('"x <= 1"', [0, 1]),
        ('"1 <= x"', [1, 2, 3]),
        ('"x - y ≥ y - 2"', [2, 3]),
        ('"2 >= x >= 1e0"', [1, 2]),
        ('"x / 2 = y / 2"', [1, 2, 3]),
        ('{ holds = "x / 2 == 1", tolerance = 1e-6 }', [2]),
    ],
)
def test_relations_are_read_and_written(tmp_path, line, valid):
    problem = with_constraint(tmp_path, line)
    genet.write(problem, tmp_path / "copy.toml")
    for each in (problem, genet.read(tmp_path / "copy.toml")):
        assert [x for x in range(4) if check(each, [x, 2])] == valid


@pytest.mark.parametrize(
    "line",
    [
        *('"x"', '"x < 1"', '"x != 1"', '"x <="', '"y <= x <= 1"', '"x <= 1) + (y"', "3"),
        *('"open(x) <= 1"', '{ holds = "x <= 1", tolerance = 1 }', '{ hold = "x = 1" }'),
    ],
)
def test_a_bad_relation_is_named(tmp_path, line):
    with pytest.raises(InputError, match="constraint rule"):
        with_constraint(tmp_path, line)


def test_a_python_function_is_not_written(tmp_path):
    with pytest.raises(InputError, match="the objective is a Python function"):
        genet.write(ring(first), tmp_path / "f.toml")
    assert not list(tmp_path.iterdir())


def test_the_command_line(tmp_path):
    file, answer = tmp_path / "problem.toml", tmp_path / "answer.json"
    assert command("generate", "continuous", "h77", "--tolerance", 0.1, "-o", file)[0] == 0
    options = ("--algorithm", "ichea", "--add-constraints", "given", "--max-cycles", 100)
    assert command("solve", file, *options, "-o", answer)[0] == 0
    assert command("check", file, answer)[0] == 0
    command("generate", "continuous", "Broyden10", "-o", file)
    status, output, _ = command("solve", file, "--max-evaluations", 200)
    assert status == 1 and "limit on evaluations" in output

    command("generate", "continuous", "G24_3", "--generations", 2, "-o", file)
    status, output, _ = command("solve", file, "-o", answer)
    assert status == 0 and "feasibility offline error: " in output and "t = 11: 0 viol" in output
    assert len(json.loads(answer.read_text())["details"]["track"]) == 12


def test_the_example(capsys):
    runpy.run_path(EXAMPLES / "pressure_vessel.py", run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    costs = [float(line.split()[-1]) for line in lines]
    assert costs[0] == pytest.approx(5885.33, abs=1) and costs[1] > costs[0] + 100
