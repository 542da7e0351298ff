"""Each peer's model gives the right answer on tiny problems. Those not installed are skipped."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from benchmarks.comparison import generated
from benchmarks.comparison.instances import Instance
from benchmarks.comparison.running import attempt, measure
from benchmarks.solvers import SOLVERS
from benchmarks.solvers.task import Task

#: Never reached: every run ends at a solution, a proof or its target.
LIMIT = 600


def solver_of(name):
    if lacking := SOLVERS[name].missing():
        pytest.skip(f"{lacking} is not installed")
    return SOLVERS[name]


def run(name, problem, format="", **more):
    solver = solver_of(name)
    assert solver.fits(problem, format)
    return attempt(solver, Task(problem=problem, format=format, limit=LIMIT, **more))


def valid_costs(problem):
    names = [variable.name for variable in problem.variables]
    states = itertools.product(*(variable.values for variable in problem.variables))
    verdicts = (genet.check(problem, dict(zip(names, state, strict=True))) for state in states)
    return [verdict.cost for verdict in verdicts if verdict]


def written(folder, name, lines):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("\n".join(lines) + "\n")
    return folder / name


def random_problem(rng):
    problem, is_uniform = genet.Problem(), rng.random() < 0.5
    domains = (range(3) if is_uniform else rng.sample(range(4), rng.randint(1, 3)) for _ in "abcd")
    variables = list(map(problem.add_variable, "abcd", domains))
    for _ in range(rng.randint(1, 4)):
        scope = rng.sample(variables, rng.randint(1, 3))
        rows = [r for r in itertools.product(*(v.values for v in scope)) if rng.random() < 0.5]
        values = [rng.choice(variable.values) for variable in scope]
        match rng.randrange(7):
            case 0 | 1 as kind:
                (problem.allowed if kind else problem.forbidden)(scope, rows)
            case 2:
                problem.not_equal(*rng.sample(variables, 2))
            case 3:
                problem.all_different(scope, offsets=rng.choice([None, range(len(scope))]))
            case 4:
                problem.clause(list(zip(scope, values, strict=True)))
            case _:
                count = rng.choice([problem.atmost, problem.atleast, problem.exactly])
                count(rng.randint(0, len(scope)), scope, sorted(set(values)))
    return problem


@pytest.mark.parametrize("name", ["cp-sat", "cadical"])
def test_constraints_mean_what_check_says(name):
    solver_of(name)

    @settings(max_examples=60, deadline=None)
    @given(st.integers(0, 2**32))
    def agrees(seed):
        problem = random_problem(random.Random(seed))
        assert run(name, problem).status == ("solved" if valid_costs(problem) else "refuted")

    agrees()


@pytest.mark.parametrize("name", ["cp-sat", "cadical"])
def test_implied_constraints_lose_no_line_of_cars(name, tmp_path):
    seen = set()
    for both, first, second in itertools.product(range(3), repeat=3):
        plain = 6 - both - first - second
        classes = [f"0 {plain} 0 0", f"1 {first} 1 0", f"2 {second} 0 1", f"3 {both} 1 1"]
        problem = genet.read(written(tmp_path, "cars.txt", ["6 2 4", "1 1", "2 3", *classes]))
        cars = [0] * plain + [1] * first + [2] * second + [3] * both
        lines = set(itertools.permutations(cars))
        exists = any(genet.check(problem, dict(enumerate(line, 1))) for line in lines)
        seen.add(exists)
        assert run(name, problem, "carseq").status == ("solved" if exists else "refuted")
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("name", "colours", "status"),
    [
        *itertools.product(["cp-sat", "cadical", "gcol"], [4], ["solved"]),
        *itertools.product(["cp-sat", "cadical"], [2, 3], ["refuted"]),
    ],
)
def test_a_wheel_of_five_spokes_needs_four_colours(name, colours, status, tmp_path):
    edges = [f"e {rim} {other}" for rim in range(1, 6) for other in (rim % 5 + 1, 6)]
    problem = genet.read(written(tmp_path, "wheel.col", ["p edge 6 10", *edges]), colours=colours)
    assert run(name, problem, "col").status == status


@pytest.mark.parametrize("maximise", [False, True])
def test_cp_sat_proves_the_best_assignment(maximise, tmp_path):
    path = written(tmp_path, "jobs.txt", generated.assignment(3, 6, random.Random(1)))
    problem = genet.read(path, maximise=maximise)
    outcome, costs = run("cp-sat", problem), valid_costs(problem)
    assert (outcome.status, outcome.cost) == ("proved", (max if maximise else min)(costs))


def test_cp_sat_proves_the_best_timetable():
    problem = genet.Timetable([[0, 1], [0, 1, 2], [2, 3]], 4)
    slots = itertools.product(range(4), repeat=4)
    verdicts = (genet.check(problem, dict(enumerate(own))) for own in slots)
    outcome = run("cp-sat", problem)
    assert (outcome.status, outcome.cost) == ("proved", min(v.cost for v in verdicts if v))


@pytest.mark.parametrize("name", ["cp-sat", "lkh", "routing"])
def test_the_shortest_tour_is_found(name):
    problem = genet.generators.travelling_salesman(7)
    first, *others = problem.cities
    best = min(genet.check(problem, [first, *r]).cost for r in itertools.permutations(others))
    outcome = run(name, problem, target=best)
    assert outcome.cost == best and outcome.status in ("solved", "proved")


def test_routing_finds_the_best_day():
    problem = genet.generators.workforce(1, 4)
    routes = (r for size in range(5) for r in itertools.permutations(problem.jobs, size))
    verdicts = (genet.check(problem, dict.fromkeys(problem.technicians, r)) for r in routes)
    best = min(verdict.cost for verdict in verdicts if verdict)
    outcome = run("routing", problem, target=best)
    assert (outcome.status, outcome.cost) == ("solved", best)


@pytest.mark.parametrize(("name", "copy"), [("pymoo", 0), ("pymoo", 1), ("scipy", 0)])
def test_a_constrained_maximum_is_approached(name, copy):
    problem = genet.FunctionProblem("x + y", {"x": (0, 1), "y": (0, 1)}, maximise=True)
    problem.inequality("x*x + y*y", at_most=1)
    outcome = run(name, problem, target=1.41, copy=copy)
    assert outcome.status == "solved" and 1.41 <= outcome.cost <= 2**0.5


def in_a_child(name, path, format, **more):
    instance = Instance(name="tiny", path=path, format=format, **more)
    return measure(instance, instance.read(), solver_of(name), limit=LIMIT)


@pytest.mark.parametrize("objective", ["cost", "frequencies"])
def test_toulbar2_proves_the_best_frequencies(objective, tmp_path):
    files = generated.links(4, 6 if objective == "cost" else 3, random.Random(0))
    for name, lines in (files | {"dom.txt": ["1 4 0 40 80 120"]}).items():
        written(tmp_path, name, lines)
    outcome = in_a_child("toulbar2", tmp_path, "rlfap", options={"objective": objective})
    best = min(valid_costs(genet.read(tmp_path, objective=objective)))
    assert (outcome.status, outcome.cost) == ("proved", best)


@pytest.mark.parametrize(("numbers", "status"), [(4, "solved"), (5, "refuted")])
def test_ace_knows_which_langford_pairings_exist(numbers, status, tmp_path):
    path = written(tmp_path, "langford.xml", generated.langford(2, numbers))
    assert in_a_child("ace", path, "xcsp3").status == status
