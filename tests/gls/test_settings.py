"""The settings that GLS and GGA have on every family mean the same on each."""

import json

import numpy as np
import pytest

import genet_hw as genet
from genet_hw import generators
from tests.gls.test_landscape import Round

FAMILIES = {
    "costs": lambda: generators.royal_road(4),
    "timetable": lambda: generators.timetable(24, 80, 8),
    "tour": lambda: generators.travelling_salesman(30),
    "workforce": lambda: generators.workforce(2, 12),
    "function": lambda: genet.FunctionProblem("x^2 - cos(9 * x)", {"x": (-2, 3)}),
    "landscape": lambda: Round(9),
}


def solve(family, algorithm="gls", **options):
    options = {"target": "cpu", "replicas": 2, "threads": 1, "max_cycles": 5} | options
    return genet.solve(FAMILIES[family](), algorithm=algorithm, **options)


@pytest.mark.parametrize("family", FAMILIES)
def test_without_guidance_a_replica_makes_one_descent(family):
    assert (solve(family, guided=False).cycles, solve(family).cycles) == (1, 5)


@pytest.mark.parametrize(
    ("family", "algorithm"), [*((family, "gls") for family in FAMILIES), ("costs", "gga")]
)
def test_a_given_lambda_is_reported_in_the_same_units(family, algorithm):
    result = solve(family, algorithm, lambda_=2.5, max_cycles=30)
    assert result.settings["lambda_"] == 2.5
    # A kernel rounds it to whole weights, of which it has at least 16.
    assert result.details["lambda"] == pytest.approx(2.5, rel=1 / 32)


def test_lambda_on_a_timetable_is_in_units_of_its_cost():
    table = FAMILIES["timetable"]()
    options = {"algorithm": "gls", "target": "cpu", "replicas": 1, "max_cycles": 40}
    found = genet.solve(table, lambda_=0.5, **options)
    in_penalties = table.as_problem(priced=True)
    expected = genet.solve(in_penalties, lambda_=0.5 * len(table.enrolments), **options)
    assert (found.assignment, found.moves) == (expected.assignment, expected.moves)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_lambda_is_reported_before_one_is_set(family):
    assert "lambda" not in solve(family, max_cycles=0).details


@pytest.mark.parametrize("value", ["no", 0.5, 2, []])
def test_a_switch_is_true_or_false(value):
    with pytest.raises(genet.InputError, match="fls must be True or False"):
        solve("tour", fls=value)


def test_none_is_the_default_and_numpy_scalars_are_plain_in_the_result():
    result = solve("tour", guided=None, fls=np.False_, reset=np.int64(3))
    settings = json.loads(result.to_json())["settings"]
    assert settings["guided"] is True and settings["fls"] is False and settings["reset"] == 3
