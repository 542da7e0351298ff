"""Exam timetabling problems as TOML, with their slots and rules."""

from collections.abc import Iterator
from typing import Any

from genet_hw.families.timetable import Timetable
from genet_hw.formats.exams.enrolments import read_timetable
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source
from genet_hw.formats.toml_tables import VERSION, entry, has_line, read_tables, require_keys
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.count import Count
from genet_hw.model.constraints.table import Table
from genet_sim.errors import InputError

#: By the key that tells a kind of rule, all the keys that it needs.
_RULES = {
    "allowed": ("exam", "allowed"),
    "forbidden": ("exam", "forbidden"),
    "apart": ("apart",),
    "closed": ("closed",),
}


def _read(source: Source, slots: int | None = None) -> Timetable:
    """Read the enrolments and rules. `slots` overrides the file's own number."""
    tables = read_tables(source, "genet_timetable")
    require_keys(tables, ("slots", "exams", "rules", "students"), ("slots", "students"))
    students, rules = tables["students"], tables.get("rules", [])
    if not isinstance(students, dict) or not isinstance(rules, list):
        raise InputError("students must be a table of each one's exams, and rules a list")
    for student, own in students.items():
        if isinstance(own, dict):
            raise InputError(
                f"student {student} has a table, and not a list of exams; "
                "a name with a dot in it needs double quotes"
            )
    count = tables["slots"] if slots is None else slots
    problem = Timetable(students, count, exams=tables.get("exams"))
    for number, rule in enumerate(rules, 1):
        try:
            _add(problem, rule)
        except InputError as error:
            raise InputError(f"rule {number}: {error}") from None
    return problem


def _add(problem: Timetable, rule: Any) -> None:
    """Add one rule of the file."""
    kind = next((kind for kind in _RULES if isinstance(rule, dict) and kind in rule), None)
    if kind is None:
        raise InputError(f"expected a table with one of the keys {', '.join(_RULES)}")
    require_keys(rule, (*_RULES[kind], "name"), _RULES[kind])
    given, name = rule[kind], rule.get("name")
    if kind == "closed":
        problem.close(given, name=name)
    elif kind != "apart":
        getattr(problem, kind)(rule["exam"], given, name=name)
    elif isinstance(given, list) and len(given) == 2:
        problem.not_equal(*given, name=name)
    else:
        raise InputError("apart must list two exams")


def _write(problem: Timetable) -> Iterator[str]:
    """Yield the lines of a timetable, with its rules."""
    if odd := [exam for exam in problem.exams if type(exam) not in (int, str)]:
        raise InputError(f"a file names exams by text or whole numbers, not as {odd[0]!r}")
    students = {str(student): exams for student, exams in problem.enrolments.items()}
    if len(students) < len(problem.student_exams):
        raise InputError("two students have names that read the same")
    yield entry("genet_timetable", VERSION)
    yield entry("slots", problem.slots)
    yield entry("exams", problem.exams)
    for rule in problem.constraints:
        yield from ("", "[[rules]]")
        yield from (entry(*item) for item in _fields(rule).items())
    yield from ("", "[students]")
    yield from (entry(*item) for item in students.items())


def _fields(rule: Constraint) -> dict[str, Any]:
    """Return a rule's keys and values, as the file has them."""
    exams = [exam.name for exam in rule.variables]
    if isinstance(rule, Table):
        slots = sorted(int(str(slot)) for (slot,) in rule.rows)
        own = {"exam": exams[0], "allowed" if rule.allowed else "forbidden": slots}
    else:
        own = {"closed": rule.counted[0][0]} if isinstance(rule, Count) else {"apart": exams}
    return {"name": rule.name, **own}


FORMAT = Format(
    recognises=lambda source: has_line(source, r"genet_timetable\s*="),
    read=_read,
    options=("slots",),
    read_solution=read_timetable,
    write=_write,
    family=Timetable.family_name,
)
