"""GLS and FLS on a user's own problem."""

import random
import runpy
from dataclasses import replace
from itertools import combinations, permutations

import pytest

from genet_hw import InputError, Landscape, Move, check, solve
from tests.conftest import EXAMPLES


def edges(tour):
    return [tuple(sorted(edge)) for edge in zip(tour, tour[1:] + tour[:1], strict=True)]


class Round(Landscape):
    """A tour, written in the simplest way."""

    def __init__(self, size):
        rng, self.size = random.Random(size), size
        self.lengths = {pair: rng.randrange(1, 100) for pair in combinations(range(size), 2)}

    def initial(self, rng):
        return rng.sample(range(self.size), self.size)

    def cost(self, tour):
        return sum(self.features(tour).values())

    def features(self, tour):
        return {edge: self.lengths[edge] for edge in edges(tour)}

    def parts(self):
        return range(self.size)

    def parts_of(self, edge):
        return edge

    def neighbours(self, tour, city):
        turned = tour[tour.index(city) :] + tour[: tour.index(city)]
        for way in (turned, turned[:1] + turned[:0:-1]):
            yield from (way[:1] + way[cut:0:-1] + way[cut + 1 :] for cut in range(2, self.size - 1))


class Priced(Round):
    """The same neighbours as `Move`s, which `fault` may spoil."""

    fault = staticmethod(lambda move: move)

    def neighbours(self, tour, city):
        for other in super().neighbours(tour, city):
            lost, gained = {*edges(tour)} - {*edges(other)}, {*edges(other)} - {*edges(tour)}
            change = sum(map(self.lengths.get, gained)) - sum(map(self.lengths.get, lost))
            yield self.fault(Move(change=change, lost=lost, gained=gained, apply=other.copy))


def run(landscape, **options):
    return solve(landscape, target="cpu", **options)


@pytest.mark.parametrize("size", range(3, 9))
def test_tiny_problems_reach_the_optimum_of_brute_force(size):
    problem = Round(size)
    optimum = min(problem.cost([0, *rest]) for rest in permutations(range(1, size)))
    result = run(problem, max_cycles=200, stop_at=optimum)
    assert (result.cost, result.stopped_by) == (optimum, "solution")


def test_moves_and_whole_neighbours_give_one_search():
    whole, priced = (run(kind(14), max_cycles=30, replicas=2) for kind in (Round, Priced))
    assert replace(whole, seconds=0) == replace(priced, seconds=0)
    assert run(Round(14), max_cycles=30, replicas=2, seed=1).details != whole.details


def test_what_each_part_buys():
    problem = Round(16)
    climbed = run(problem, guided=False, fls=False)
    for city in problem.parts():
        assert min(map(problem.cost, problem.neighbours(climbed.solution, city))) >= climbed.cost
    slow, fast = (run(problem, max_cycles=40, fls=fls) for fls in (False, True))
    assert max(slow.cost, fast.cost) < climbed.cost
    assert slow.details["lambda"] == pytest.approx(0.3 * climbed.cost / 16)
    assert 2 * fast.details["evaluations"] < slow.details["evaluations"]


class Ridge(Landscape):
    """From 0, the only way to the lowest point is over a ridge. Each point is its own feature."""

    heights = (10, 15, 4)

    def initial(self, rng):
        return 0

    def cost(self, point):
        return self.heights[point]

    def features(self, point):
        return {point: 1}

    def neighbours(self, point, part):
        return [other for other in (point + 1, point - 1) if 0 <= other < 3]


def test_a_ridge_is_crossed_once_the_penalties_outweigh_it():
    assert run(Ridge(), lambda_=2, stop_at=4, max_cycles=99).cycles == 4
    assert run(Ridge(), lambda_=2, reset=3, max_cycles=99).cost == 10
    assert run(Ridge(), start=1, guided=False).cost == 4


def test_a_valid_solution_beats_a_cheaper_one_that_is_not():
    problem = Ridge()
    problem.broken = lambda point: ["too low"] * (point != 1)
    assert run(problem, max_cycles=20).solution == 1
    assert check(problem, 2).broken == ("too low",)
    assert run(problem, guided=False).status == "unknown"


def test_a_problem_with_nothing_to_penalise_ends_at_once():
    problem = Round(6)
    problem.lengths = dict.fromkeys(problem.lengths, 0)
    assert run(problem, max_cycles=99).cycles == 1


def test_an_endless_neighbourhood_heeds_the_time_limit():
    problem = Ridge()
    problem.neighbours = lambda point, part: iter(lambda: 1, None)
    assert run(problem, time_limit=0).stopped_by == "time_limit"


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("fault", lambda move: replace(move, change=move.change - 1), "a Move's change is"),
        ("fault", lambda move: replace(move, gained=()), "wrong about the feature"),
        ("parts_of", lambda edge: ["stray"], "'stray', which is not among parts"),
        ("cost", lambda tour: float("nan"), "finite"),
    ],
)
def test_a_mistake_in_a_landscape_is_named(name, value, message):
    problem = Priced(9)
    setattr(problem, name, value)
    with pytest.raises(InputError, match=message):
        run(problem, max_cycles=9)


def test_the_example(capsys):
    runpy.run_path(EXAMPLES / "office.py", run_name="__main__")
    climbed, *guided = (int(line.split()[-4]) for line in capsys.readouterr().out.splitlines())
    assert max(guided) < climbed
