"""Discrete ICHEA through `solve` and the command line."""

import itertools
import json

import pytest

import genet_hw as genet
from genet_hw.cli import run
from genet_hw.generators import queens
from genet_hw.result import record_of
from genet_hw.search.request import WarmStart
from tests.gga.runs import assignment, optimum
from tests.gls.partial import Case
from tests.ichea.bench import colouring_of, timetable

QUICK = {"population": 12, "increment_generations": 5}


def solve(problem, **options):
    return genet.solve(problem, algorithm="ichea", **{"target": "cpu", "threads": 1, **options})


def again(problem, earlier, **options):
    return solve(problem, start=WarmStart(earlier.solution, record_of(earlier).memory), **options)


@pytest.mark.parametrize("increment", [0.05, 1])
def test_queens(increment):
    result = solve(queens(40), increment=increment, max_cycles=5000)
    assert result.solved and result.cost is None and result.stopped_by == "solution"
    assert result.details["increments_solved"] == result.details["increments"] == 1 / increment


@pytest.mark.parametrize("seed", range(8))
def test_small_problems_reach_their_optimum(seed):
    problem = Case(seed, (3, 4, 2, 3, 3), 9, "decimal", maximise=seed % 2).problem
    best = optimum(problem)
    result = solve(problem, max_cycles=400, stop_at=best, **QUICK)
    assert result.solved == (best is not None)
    assert not result.solved or (result.cost, result.stopped_by) == (best, "solution")


def test_capacities():
    problem = assignment(0, 3, 7)
    assert solve(problem, max_cycles=500, **QUICK).cost == optimum(problem)


def test_preference_levels_give_the_best_of_equations_6_7_and_6_8():
    table = genet.Timetable([(0, 1)] * 30 + [(1, 2), (0, 2), (2, 3), (1, 3), (3, 4), (0, 4)], 7)
    edges, base = table.exam_graph().edges.tolist(), len(table.exams) ** 2 + 2

    def counts(slots):
        apart = [min(abs(slots[a] - slots[b]), 6) for a, b in edges]
        return [apart.count(distance) for distance in range(6, 0, -1)]

    equations = {
        "most-preferred": lambda own: sum(n * base ** (5 - p) for p, n in enumerate(own)),
        "fewest-worst": lambda own: sum((base - 2 - n) * base**p for p, n in enumerate(own)),
    }
    everything = itertools.product(range(7), repeat=5)
    valid = {tuple(counts(s)) for s in everything if all(s[a] != s[b] for a, b in edges)}
    found = set()
    for fitness, equation in equations.items():
        result = solve(table, fitness=fitness, max_cycles=600, **QUICK)
        assert tuple(counts(result.solution)) == max(valid, key=equation)
        assert result.details["levels"] == counts(result.solution)[1:]
        found.add(tuple(result.details["levels"]))
    assert len(found) == 2


def test_no_number_of_cheap_breaches_outweighs_a_dear_one():
    problem = genet.Problem()
    switch, *others = problem.add_variables(range(6), [0, 1])
    problem.allowed(switch, [1], cost=2)
    for other in others:
        problem.add_costs(other, [0, 3])
        problem.forbidden([switch, other], [(1, 0)], cost=1)
    assert solve(problem, max_cycles=200, **QUICK).cost == 2
    by_level = solve(problem, fitness="fewest-worst", max_cycles=200, **QUICK)
    assert (by_level.cost, by_level.details["levels"]) == (5, [5, 0, 0])


def test_the_fittest_replica_wins_by_levels_and_not_by_cost():
    sat = list(timetable().enrolments.values())
    table = genet.Timetable(sat + sat[:4] * 100, 9)
    options = {"fitness": "fewest-worst", "increment": 1, "max_cycles": 25}
    results = [solve(table, replicas=count, **options) for count in range(1, 13)]
    assert all(results)
    orders = [result.details["levels"][::-1] for result in results]
    assert orders == sorted(orders, reverse=True)
    assert any(later.cost > earlier.cost for earlier, later in itertools.pairwise(results))


@pytest.mark.parametrize("cycles", [0, 3])
def test_a_search_cut_short_still_answers_for_every_variable(cycles):
    table = timetable(slots=3, students=90)
    for problem in (table, colouring_of(table)):
        result = solve(problem, max_cycles=cycles)
        assert result.status == "unknown" and len(result.solution) == 30
        assert result.violations == genet.check(problem, result.solution).violations > 0


def test_degenerate_problems():
    assert solve(genet.Problem(), max_cycles=5).stopped_by == "solution"
    assert solve(genet.Timetable([["a"], ["b"]], 1), max_cycles=5).solution == {"a": 0, "b": 0}
    problem = genet.Problem()
    problem.allowed(problem.add_variable("x", [1, 2]), [])
    assert solve(problem).status == "infeasible"
    table = timetable()
    table.forbidden(0, range(table.slots))
    assert solve(table).status == "infeasible"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"population": 3}, "population must be"),
        ({"increment": 0}, "increment must be 0.01 to 1, not 0"),
        ({"mutation_rate": float("nan")}, "mutation_rate must be 0 to 1"),
        ({"operators": "kempe,shuffle"}, "operators must be all, or some of kempe, "),
        ({"operators": []}, "operators must be"),
        ({"operators": 3}, "operators must be"),
        ({"fitness": "best"}, "fitness must be one of cost, "),
        ({"target": "numpy"}, "cpu and gpu targets"),
    ],
)
def test_bad_settings_are_refused(setting, message):
    with pytest.raises(genet.InputError, match=message):
        solve(queens(4), **setting)


@pytest.fixture(params=["timetable", "problem"])
def problem(request):
    table = timetable(exams=60, students=90)
    return table if request.param == "timetable" else colouring_of(table)


def test_each_increment_stores_solutions_of_its_variables(problem):
    result = solve(problem, max_cycles=400, **QUICK)
    sets = record_of(result).memory.increments
    assert [{len(each) for each in own} for own in sets] == [{n} for n in range(3, 61, 3)]
    assert sets[-1][0] == result.solution and max(map(len, sets)) == 3
    for partial in itertools.chain(*sets):
        assert genet.check(problem, partial).violations == 60 - len(partial)  # only the missing


def test_the_last_increment_absorbs_a_small_change(problem):
    earlier = solve(problem, max_cycles=400, **QUICK)
    changed = problem.copy()
    twin = next(exam for exam in range(1, 60) if earlier[exam] == earlier[0])
    changed.not_equal(0, twin)
    changed.forbidden(7, [earlier[7]])
    result = again(changed, earlier, max_cycles=400)
    assert result.solved and result.cycles < 10
    assert (result.details["absorbed_at"], result.details["fallbacks"]) == (20, [])
    assert {7} < {exam for exam in range(60) if result[exam] != earlier[exam]} < {0, twin, 7}


def test_solve_again_keeps_locked_variables(problem):
    earlier = solve(problem, max_cycles=400, **QUICK)
    changed = problem.copy()
    changed.forbidden(7, [earlier[7]])
    revision = genet.solve_again(changed, earlier, lock=range(8, 60), max_cycles=400)
    assert revision.absorbed and 7 in revision.moved and max(revision.moved) == 7
    assert (revision.result.algorithm, revision.result.details["absorbed_at"]) == ("ichea", 20)


def test_a_start_is_optimised_further(problem):
    earlier = solve(problem, increment=1, max_cycles=15)
    assert earlier.solved and solve(problem, start=earlier, max_cycles=30).cost < earlier.cost


def two_paths():
    """In two slots, joining them the wrong way round makes one of them change throughout."""
    table = genet.Timetable([(i, i + 1) for i in range(39) if i != 19], 2)
    earlier = solve(table, stop_at=1000, max_cycles=5000, **QUICK)
    assert earlier.solved
    return table, earlier


def test_a_hard_change_falls_back_increment_by_increment():
    table, earlier = two_paths()
    table.not_equal(10, 30 if earlier[10] == earlier[30] else 31)
    result = again(table, earlier, fallback_generations=3, max_cycles=20_000)
    failed = [each["increment"] for each in result.details["fallbacks"]]
    assert result.solved and failed
    assert failed == list(range(20, result.details["absorbed_at"], -1))


def test_falling_back_uses_the_stored_solutions():
    table, earlier = two_paths()
    flipped = {exam: 1 - slot for exam, slot in earlier.solution.items()}
    table.enrol("new", [37, 39])
    sets = [
        [{exam: flipped[exam] for exam in own[0]}] for own in record_of(earlier).memory.increments
    ]
    start = WarmStart(earlier.solution, type(record_of(earlier).memory)(sets))
    result = solve(table, start=start, fallback_generations=3, max_cycles=60)
    absorbed = record_of(result).memory.increments[result.details["absorbed_at"] - 1][0]
    assert all(slot == flipped[exam] for exam, slot in absorbed.items() if exam < 20)
    assert not result.solved and 10 in absorbed


def test_an_impossible_change_names_what_stays_out():
    table, earlier = two_paths()
    table.enrol("new", [1, 3])
    result = again(table, earlier, fallback_generations=10, max_cycles=300)
    fallbacks = result.details["fallbacks"]
    assert result.status == "unknown" and result.details["absorbed_at"] is None
    assert [each["increment"] for each in fallbacks] == list(range(20, 0, -1))
    assert all({1, 2, 3} & set(each["unplaced"]) for each in fallbacks)


def test_variables_may_come_and_go():
    earlier = solve(queens(12), max_cycles=5000)
    for size in (11, 13):
        problem = queens(size)
        kept = {name: v for name, v in earlier.solution.items() if name in problem and v <= size}
        result = solve(problem, start=WarmStart(kept, record_of(earlier).memory), max_cycles=20_000)
        assert result.solved and result.details["absorbed_at"]


def test_a_checkpoint_goes_on_exactly(tmp_path):
    table, file = timetable(), tmp_path / "search.checkpoint"
    solve(table, max_cycles=40, checkpoint=file, **QUICK)
    resumed = solve(table, max_cycles=200, resume=file, **QUICK)
    whole = solve(table, max_cycles=200, **QUICK)
    assert (resumed.solution, resumed.moves) == (whole.solution, whole.moves)


def test_the_command_line(tmp_path, capsys):
    file = tmp_path / "small.stu"
    file.write_text("1 2 3\n2 4\n3 4 5\n")
    words = "--slots 13 --algorithm ichea --increment 0.5 --operators kempe,cluster --json"
    status = run(["solve", str(file), "--max-cycles", "2000", *words.split()])
    answer = json.loads(capsys.readouterr().out)
    assert (status, answer["cost"], answer["details"]["increments"]) == (0, 0, 2)
    assert answer["settings"]["operators"] == "kempe,cluster"
