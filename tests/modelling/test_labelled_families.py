"""Timetables, tours, workforces and functions match labelled data by its labels."""

import copy
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from genet_hw import (
    FunctionProblem,
    InputError,
    Job,
    Landscape,
    ProcessorConfiguration,
    Technician,
    Timeline,
    Timetable,
    TravellingSalesman,
    Workforce,
    check,
    solve,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAT = {"al": ("art", "law"), "jo": ("art", "gym"), "vi": ("law",)}
PAIRS = [(student, exam) for student, exams in SAT.items() for exam in exams]
LONG = pd.DataFrame(PAIRS, columns=["Student", "Exam"])
ENROLMENTS = {
    "frame": LONG,
    "other order": LONG.assign(mark=1)[["mark", "Exam", "Student"]].iloc[::-1],
    "indexed": LONG.set_index("Student"),
    "series": LONG.set_index("Student")["Exam"],
    "untitled series": pd.Series(LONG["Exam"].tolist(), LONG["Student"].tolist()),
    "series of students": LONG.set_index("Exam")["Student"],
    "series of lists": pd.Series(SAT),
    "grouped by student": LONG.groupby("Student")["Exam"].agg(list),
    "grouped by exam": LONG.groupby("Exam")["Student"].agg(set),
    "counts": LONG.groupby(["Student", "Exam"]).size(),
    "crosstab": pd.crosstab(LONG["Student"], LONG["Exam"]),
    "crosstab by exam": pd.crosstab(LONG["Exam"], LONG["Student"]).astype(bool),
    "marks by student": pd.crosstab(LONG["Student"], LONG["Exam"]).to_dict("index"),
    "padded lists": pd.DataFrame.from_dict(SAT, orient="index"),
    "wide": pd.DataFrame.from_dict(SAT, orient="index", columns=["exam 1", "exam 2"]),
    "records": LONG.to_dict("records"),
    "columns": LONG.to_dict("list"),
    "named tuples": list(LONG.itertuples()),
    "with a header": [["student", "exam"], *PAIRS],
    "items": [(student, list(exams)) for student, exams in SAT.items()],
}


def sat(problem):
    return {student: set(exams) for student, exams in problem.enrolments.items()}


@pytest.mark.parametrize("form", ENROLMENTS)
def test_enrolments_in_any_labelled_form(form):
    assert sat(Timetable(ENROLMENTS[form], 3)) == sat(Timetable(SAT, 3))


def test_a_frame_takes_named_columns_and_keeps_whole_numbers_whole():
    frame = pd.DataFrame({"who": [1, 1, 2], "what": [10, None, 20], "fee": 5})
    problem = Timetable(frame, 3, columns={"student": "who", "exam": "what"})
    assert repr(problem.enrolments) == "{1: (10,), 2: (20,)}"
    assert problem.columns == {"student": ("who",), "exam": ("what",)}
    with pytest.raises(InputError, match="no column for student among 'who', 'what', 'fee'"):
        Timetable(frame, 3)
    with pytest.warns(UserWarning, match="taken for the student and the exam, in that order"):
        assert Timetable(pd.DataFrame(PAIRS, range(3, 8)), 3).enrolments == SAT


def test_a_timetable_may_be_a_series_or_a_frame():
    problem, slots = Timetable(SAT, 3), pd.Series({"gym": 1, "law": 2, "art": 0}, name="slot")
    for given in (slots, slots.rename_axis("Exam").reset_index()):
        assert check(problem, given) == check(problem, slots.to_dict())


@pytest.mark.parametrize(
    "rows", [PAIRS, np.array(PAIRS), [[1, 1], [1, 2], [2, 1]], [(*pair, "B") for pair in PAIRS]]
)
def test_plain_rows_stay_lists_of_exams_with_a_warning_at_the_caller(rows):
    with pytest.warns(UserWarning, match="use Timetable.from_rows") as caught:
        assert list(Timetable(rows, 3).enrolments) == list(range(1, len(rows) + 1))
    assert caught[0].filename == __file__


def test_pairs_are_rows_where_that_is_certain():
    assert Timetable.from_rows(iter(PAIRS), 3).enrolments == SAT
    assert Timetable(PAIRS, 3, exams=["art", "gym", "law"]).enrolments == SAT


@pytest.mark.parametrize(
    "lists",
    [
        [["a", "b"], ["b", "c"]],
        [("a", "b"), ("c",)],
        [[1, 2], [3, 4]],
        [{"a", "b"}] * 2,
        list(combinations(range(6), 2)),
    ],
)
def test_ordinary_lists_of_exams_draw_no_warning(lists):
    for given in (lists, pd.Series(lists)):
        assert sat(Timetable(given, 3)) == {n: set(own) for n, own in enumerate(lists, 1)}


def test_a_shallow_copy_changes_on_its_own():
    exams, function = Timetable(SAT, 3), FunctionProblem("x", {"x": (0, 1)})
    twin = copy.copy(exams)
    twin.close(0)
    twin.enrol("vi", ["gym"])
    copy.copy(function).inequality("x", at_least=0.5)
    assert (exams.constraints, exams.enrolments, function.constraints) == ((), SAT, ())


TOWNS = list("abcde")
TABLE = pd.DataFrame(np.abs(np.subtract.outer(*[2 ** np.arange(5)] * 2)), TOWNS, TOWNS)
DISTANCES = {
    "shuffled columns": TABLE[list("daebc")],
    "shuffled rows": TABLE.loc[list("ecabd")],
    "column of names": TABLE[list("daebc")].reset_index(),
    "no index": TABLE.reset_index(drop=True),
    "nested": TABLE[list("daebc")].to_dict(),
    "stacked": TABLE.stack().iloc[::-1],
    "one way": {(a, b): TABLE[a][b] for a in TOWNS for b in TOWNS if a < b},
    "long": TABLE.stack().rename_axis(["from", "to"]).reset_index(),
}


@pytest.mark.parametrize("form", DISTANCES)
def test_distances_are_matched_by_label(form):
    names = TOWNS if form in ("shuffled columns", "shuffled rows", "no index") else None
    towns = TravellingSalesman(distances=DISTANCES[form], names=names)
    assert check(towns, list("acebd")).cost == 42


def test_an_index_alone_leaves_the_cities_numbered_by_position():
    assert check(TravellingSalesman(distances=TABLE[list("daebc")]), [0, 2, 4, 1, 3]).cost == 42
    filtered = pd.DataFrame({"x": [0, 3], "y": [0, 4]}, index=[9, 4])
    assert TravellingSalesman(filtered).cities == (0, 1)


def test_names_order_or_rename_labelled_cities():
    ordered = TravellingSalesman(distances=TABLE, names=list("edcba"))
    assert ordered.cities == tuple("edcba") and check(ordered, list("acebd")).cost == 42
    for names in (list("ABCDE"), pd.Series(list("EDCBA"), list("edcba"))):
        assert check(TravellingSalesman(distances=TABLE, names=names), list("ACEBD")).cost == 42
    numbered = pd.DataFrame(TABLE.to_numpy())[[3, 0, 4, 1, 2]].rename(columns=str)
    assert check(TravellingSalesman(distances=numbered), [0, 2, 4, 1, 3]).cost == 42
    with pytest.raises(InputError, match="a row for 'e', but no column"):
        TravellingSalesman(distances=TABLE.rename(columns={"e": "E"}))
    with pytest.raises(InputError, match="no distance from 'b' to 'c'"):
        TravellingSalesman(distances={"a": {"b": 1, "c": 2}})


def test_points_are_matched_by_label():
    points = {7: (48.5, 2.2), 8: (60.1, 24.6), 9: (38.4, -9.1)}
    frame = pd.DataFrame({"lon": [2.2, 24.6, -9.1], "id": [7, 8, 9], "lat": [48.5, 60.1, 38.4]})
    cost = check(TravellingSalesman(points, metric="GEO"), [7, 8, 9]).cost
    indexed = frame.set_index("id")
    for given in (frame, indexed.to_dict("index"), pd.Series(points)):
        assert check(TravellingSalesman(given, metric="GEO"), [7, 8, 9]).cost == cost
    named = TravellingSalesman(indexed, metric="GEO", names=indexed.index)
    assert check(named, [7, 8, 9]).cost == cost
    with pytest.warns(UserWarning, match="reading the columns 'x', 'y', and ignoring 'demand'"):
        flat = TravellingSalesman(pd.DataFrame({"x": [0, 3], "y": [0, 4], "demand": [0, 50]}))
    assert check(flat, [0, 1]).cost == 10


def test_a_workforce_from_frames_is_the_one_from_mappings():
    staff = {"al": Technician(base="hq", hours="08:00-12:00", skills=["gas", "water"])}
    jobs = {
        "leak": Job(at="mill", minutes=30, skills=["water"], window="09:00-10:00"),
        "meter": Job(at="farm", minutes=10),
    }
    places = {"hq": (0, 0), "mill": (3, 9), "farm": (-4, 1)}
    plain = Workforce(staff, jobs, places=places, travel={"hq": {"mill": 45}, "farm": {"mill": 7}})
    matrix = pd.DataFrame({"farm": [None, None], "mill": [7, 45]}, ["farm", "hq"])
    long = pd.DataFrame({"to": "mill", "minutes": [45, 7], "from": ["hq", "farm"]})
    route = {"al": ["leak", "meter"]}
    for travel in (matrix, long, matrix.stack()):
        framed = Workforce(
            pd.DataFrame(
                [{"name": "al", "Base": "hq", "hours": "08:00-12:00", "skills": "water, gas"}]
            ),
            pd.DataFrame.from_dict({name: vars(job) for name, job in jobs.items()}, "index")[
                ["minutes", "skills", "window", "at"]
            ],
            places=pd.DataFrame(places, ["x", "y"]).T[["y", "x"]],
            travel=travel,
        )
        assert (framed.technicians, framed.jobs) == (staff, jobs)
        assert framed.visits(pd.Series(route)) == plain.visits(route)
    series = Workforce(pd.Series(staff), pd.Series(jobs), places=pd.Series(places), travel=long)
    assert check(series, pd.DataFrame(plain.visits(route))) == check(plain, route)


def test_bounds_points_and_optima_are_matched_by_label():
    bounds = {"a": (0.0, 1.0), "b": (2.0, 9.0)}
    frame = pd.DataFrame({"upper": [1, 9], "variable": ["a", "b"], "lower": [0, 2]})
    extremes = pd.DataFrame({"a": [1, 0], "b": [2, 9]}).agg(["max", "min"])
    for given in (frame, extremes, pd.Series(bounds), dict(extremes.items())):
        assert FunctionProblem("a - b", given).bounds == bounds
    problem = FunctionProblem("a - b", bounds)
    assert check(problem, pd.Series({"b": 5, "a": 1})).cost == -4
    for optima in (pd.Series({20: 5, 10: 3}), {20: 5, 10: 3}, pd.Series([3, 5])):
        assert Timeline([10, 20], optima=optima).optima == (3, 5)


def test_an_infinite_side_of_an_inequality_is_no_bound():
    problem = FunctionProblem("x", {"x": (0, 9)})
    problem.inequality("x", at_least=2, at_most=np.inf)
    assert check(problem, [9]) and not check(problem, [1])


class Walk(Landscape):
    def __init__(self, form):
        self.form = form

    def initial(self, rng):
        return 0

    def cost(self, at):
        return [3, 5, 6, 4, 1][at]

    def features(self, at):
        return self.form({f"at {at}": self.cost(at)})

    def neighbours(self, at, part):
        return [other for other in (at - 1, at + 1) if 0 <= other < 5]


def test_features_may_be_a_series():
    plain, series = (solve(Walk(form), target="cpu", max_cycles=40) for form in (dict, pd.Series))
    assert (series.cost, series.moves) == (1, plain.moves)


def test_neighbours_may_be_a_series():
    assert check(ProcessorConfiguration(3), pd.Series({3: [1], 2: [1, 3]})).cost == 1


def test_pandas_is_never_imported():
    script = (
        "import sys, genet_hw as g; g.Timetable([{'student': 1, 'exam': 2}], 2);"
        "g.TravellingSalesman(distances={'a': {'b': 1}}); sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
