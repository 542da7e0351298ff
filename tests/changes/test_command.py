import json
import re
from pathlib import Path

import pytest

from tests import commands
from tests.conftest import EXAMPLES

EXAMS = "student,exam\nann,art\nann,law\nbo,law\nbo,gym\n"
JUNE = "exam,slot\nart,0\ngym,0\nlaw,3\n"


@pytest.fixture
def genet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("exams.csv").write_text(EXAMS)
    Path("june.csv").write_text(JUNE)

    def call(line):
        """The readers' notes on which columns they took are left out."""
        status, out, err = commands.genet(*(line.split() if isinstance(line, str) else line))
        return status, out, re.sub(r"genet: note: \w+\.csv: read .*\n", "", err)

    yield call
    assert (Path("exams.csv").read_text(), Path("june.csv").read_text()) == (EXAMS, JUNE)


@pytest.mark.parametrize(
    ("change", "moved"),
    [
        ("--forbid art=0", {"art": [0, 1]}),
        ("--allow law=1,2", {"law": [3, 2]}),
        ("--apart art gym --lock gym", {"art": [0, 1]}),
        ("--enrol ann gym --lock art", {"gym": [0, 1]}),
        ("--close 3", {"law": [3, 2]}),
        ("--withdraw ann law --allow art=3", {"art": [0, 3]}),
    ],
)
def test_each_kind_of_change(genet, change, moved):
    status, out, err = genet(f"change exams.csv june.csv --slots 4 {change} --json")
    record = json.loads(out)
    assert (status, err) == (0, "")
    assert (record["absorbed"], record["moved"], record["obstacles"]) == (True, moved, [])


def test_changes_add_up_in_a_saved_problem_and_can_be_taken_back(genet):
    line = "change exams.csv june.csv --slots 4 --close 3 -o july.csv --save-problem a.timetable"
    status, out, _ = genet(line)
    assert status == 0
    assert "1 of 3 variables moved.\n  law: 3 -> 2\nCost: 8, from 4\n" in out
    assert [genet(f"check a.timetable {name}")[0] for name in ("july.csv", "june.csv")] == [0, 1]
    undone = genet(["change", "a.timetable", "july.csv", "--remove", "slot 3 is closed", "--json"])
    assert json.loads(undone[1])["moved"] == {"law": [2, 3]}


def test_a_change_that_is_not_absorbed_writes_nothing(genet):
    status, out, _ = genet("change exams.csv june.csv --slots 4 --allow art=3 --lock law -o b.csv")
    assert (status, Path("b.csv").exists()) == (1, False)
    for words in ("cannot be absorbed", "art and law share 1 student", "law is locked at 3"):
        assert words in out


def test_an_edited_file_in_which_an_exam_has_gone_and_one_has_come(genet):
    Path("later.csv").write_text(EXAMS.replace("gym", "zoo"))
    record = json.loads(genet("change exams.csv june.csv --slots 4 --to later.csv --json")[1])
    assert (record["assignment"], record["moved"]) == ({"art": 0, "law": 3, "zoo": 0}, {})


def test_any_problem_and_without_a_solution_file(genet):
    graph = ["change", str(EXAMPLES / "petersen.col"), "--colours", "3", "--json"]
    record = json.loads(genet([*graph, "--allow", "1=2", "--allow", "2=3", "--apart", "1", "3"])[1])
    assert record["absorbed"] and "weights_kept" in record["details"]
    assert [record["assignment"][vertex] for vertex in "123"] == [2, 3, 1]
    assert genet([*graph, "--allow", "1=7"])[0] == genet([*graph, "--close", "1"])[0] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("-o june.csv", "would overwrite"),
        ("--save-problem exams.csv", "would overwrite"),
        ("--close 1 --save-problem b.csv -o c.csv", "save the problem as .timetable"),
        ("--forbid art", "such as x=1,2"),
        ("--forbid arts=1", "--forbid arts=1: there is no exam 'arts'"),
        ("--close 4", "a slot must be at most 3"),
        ("--remove rule", "no constraint has this name"),
        ("--withdraw cy art", "no student 'cy'"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(genet, change, message):
    status, out, err = genet(f"change exams.csv june.csv --slots 4 {change}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert len(list(Path().iterdir())) == 2
