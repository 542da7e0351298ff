"""A registrar's enrolments as CSV, and timetables as CSV or as lines of an exam and its slot."""

import re
from collections.abc import Hashable, Iterator
from itertools import chain, compress
from typing import Any
from unicodedata import normalize

from genet_hw.csv_writer import csv_line
from genet_hw.families.enrolment_tables import EXAM, ROLES, SLOT, STUDENT, names_both, rows_of
from genet_hw.families.tables import Role, require_roles
from genet_hw.families.timetable import Timetable
from genet_hw.formats import spreadsheets
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, quoted
from genet_sim.errors import InputError


def require_slots(slots: int | None) -> int:
    """Return the number of slots, which no list of enrolments states."""
    if slots is None:
        raise InputError("enrolments do not say how many slots there are; give --slots")
    return slots


def _header(source: Source) -> spreadsheets.Header | None:
    """Find the row that has titles for both students and exams."""
    if source.columns:
        roles = [Role(name, ()) for name in source.columns]
        return spreadsheets.find_header(source, roles)
    found = spreadsheets.find_header(source, (STUDENT, EXAM))
    return found or spreadsheets.first_row(source, names_both)


def _read(source: Source, slots: int | None = None) -> Timetable:
    """Read a table of enrolments in any of its layouts."""
    require_roles(source.columns, ROLES)
    header = _header(source) or spreadsheets.header_in_part(source, (STUDENT, EXAM))
    count = require_slots(slots)
    table = spreadsheets.read_table(source, header)
    table.columns = _without_points(table.columns)
    rows = list(rows_of(table))
    spreadsheets.report(source, table)
    students: dict[Hashable, list[Any]] = {}
    idle = []
    for source.line, sitters, own in rows:
        if own and not sitters and "students" not in table.used:
            raise InputError(
                f"has no student for the exam {quoted(str(own[0]))}; every row needs one"
            )
        if sitters and own:
            for student in sitters:
                students.setdefault(student, []).extend(own)
        elif sitters or own:
            idle.append(
                (source.line, str([*sitters, *own][0]), "an exam" if sitters else "a student")
            )
    source.line = None
    if not students:
        raise InputError("has no enrolments below its header")
    if idle:
        source.line, name, lacking = idle[0]
        more = f" and {len(idle) - 1:,} more rows" if len(idle) > 1 else ""
        source.warn(f"ignoring {quoted(name)}{more} without {lacking}")
        source.line = None
    # Sorted, so that the answer does not depend on how the rows were.
    exams = sorted(set(chain.from_iterable(students.values())), key=_natural_order)
    source.warn_of_twins(exams, "exams")
    source.warn_of_twins(map(str, students), "students")
    problem = Timetable(students, count, exams=exams)
    problem.columns = table.choice
    return problem


def _natural_order(name: str) -> tuple[str, str]:
    """Return a key that sorts LAW9 before LAW10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name


def _without_points(columns: list[list[Any]]) -> list[list[Any]]:
    """Read 102.0 as 102 if another column has that. pandas saves a column with a blank so."""
    cells = [set(column) - {None} for column in columns]
    are_floats = [all(re.fullmatch(r"[0-9]+\.0", cell) for cell in own) for own in cells]
    plain = set().union(
        *(own for own, is_float in zip(cells, are_floats, strict=True) if not is_float)
    )
    floats = set().union(*compress(cells, are_floats))
    if plain.isdisjoint(cell[:-2] for cell in floats):
        return columns
    return [
        [cell and cell[:-2] for cell in column] if is_float else column
        for column, is_float in zip(columns, are_floats, strict=True)
    ]


def require_enrolments_only(problem: Timetable, kind: str) -> None:
    """Refuse a timetable that has more than enrolments can say."""
    if problem.constraints or len(set(problem.sittings()[0].tolist())) < len(problem.exams):
        raise InputError(
            f"{kind} files hold neither rules nor exams that nobody sits; "
            "save the problem as .timetable"
        )


def _write(problem: Timetable) -> Iterator[str]:
    """Yield a header, and a row for each student and exam."""
    require_enrolments_only(problem, "enrolment")
    yield "student,exam"
    for student, exams in problem.enrolments.items():
        yield from (csv_line((student, exam)) for exam in exams)


def exams_by_text(problem: Timetable) -> dict[str, Hashable]:
    """Index the exams by name, and without the leading zeros that files drop or add."""
    exact = {normalize("NFC", str(exam)): exam for exam in problem.exams}
    bare: dict[str, list[Hashable]] = {}
    for text, exam in exact.items():
        bare.setdefault(_without_zeros(text), []).append(exam)
    return {text: exams[0] for text, exams in bare.items() if len(exams) == 1} | exact


def exam_written(known: dict[str, Hashable], text: str) -> Hashable:
    """Look up an exam in what `exams_by_text` gave."""
    for form in (normalize("NFC", text), _without_zeros(text)):
        if form in known:
            return known[form]
    raise InputError(f"there is no exam {quoted(text)}")


def _without_zeros(text: str) -> str:
    """Drop the leading zeros of a number."""
    return text.lstrip("0") or "0" if text.isdigit() else text


def read_timetable(source: Source, problem: Timetable) -> dict[Hashable, Any]:
    """Read each exam's slot. One that is missing or does not exist is left for `check`."""
    known = exams_by_text(problem)
    slots: dict[Hashable, int] = {}
    for name, text in _placements(source):
        if not text:
            continue
        if not name:
            raise InputError(f"has no exam for the slot {quoted(text)}")
        if not (number := re.fullmatch(r"(-?[0-9]{1,9})([.,]0*)?", text)):
            raise InputError(f"a slot is a whole number from 0, not {quoted(text)}")
        if slots.setdefault(exam_written(known, name), int(number[1])) != int(number[1]):
            raise InputError(f"gives exam {quoted(name)} a second slot")
    return slots


def _placements(source: Source) -> Iterator[list[str]]:
    """Yield the texts of each exam and its slot, from a table or from plain lines."""
    if source.columns or spreadsheets.find_header(source, (EXAM, SLOT)):
        yield from spreadsheets.columns(source, (EXAM, SLOT))
        return
    source.warn_if_guessed()
    for line in source.lines("#"):
        if not (pair := re.fullmatch(r"(.*[^\s,;=])[\s,;=]+([^\s,;=]+)", line)):
            raise InputError(f"expected an exam and its slot, not {quoted(line)}")
        if not (pair[1].lower() == "exam" and pair[2].isalpha()):
            yield [pair[1], pair[2]]


FORMAT = Format(
    recognises=lambda source: _header(source) is not None,
    read=_read,
    options=("slots", "columns"),
    read_solution=read_timetable,
    write=_write,
    family=Timetable.family_name,
)
