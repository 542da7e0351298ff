"""The Toronto exam benchmarks: a .stu file of each student's exams, and a .crs file of exams."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from genet_hw.families.timetable import Timetable, padded_name
from genet_hw.formats import folders
from genet_hw.formats.exams.enrolments import read_timetable, require_enrolments_only, require_slots
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers, load, quoted
from genet_sim.errors import InputError


def _read(source: Source, slots: int | None = None) -> Timetable:
    """Read a .stu file, and check it against the .crs file beside it if there is one."""
    if source.suffix == ".crs":
        raise InputError("lists only the exams; name the .stu file, which has the students")
    count = require_slots(slots)
    students = [integers(line.split()) for line in source.lines("#")]
    sat = Counter(chain.from_iterable(map(set, students)))
    if not sat:
        raise InputError("has no students")
    if min(sat) < 0:
        raise InputError(f"exam numbers must be 0 or more, not {min(sat)}")
    exams = set(sat)
    if path := _exam_file(source):
        promised = _read_sizes(load(path))
        exams.update(promised)
        if odd := sorted(exam for exam in exams if sat[exam] != promised.get(exam)):
            doubt = (
                f"has {sat[odd[0]]} students for exam {odd[0]} where {path.name} has "
                f"{promised.get(odd[0], 'no such exam')}; is one of them cut short or out of date?"
            )
            if all(sat[exam] < promised.get(exam, 0) for exam in odd):
                raise InputError(doubt)
            source.warn(doubt)
    else:
        source.warn_if_cut()
    return Timetable(dict(enumerate(students, 1)), count, exams=sorted(exams))


def _exam_file(source: Source) -> Path | None:
    """Find the .crs file that belongs to a .stu file."""
    path = Path(source.name)
    if source.suffix != ".stu" or not path.is_file():
        return None
    name = re.sub(r"\.stu(\.\w+)?$", ".crs", path.name.lower())
    return folders.find(path.parent, [name]).get(name)


def _read_sizes(source: Source) -> dict[int, int]:
    """Read each exam's number of students."""
    sizes: dict[int, int] = {}
    with source.located():
        for line in source.lines("#"):
            if len(words := line.split()) != 2:
                raise InputError(f"expected an exam and its number of students, not {quoted(line)}")
            exam, size = integers(words)
            if sizes.setdefault(exam, size) != size:
                raise InputError(f"gives exam {exam} a second number of students")
    return sizes


def _write(problem: Timetable) -> Iterator[str]:
    """Yield a line of exam numbers for each student."""
    require_enrolments_only(problem, "toronto")
    if odd := [exam for exam in problem.exams if type(exam) is not int or exam < 0]:
        raise InputError(f"a toronto file numbers its exams, and cannot hold {odd[0]!r}")
    for own in problem.enrolments.values():
        yield " ".join(map(padded_name, own))


FORMAT = Format(
    recognises=lambda source: False,  # rows of numbers could be anything
    read=_read,
    options=("slots",),
    read_solution=read_timetable,
    write=_write,
    family=Timetable.family_name,
)
