import pytest
from hypothesis import given
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.families import timetable
from tests.timetables.cases import by_definition, timetables


@given(timetables(), st.data())
def test_the_check_the_graph_and_the_plain_problem_follow_the_definition(problem, data):
    slots = {exam: data.draw(st.integers(0, problem.slots - 1)) for exam in problem.exams}
    clashes, penalty = by_definition(problem, slots)
    broken = sum(not c.holds([slots[v.name] for v in c.variables]) for c in problem.constraints)
    verdict = genet.check(problem, slots)
    assert verdict.violations == clashes + broken
    assert verdict.cost == penalty / max(len(problem.enrolments), 1)

    graph, array = problem.exam_graph(), problem.slots_of(slots)
    conflicts, own_penalty = graph.score(array)
    assert own_penalty == penalty
    assert bool(verdict) == (not conflicts and graph.allowed[range(len(array)), array].all())
    plain = genet.check(problem.as_problem(priced=True), slots)
    assert plain.violations == verdict.violations
    assert clashes or (plain.cost or 0) == penalty


def test_a_check_names_what_is_wrong():
    problem = genet.Timetable({"ann": ["art", "law"], "bo": ["law", "art", "gym", "gym"]}, 3)
    problem.forbidden("art", [1, 0])
    assert genet.check(problem, {"art": 1, "law": 1, "gym": 3}).broken == (
        "gym cannot take the value 3",
        "exam art is not in slot 0 or 1",
        "exams art and law share 2 students, and are both in slot 1",
    )
    assert genet.check(problem, {"art": 2}).cost is None


def test_a_copy_is_changed_on_its_own():
    problem = genet.Timetable({"ann": ["art", "law"], "bo": ["gym"]}, 4)
    rule, slots = problem.close(0), {"art": 0, "law": 2, "gym": 2}
    before = genet.check(problem, slots)
    twin = problem.copy()
    twin.remove(rule)
    twin.withdraw("ann", ["law"])
    twin.enrol("bo", ["art"])
    twin.add_exam("zoo", ["ann", "cy"])
    assert twin.enrolments == {"ann": ("art", "zoo"), "bo": ("gym", "art"), "cy": ("zoo",)}
    assert genet.check(twin, slots | {"zoo": 1}) == genet.Verdict(broken=(), cost=(16 + 8) / 3)
    assert genet.check(problem, slots) == before
    assert before.broken == ("slot 0 is closed",)


def test_a_closed_slot_is_closed_to_exams_that_come_later():
    problem = genet.Timetable([["art"]], 2)
    rule = problem.close(0)
    twin = problem.copy()
    twin.add_exam("law")
    assert genet.check(twin, {"art": 1, "law": 0}).broken == ("slot 0 is closed",)
    assert genet.solve(twin, max_cycles=5).assignment == {"art": 1, "law": 1}
    twin.remove(rule)
    assert genet.check(twin, {"art": 0, "law": 0})
    assert not genet.check(problem, {"art": 0})


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda _: genet.Timetable(["art"], 3), r"collection, such as \['art'\]"),
        (lambda _: genet.Timetable([[1]], 0), "slots must be at least 1"),
        (lambda _: genet.Timetable([[1]], 501), "slots must be at most 500"),
        (lambda _: genet.Timetable([[[1]]], 2), "hashable"),
        (lambda _: genet.Timetable([[1]], 2, exams=[2]), "there is no exam 1"),
        (lambda _: genet.Timetable([range(20_001)], 2), "too many exams"),
        (lambda _: genet.Timetable([range(10_001)], 2), "pairs of exams"),
        (lambda own: own.allowed("art", [3]), "a slot must be at most 2"),
        (lambda own: own.allowed("art", 1), r"such as \[1\]"),
        (lambda own: own.enrol("ann", ["arts"]), "there is no exam 'arts'"),
        (lambda own: own.withdraw("bo"), "there is no student 'bo'"),
        (lambda own: own.withdraw("ann", ["law"]), "does not sit 'law'"),
        (lambda own: own.add_exam("art"), "declared twice"),
        (lambda own: own.not_equal("art", "art"), "itself"),
    ],
)
def test_bad_input_is_refused(act, message):
    with pytest.raises(genet.InputError, match=message):
        act(genet.Timetable({"ann": ["art"]}, 3, exams=["art", "law"]))


def test_the_penalty_of_the_largest_problem_fits_the_kernels():
    assert 16 * timetable.MOST_PAIRS < 2**30


@given(st.integers(1, 9), st.floats(0, 50))
def test_the_goal_is_the_greatest_penalty_within_stop_at(students, stop_at):
    graph = genet.Timetable([[1]] * students, 2).exam_graph()
    assert graph.shown(graph.goal(stop_at)) <= stop_at < graph.shown(graph.goal(stop_at) + 1)


def test_generated_timetables_repeat_and_have_a_solution():
    problem = genet.generators.timetable(60, 300, 7, seed=2)
    assert problem.enrolments == genet.generators.timetable(60, 300, 7, seed=2).enrolments
    assert (len(problem.exams), len(problem.enrolments)) == (60, 300)
    assert genet.solve(problem, algorithm="genet", max_cycles=100_000).solved
