"""Exam timetabling problems that are known to have a solution."""

import random
from itertools import accumulate

from genet_hw.families.timetable import MOST_EXAMS, MOST_SLOTS, Timetable
from genet_sim.errors import require_integer

_MOST_STUDENTS = 2_000_000
_EXAMS_PER_DEPARTMENT = 20
#: The chance that a student picks an exam from any department.
_ELECTIVE = 0.12


def timetable(exams: int, students: int, slots: int, *, seed: int = 0) -> Timetable:
    """Make enrolments for which some timetable has no clash.

    Args:
        exams: how many there are.
        students: how many there are. Each sits up to 7 exams, mostly of one department.
        slots: how many the hidden timetable uses.
        seed: decides every random choice.
    """
    require_integer("exams", exams, 1, MOST_EXAMS)
    require_integer("students", students, 1, _MOST_STUDENTS)
    require_integer("slots", slots, 1, MOST_SLOTS)
    rng = random.Random(seed)
    planted = [rng.randrange(slots) for _ in range(exams)]
    appeal = [1 / (0.05 + rng.random()) for _ in range(exams)]
    count = -(-exams // _EXAMS_PER_DEPARTMENT)
    groups = [range(exams), *(range(first, exams, count) for first in range(count))]
    wheels = [(group, list(accumulate(appeal[exam] for exam in group))) for group in groups]

    def pick(wheel: int) -> int:
        return rng.choices(wheels[wheel][0], cum_weights=wheels[wheel][1])[0]

    enrolments = []
    for student in range(students):
        department = rng.randrange(count) + 1
        picked = [pick(department * (rng.random() > _ELECTIVE)) for _ in range(rng.randint(2, 6))]
        # Every exam has a student, if there are enough of them.
        by_slot = {planted[exam]: exam + 1 for exam in picked + [student] * (student < exams)}
        enrolments.append(sorted(by_slot.values()))
    return Timetable(dict(enumerate(enrolments, 1)), slots, exams=sorted(set().union(*enrolments)))
