"""GLS on the travelling salesman problem."""

import tracemalloc
from collections import Counter
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw import InputError, TravellingSalesman, check, solve
from genet_sim._cpu_genet import BUILDS
from genet_sim.gls import partition_crossover as merging
from genet_sim.gls import tours
from genet_sim.gls.neighbours import Neighbours
from genet_sim.runtime.cpu import CpuDevice
from tests.gls.descents import (
    KINDS,
    audit_descent,
    engine_of,
    keys_of,
    random_cities,
    single_steps,
    state_of,
    tours_of,
)


def penalties_of(engine):
    slots = engine.row("slots", 0)
    return Counter({divmod(s >> 24, 2**20): s % 2**24 for s in slots[slots > 0].tolist()})


def edges_of(order):
    return [tuple(sorted(edge)) for edge in zip(order, np.roll(order, -1), strict=True)]


def audit(engine, distances):
    """Recomputes all that the kernel keeps, and gives h."""
    totals, order, penalties = engine.totals[0], engine.row("order", 0), penalties_of(engine)
    cities = np.arange(len(order))
    assert (order[engine.row("places", 0)] == cities).all()
    assert totals["cost"] == distances.around(order).sum()
    assert totals["best_cost"] == distances.around(merging.best_tour(engine, 0)).sum()

    def priced(others):
        lengths = distances.between(cities[:, None], others).astype(int)
        rows = enumerate(others.tolist())
        counts = np.array([[penalties[min(a, b), max(a, b)] for b in row] for a, row in rows])
        return 256 * lengths + totals["lambda"] * counts, keys_of(lengths, counts)

    links = engine.row("links", 0).reshape(-1, 2)
    beside = np.stack((np.roll(order, 1), np.roll(order, -1)), axis=1)
    assert (np.sort(links["city"][order]) == np.sort(beside)).all()
    augmented, keys = priced(links["city"])
    assert (links["augmented"] == augmented).all() and (links["key"] == keys).all()
    near = engine.plan.space.shared["near"]
    assert (engine.row("near_augmented", 0) == priced(near)[0].ravel()).all()
    audit_descent(engine, keys.min(axis=1))
    return augmented.sum() // 2


@settings(max_examples=60)
@given(
    seed=st.integers(0, 99),
    size=st.integers(5, 70),
    kind=st.sampled_from(KINDS),
    or_opt=st.booleans(),
    fls=st.booleans(),
    reset=st.sampled_from((0, 70)),
)
def test_incremental_state_equals_a_recomputation(seed, size, kind, or_opt, fls, reset):
    found = tours_of(random_cities(seed, size, kind), or_opt=or_opt, shuffle=True)
    engine = engine_of(found.space, fls=fls, reset=reset)
    for cycles in (1, 30, 300):
        audit(engine.run_out(cycles), found.whole)


def test_a_large_map_has_great_circles_and_three_levels_of_utilities():
    found = tours_of(random_cities(0, 1100, "GEO"), or_opt=True)
    assert "table" not in found.space.shared and found.space.first_leaf > 32
    audit(engine_of(found.space).run_out(3000), found.whole)


@pytest.mark.parametrize(("size", "or_opt"), [(14, False), (14, True), (7, True)])
def test_every_move_lowers_h(size, or_opt):
    found = tours_of(random_cities(1, size, "table"), or_opt=or_opt, shuffle=True)
    engine, before, moves = engine_of(found.space), np.inf, 0
    for totals in single_steps(engine, 700):
        now = audit(engine, found.whole)
        assert now < before if totals["moves"] > moves else now >= before or not moves
        before, moves = now, totals["moves"]
    assert moves > 20


def test_exactly_the_edges_of_greatest_utility_are_penalised():
    found = tours_of(random_cities(2, 40, side=9))
    engine, ties = engine_of(found.space).run_out(1), 0
    assert engine.lambda_of(0) == pytest.approx(0.3 * engine.totals["cost"][0] / 40, rel=0.01)
    for cycle in range(2, 80):
        before, order = penalties_of(engine), engine.row("order", 0)
        lengths = dict(zip(edges_of(order), found.whole.around(order), strict=True))
        utilities = {edge: length / (1 + before[edge]) for edge, length in lengths.items()}
        greatest = [edge for edge in utilities if utilities[edge] == max(utilities.values())]
        assert penalties_of(engine.run_out(cycle)) - before == Counter(greatest)
        ties += len(greatest) > 1
    assert ties


def test_a_full_table_of_penalties_is_emptied():
    found = tours_of(random_cities(3, 30))
    shared, rows = found.space.shared | {"slot_bits": 4}, found.space.rows | {"slots": 16}
    engine = engine_of(replace(found.space, shared=shared, rows=rows))
    sizes = [len(penalties_of(engine.run_out(cycle))) for cycle in range(1, 60)]
    assert max(sizes) == 12 and 0 in sizes[12:]
    audit(engine, found.whole)


def test_hill_climbing_ends_where_no_two_opt_move_gains():
    problem = random_cities(4, 40)
    result = solve(problem, guided=False, fls=False, neighbours=64, start=range(40))
    assert result.cycles == 1
    for i, j in combinations(range(41), 2):
        tour = result.tour[:i] + result.tour[i:j][::-1] + result.tour[j:]
        assert check(problem, tour).cost >= result.cost
    assert solve(problem, max_cycles=500).cost < result.cost


@pytest.mark.parametrize("kind", KINDS)
def test_tiny_problems_reach_the_optimum_of_brute_force(kind):
    for size in range(1, 9):
        problem = random_cities(size, size, kind)
        orders = np.array([(0, *rest) for rest in permutations(range(1, size))])
        lengths = problem.city_distances.between(orders, np.roll(orders, 1, axis=1)).sum(axis=1)
        result = solve(problem, max_cycles=300, or_opt=size % 2 == 0, threads=1)
        assert result.cost == pytest.approx(lengths.min() * (size > 1), rel=1e-9)


DEGENERATE = {
    **{f"{n} cities": random_cities(n, n, "euclidean") for n in (1, 2, 3, 4)},
    "one point": TravellingSalesman([(3, 3)] * 3000),
    "one point on the globe": TravellingSalesman([(3, 3)] * 50, metric="GEO"),
    "two points": TravellingSalesman([(0, 0), (5, 1)] * 40),
    "two points and a lone city": TravellingSalesman([(0, 0), (5, 1)] * 9 + [(7, 7)]),
    "four points": TravellingSalesman([(0, 0), (9, 9), (0, 7), (8, 0)] * 30, metric="EUC_2D"),
    "all zero": TravellingSalesman(distances=np.zeros((60, 60))),
    "all equal": TravellingSalesman(distances=np.full((60, 60), 2.5)),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_a_degenerate_problem_ends_at_once(name):
    result = solve(DEGENERATE[name], max_cycles=10_000)
    assert (result.status, result.stopped_by, result.cycles) == ("solved", "solution", 1)


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1, 1e9])
def test_cities_on_a_line_at_any_scale(unit):
    problem = TravellingSalesman([(unit * (7 * n % 50), 0) for n in range(50)])
    result = solve(problem, max_cycles=300)
    assert sum(abs(7 * a % 50 - 7 * b % 50) for a, b in edges_of(result.tour)) == 98


@pytest.mark.parametrize("kind", ["EUC_2D", "table"])
def test_neighbour_lists_join_distant_clusters(kind):
    points = np.random.default_rng(0).random((90, 2)) * 50 + np.arange(90)[:, None] % 3 * 1000
    distances = TravellingSalesman(points, metric="EUC_2D").city_distances
    if kind == "table":
        distances = TravellingSalesman(distances=distances.table()).city_distances
    near = Neighbours(distances).lists(8)
    assert all(len({city, *row}) == 9 for city, row in enumerate(near.tolist()))
    assert {(a % 3, b % 3) for a in range(90) for b in near[a]} >= {(0, 1), (1, 0), (1, 2), (2, 1)}


@settings(max_examples=150)
@given(order=st.permutations(range(12)), cuts=st.lists(st.tuples(*[st.integers(0, 12)] * 2)))
def test_a_merged_tour_is_a_tour_of_its_parents_edges_and_no_longer(order, cuts):
    distances, donor = random_cities(0, 12, "table").city_distances, list(order)
    for i, j in cuts:
        donor[i:j] = donor[i:j][::-1]
    child = np.array(order)
    gains = list(merging.merge_into(child, np.array(donor), distances))
    assert sorted(child) == list(range(12))
    assert set(edges_of(child)) <= {*edges_of(order), *edges_of(donor)}
    assert min(gains, default=0) >= 0
    assert distances.around(child).sum() == distances.around(np.array(order)).sum() - sum(gains)


def test_merging_takes_the_better_half_of_each_tour():
    angles = np.arange(20) * np.pi / 10
    distances = TravellingSalesman(np.c_[np.cos(angles), np.sin(angles)] * 99, metric="EUC_2D")
    first, second = np.arange(20), np.arange(20)
    first[[2, 3]], second[[12, 13]] = (3, 2), (13, 12)
    assert sum(merging.merge_into(first, second, distances.city_distances)) > 0
    assert set(edges_of(first)) == set(edges_of(range(20)))


def test_merging_improves_the_answer_and_changes_no_move():
    problem = genet.generators.travelling_salesman(1500, seed=1)
    plain, merged = (solve(problem, max_cycles=30_000, replicas=1, merge=m) for m in (False, True))
    assert merged.cost < plain.cost and merged.moves == plain.moves
    reached = solve(problem, max_cycles=40_000, replicas=1, stop_at=merged.cost)
    assert (reached.stopped_by, reached.cost) == ("solution", merged.cost)


def test_the_answer_depends_on_the_seed_and_not_on_threads_or_launches(monkeypatch):
    problem = genet.generators.travelling_salesman(600, clusters=5)
    options = {"max_cycles": 8192, "replicas": 3, "target": "cpu"}
    first = solve(problem, threads=1, **options)
    assert solve(problem, seed=1, **options).moves != first.moves
    monkeypatch.setattr("genet_sim.runtime.launcher._FIRST_WORK", 5000)
    monkeypatch.setattr("genet_sim.runtime.launcher._MOST_WORK", 5000)
    monkeypatch.setattr(merging.CrossoverEngine, "seconds_per_step", 0)
    assert replace(solve(problem, threads=2, **options), seconds=first.seconds) == first


def test_every_build_makes_the_same_moves():
    space = tours_of(random_cities(5, 90, "euclidean"), or_opt=True).space
    states = [state_of(engine_of(space, CpuDevice(1, build)).run_out(500)) for build in BUILDS]
    assert all(state == states[0] for state in states)


def test_memory_grows_with_the_cities_and_not_their_pairs():
    problem = genet.generators.travelling_salesman(5000)
    solve(random_cities(0, 20), max_cycles=1)  # so that imports are not counted
    tracemalloc.start()
    tours.Tours(problem.city_distances, neighbours=10, or_opt=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak + 2 * engine_of(tours_of(problem, 10).space).plan.replica_bytes < 4000 * 5000


def test_names_starts_and_progress():
    problem = TravellingSalesman({"a": (0, 0), "c": (3, 4), "b": (3, 0), "d": (0, 4), "e": (0, 2)})
    seen = []
    result = solve(problem, start=list("acbde"), stop_at=14, progress=seen.append)
    assert (result.tour, result.cost, result.stopped_by) == (list("abcde"), 14, "solution")
    assert seen[-1].cost == pytest.approx(14)
    assert check(problem, list("abbdx")).broken == (
        "there is no city 'x'",
        "city b is visited 2 times",
        "city c is not visited",
        "city e is not visited",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either points or distances"),
        ({"points": []}, "at least one city"),
        ({"points": [(0, 0), (1,)]}, "rows of numbers"),
        ({"points": [(0, np.nan)]}, "city 0 has nan"),
        ({"points": [(0, 0)], "metric": "EUC_3D"}, "needs 3 coordinates"),
        ({"points": [(0, 0)] * 2, "names": "aa"}, "two cities are called 'a'"),
        ({"distances": [[0, 1], [2, 0]]}, "same both ways, but from 0 to 1 is 1, and back is 2"),
        ({"distances": [[0, -1], [-1, 0]]}, "0 to 1e100"),
        ({"distances": [[0, 1]]}, "square"),
    ],
)
def test_a_bad_problem_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        TravellingSalesman(**arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intervals": 5}, "intervals does not apply to travelling salesman"),
        ({"neighbours": 65}, "at most 64"),
        ({"start": [0, 1]}, "city 2 is not visited"),
        ({"target": "numpy"}, "cpu and gpu"),
        ({"algorithm": "genet"}, "use gls"),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(random_cities(0, 6), **options)


@pytest.mark.parametrize(
    ("name", "optimum"), [("att48", 10628), ("eil51", 426), ("gr96", 55209), ("kroA100", 21282)]
)
def test_the_published_result(instances, name, optimum):
    problem = genet.read(instances / "tsplib" / f"{name}.tsp")
    options = {"max_cycles": 200_000, "replicas": 1, "merge": False, "stop_at": optimum}
    assert sum(solve(problem, seed=seed, **options).cost == optimum for seed in range(10)) >= 9


def shortest_length(table):
    orders = np.array([(0, *rest) for rest in permutations(range(1, len(table)))])
    return table[orders, np.roll(orders, 1, axis=1)].sum(axis=1).min()


@pytest.mark.parametrize("wall", [1e6, 1e12, 1e18, np.inf])
@pytest.mark.parametrize("unit", [1, 0.37])
def test_small_tours_between_huge_distances_are_optimal(wall, unit):
    rng, compared = np.random.default_rng(5), 0
    for size in [5, 6, 7, 8] * 8:
        lengths = unit * rng.choice([0, 1, 3, 15, 24, 40], (size, size))
        table = np.triu(np.where(rng.random((size, size)) < 0.35, wall, lengths), 1)
        if (best := shortest_length(table := table + table.T)) < wall:
            result = solve(TravellingSalesman(distances=table), target="cpu", max_cycles=300)
            assert result.cost == pytest.approx(best, abs=1e-9)
            compared += 1
    assert compared > 15


def with_a_dead_end(wall):
    """City 0 has one road, so every tour takes a wall."""
    table = np.add.outer(np.arange(6), np.arange(6)) % 4 + 1.0
    table[0, 2:] = table[2:, 0] = wall
    return TravellingSalesman(distances=table)


def test_a_tour_that_needs_a_huge_distance_warns_and_claims_no_optimum():
    with pytest.warns(UserWarning, match="dwarf the usual ones"):
        result = solve(with_a_dead_end(1e18), target="cpu", max_cycles=50)
    assert result.stopped_by == "max_cycles" and 10**18 < result.cost < 10**18 + 30


@pytest.mark.parametrize("stop_at", [None, 1e9])
def test_a_tour_over_an_infinite_distance_is_not_valid(stop_at):
    result = solve(with_a_dead_end(np.inf), target="cpu", max_cycles=50, stop_at=stop_at)
    assert (result.status, result.stopped_by, result.cost) == ("unknown", "max_cycles", None)
    assert result.violations == 1 and "no way from" in result.broken[0]
