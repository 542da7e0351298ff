"""Each operator of the kernel, on problems small enough to work out by hand."""

import itertools

import numpy as np
import pytest
from scipy.stats import chisquare

from genet_sim.ctlea.settings import CtleaSettings, StleaSettings
from genet_sim.networks.network import Network
from tests.ctlea.runs import start

MANY = 20_000


def network_of(sizes, conflicts):
    """A conflict is (variable, value, variable, value)."""
    first = np.cumsum([0, *sizes])
    pairs = [(first[x] + a, first[y] + b) for x, a, y, b in conflicts]
    return Network([range(size) for size in sizes], connections=pairs)


def generations(network, count, first=None, algorithm="ctlea", **chosen):
    """For each generation from 0: its values, its individuals and the run's totals."""
    if algorithm == "ctlea":
        chosen = CtleaSettings(**{"value_test": "check"} | chosen)
    else:
        chosen = StleaSettings(**chosen)
    first = None if first is None else np.array(first)
    with start(algorithm, network, chosen, first=first) as engine:
        for generation in range(count + 1):
            (totals,) = engine.run_out(generation).totals
            values, individuals = (engine.launcher.read(n, 0) for n in ("values", "individuals"))
            yield (
                values.reshape(2, chosen.population, -1)[generation % 2].copy(),
                individuals.reshape(2, -1)[generation % 2].copy(),
                totals,
            )


def assert_shares(drawn, weights):
    counts, weights = np.bincount(drawn, minlength=len(weights)), np.array(weights, float)
    assert not counts[weights == 0].any()
    expected = weights[weights > 0] / weights.sum() * len(drawn)
    assert chisquare(counts[weights > 0], expected).pvalue > 1e-3


def always(x, y, sizes):
    return [(x, a, y, b) for a in range(sizes[x]) for b in range(sizes[y])]


def test_new_individuals_are_uniform_and_have_no_changed_variable():
    ((values, individuals, _),) = generations(network_of([3, 7], []), 0, population=MANY)
    assert_shares(values @ [7, 1], [1] * 21)
    assert (individuals["changed"] == -1).all()


@pytest.mark.parametrize("bias", [1, 1.5, 2])
def test_parents_are_drawn_as_by_whitleys_linear_ranking(bias):
    """Variables 0 to 3 can never move, and so name the parent; variable 4 is free to."""
    sizes = [1000] * 4 + [2, 1]
    stuck = [(x, a, 5, 0) for x in range(4) for a in range(1000)]
    extra = [(0, a, 1, b) for a in range(300) for b in range(0, 1000, 2)]
    (parents, fitness, _), (children, _, _) = generations(
        network_of(sizes, stuck + extra), 1, population=MANY, bias=bias
    )
    assert len(set(fitness["violations"])) == 2
    ranked = parents[np.argsort(fitness["violations"], kind="stable"), :4].tolist()
    rank_of = {tuple(values): rank for rank, values in enumerate(ranked)}
    tenths = [rank_of[tuple(values)] * 10 // MANY for values in children[:, :4].tolist()]
    uniform = (np.arange(100_000) + 0.5) / 100_000
    whitley = uniform
    if bias > 1:
        whitley = (bias - np.sqrt(bias**2 - 4 * (bias - 1) * uniform)) / (2 * (bias - 1))
    assert_shares(tenths, np.bincount((whitley * 10).astype(int)))


def test_variables_are_drawn_from_the_multiset():
    """On the path 0-1-2-3-4, with 0-1 and 1-2 violated, the relevant variables are 0, 1, 1, 2.

    They bring the dependants 1; 0, 2; 0, 2; and 1, 3.
    """
    conflicts = [(0, 0, 1, 0), (1, 0, 2, 0), (2, 2, 3, 2), (3, 2, 4, 2)]
    _, (values, children, _) = generations(
        network_of([3] * 6, conflicts), 1, [0] * 6, population=MANY
    )
    assert_shares(children["changed"], [3, 4, 3, 1, 0, 0])
    assert (values != 0).sum(axis=1).tolist() == [1] * MANY
    assert (values.argmax(axis=1) == children["changed"]).all()


def test_values_are_drawn_from_those_that_violate_nothing():
    conflicts = [(0, a, 1, 0) for a in (0, 2, 69)] + [(0, 5, 2, 0)]
    _, (values, _, _) = generations(network_of([70, 1, 1], conflicts), 1, [0] * 3, population=MANY)
    assert_shares(values[:, 0], [a not in (0, 2, 5, 69) for a in range(70)])


def test_the_remaining_variables_come_next_and_are_uniform():
    sizes = [2, 2, 2, 9, 3]
    _, (_, children, totals) = generations(
        network_of(sizes, always(0, 1, sizes)), 1, population=MANY
    )
    assert_shares(children["changed"], [0, 0, 1, 1, 1])
    assert totals["restarts"] == 0


@pytest.mark.parametrize(("barring", "restarts"), [("lineage", [0, 0, 0, 1]), ("move", [0] * 4)])
def test_an_individual_with_no_variable_left_is_replaced(barring, restarts):
    sizes = [2] * 4
    run = list(
        generations(network_of(sizes, always(0, 1, sizes)), 3, population=1, barring=barring)
    )
    assert [totals["restarts"] for *_, totals in run] == restarts
    assert (run[3][1]["changed"] == -1).all() == (barring == "lineage")


def test_no_individual_survives_for_being_the_best():
    """Every state is stuck, and one in four violates a second constraint."""
    sizes = [2, 2, 1]
    network = network_of(sizes, [*always(0, 2, sizes), *always(1, 2, sizes), (0, 0, 1, 0)])
    run = list(generations(network, 40, population=1))
    fitness = [individuals["violations"][0] for _, individuals, _ in run]
    assert (2, 3) in itertools.pairwise(fitness)
    assert run[-1][2]["best_violations"] == 2


@pytest.mark.parametrize(
    ("chosen", "checks"),
    [
        # Evaluation: the conflict once, and two satisfied constraints in each individual.
        # Each move: value 1 is refused by one check, and listed from then on; value 2 takes two.
        # Each child: the two constraints of its changed variable, and not the third.
        ({}, [1 + 3 + 3, 1 + 3 * 2 + 3 * 2]),
        # With no list of conflicts, each of those hits is a check. Once the first child is listed,
        # the others may not take value 2, and restart: three constraints each.
        ({"algorithm": "stlea"}, [3 * 3, 3 + 2 + 2 * (1 + 3)]),
    ],
)
def test_checks_are_counted_as_defined(chosen, checks):
    """Variables 1 to 3 have one value each, and constraint 2-3 is always violated."""
    network = network_of([3, 1, 1, 1], [(0, 1, 1, 0), (0, 1, 2, 0), (2, 0, 3, 0)])
    run = generations(network, 1, [0] * 4, population=3, **chosen)
    assert np.diff([0, *(totals["checks"] for *_, totals in run)]).tolist() == checks


def test_by_the_list_alone_a_conflict_is_made_once_and_then_avoided():
    sizes = [2, 1, 1, 1]
    network = network_of(sizes, [(0, 1, 1, 0), *always(2, 3, sizes)])
    run = generations(network, 30, [0] * 4, population=1, value_test="list", barring="move")
    moved_to = [values[0, 0] for values, child, _ in run if child["changed"][0] == 0]
    assert moved_to[0] == 1 and len(moved_to) > 3 and not any(moved_to[1:])
