"""Files that are not what they seem, cuts that are hard to see, and CSV."""

import csv
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw import InputError
from genet_hw.csv_writer import csv_line, unguarded
from genet_hw.families.tables import Role
from genet_hw.formats import source, spreadsheets
from tests.conftest import EXAMPLES

ROLES = Role("student", ["student", "student id"]), Role("exam", ["exam"])


def cells_of(text, folder, encoding="utf-8"):
    (folder / "sheet").write_bytes(text.encode(encoding))
    sheet = source.load(folder / "sheet")
    with sheet.located():
        return list(spreadsheets.columns(sheet, ROLES))


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_a_sheet_may_have_a_title_empty_rows_and_other_columns(delimiter, tmp_path):
    rows = [
        '"Summer, exam list~~',
        "",
        "Note~ EXAM ~Student_ID",
        '"two\nlines"~"Art, ""new""; old"~ Zoe\u0308',
        "~~",
        "Note~Exam~Student ID",
        "~Law~'=Al~~",
    ]
    text = "\r\n".join(rows).replace("~", delimiter)
    assert cells_of(text, tmp_path) == [["Zoë", 'Art, "new"; old'], ["=Al", "Law"]]


def test_names_in_a_legacy_code_page_draw_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert cells_of("student;exam\nZoë;Art\n", tmp_path, "cp1252") == [["Zoë", "Art"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,what\nAl,Art\n", "no row that names the columns student and exam"),
        ("name,exam\nAl,Art\n", "no column for student among 'name', 'exam'; name one with"),
        ("student,exam,Exam\nAl,Art,Law\n", "sheet:1: has two columns for exam"),
        ("student,exam\nSmith, Al,Art\n", "sheet:2: has more cells than the header's 2"),
        ('student,exam\nAl,Art\nBo,"Law\n', "sheet:3: a quote is not closed"),
        ("student,exam,room\nAl,Art,1\nBo,La", "sheet:3: has 2 of the header's 3 cells"),
    ],
)
def test_an_ambiguous_sheet_names_the_cause(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        cells_of(text, tmp_path)


@given(names=st.lists(st.text("=+-@' \t\r\n;,\"a1", min_size=1), min_size=1, max_size=3))
def test_no_name_becomes_a_formula(names):
    line = csv_line([*names, -1.5])
    *cells, number = next(csv.reader(io.StringIO(line, newline="")))
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert (list(map(unguarded, cells)), number) == (names, "-1.5")


def test_an_archive_is_named_as_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "graph.col", "w") as archive:
        archive.writestr("graph.col", "p edge 1 0\n")
    with pytest.raises(InputError, match="is a zip archive"):
        genet.read(tmp_path / "graph.col", colours=1)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("p edge 20 1\ne 3 1", {"colours": 2}),
        ("p edge 3 2\ne 3 1\n", {"colours": 2}),
        ("2 1\n1\n1\n5\n5\n20 2", {}),
        ("0 1: (0 0) (1 1)\n1 2: (0 0)", {}),
        ("genet_processors = 1\nlinks = 2\nprocessors = 4", {}),
    ],
    ids=["last vertex", "half the edges", "last capacity", "last pair", "toml"],
)
def test_what_may_be_a_cut_draws_a_warning(text, options, tmp_path):
    (tmp_path / "file").write_text(text)
    with pytest.warns(UserWarning, match="cut short"):
        genet.read(tmp_path / "file", **options)


def test_a_saved_workforce_counts_its_jobs(tmp_path):
    genet.write(genet.read(EXAMPLES / "engineers.toml"), tmp_path / "day")
    lines = (tmp_path / "day").read_text(encoding="utf-8").splitlines(keepends=True)
    (tmp_path / "day").write_text("".join(lines[:-1]), encoding="utf-8")
    with pytest.raises(InputError, match="jobs in its job_count; is it cut short"):
        genet.read(tmp_path / "day")
