"""Each operator against a plain reading of its definition."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_sim.continuous import additions, breeding, survival
from genet_sim.continuous.criteria import NOBODY, Rank
from genet_sim.continuous.space import ABSENT
from genet_sim.continuous.stages import Stages
from tests.continuous.runs import discs, group, parts, ring

SEEDS = st.integers(0, 2**32)
CENTRES = ((-1, 0), (2, 0), (5, 5))


def sets_of(point):
    return {i for i, (a, b) in enumerate(CENTRES) if (point[0] - a) ** 2 + (point[1] - b) ** 2 <= 4}


def anywhere(seed, *shape):
    return np.random.default_rng(seed).uniform(-3, 6, (*shape, 2))


def test_violations_and_error_are_those_of_equations_3_1_and_3_2():
    space, criteria, _ = parts(ring())
    rank = criteria.rank(group(space, [(0, 1), (0, 2), (-1, 0), (-2, 0)]))
    assert rank.violations.tolist() == [[0, 1, 1, 2]]
    assert rank.score[0] == pytest.approx([1, 2.999, 0.4, 2.999 + 1.4])
    assert rank.order(space).tolist() == [[0, 2, 1, 3]]


def test_half_of_the_first_population_is_on_the_boundary():
    space, _, rng = parts(discs())
    (points,) = breeding.scatter(space, rng, 100)
    assert (abs(points) == 8).any(axis=1).sum() == 50 and (abs(points) <= 8).all()
    assert len(np.unique(points[::2], axis=0)) == 50


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 10), st.integers(1, 12))
def test_intermarriage_is_equation_3_9_however_it_is_batched(seed, steps, per_call):
    space, criteria, _ = parts(discs())
    parents, mates = anywhere(seed, 12), anywhere(seed + 1, 12, 3)
    crosses = np.arange(12)[None] > 0
    (found,) = breeding.intermarry(
        criteria, group(space, parents), mates[None], crosses, steps, per_call
    )
    assert (found[0] == ABSENT).all()
    needed = 12
    for parent, own_mates, brood in zip(parents[1:], mates[1:], found[1:], strict=True):
        for mate, offspring in zip(own_mates, brood, strict=True):
            for i in range(1, steps + 1):
                point = parent + 0.5**i * (mate - parent)
                if sets_of(point) >= sets_of(parent):
                    break
            needed += min(math.ceil(i / per_call) * per_call, steps)
            assert (offspring == group(space, [point])[0, 0]).all()
            space.evaluations -= 1
    assert space.evaluations[0] == needed


def test_with_no_overlap_the_offspring_lies_in_the_hole_beside_its_parent():
    space, criteria, _ = parts(discs())
    parent, mate = group(space, [(4, 0)]), np.array([[[[5.0, 5.0]]]])
    offspring = breeding.intermarry(criteria, parent, mate, np.ones((1, 1), bool), 10, 10)[
        0, 0, 0, :2
    ]
    assert not sets_of(offspring) and offspring.tolist() == [4 + 1 / 1024, 5 / 1024]


def test_the_vertices_are_those_of_figure_3_3():
    space, _, rng = parts(discs())
    found = breeding.with_vertices(space, rng, np.array([[[1, 1]]]), np.array([[[3, 2]]]), 10)
    assert found[0, 0].tolist() == [[3, 2], [3, 0], [-1, 2], [-1, 0]]


def test_in_many_dimensions_some_vertices_are_drawn():
    space, _, rng = parts(genet.FunctionProblem(None, [(0, 9)] * 12))
    reach = np.arange(1.0, 13)
    found = breeding.with_vertices(space, rng, np.ones((1, 1, 12)), 1 + reach[None, None], 10)[0, 0]
    assert (abs(found - 1) == reach).all() and len(np.unique(found, axis=0)) == 11


def test_only_the_best_of_a_brood_is_kept():
    space, criteria, _ = parts(discs())
    brood = group(space, [(8, -8), (-1, 0), (0.5, 1), (0.5, -1)])[:, None]
    assert breeding.best_of(criteria, brood)[0, 0, :2].tolist() == [0.5, 1]


def test_the_pull_is_to_a_point_between_the_mate_and_the_best():
    mates, best = anywhere(0, 1, 500), np.array([[7.0, -7.0]])
    shares = ((breeding.toward_best(parts(discs())[2], mates, best) - mates) / (best - mates))[0]
    assert shares[:, 0] == pytest.approx(shares[:, 1])
    assert 0 <= shares.min() < 0.02 and 0.98 < shares.max() < 1


def test_an_arranged_mate_meets_a_constraint_that_the_parent_breaks():
    space, criteria, rng = parts(discs())
    parents, mates = group(space, [(-2, 0)] * 1000), group(space, [(8, 8)] * 1000)
    repertoire = group(space, [(-1, 1), (3, 0), (5, 5)])
    found = breeding.arrange(criteria, rng, parents, mates, repertoire, 0.5)
    counts = Counter(map(tuple, found[0, :, :2].tolist()))
    assert counts.keys() == {(8, 8), (3, 0), (5, 5)} and 440 < counts[8, 8] < 560
    assert (breeding.arrange(criteria, rng, parents, mates, repertoire[:, :1], 1) == mates).all()


def test_the_repertoire_is_a_queue_of_those_that_meet_a_constraint():
    space, criteria, _ = parts(discs())
    queue = space.empty(1, 3)
    for newcomers in ([(-1, 0), (8, 8)], [(2, 0)], [(0, -8), (5, 5), (5, 4)]):
        queue = survival.enqueue(criteria, queue, group(space, newcomers))
    assert queue[0, :, :2].tolist() == [[5, 5], [5, 4], [2, 0]]


@settings(max_examples=10)
@given(SEEDS, st.integers(4, 12))
def test_novelty_is_equation_3_10(seed, count):
    space, points = parts(discs())[0], anywhere(seed, count)
    expected = [np.mean(sorted(math.dist(a, b) for b in points)[1:5]) for a in points]
    assert breeding.novelty(space, group(space, points))[0] == pytest.approx(expected)


def test_a_tournament_prefers_novelty_and_then_fitness():
    space, _, rng = parts(discs())
    sparseness, violations = np.tile([2.0, 1, 1], (1, 200)), np.tile([3, 0, 1], (1, 200))
    winners = breeding.tournament(space, rng, sparseness, Rank(violations, 0.0 * violations))
    rivals = rng.below("tournament", 600, 2, 600)[0]
    assert (winners[0] % 3 == (rivals % 3).min(axis=0)).all()


def test_mutation_has_debs_distribution():
    space, _, rng = parts(genet.FunctionProblem(None, [(0, 10)]))
    mutants = breeding.mutate(space, rng, np.full((1, 20000, 1), 5.0), 0.5)[0, :, 0]
    steps = (mutants[mutants != ABSENT] - 5) / 10
    assert 9700 < len(steps) == space.evaluations[0] < 10300
    for step in (0.01, 0.05, 0.15):
        for share in ((steps > step).mean(), (steps < -step).mean()):
            assert share == pytest.approx((1 - step) ** 21 / 2, abs=0.015)
    near_a_bound = breeding.mutate(space, rng, np.full((1, 2000, 1), 0.01), 1)[0, :, 0]
    assert near_a_bound.min() > 0


@given(st.lists(st.sampled_from([0, 0, 1, 2, 3, 5, NOBODY]), min_size=40, max_size=40), SEEDS)
def test_slots_are_those_of_section_4_3_1(violations, seed):
    size, scores = 20, np.random.default_rng(seed).random(40)
    order = survival.by_slots(parts(discs())[0], Rank(np.array([violations]), scores[None]), size)
    waiting = {
        v: sorted((i for i in range(40) if violations[i] == v), key=scores.__getitem__)
        for v in (0, 1, 2, 3, 5, NOBODY)
    }
    valid, nobody = waiting.pop(0), waiting.pop(NOBODY)
    expected = valid[:4]
    while any(waiting.values()):
        expected += [slot.pop(0) for slot in waiting.values() if slot]
    assert order[0].tolist() == expected + valid[4:] + nobody


def test_random_death_spares_the_best_and_suspends_those_that_meet_a_constraint():
    space, criteria, rng = parts(discs())
    pool = group(space, [(i / 100, 0 if i % 2 else -8) for i in range(40)])
    released, ever = space.empty(1, 2), set()
    released[:, 0] = group(space, [(5, 5)])[:, 0]
    for generation in range(60):
        rng.generation = generation
        survivors, suspended = survival.random_death(criteria, rng, pool, 20, released)
        names = set((100 * survivors[0, :, 0]).round())
        dead = set(range(20)) - names
        assert len(dead) == 2 and names - set(range(20)) == {500, 21}
        assert set((100 * suspended[0, :, 0]).round()) - {ABSENT} == {i for i in dead if i % 2}
        ever |= dead
    assert ever == set(range(4, 20))


def test_the_virtual_region_shrinks_tenfold_as_each_section_fills():
    space, criteria, _ = parts(ring())
    stages, tolerances = Stages(criteria, 60, shrinks=True, order=None), []
    for _ in range(14):
        tolerances.append(criteria.ceiling[0, 0] - 1)
        assert criteria.floor[0, 1] == -0.6
        stages.advance(np.array([5]), np.array([True]))
    assert tolerances == pytest.approx(np.repeat([100, 10, 1, 0.1, 0.01, 1e-3, 1e-3], 2))
    assert Stages(criteria, 60, shrinks=False, order=None).criteria.ceiling[0, 0] == 1.001
    assert space.evaluations[0] == 0


def test_a_constraint_is_added_when_all_hold_or_after_100_generations():
    criteria = parts(discs())[1]
    stages = Stages(criteria, 10, shrinks=True, order=np.array([2, 0, 1]))
    assert criteria.active.tolist() == [[False, False, True]]
    stages.advance(np.array([1]), np.array([True]))
    for _ in range(100):
        assert criteria.active.tolist() == [[True, False, True]]
        stages.advance(np.array([0]), np.array([False]))
    assert criteria.active.all()


def test_a_tabu_sphere_is_one_more_constraint():
    space, criteria, _ = parts(discs())
    points = group(space, [(0.5, 0), (0.5, 0.4), (0.5, 0.6)])
    before = criteria.rank(points)
    Stages(criteria, 10, shrinks=True, order=None).forbid(0, np.array([0.5, 0]), np.array([1, 0]))
    after = criteria.rank(points)
    assert (after.violations - before.violations).tolist() == [[1, 1, 0]]
    assert (after.score - before.score)[0] == pytest.approx([0.25, 0.09, 0])


@settings(max_examples=20)
@given(SEEDS, st.integers(1, 5))
def test_a_newton_step_is_the_shortest_that_meets_some_equations(seed, count):
    rng = np.random.default_rng(seed)
    slopes, targets = rng.normal(size=(count, 5)), rng.normal(size=count)
    # The repeated equation must do no harm.
    slopes, targets = np.r_[slopes, 2 * slopes[:1]], np.r_[targets, 2 * targets[:1]]
    floor, ceiling = (np.r_[targets, np.full(5, way * np.inf)][None] for way in (-1, 1))
    with np.errstate(all="ignore"):
        (step,) = additions.project(parts(discs())[0], slopes[None], floor, ceiling)
    assert step == pytest.approx(np.linalg.pinv(slopes) @ targets, rel=1e-6, abs=1e-8)


def test_repair_turns_aside_at_a_bound():
    problem = genet.FunctionProblem(None, {"x": (0, 1), "y": (0, 1), "fixed": (2, 2)})
    problem.equality("10 * x + y + fixed", 12.7, tolerance=1e-5)
    space, criteria, rng = parts(problem)
    with np.errstate(all="ignore"):
        repaired = additions.repair(criteria, rng, group(space, [(0.5, 0.1, 2)]), 1)
    # The shortest step would end at x = 1.055, and cutting that to 1 would break the equality.
    assert genet.check(problem, repaired[0, 0, :3]) and 0.99 < repaired[0, 0, 0] <= 1
    assert space.evaluations[0] == 1 + 3 + 1
