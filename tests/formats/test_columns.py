"""Which columns of a table are read, and how that is reported and chosen."""

import warnings

import pytest

import genet_hw as genet
from genet_hw import InputError
from tests import commands
from tests.conftest import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAT = {"al": {"A1", "B2"}, "jo": {"A1", "C3"}, "vi": {"B2"}}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(rows, name="sheet.csv"):
    with open(name, "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(rows.replace(" / ", "\n") + "\n")
    return name


def sat(rows, **columns):
    problem = genet.read(saved(rows), slots=3, columns=columns or None)
    return {student: set(exams) for student, exams in problem.enrolments.items()}


@pytest.mark.parametrize(
    "rows",
    [
        "student,exam,exam.1 / al,A1,B2 / jo,C3,A1 / vi,,B2",
        "Student,Course 1,Course 2,Year / al,A1,B2,1 / jo,C3,A1,1 / vi,B2,,2",
        "candidate,First paper,Second paper / al,A1,B2 / jo,C3,A1 / vi,B2",
        "student,Exam,Exam / al,A1,B2 / jo,C3,A1 / vi,B2,",
        'student,exams / al,"A1, B2" / jo,"C3,A1" / vi,B2',
        "student,modules / al,A1 B2 / jo,C3;A1 / vi,B2",
        "student,courses / al,\"['A1', 'B2']\" / jo,\"['A1', 'C3']\" / vi,['B2']",
        "student,courses / al,A1 / al,B2 / jo,A1 / jo,C3 / vi,B2",
        "student,name,A1,B2,C3 / al,Al,x,X, / jo,Jo,1,0,1 / vi,Vi,no,yes,",
        "exam,students / A1,al;jo / B2,vi;al / C3,jo",
        "exam,student 1,student 2 / A1,al,jo / B2,vi,al / C3,jo,",
        "exam,al,jo,vi / A1,1,1,0 / B2,1,0,1 / C3,0,1,0",
        "Student ID,Name,Course code,Course name,Subject / al,Al,A1,Art,Arts / al,Al,B2,Ballet,Arts"
        " / jo,Jo,A1,Art,Arts / jo,Jo,C3,Cells,Science / vi,Vi,B2,Ballet,Arts",
    ],
)
def test_a_plain_layout_is_read_without_a_warning(rows):
    assert sat(rows) == SAT


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ('student,exam / al,"A1, B2" / jo,"A1, C3" / vi,B2', "are taken for lists of exams"),
        ("student,exam / al,A1|B2 / jo,A1|C3 / vi,B2", "are taken for lists"),
        ("student,exam / al,A1 B2 / jo,A1/C3 / vi,B2", "are taken for lists"),
        ('student,exam / al,"A1\nB2" / jo,"A1\nC3" / vi,B2', "are taken for lists"),
        ("student,exam,, / al,A1,B2, / jo,A1,C3, / vi,B2,,", "each of the columns"),
    ],
)
def test_a_likely_layout_is_read_with_a_warning(rows, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert sat(rows) == SAT


@pytest.mark.parametrize(
    "titles", ["Subject,Course No", "Dept,Course", "Module,Paper", "Course,Exam"]
)
def test_a_key_may_span_two_columns(titles):
    rows = f"student,{titles} / al,LAW,1 / al,ART,1 / jo,ART,1 / jo,ART,2"
    meant = {"al": {"LAW 1", "ART 1"}, "jo": {"ART 1", "ART 2"}}
    with pytest.warns(UserWarning, match="together are taken for the exam"):
        assert sat(rows) == meant
    assert sat(rows, exam=titles.split(",")) == meant


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("student,course,exam / al,A1,joint / jo,B2,joint", "'exam' and 'course' could each tell"),
        ("student,exam,resit / al,A1,B2 / jo,B2,", "column 'resit' holds exams too"),
        ("student,exam,resit exam / al,A1,B2 / jo,A1,C3", "'resit exam' could each tell"),
        ("student,exam,term / al,A1,1 / al,A1,2", "'term' tells apart rows"),
        ("student,faculty,module / al,SCI,1 / al,SCI,2 / jo,ART,1", "'faculty' may be the first"),
        ("student,exam id,course / al,1,A1 / al,2,B2 / jo,3,A1", "'course' may be the exam"),
        ("student,exam,option / al,A1,B2 / jo,C3,D4", "'option' may hold exams too"),
        ('student,exam / al,"LAW 1, ART 2" / al,GYM 3', "is taken for one exam"),
        ("student,exam / al,art + law / al,gym / jo,art", "is taken for one exam"),
        ("school,student no,exam / north,1,A1 / south,1,B2", "could each tell the student"),
        ("student,exam / al,A1;B2 / al,C3", "'A1;B2' is taken for one exam"),
        ('student,exam / al,"art, law" / al,art', "'art, law' is taken for one exam"),
        ("student,exam / al,art & law / jo,gym", "is taken for one exam"),
        ("student,exam / al;jo,A1 / vi;al,B2", "is taken for one student"),
        ("student,A1,B2,C3 / al,x,x,resit / jo,x,,x", "but not 'C3'"),
        ("student,exam / al,A1 / al,B2 / Total,2", "delete it if it is a total"),
        ("student,exam,note / al,A1, / ,,and B2", "sheet.csv:3: ignoring this row"),
    ],
)
def test_what_is_ambiguous_is_named(rows, doubt):
    with pytest.warns(UserWarning, match=doubt):
        sat(rows)


def test_a_joined_name_does_not_depend_on_the_order_of_the_columns():
    with pytest.warns(UserWarning, match="together"):
        assert sat("course no,student,subject / 1,al,LAW / 1,al,ART") == {"al": {"LAW 1", "ART 1"}}


def test_named_columns_settle_every_doubt():
    rows = 'Who,Main,Resit / al,"art, law",gym / jo,art,'
    assert sat(rows, student="who", exam="Main") == {"al": {"art, law"}, "jo": {"art"}}
    assert sat(rows, student="Who", exams="Main") == {"al": {"art", "law"}, "jo": {"art"}}
    assert sat(rows, student="Who", exams=["Main", "Resit"])["al"] == {"art, law", "gym"}
    assert len(sat("student,a,b / al,x y,z / al,x,y z", exam=["a", "b"])["al"]) == 2


@pytest.mark.parametrize(
    ("rows", "columns", "message"),
    [
        ("student,thing / al,A1", {}, "no column for exam among 'student', 'thing'"),
        ("student,exam / al,A1", {"exam": "Code"}, "no column 'Code'; there are 'student', 'exam'"),
        ("student,exam / al,A1", {"room": "exam"}, "named for student, exam, .* not 'room'"),
        ("student,exam / al,A1", {"exam": "student"}, "cannot serve twice"),
        ("student,exam / al,A1", {"exam": "exam", "exams": "exam"}, "not for both"),
        ("exam,slot,students / A1,0,25 / B2,1,31", {}, "seems to count students"),
        ("student,exam / al,A1 / exam,student / B2,jo", {}, "sheet.csv:3: .* another order"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(rows, columns, message):
    with pytest.raises(InputError, match=message):
        sat(rows, **columns)


def test_the_columns_are_always_reported():
    path = saved("June / Room,Pupil,Dept,No / 7,al,LAW,1 / 8,al,ART,1")
    choice = ["--column", "student=Pupil", "--column", "exam=Dept", "--column=exam=No"]
    done = commands.genet("solve", path, "--slots", 2, *choice, "--max-cycles", 5, "--json")
    assert set(done.json()["assignment"]) == {"LAW 1", "ART 1"}
    assert done.errors == (
        "genet: note: sheet.csv: read student from 'Pupil', exam from 'Dept' + 'No'; "
        "ignored 'Room', below the header on line 2\n"
    )
    problem = genet.read(EXAMPLES / "exams.csv", slots=9)
    assert problem.columns == {"student": ("Student ID",), "exam": ("Exam code",)}


def test_the_columns_of_a_solution_can_be_named():
    saved("genet 1 / var x y in 1..2 / not-equal x y / end", "p.genet")
    saved("variable,value,value 2 / x,1,1 / y,1,2")
    with warnings.catch_warnings(action="always"):
        done = commands.genet("check", "p.genet", "sheet.csv")
    assert done.status == 1 and "read variable from 'variable', value from 'value'" in done.errors
    assert "'value 2' could each tell the value" in done.errors
    with_choice = ("p.genet", "sheet.csv", "--solution-column", "value=value 2")
    assert commands.genet("check", *with_choice).status == 0
    assert commands.genet("change", *with_choice, "--max-cycles", 5).status == 0
    with pytest.raises(InputError, match="has no columns to name"):
        genet.read_solution(saved('{"x": 1}'), genet.read("p.genet"), columns={"value": "v"})


def test_a_slot_that_spans_two_columns_is_pointed_out():
    problem, rows = (
        genet.Timetable({"al": ["A1", "B2"]}, 4),
        "exam,day,period,n / A1,Mon,1,0 / B2,Tue,1,2",
    )
    with pytest.warns(UserWarning, match="'period' and 'day' could each tell the slot"):
        genet.read_solution(saved(rows), problem)
    assert genet.read_solution(saved(rows), problem, columns={"slot": "n"}) == {"A1": 0, "B2": 2}


def test_visits_that_are_out_of_order_are_pointed_out():
    problem = genet.read(EXAMPLES / "engineers.toml")
    with pytest.warns(UserWarning, match="not that of the column 'starts'"):
        genet.read_solution(saved("technician,job,starts / t,a,10:00 / t,b,9:30"), problem)


def sittings(tmp_path, text):
    (path := tmp_path / "sittings.csv").write_text(text)
    return dict(genet.read(path, slots=2).enrolments)


def test_a_column_that_pandas_has_made_floats_names_the_same_exams(tmp_path):
    text = "student,exam 1,exam 2\nal,11,12.0\nbo,12,13.0\ncy,11,\n"
    assert sittings(tmp_path, text) == {"al": ("11", "12"), "bo": ("12", "13"), "cy": ("11",)}


@pytest.mark.parametrize(
    ("text", "message", "exams"),
    [
        ("student,exam 1,exam 2\nal,M,-\nbo,P,N/A\n", "an empty cell", ("M",)),
        ("student,exam\nal,M\nal,none\n", "the name of one exam", ("M", "none")),
        ("student,exam\nal,M\nAl,P\n", "two different students", ("M",)),
        ("student,art,law,year\nal,x,,1\nbo,,x,1\n", "marks differ", ("art", "year")),
    ],
)
def test_a_doubtful_cell_draws_a_warning(tmp_path, text, message, exams):
    with pytest.warns(UserWarning, match=message):
        assert sittings(tmp_path, text)["al"] == exams


def test_nan_is_no_exam():
    with pytest.warns(UserWarning, match="NaN"):
        assert genet.Timetable({"al": ["M", float("nan")]}, 1).exams == ("M",)
