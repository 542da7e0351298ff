"""Each operator against its definition in chapter 6, on a timetable and on a Problem."""

import itertools
import random
from collections import Counter

import pytest

from tests.ichea.bench import (
    BREEDING,
    CLIMBING,
    CLONE,
    COMMUNING,
    GUIDE,
    Bench,
    colouring_of,
    reckon,
    timetable,
)

TABLE = timetable()
EXAMS, SLOTS = range(len(TABLE.exams)), range(TABLE.slots)
NEIGHBOURS = {exam: set() for exam in EXAMS}
for first, second in TABLE.exam_graph().edges.tolist():
    NEIGHBOURS[first].add(second)
    NEIGHBOURS[second].add(first)


@pytest.fixture(params=["timetable", "problem"])
def problem(request):
    return TABLE if request.param == "timetable" else colouring_of(TABLE)


def fits(genes, exam, slot):
    return all(genes[other] != slot for other in NEIGHBOURS[exam])


def kempe(genes, seeds, slot):
    """Operator 1 as the thesis words it: what clashes goes back and forth until nothing does."""
    genes, home = list(genes), genes[seeds[0]]
    moving = set(seeds) if home != slot else set()
    while moving:
        for exam in moving:
            genes[exam] = slot
        moving = {other for exam in moving for other in NEIGHBOURS[exam] if genes[other] == slot}
        home, slot = slot, home
    return genes


def moved(before, after):
    return [exam for exam in EXAMS if before[exam] != after[exam]]


def random_solution(rng, exams=EXAMS):
    genes = [-1] * len(EXAMS)
    for exam in exams:
        genes[exam] = rng.choice([slot for slot in SLOTS if fits(genes, exam, slot)])
    return genes


def mutants(problem, operator, count):
    """Pairs of a solution and its one clone, and the guide at the time."""
    bench, rng = Bench(problem, operators=operator, clones=1).settle(), random.Random(0)
    for _ in range(count):
        before, guide = random_solution(rng), random_solution(rng)
        bench.put(bench.seated(0), before)
        bench.put(GUIDE, guide)
        bench.seats[0] = (1, 0, 0, 0, 0)
        bench.step(CLIMBING)
        after = bench.get(CLONE)
        assert reckon(bench.space, after)[:2] == (0, bench.cost(CLONE))
        yield before, after, guide


def test_kempe_chains_start_from_one_to_five_exams(problem):
    counts = set()
    for before, after, _ in mutants(problem, "kempe", 300):
        changed = moved(before, after)
        one, other = {before[changed[0]], after[changed[0]]}
        fewest = []
        for home, slot in ((one, other), (other, one)):
            seeds = [exam for exam in changed if before[exam] == home]
            if seeds and kempe(before, seeds, slot) == after:
                fewest.append(len({tuple(kempe(before, [seed], slot)) for seed in seeds}))
        counts.add(min(fewest))
    assert {1, 2, 3, 4} <= counts <= {1, 2, 3, 4, 5}


def test_boundary_chains_take_a_busy_exam_to_an_end(problem):
    busiest = sorted(EXAMS, key=lambda exam: -len(NEIGHBOURS[exam]))[:3]
    moves, seen = list(itertools.product(busiest, (0, 1, 7, 8))), set()
    for before, after, _ in mutants(problem, "boundary-kempe", 150):
        causes = [move for move in moves if kempe(before, [move[0]], move[1]) == after]
        assert causes
        seen.update(causes if len(causes) == 1 else ())
    assert seen == set(moves)


def test_a_swap_is_repaired_by_chains(problem):
    sizes = set()
    for before, after, _ in mutants(problem, "swap", 100):
        changed = moved(before, after)
        sizes.add(len(changed))
        assert not changed or any(
            kempe(kempe(before, [a], before[b]), [b], before[a]) == after
            and (after[a], after[b]) == (before[b], before[a])
            for a, b in itertools.permutations(changed, 2)
        )
    assert 2 in sizes and max(sizes) > 3


def test_whole_slots_swap_or_move(problem):
    orders = {}
    for one, other in itertools.permutations(SLOTS, 2):
        shifted, swapped = list(SLOTS), list(SLOTS)
        shifted.insert(other, shifted.pop(one))
        swapped[one], swapped[other] = other, one
        orders |= {tuple(shifted): "move", tuple(swapped): "swap"}
    kinds = Counter()
    for before, after, _ in mutants(problem, "swap-slots", 60):
        found = {kind for order, kind in orders.items() if [order[s] for s in after] == before}
        assert found
        kinds.update(found)
    assert min(kinds["move"], kinds["swap"]) > 10


def test_removal_is_rejected_where_the_cluster_operator_looks_further(problem):
    def sizes(operator):
        return Counter(len(moved(a, b)) for a, b, _ in mutants(problem, operator, 100))

    assert set(sizes("removal")) == {0, 1}
    assert sizes("cluster") == {1: 100}


def test_chain_crossover_follows_three_of_the_donors_exams(problem):
    def reachable(genes, donor, steps):
        differing = moved(genes, donor)
        if not steps or not differing:
            yield genes
        for exam in differing if steps else ():
            yield from reachable(kempe(genes, [exam], donor[exam]), donor, steps - 1)

    for before, after, guide in mutants(problem, "kempe-crossover", 4):
        assert after != before and after in reachable(before, guide, 3)


def test_intermarriage_adds_what_fits_of_the_other_parent():
    table, rng, outcomes = timetable(slots=3), random.Random(1), Counter()
    for problem in (table, colouring_of(table)):
        bench = Bench(problem)
        for _ in range(40):
            own, donor = [-1] * 30, [-1] * 30
            for genes in (own, donor):
                for exam in rng.sample(EXAMS, 18):
                    genes[exam] = rng.choice([s for s in range(3) if fits(genes, exam, s)] or [-1])
            bench.put(bench.seated(0), own)
            bench.seats[0] = (1, 0, 0, 0, 0)
            for member in range(bench.sizes["pool_size"]):
                bench.put(bench.pooled(member), donor)
            bench.step(CLIMBING)
            child = bench.get(bench.seated(0))
            for exam in bench.engine.plan.increments.order.tolist():
                if own[exam] < 0 <= donor[exam]:
                    free = [slot for slot in range(3) if fits(own, exam, slot)]
                    assert child[exam] in ([donor[exam]] if donor[exam] in free else free or [-1])
                    outcomes[donor[exam] in free, bool(free)] += 1
                    own[exam] = child[exam]
            assert child == own
    assert len(outcomes) == 3


def test_a_missing_exam_pushes_its_way_in():
    table = timetable(slots=3)
    bench = Bench(table, crossover_rate=0, mutation_rate=1)
    parent, size = [-1] * 30, bench.sizes["pool_size"]
    for exam in EXAMS:
        parent[exam] = next((slot for slot in range(3) if fits(parent, exam, slot)), -1)
    for member in range(size):
        bench.put(bench.pooled(member), parent)
    fewest = Counter()
    for _ in range(200):
        bench.now["offspring"] = 0
        bench.step(BREEDING)
        child = bench.get(bench.pooled(size))
        (entered,) = [exam for exam in moved(parent, child) if parent[exam] < 0]
        clashes = [{o for o in NEIGHBOURS[entered] if parent[o] == slot} for slot in range(3)]
        assert set(moved(parent, child)) == {entered} | clashes[child[entered]]
        assert reckon(bench.space, child)[0] == 0
        fewest[len(clashes[child[entered]]) == min(map(len, clashes))] += 1
    assert fewest[True] > 170 and fewest[False] > 0


def test_influence_draws_a_community_toward_its_best_member(problem):
    bench, rng = Bench(problem, operators="community").settle(), random.Random(2)
    for _ in range(30):
        solutions = [random_solution(rng) for _ in range(3)]
        for seat, genes in zip((0, 10, 20), solutions, strict=True):
            bench.put(bench.seated(seat), genes)
        elder = min(solutions, key=lambda genes: reckon(bench.space, genes)[1])
        before = random_solution(rng, EXAMS[1:])
        bench.put(bench.commoner(0), before)
        bench.step(COMMUNING)
        after = bench.get(bench.commoner(0))
        taken = [exam for exam in moved(before, after) if after[exam] == elder[exam]]
        assert len(taken) >= 3 and reckon(bench.space, after)[0] == 0

        def explains(three, before=before, after=after, elder=elder):
            pushed = {o for exam in three for o in NEIGHBOURS[exam] if before[o] == elder[exam]}
            return set(moved(before, after)) <= {0, *three, *pushed}

        assert any(map(explains, itertools.combinations(taken, 3)))


def test_the_tournament_prefers_a_novel_parent_to_a_longer_one():
    bench = Bench(TABLE, population=12)
    common, novel = random_solution(random.Random(3), range(10)), [-1] * 29 + [4]
    for member in range(6):
        bench.put(bench.pooled(member), common if member else novel)
    wins = 0
    for _ in range(1000):
        bench.put(bench.seated(0), [-1] * 30)
        bench.seats[0] = (1, 0, 0, 0, 0)
        bench.step(CLIMBING)
        wins += bench.get(bench.seated(0)) == novel
    assert wins / 1000 == pytest.approx(1 - (5 / 6) ** 2, abs=0.05)
