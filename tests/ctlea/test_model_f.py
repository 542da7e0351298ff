import hashlib

import numpy as np
import pytest

import genet_hw as genet
from genet_hw.families.generators import model_f as family
from genet_hw.families.generators.model_f import MUSHY_POINTS, model_f, mushy_instance


@pytest.mark.parametrize("point", range(1, 10))
def test_the_test_set_has_its_density_and_tightness_and_is_solvable(point):
    density, tightness = MUSHY_POINTS[point - 1]
    for problem in (mushy_instance(point, number) for number in (1, 25)):
        assert [len(variable.values) for variable in problem.variables] == [10] * 10
        scopes = {frozenset(x.name for x in c.variables) for c in problem.constraints}
        assert len(scopes) == len(problem.constraints) == round(45 * density)
        assert genet.lower(problem).connection_count == len(scopes) * round(100 * tightness)
        assert genet.solve(problem, target="cpu", replicas=2, max_cycles=10**6).solved


def test_the_test_set_is_fixed():
    networks = (genet.lower(mushy_instance(point, 7)) for point in (2, 6, 9))
    text = repr([network.connections.tolist() for network in networks])
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == "9c4ce208d15a"


def test_scopes_and_conflicts_are_spread_evenly_and_tightness_varies():
    hits, tightnesses = np.zeros((12, 12)), set()
    for seed in range(300):
        problem = model_f(4, 3, density=0.5, tightness=4 / 9, seed=seed)
        tightnesses |= {len(constraint.rows) for constraint in problem.constraints}
        np.add.at(hits, tuple(genet.lower(problem).connections.T), 1)
    assert np.count_nonzero(hits) == 6 * 9
    assert np.abs(hits[hits > 0] - 300 * 0.5 * 4 / 9).max() < 30
    assert {2, 3, 4, 5, 6} <= tightnesses


@pytest.mark.parametrize(("density", "tightness"), [(0, 0.5), (1, 0), (1, 1)])
def test_extremes(density, tightness):
    network = genet.lower(model_f(3, 2, density=density, tightness=tightness))
    assert network.connection_count == 12 * density * tightness


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((1, 3), {}, "variables must be at least 2"),
        ((3, 0), {}, "values must be at least 1"),
        ((3, 3), {"density": 1.5}, "density must be 0 to 1"),
        ((3, 3), {"tightness": float("nan")}, "tightness must be 0 to 1"),
        ((10**5, 10), {}, "too many connections"),
        ((3, 2), {"tightness": 1, "solvable": True}, "no solvable problem"),
        ((60, 10), {"tightness": 0.16, "solvable": True}, "no solvable problem"),
    ],
)
def test_bad_arguments(arguments, options, message, monkeypatch):
    monkeypatch.setattr(family, "_MOST_DRAWS", 20)
    monkeypatch.setattr(family, "_MOST_STEPS", 1000)
    with pytest.raises(genet.InputError, match=message):
        model_f(*arguments, **options)
