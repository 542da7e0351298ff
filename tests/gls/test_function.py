"""GLS on a function of real variables, and formula files."""

import json
import runpy

import numpy as np
import pytest

import genet_hw as genet
from genet_hw import FunctionProblem, InputError, check
from genet_sim.gls.function import FunctionEngine
from genet_sim.gls.settings import GlsSettings
from genet_sim.runtime.batch import Batch
from tests.conftest import EXAMPLES
from tests.gpu.runs import genet as command

RIPPLES = EXAMPLES / "ripples.toml"


def solve(problem, **options):
    return genet.solve(problem, target="cpu", **options)


def bowl(x):
    return ((x - 1) ** 2).sum(axis=1)


def eggs(x):
    a, b = x[:, 0], x[:, 1] + 47
    return -b * np.sin(np.sqrt(abs(a / 2 + b))) - a * np.sin(np.sqrt(abs(a - b)))


def test_penalties_lead_out_of_a_minimum_that_holds_hill_climbing():
    problem = FunctionProblem(eggs, [(-512, 512)] * 2)
    grid = np.stack(np.meshgrid(*[np.linspace(-512, 512, 513)] * 2), axis=-1).reshape(-1, 2)
    options = {"start": [-466, 386], "replicas": 1, "stop_at": eggs(grid).min()}
    assert solve(problem, guided=False, **options).cost > -900
    for fls in (True, False):
        assert solve(problem, max_cycles=3000, fls=fls, **options).cost <= options["stop_at"]


def test_a_curved_valley_is_followed_to_its_end():
    def valley(x):
        return 100 * (x[:, 1] - x[:, 0] ** 2) ** 2 + (1 - x[:, 0]) ** 2

    result = solve(FunctionProblem(valley, {"x": (-5, 5), "y": (-5, 5)}), guided=False)
    assert result.assignment == pytest.approx({"x": 1, "y": 1}, abs=1e-3)


def search(replicas, **settings):
    settings = GlsSettings(alpha=0.3, intervals=4, **settings)
    bounds = np.array([(-512.0, 512.0)] * 2)
    return FunctionEngine(lambda x, xp: eggs(x), bounds, settings, batch=Batch(replicas=replicas))


def test_the_least_penalised_intervals_of_each_minimum_are_penalised():
    engine = search(1)
    for cycle in range(1, 40):
        expected = engine.penalties[0].copy()
        (point,) = engine.run_out(cycle).point
        cells = np.arange(2), np.minimum((point + 512) // 256, 3).astype(int)
        expected[cells] += expected[cells] == expected[cells].min()
        assert (engine.penalties[0] == expected).all()
        assert (engine.cost, engine.best_cost) == (eggs(engine.point), eggs(engine.best_point))
    assert not search(1, reset=5).run_out(10).penalties.any()


def test_a_replica_depends_neither_on_the_others_nor_on_how_the_run_is_cut():
    alone, among = search(1).run_out(12), search(3)
    for cycle in range(13):
        among.run_out(cycle)
    assert (alone.point[0] == among.point[0]).all() and alone.moves[0] == among.moves[0]


def test_maximising_at_a_bound_beside_a_fixed_variable():
    problem = FunctionProblem(bowl, [(0, 4), (2, 2)], maximise=True)
    seen = []
    result = solve(problem, stop_at=10, max_cycles=50, progress=seen.append)
    assert (result.assignment, result.cost, result.stopped_by) == ({0: 4, 1: 2}, 10, "solution")
    assert seen[-1].cost == 10
    assert solve(FunctionProblem(bowl, [(3, 3)]), max_cycles=50).cycles == 1


def test_a_function_that_is_undefined_in_places_flat_or_writes_to_its_input():
    def logarithm(x):
        x -= 1
        return np.sqrt(x[:, 0]) + np.log(x[:, 0] + 1)

    assert solve(FunctionProblem(logarithm, [(-9, 9)]), max_cycles=5)[0] == pytest.approx(1)
    assert solve(FunctionProblem(logarithm, [(-9, 0)]), max_cycles=5).status == "unknown"
    assert solve(FunctionProblem(lambda x: 0 * x, [(0, 1)]), max_cycles=5).cost == 0


def test_a_point_is_judged():
    problem = FunctionProblem(bowl, {"x": (0, 2), "y": (0, 2)})
    assert check(problem, np.array([0, 2])).cost == 2
    assert check(problem, {"x": 3}).broken == ("x must be 0 to 2, not 3", "y has no value")


@pytest.mark.parametrize(
    ("objective", "bounds", "message"),
    [
        (bowl, [], "at least one"),
        (bowl, [(1, 0)], "rising order"),
        (bowl, [(0, np.inf)], "the bounds of 0 must be"),
        (bowl, (0, 1), "a pair of numbers"),
        (lambda x: x.sum(), [(0, 1)], "one value for each row"),
        (lambda x: x[0] + x[1], [(0, 1)] * 2, r"write x\[:, 0\]"),
        (lambda x: x * 1j, [(0, 1)], "real numbers"),
    ],
)
def test_a_bad_problem_is_refused(objective, bounds, message):
    with pytest.raises(InputError, match=message):
        solve(FunctionProblem(objective, bounds), max_cycles=1)


def formula(tmp_path, text):
    lines = (
        f"genet_function = 1\nmaximise = {json.dumps(text)}\n[variables]\nx = [0, 9]\ny = [0, 9]"
    )
    (tmp_path / "f.toml").write_text(lines)
    return genet.read(tmp_path / "f.toml")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + y / 2 - 1", -3.5),
        ("x ** y ** 2", 512),
        ("max(x, y, 1) * abs(cos(pi)) - log(e)", 2),
        ("7", 7),
        ("+".join(["x"] * 500), 1000),
        ("9^9^9^9", None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_formulas(tmp_path, text, value):
    assert check(formula(tmp_path, text), [2, 3]).cost == value


@pytest.mark.parametrize(
    "text",
    ["print(1)", "x.real", "z", "'x'", "x +", "", "sin(x, y)", "-" * 200 + "x", "-" * 10**5 + "x"],
    ids=lambda text: text[:10],
)
def test_a_formula_is_arithmetic_and_nothing_else(tmp_path, capsys, text):
    with pytest.raises(InputError, match=r"formula|nesting"):
        formula(tmp_path, text)
    assert not capsys.readouterr().out


def test_the_command_line(tmp_path):
    answer = tmp_path / "answer"
    options = ("--stop-at", -0.999999, "--max-cycles", 3000, "-o", answer)
    assert command("solve", RIPPLES, *options)[0] == 0
    found = json.loads(answer.read_text())["assignment"]
    assert found == pytest.approx({"x": 3, "y": -2}, abs=0.01)
    assert command("check", RIPPLES, answer)[0] == 0
    for text in ("3 -2", "y = -2\nx = 3", "[3, -2]"):
        answer.write_text(text)
        assert "Cost: -1\n" in command("check", RIPPLES, answer)[1]
    answer.write_text("30 -2")
    assert command("check", RIPPLES, answer)[0] == 1


def test_the_example(capsys):
    runpy.run_path(EXAMPLES / "antenna.py", run_name="__main__")
    assert float(capsys.readouterr().out.split()[-2]) < -19
