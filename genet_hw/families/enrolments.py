"""Tells which of its several forms the enrolments given to a `Timetable` are in."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from genet_hw.families.enrolment_tables import EXAM, SLOT, STUDENT, are_marks, names_both, rows_of
from genet_hw.families.labels import labelled
from genet_hw.families.tables import (
    Columns,
    Several,
    Table,
    cell_of,
    is_labelled,
)
from genet_hw.model.labelled import is_frame, is_series
from genet_hw.model.user_code import warn
from genet_sim.errors import InputError

#: Of so many students, it is unlikely that every one sits exactly two exams.
_MANY = 10


def read_enrolments(
    given: Any, columns: Columns | None, exams: Sequence[Hashable] | None
) -> tuple[Mapping[Any, Any], dict[str, tuple[Hashable, ...]]]:
    """Return each student's exams, and for a table the columns that were read."""
    if not (isinstance(given, Mapping) or is_frame(given) or is_series(given)):
        given = list(given)
    if (table := _as_table(given, columns)) is not None:
        table.named = {} if columns is None else columns
        return _from_table(table), table.choice
    if columns is not None:
        raise InputError("columns apply to a table with titles; for pairs, use Timetable.from_rows")
    if isinstance(given, Mapping):
        return _without_marks(given), {}
    if is_series(given) and is_labelled(given.index):
        return group_pairs((student, list(own)) for student, own in given.items()), {}
    if _are_surely_pairs(given := list(given), exams):
        return group_pairs(given), {}
    if _may_be_rows(given):
        warn(
            f"each item of enrolments is taken for one student's exams, so {given[0][0]!r} is an "
            "exam; for (student, exam) rows use Timetable.from_rows, and otherwise give a mapping "
            "from each student"
        )
    return dict(enumerate(given, 1)), {}


def group_pairs(rows: Any) -> dict[Hashable, list[Hashable]]:
    """Gather pairs of a student and an exam, or of a student and a list of exams, by student."""
    students: dict[Hashable, list[Hashable]] = {}
    for row in rows.to_numpy(object) if is_frame(rows) else rows:
        if not _is_row(row) or len(row) != 2 or not isinstance(row[0], Hashable):
            raise InputError(f"each row must be a student and an exam, not {row!r}")
        student, exam = (name if isinstance(name, tuple) else cell_of(name) for name in row)
        if student is None or exam is None:
            raise InputError(f"the row {row!r} lacks its student or its exam")
        students.setdefault(student, []).extend(exam if isinstance(exam, Several) else [exam])
    return students


def slots_in(solution: Any) -> Any:
    """Return each exam's slot from a DataFrame, and any other solution as it is."""
    if not is_frame(solution) or (table := Table.of(solution)) is None:
        return solution
    slots: dict[Hashable, Any] = {}
    for exam, slot in zip(table.key(EXAM), table.key(SLOT), strict=True):
        if slot is not None and slots.setdefault(exam, slot) != slot:
            raise InputError(f"the timetable gives exam {exam!r} a second slot")
    table.report("the timetable")
    return slots


def _without_marks(students: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Keep only the marked exams, if every student has each exam marked as true or false."""
    marks, titles = {}, set()
    for student, own in students.items():
        row = labelled(own)
        if row is None or not all(cell_of(mark) in (0, 1) for mark in row.values()):
            return students
        marks[student] = [exam for exam, mark in row.items() if mark]
        titles.add(frozenset(row))
    return marks if len(titles) == 1 and any(marks.values()) else students


def _as_table(given: Any, columns: Columns | None) -> Table | None:
    """Return the enrolments as a table, if they have titles for their columns."""
    if is_series(given) and not is_labelled(given.index):
        return None
    if is_series(given) or is_frame(given):
        table = Table.of(given)
        assert table
        is_by_student = is_series(given) and not (columns or table.find(EXAM.titles)[:1] == [0])
        are_lists = is_by_student and all(isinstance(own, Several) for own in table.columns[-1])
        return None if are_lists else table
    if isinstance(given, Mapping):  # as DataFrame.to_dict("list") gives it
        if not (columns or (len(given) < 100 and names_both(list(given)))):
            return None
        titles, rows = list(given), list(given.values())
        if not all(map(_is_row, rows)) or len(set(map(len, rows))) != 1:
            return None
        return Table(titles, [list(map(cell_of, own)) for own in rows], range(len(rows[0])))
    if not given:
        return None
    first = given[0]
    titles = list(getattr(first, "_fields", first.keys() if hasattr(first, "keys") else ()))
    if titles:
        return Table.of(given) if columns or names_both(titles) else None
    if all(_is_row(row) and len(row) == len(first) for row in given) and names_both(first):
        cells = [list(map(cell_of, column[1:])) for column in zip(*given, strict=True)]
        return Table(list(first), cells, range(1, len(given)))
    return None


def _from_table(table: Table) -> dict[Hashable, list[Hashable]]:
    """Read a table from Python, and report which columns that took."""
    if not table.named and not names_both(table.titles):
        _supply_titles(table)
    students: dict[Hashable, list[Hashable]] = {}
    for place, sitters, exams in rows_of(table):
        if exams and not sitters and "students" not in table.used:
            raise InputError(f"row {place} of the enrolments has no student for {exams[0]!r}")
        for student in sitters:
            students.setdefault(student, []).extend(exams)
    table.report("enrolments")
    return students


def _supply_titles(table: Table) -> None:
    """Take an untitled index for the students, or two columns for a student and an exam."""
    has_student, has_exam = (table.find_numbered(role.titles) for role in (STUDENT, EXAM))
    is_indexed = table.titles[:1] == [""]
    has_marks = len(table.titles) > 1 and all(map(are_marks, table.columns[1:]))
    if is_indexed and len(table.titles) > 2 and not (has_student or has_exam or has_marks):
        if all(isinstance(title, int) for title in table.titles[1:]) and not _are_numbers(
            table.columns[0]
        ):
            table.named = {"student": "", "exams": table.titles[1:]}  # lists, padded into a frame
            return
        if len(table.titles) == 3 and _are_numbers(
            table.columns[0]
        ):  # what filtering left of 0, 1, 2
            del table.titles[0], table.columns[0]
            is_indexed = False
    if len(table.titles) == 2 and not has_marks:
        is_turned = table.find(EXAM.titles) == [0] or table.find(STUDENT.titles) == [1]
        if not (has_student or has_exam or is_indexed or _holds_lists(table.columns[1])):
            table.doubts.append(
                f"the columns {table.listed()} are taken for the student and the exam, in that "
                f"order; name them with {table.advice('student')}"
            )
        titles = ["exam", "student"] if is_turned else ["student", "exam"]
        table.named = {role: own or role for role, own in zip(titles, table.titles, strict=True)}
        table.titles = list(table.named.values())
    elif is_indexed and not has_student:
        table.titles[0] = "student"


def _are_numbers(cells: Iterable[Any]) -> bool:
    """Tell whether all are whole numbers."""
    return all(isinstance(cell, Integral) for cell in cells)


def _holds_lists(cells: list[Any]) -> bool:
    """Tell whether a column has collections in it."""
    return any(isinstance(cell, Several) for cell in cells)


def _are_surely_pairs(rows: list[Any], exams: Sequence[Hashable] | None) -> bool:
    """Tell whether the items are pairs that could not be lists of two exams."""
    if not rows or not all(_is_row(row) and len(row) == 2 for row in rows):
        return False
    if not all(isinstance(row[0], Hashable) for row in rows):
        return False
    if not all(isinstance(row[1], Hashable) for row in rows):
        return True
    known = set(exams or ())
    firsts, seconds = ({row[side] for row in rows} for side in (0, 1))
    return known.isdisjoint(firsts) and seconds <= known


def _may_be_rows(rows: list[Any]) -> bool:
    """Tell whether lists of exams look like the rows of a table that begin with a student."""
    if len(rows) < 2 or not all(_is_row(row) and len(row) == len(rows[0]) > 1 for row in rows):
        return False
    if not all(isinstance(cell, Hashable) for row in rows for cell in row):
        return False
    firsts, others = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
    is_pairs, is_repeated, are_tuples = (
        len(rows[0]) == 2,
        len(firsts) < len(rows),
        type(rows[0]) is not list,
    )
    if firsts.isdisjoint(others):
        return (is_repeated or are_tuples) if is_pairs else is_repeated and are_tuples
    # Students and exams may both be numbered from 1.
    are_numbers = is_pairs and _are_numbers(firsts | others)
    if not are_numbers or all(row[0] < row[1] for row in rows):
        return False
    return len(rows) >= _MANY or any(row[0] == row[1] for row in rows)


def _is_row(row: Iterable[Any]) -> bool:
    """Tell whether an item keeps its cells in order."""
    return isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes)
