"""What a generation does with the operators: selection, reverting, tabu patterns, increments."""

import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from genet_hw.compiler.errors import InfeasibleError
from genet_sim.ichea.increments import afresh
from genet_sim.ichea.plan import FIRST_LEVEL, clone_counts, survivors
from genet_sim.ichea.settings import FITNESSES
from genet_sim.runtime.cpu import BUILDS, CpuDevice
from tests.gga.runs import assignment, mixed
from tests.gls.partial import Case, planted_links
from tests.ichea.bench import (
    CLIMBING,
    CLONE,
    CLOSING,
    GUIDE,
    LEADER,
    PATTERN,
    Bench,
    engine_of,
    reckon,
    record,
    space_of,
    timetable,
)
from tests.ichea.test_operators import random_solution


def test_the_example_of_appendix_a3():
    assert survivors(10, 40).tolist() == [0, 1, 2, 3, 4, 5, 8, 15, 27, 49]


@given(st.integers(2, 1000), st.integers(0, 1000))
def test_survivors_are_distinct_and_span_the_ranks(size, added):
    ranks = survivors(size, added)
    assert (ranks[0], ranks[-1], len(ranks)) == (0, size + added - 1, size)
    assert (np.diff(ranks) > 0).all()


def test_better_solutions_have_more_clones():
    assert clone_counts(50, 25).tolist() == [5] * 10 + [4] * 2 + [3] * 4 + [2] * 9
    bench = Bench(timetable(), operators="removal").settle()
    for seat in range(25):
        costs = [bench.cost(bench.seated(other)) for other in range(25)]
        rank, before = np.argsort(costs, kind="stable").tolist().index(seat), bench.now.copy()
        bench.seats["idle"] = 0
        bench.step(CLIMBING, seat)
        assert bench.now["evaluations"] - before["evaluations"] == clone_counts(50, 25)[rank]


def test_the_pool_keeps_the_ranks_of_equation_6_12():
    bench, rng = Bench(timetable()), random.Random(0)
    members = [random_solution(rng, range(rng.randrange(5, 15))) for _ in range(25 + 17)]
    for member, genes in enumerate(members):
        bench.put(bench.pooled(member), genes)
    bench.now["offspring"] = 17
    bench.step(CLOSING)
    by_length = sorted([*members[:24:-1], *members[:25]], key=lambda genes: genes.count(-1))
    kept = [bench.get(bench.pooled(member)) for member in range(25)]
    assert kept == [by_length[rank] for rank in survivors(25, 17)]
    assert sorted(bench.pool[:50]) == list(range(50))


@pytest.mark.parametrize("history", [0, 3])
def test_hill_climbing_reverts_as_in_figure_6_6(history):
    bench = Bench(timetable(), operators="kempe", clones=1, history=history).settle()
    row, rng, events = bench.seated(0), random.Random(0), Counter()
    for _ in range(25):
        current, stack, tabu, idle = random_solution(rng), [], [], 0
        bench.put(row, current)
        bench.seats[0] = (1, 0, 0, 0, 0)
        while current:
            cost = reckon(bench.space, current)[1]
            bench.step(CLIMBING)
            is_better = bench.cost(CLONE) < cost
            events["tabu"] += is_better and bench.cost(CLONE) in tabu[-5:]
            if is_better and bench.cost(CLONE) not in tabu[-5:]:
                stack = [*stack, current][-history:] if history else []
                current, idle = bench.get(CLONE), 0
            elif (idle := idle + 1) == 5:
                tabu.append(cost)
                current, idle = stack.pop() if stack else None, 0
                events["revert"] += bool(current)
            assert (bench.get(row) if bench.seats[0]["taken"] else None) == current
    assert not history or (events["tabu"] and events["revert"] > 25)


def test_operators_take_turns_after_five_stagnant_generations():
    bench = Bench(timetable()).settle()
    bench.now["turn"], bench.now["stagnant"], turns = 0, 0, []
    for _ in range(45):
        bench.step(CLOSING)
        turns.append(int(bench.now["turn"]))
    assert turns == [turn % 8 for turn in range(9) for _ in range(5)]


def test_the_tabu_pattern_shrinks_and_repels():
    bench, rng = Bench(timetable(), operators="removal", clones=1).settle(), random.Random(0)
    bench.engine.run_out(300)
    bench.put(GUIDE, random_solution(rng))
    guides = [bench.get(GUIDE)]
    bench.now["tabu_depth"], bench.now["past_count"] = 0, 0
    bench.put(bench.seated(0), guides[0])
    while len(guides) < 8:
        bench.seats[0] = (1, 0, 0, 0, 0)
        bench.step(CLIMBING)
        guides += [bench.get(GUIDE)] * (bench.get(GUIDE) != guides[-1])

    for depth in range(1, 6):
        bench.put(GUIDE, guides[-1])
        bench.now["stagnant"] = bench.sizes["stall"]
        bench.step(CLOSING)
        columns = zip(*guides[-1 - depth :], strict=True)
        pattern = [column[0] if len(set(column)) == 1 else -1 for column in columns]
        assert bench.get(PATTERN) == pattern and bench.get(GUIDE) != guides[-1]

    # One that matches gives way even to a worse clone, but to none that matches too.
    events = Counter()
    for _ in range(300):
        bench.put(bench.seated(0), guides[-1])
        bench.seats[0] = (1, 0, 0, 0, 0)
        bench.step(CLIMBING)
        clone = bench.get(CLONE)
        matches = all(fixed in (-1, gene) for fixed, gene in zip(pattern, clone, strict=True))
        assert bench.get(bench.seated(0)) == (guides[-1] if matches else clone)
        events[matches, bench.cost(CLONE) < reckon(bench.space, guides[-1])[1]] += 1
    assert len(events) == 4


def test_a_stalled_pool_is_pushed_out_of_what_its_best_have_shared():
    bench, bests = Bench(timetable(slots=3, students=60), mutation_rate=1), []
    while len(bests) < 4:
        bench.step()
        if bench.now["phase"] == CLOSING and bench.now["stagnant"] == bench.sizes["stall"]:
            bench.step()
            bests.append(bench.get(GUIDE))
            columns = zip(*bests, strict=True)
            pattern = [column[0] if len(set(column)) == 1 else -1 for column in columns]
            assert bench.get(PATTERN) == pattern and max(pattern) >= 0
        elif bench.now["phase"] == CLOSING and bench.now["stagnant"] > 5:
            bench.now["stagnant"], bench.now["offspring"] = bench.sizes["stall"] - 1, 0
        if bests:
            members = bench.genes[[bench.pooled(member) for member in range(25)]]
            assert not ((members == pattern) | (np.array(pattern) < 0)).all(axis=1).any()


def test_increments_bring_in_five_percent_by_largest_degree():
    table = timetable(exams=60, students=90)
    order, ends, *_ = afresh(space_of(table), 0.05)
    assert ends.tolist() == list(range(3, 61, 3))
    assert (np.diff(table.exam_graph().degrees[order]) <= 0).all()
    assert afresh(space_of(timetable(exams=7)), 0.05).ends.tolist() == list(range(1, 8))

    bench, optimised = Bench(table, increment=0.05, increment_generations=12), Counter()
    while (increment := int(bench.now["increment"])) < 19:
        bench.engine.run_out(bench.now["cycles"] + 1)
        assert (bench.genes[:, order[ends[increment] :]] == -1).all()
        if bench.now["has_leader"] or bench.now["increment"] > increment:
            assert (bench.genes[LEADER, order[: ends[increment]]] >= 0).all()
            optimised[increment] += 1
    # The generation that finds the first solution comes on top. A cost of 0 ends an increment.
    assert max(optimised.values()) == optimised[18] == 13


def assert_sound(problem, **options):
    bench = Bench(problem, population=8, **options)
    for cycles in (1, 8, 60):
        bench.engine.run_out(cycles)
        for row in set(range(len(bench.genes))) - {CLONE, PATTERN}:
            violations, cost, levels = reckon(bench.space, bench.get(row))
            kept = levels[: bench.sizes["level_count"]]
            assert violations == 0
            assert bench.marks[row, 1 : FIRST_LEVEL + len(kept)].tolist() == [0, cost, *kept]
            assert bench.marks[row, 0] in (0, (bench.genes[row] >= 0).sum())


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from(FITNESSES), st.sampled_from([0.3, 1]))
def test_every_chromosome_is_feasible_and_rightly_priced(seed, fitness, increment):
    problem = Case(seed, (3, 1, 9, 70, 4, 2, 5), 14, hard_share=0.25).problem
    try:
        space_of(problem)
    except InfeasibleError:
        assume(False)
    assert_sound(problem, seed=seed, fitness=fitness, increment=increment, increment_generations=9)


def ruled_timetable():
    table = timetable(1, slots=6)
    table.close(3)
    table.allowed(0, [5])
    table.forbidden(1, [0, 1])
    table.not_equal(2, 29)
    return table


@pytest.mark.parametrize(
    "make",
    [
        ruled_timetable,
        lambda: mixed(0),
        lambda: assignment(0),
        lambda: planted_links(1, "frequencies"),
    ],
    ids=["timetable", "mixed", "capacities", "fixed_charges"],
)
def test_rules_capacities_and_fixed_charges_are_kept(make):
    assert_sound(make(), fitness="fewest-worst")


@pytest.mark.parametrize("make", [ruled_timetable, lambda: mixed(0)], ids=["timetable", "mixed"])
def test_launches_builds_machines_and_checkpoints_change_nothing(make):
    problem, options = make(), {"population": 8, "increment": 0.25, "increment_generations": 5}

    def new(device=None, **run):
        return engine_of(problem, device, run={"replicas": 2, **run}, **options)

    expected = record(new().run_out(60))
    for build in BUILDS:
        assert record(new(CpuDevice(2, build)).run_out(60)) == expected
    alone = record(new(replicas=1, first_replica=1).run_out(60))
    assert alone == {name: rows[1:] for name, rows in expected.items()}
    assert expected["genes"][0] != expected["genes"][1]

    first, second = new(), new()
    for _ in range(37):
        first.launcher._work = 1
        first.step(60)
    first.best_state(0)
    second.restore(first.snapshot())
    resumed = record(second.run_out(60))
    assert resumed == expected
