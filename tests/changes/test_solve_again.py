import copy
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from tests.timetables.cases import ruled, timetables

CASES = {
    "annealing": lambda: ruled(150, 300, 12),
    "genet on a timetable": lambda: ruled(150, 300, 12),
    "gls on a timetable": lambda: ruled(80, 100, 12),
    "ichea on a timetable": lambda: ruled(80, 100, 12),
    "genet": lambda: genet.generators.planted_colouring(200, 500, 5),
    "gls": lambda: genet.generators.planted_colouring(200, 500, 5),
    "ichea": lambda: genet.generators.planted_colouring(80, 150, 5),
}
QUICK = {"target": "cpu", "threads": 1, "replicas": 2}


@pytest.fixture(autouse=True)
def _audited(monkeypatch):
    monkeypatch.setenv("GENET_DEBUG", "1")


@pytest.fixture(scope="module", params=CASES)
def solved(request):
    problem = CASES[request.param]()
    result = genet.solve(problem, algorithm=request.param.split()[0], max_cycles=300, **QUICK)
    assert result.solved
    return problem, result


def test_a_small_change_moves_little_and_alters_nothing(solved):
    problem, earlier = solved
    values, rules = copy.deepcopy(earlier.assignment), list(problem.constraints)
    changed = problem.copy()
    changed.forbidden(11, [earlier[11]])
    twin = next(name for name, value in values.items() if value == earlier[12] and name > 13)
    changed.not_equal(12, twin)
    revision = genet.solve_again(changed, earlier, lock=[12, 13], max_cycles=3000, **QUICK)

    after = revision.result.assignment
    assert revision.absorbed and genet.check(changed, after) and not revision.obstacles
    assert revision.result.algorithm == earlier.algorithm
    assert revision.moved == {n: (values[n], after[n]) for n in after if after[n] != values[n]}
    assert {11, twin} <= set(revision.moved) and not {12, 13} & set(revision.moved)
    assert len(revision.moved) < 0.1 * len(values)
    assert earlier.assignment == revision.earlier == values
    assert list(problem.constraints) == rules and len(changed.constraints) == len(rules) + 2


def test_an_impossible_change_names_the_lock_and_the_constraint(solved):
    problem, earlier = solved
    plain = problem.as_problem() if isinstance(problem, genet.Timetable) else problem
    clash = plain.constraints[-1]
    first, second = (variable.name for variable in clash.variables)
    changed = problem.copy()
    changed.allowed(first, [earlier[second]], name="the wish")
    revision = genet.solve_again(changed, earlier, lock=second, max_cycles=50, **QUICK)
    assert not revision
    expected = {"the wish", str(clash), f"{second} is locked at {earlier[second]}"}
    assert expected <= set(revision.obstacles)


@pytest.mark.parametrize("algorithm", ["annealing", "genet", "gls", "ichea"])
def test_obstacles_where_only_a_search_can_tell(algorithm):
    path = genet.Timetable([[n, n + 1] for n in range(4)] + [[8, 9]], 2)
    earlier = genet.solve(path, algorithm=algorithm, max_cycles=100, **QUICK)
    ring = path.copy()
    ring.not_equal(0, 4, name="the new rule")
    revision = genet.solve_again(ring, earlier, max_cycles=50, **QUICK)
    assert (revision.result.status, revision.result.violations) == ("unknown", 1)
    assert revision.result.broken[0].startswith(revision.obstacles[0])
    assert len(revision.obstacles) == 3 and "8" not in "".join(revision.obstacles)


@settings(max_examples=60)
@given(timetables(most_exams=5, most_slots=4), st.data())
def test_any_earlier_timetable_is_mended_if_it_can_be(problem, data):
    slot = st.integers(0, problem.slots)  # the last no longer exists
    earlier = data.draw(st.dictionaries(st.sampled_from(problem.exams), slot))
    tried = itertools.product(range(problem.slots), repeat=len(problem.exams))
    plain = problem.as_problem()
    is_possible = any(genet.check(plain, dict(enumerate(slots))) for slots in tried)
    revision = genet.solve_again(problem, earlier, max_cycles=60, **QUICK)
    assert revision.absorbed == is_possible != bool(revision.obstacles)


def test_the_price_of_a_move_decides_how_much_is_improved():
    problem = ruled(150, 300, 12)
    poor = genet.solve(problem, algorithm="genet", **QUICK).assignment
    dear, cheap = (genet.solve_again(problem, poor, move_cost=cost) for cost in (1000, 0))
    assert not dear.moved
    assert 0 < len(cheap.moved) <= 0.08 * len(poor)
    assert cheap.result.cost < dear.result.cost


def test_variables_come_and_go_and_changes_follow_each_other():
    problem = genet.Problem()
    a, b = problem.add_variables("ab", range(3))
    rule = problem.not_equal(a, b)
    first = genet.solve_again(problem, {a: 1, "b": 7, "gone": 0}, **QUICK)
    assert first.moved == {"b": (7, first.result["b"])}
    replaced = problem.copy()
    replaced.remove(rule)
    replaced.predicate([a, b], lambda one, other: one == other)
    replaced.not_equal(b, replaced.add_variable("c", [1, 2]))
    assert genet.solve_again(replaced, first, lock=a).result.assignment == {"a": 1, "b": 1, "c": 2}


def test_a_wandering_model_keeps_its_settings_and_its_needless_moves_are_undone():
    problem = genet.generators.planted_colouring(100, 150, 5)
    earlier = genet.solve(problem, model="stable-sw", **QUICK)
    revision = genet.solve_again(problem, earlier, **QUICK)
    assert revision.result.moves > 10
    assert (revision.result.model, revision.moved) == ("stable-sw", {})


@pytest.mark.parametrize("maximise", [False, True])
def test_costs_that_a_change_brings_in_are_heeded(maximise):
    problem = genet.Problem(maximise=maximise)
    problem.not_equal(*problem.add_variables("ab", range(3)))
    earlier = genet.solve(problem, algorithm="gls" if maximise else None, start={"a": 0, "b": 1})
    problem.add_costs("a", {2: 5 if maximise else -5})
    revision = genet.solve_again(problem, earlier)
    assert (revision.result.algorithm, revision.moved) == ("gls", {"a": (0, 2)})


@pytest.mark.parametrize("algorithm", ["genet", "gls"])
def test_what_was_learnt_is_used(algorithm, monkeypatch):
    monkeypatch.delenv("GENET_DEBUG")
    problem = genet.generators.model_rb(20, seed=1)
    earlier = genet.solve(problem, algorithm=algorithm, **QUICK)
    name = next(iter(earlier.assignment))
    problem.forbidden(name, [earlier[name]])
    options = {"algorithm": algorithm, "max_cycles": 300, **QUICK}
    warm, bare = (
        genet.solve_again(problem, e, **options).result for e in (earlier, earlier.solution)
    )
    assert warm.details["weights_kept" if algorithm == "genet" else "penalties_kept"] > 0
    assert warm.moves != bare.moves


def test_the_output_is_written_only_for_a_change_that_is_absorbed(tmp_path):
    problem, path = genet.Timetable([["a", "b"]], 2), tmp_path / "new.csv"
    assert not genet.solve_again(problem, {"a": 0, "b": 0}, lock=["a", "b"], output=path)
    assert not path.exists()
    assert genet.solve_again(problem, {"a": 0, "b": 0}, lock=["a"], output=path)
    assert genet.read_solution(path, problem) == {"a": 0, "b": 1}


@pytest.mark.parametrize(
    ("earlier", "options", "message"),
    [
        ([0, 1], {}, "not be a list"),
        ({"x": 0}, {}, "none of this problem's variables"),
        ({"a": 0}, {"lock": ["b"]}, "no earlier value"),
        ({"a": 5}, {"lock": ["a"]}, "can no longer take"),
        ({"a": 0}, {"lock": ["z"]}, "no variable 'z'"),
        ({"a": 0}, {"start": {}}, "takes no start"),
    ],
)
def test_bad_input(earlier, options, message):
    with pytest.raises(genet.InputError, match=message):
        genet.solve_again(genet.Timetable([["a", "b"]], 2), earlier, **options)
