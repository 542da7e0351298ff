"""The thesis's problems, against published points."""

import numpy as np
import pytest

import genet_hw as genet
from genet_hw.families.generators.continuous import NAMES
from genet_hw.generators import continuous
from tests.continuous.runs import solve

#: From section 3.4, each with a tolerance at which it holds.
PRINTED = {
    "H77": (1e-3, [1.182863, 1.196184, 1.395304, 1.472380, 0.597622]),
    "Chem": (1e-3, [0.003262, 32.855192, 0.066828, 0.859189, 0.036943]),
    "Broyden10": (
        0.1,
        [
            *(-0.469390, -0.467320, -0.517875, -0.571916, -0.579391),
            *(-0.613264, -0.614568, -0.628205, -0.609854, -0.597433),
        ],
    ),
    "HS109": (
        0.12,
        [
            *(880.638886, 913.162107, 0.013351, -0.423890, 251.978946),
            *(249.595357, 208.083786, 364.873013, 323.539328),
        ],
    ),
    # Its six printed decimals are multiplied by 1,000.
    "G05": (2e-3, [624.191861, 1086.318629, 0.158952, -0.377384]),
}


@pytest.mark.parametrize("name", PRINTED)
def test_the_printed_solutions_hold(name):
    tolerance, point = PRINTED[name]
    assert genet.check(continuous(name, tolerance=tolerance), point)
    assert not genet.check(continuous(name, tolerance=tolerance / 100), point)


@pytest.mark.parametrize("name", ["H77", "Chem", "Broyden10", "HS109"])
def test_the_satisfaction_problems_are_solved(name):
    assert solve(continuous(name), max_cycles=2000).solved


@pytest.mark.parametrize(
    ("name", "best"),
    {"G04": -30665.5387, "G06": -6961.8139, "G08": -0.095825, "G11": 0.74999, "G12": -1}.items(),
)
def test_known_optima_are_reached(name, best):
    margin = 1e-5 * abs(best)
    result = solve(continuous(name), stop_at=best + margin, max_cycles=1000)
    assert result.solved and result.cost == pytest.approx(best, abs=margin)


@pytest.mark.parametrize("name", NAMES)
def test_a_file_holds_the_same_problem(name, tmp_path):
    problem = continuous(name)
    genet.write(problem, tmp_path / "p.toml")
    copy, point = (
        genet.read(tmp_path / "p.toml"),
        [0.3 * a + 0.7 * b for a, b in problem.bounds.values()],
    )
    assert genet.check(copy, point) == genet.check(problem, point)
    assert copy.timeline == problem.timeline


@pytest.mark.parametrize("name", ["G24_0", "G24_1", "G24_3", "G24_4"])
def test_the_extremes_of_g24_are_those_of_a_grid(name):
    problem = continuous(name)
    model, timeline = problem.as_model(), problem.timeline
    grid = np.stack(np.meshgrid(np.linspace(0, 3, 301), np.linspace(0, 4, 201)), -1).reshape(-1, 2)
    for time, best, worst in zip(timeline.times, timeline.optima, timeline.worst, strict=True):
        values, costs = model.evaluate(grid, np, time)
        costs = costs[model.met(values).all(axis=1)]
        assert -1e-8 <= costs.min() - best < 0.07 and -1e-8 <= worst - costs.max() < 0.02
    assert continuous("G24_1").timeline.optima[0] == pytest.approx(-5.508013)


def test_an_unknown_name_lists_the_known():
    with pytest.raises(genet.InputError, match="H77, Chem"):
        continuous("G13")
