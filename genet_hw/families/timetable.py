"""Exam timetabling: no student sits two exams at once, and each one's exams are spread out."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import numpy as np

from genet_hw.base import BaseProblem, Verdict, counted
from genet_hw.csv_writer import csv_line
from genet_hw.families.enrolments import group_pairs, read_enrolments, slots_in
from genet_hw.families.tables import Columns
from genet_hw.limits import LIMITS, require_within
from genet_hw.model.arguments import is_unordered
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.count import Count
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.constraints.separation import Separation
from genet_hw.model.constraints.table import Table
from genet_hw.model.labelled import is_frame
from genet_hw.model.problem import Problem
from genet_hw.model.text import abridged
from genet_hw.model.user_code import warn
from genet_hw.model.variables import Domain, Variable
from genet_sim.arrays import Integers, owners_of, starts_of
from genet_sim.errors import InputError, require_integer
from genet_sim.networks.exams import PROXIMITY, UNPLACED, ExamGraph, proximity

MOST_EXAMS, MOST_SLOTS = LIMITS["exams"].ceiling, 500
#: Summed over the students. At 16 for each, a penalty stays below 2**30.
MOST_PAIRS = 50_000_000


class Timetable(BaseProblem):
    """Exams to be put in slots 0 to `slots - 1`, so that no student has two in one slot.

    The cost is the mean over the students of 16, 8, 4, 2 or 1 for every two of their exams that
    are 1 to 5 slots apart. Exams are its variables: the methods that it shares with `Problem`
    work alike, and each rule that they return can be given to `remove`.

    Args:
        enrolments: each student's exams, by student or as a list, or else a table: a DataFrame, or
            rows that are mappings or named tuples. For plain pairs, see `from_rows`.
        slots: how many there are.
        exams: every exam, in order. By default those that someone sits, as they first appear.
        columns: for a table, the title of the column for `student` and for `exam`, or the titles
            of several that together make the name. With `exams` in place of `exam`, each column,
            or each item of a list in one column, is an exam. By default the titles tell.
    """

    solution_suffixes = (".csv", ".sol")
    family_name = "timetable"

    def __init__(
        self,
        enrolments: Mapping[Any, Iterable[Hashable]] | Iterable[Iterable[Hashable]],
        slots: int,
        *,
        exams: Iterable[Hashable] | None = None,
        columns: Columns | None = None,
    ) -> None:
        self._slots = Domain(range(require_integer("slots", slots, 1, MOST_SLOTS)))
        #: The exams as variables, and every constraint but the students' clashes.
        self.rule_problem = Problem()
        #: The numbers of each student's exams. A student with none is not listed.
        self.student_exams: dict[Hashable, tuple[int, ...]] = {}
        #: For a `close` that has been widened to a later exam, the rule that the user holds.
        self._handles: dict[Constraint, Constraint] = {}
        self._pair_count = 0
        self._arrays: tuple[Integers, Integers] | None = None
        if isinstance(enrolments, str) or not isinstance(enrolments, Iterable):
            raise InputError(f"enrolments must list each student's exams, not be {enrolments!r}")
        exams = None if exams is None else _exam_list(exams)
        by_student, used = read_enrolments(enrolments, columns, exams)
        #: If the enrolments were a table, the titles of the columns that were read for each role.
        self.columns: Mapping[str, tuple[Hashable, ...]] = used
        listed = [(student, _exam_list(own)) for student, own in by_student.items()]
        sat = chain.from_iterable(own for _, own in listed)
        self._declare(list(dict.fromkeys(sat)) if exams is None else exams)
        for student, own in listed:
            self._seat(student, self._numbers(own))

    @classmethod
    def from_rows(
        cls,
        rows: Iterable[Sequence[Hashable]],
        slots: int,
        *,
        exams: Iterable[Hashable] | None = None,
    ) -> Self:
        """Make a timetable from a row for each enrolment.

        Args:
            rows: pairs of a student and an exam.
            slots: how many there are.
            exams: every exam, in order. By default those that someone sits, as they first appear.
        """
        return cls(group_pairs(rows), slots, exams=exams)

    @property
    def slots(self) -> int:
        """How many there are, closed ones included. They are numbered from 0."""
        return len(self._slots.values)

    @property
    def exams(self) -> Sequence[Hashable]:
        """Their names, which are the keys of a solution."""
        return tuple(self.rule_problem.by_name)

    @property
    def enrolments(self) -> Mapping[Hashable, Sequence[Hashable]]:
        """Each student's exams."""
        names = self.exams
        return {who: tuple(names[exam] for exam in own) for who, own in self.student_exams.items()}

    @property
    def constraints(self) -> Sequence[Constraint]:
        """The rules that have been added. The students' clashes are not listed."""
        return self.rule_problem.constraints

    def __repr__(self) -> str:
        return f"<Timetable of {self.checked_extent} in {counted(self.slots, 'slot')}>"

    def add_exam(self, name: Hashable, students: Iterable[Hashable] = ()) -> None:
        """Add one more exam.

        Args:
            name: what it is called.
            students: those who sit it, who may be new.
        """
        sitting = _listed(students, "students")
        self._declare(_exam_list([name]))
        for place, rule in enumerate(self.constraints):
            if isinstance(rule, Count):
                exams = self.rule_problem.variables
                wider = replace(rule, variables=tuple(exams), counted=rule.counted[:1] * len(exams))
                self.rule_problem.stated[place] = wider
                self._handles[wider] = self._handles.get(rule, rule)
        for student in sitting:
            self.enrol(student, [name])

    def enrol(self, student: Hashable, exams: Iterable[Hashable]) -> None:
        """Give a student more exams.

        Args:
            student: one who may be new.
            exams: those to add, which must exist.
        """
        (student,) = _listed([student], "students")
        self._seat(student, self.student_exams.get(student, ()) + self._numbers(_exam_list(exams)))

    def withdraw(self, student: Hashable, exams: Iterable[Hashable] | None = None) -> None:
        """Take exams away from a student.

        Args:
            student: one who sits them.
            exams: those to drop; by default, all.
        """
        if not isinstance(student, Hashable) or student not in self.student_exams:
            raise InputError(f"there is no student {student!r}")
        own = self.student_exams[student]
        dropped = own if exams is None else self._numbers(_exam_list(exams))
        if strays := [exam for exam in dropped if exam not in own]:
            raise InputError(f"student {student!r} does not sit {self.exams[strays[0]]!r}")
        self._seat(student, tuple(exam for exam in own if exam not in dropped))

    def allowed(
        self, exam: Hashable, slots: Iterable[int], *, name: str | None = None
    ) -> Constraint:
        """Keep an exam within some slots, and return the rule.

        Args:
            exam: its name.
            slots: those that it may have. A single slot fixes it there.
            name: by which results report the rule when it is broken.
        """
        own, listed = self._exam(exam), self._slot_list(slots)
        name = name or f"exam {own.name} is in slot {_either(listed)}"
        return self.rule_problem.allowed(own, listed, name=name)

    def forbidden(
        self, exam: Hashable, slots: Iterable[int], *, name: str | None = None
    ) -> Constraint:
        """Keep an exam out of some slots, and return the rule.

        Args:
            exam: its name.
            slots: those that it may not have.
            name: by which results report the rule when it is broken.
        """
        own, listed = self._exam(exam), self._slot_list(slots)
        name = name or f"exam {own.name} is not in slot {_either(listed)}"
        return self.rule_problem.forbidden(own, listed, name=name)

    def not_equal(
        self, first: Hashable, second: Hashable, *, name: str | None = None
    ) -> Constraint:
        """Keep two exams in different slots, even if no student sits both, and return the rule.

        Args:
            first, second: their names.
            name: by which results report the rule when it is broken.
        """
        one, other = self._exam(first), self._exam(second)
        name = name or f"exams {one.name} and {other.name} are in different slots"
        return self.rule_problem.not_equal(one, other, name=name)

    def close(self, slot: int, *, name: str | None = None) -> Constraint:
        """Keep every exam out of a slot, and return the rule.

        Args:
            slot: its number.
            name: by which results report the rule when it is broken.
        """
        listed = self._slot_list([slot])
        if not self.exams:
            raise InputError("a slot cannot be closed before there are exams")
        name = name or f"slot {slot} is closed"
        return self.rule_problem.atmost(0, self.rule_problem.variables, listed, name=name)

    def remove(self, constraint: Constraint) -> None:
        """Take away a rule.

        Args:
            constraint: what adding it returned.
        """
        handle = (
            self._handles.get(constraint, constraint) if isinstance(constraint, Count) else None
        )
        current = (rule for rule in self.constraints if self._handles.get(rule, rule) is handle)
        self.rule_problem.remove(next(current, constraint))

    def copy(self) -> Self:
        """Return a timetable that can be changed without changing this one. Rules serve both."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin.rule_problem, twin.student_exams = self.rule_problem.copy(), dict(self.student_exams)
        twin._handles = dict(self._handles)
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def _declare(self, names: list[Hashable]) -> None:
        """Add a variable for each of these exams."""
        require_within("exams", len(self.rule_problem.by_name) + len(names))
        self.rule_problem.declare(names, self._slots)

    def _exam(self, name: Hashable) -> Variable:
        """Return the variable of an exam, given that or its name."""
        if isinstance(name, Variable):
            return self.rule_problem[name]
        if not isinstance(name, Hashable) or name not in self.rule_problem:
            raise InputError(f"there is no exam {name!r}")
        return self.rule_problem[name]

    def _numbers(self, names: list[Hashable]) -> tuple[int, ...]:
        """Return the positions of these exams among all."""
        known = self.rule_problem.by_name
        return tuple((known[n] if n in known else self._exam(n)).number for n in names)

    def _slot_list(self, slots: Iterable[int]) -> list[int]:
        """Check some slots, and list them in order."""
        listed = _listed(slots, "slots")
        return sorted({require_integer("a slot", slot, 0, self.slots - 1) for slot in listed})

    def _seat(self, student: Hashable, exams: tuple[int, ...]) -> None:
        """Make these a student's exams, in place of any others."""
        own, before = tuple(dict.fromkeys(exams)), len(self.student_exams.get(student, ()))
        count = self._pair_count + (len(own) * (len(own) - 1) - before * (before - 1)) // 2
        if count > MOST_PAIRS:
            raise InputError(f"the students have over {MOST_PAIRS:,} pairs of exams, the limit")
        self._pair_count, self._arrays = count, None
        if own:
            self.student_exams[student] = own
        else:
            self.student_exams.pop(student, None)

    def sittings(self) -> tuple[Integers, Integers]:
        """Return every student's exams end to end, and a row for every two exams of one student."""
        if self._arrays is None:
            starts = starts_of([len(own) for own in self.student_exams.values()])
            exams = np.fromiter(chain.from_iterable(self.student_exams.values()), np.int32)
            ends, places = starts[1:][owners_of(starts)], np.arange(len(exams))
            parts, step = [np.zeros((0, 2), np.int32)], 1
            while len(places := places[places + step < ends[places]]):
                parts.append(np.stack((exams[places], exams[places + step]), axis=1))
                step += 1
            self._arrays = exams, np.concatenate(parts)
        return self._arrays

    def sat_pairs(self) -> Integers:
        """Return a row for every two exams of one student."""
        return self.sittings()[1]

    def exam_graph(self) -> ExamGraph:
        """Build the arrays that kernels search. Ask `why_impossible` before searching them."""
        allowed = np.ones((len(self.exams), self.slots), dtype=np.bool_)
        apart = []
        for rule in self.constraints:
            numbers = [exam.number for exam in rule.variables]
            if isinstance(rule, NotEqual):
                apart.append(numbers)
            elif isinstance(rule, Table):
                allowed[numbers] &= [rule.holds([slot]) for slot in range(self.slots)]
            elif isinstance(rule, Count):
                allowed[numbers, np.array(rule.counted[0])] = False
        exams, sat = self.sittings()
        pairs = np.concatenate((sat, np.array(apart, np.int32).reshape(-1, 2)))
        students = (np.arange(len(pairs)) < len(sat)).astype(np.int32)
        largest = int(np.bincount(exams).max(initial=0))
        return ExamGraph.of_pairs(pairs, students, allowed, len(self.student_exams), largest)

    def why_impossible(self, graph: ExamGraph) -> str | None:
        """Say why there is no timetable, where that is plain without a search."""
        names, choices = self.exams, graph.allowed.sum(axis=1)
        if not choices.all():
            return f"the rules leave no slot for exam {names[choices.argmin()]}"
        fixed = np.where(choices == 1, graph.allowed.argmax(axis=1), UNPLACED)
        edges = graph.edges
        one, other = fixed[edges].T
        for first, second in edges[(one == other) & (one != UNPLACED)][:1].tolist():
            pair = f"{names[first]} and {names[second]}"
            return f"exams {pair} clash, and both must be in slot {fixed[first]}"
        usable = int(graph.allowed.any(axis=0).sum())
        for student, own in self.student_exams.items():
            if len(own) > usable:
                return f"student {student} has {len(own)} exams for {counted(usable, 'slot')}"
        return None

    def slots_of(self, assignment: Mapping[Hashable, Any]) -> Integers:
        """Return each exam's slot, or `UNPLACED` if it has none that exists."""
        slots = (assignment.get(exam) for exam in self.exams)
        return np.array([s if s in self._slots else UNPLACED for s in slots], dtype=np.int32)

    def assignment_of(self, slots: Integers) -> dict[Hashable, int]:
        """Map each placed exam's name to its slot."""
        pairs = zip(self.exams, slots.tolist(), strict=True)
        return {exam: slot for exam, slot in pairs if slot != UNPLACED}

    def as_problem(self, *, priced: bool = False) -> Problem:
        """State the hard constraints, and if `priced` soft ones whose cost is the total penalty."""
        problem, exams = self.rule_problem.copy(), self.rule_problem.variables
        for first, second, students in _tally(self.sat_pairs()):
            pair = exams[first], exams[second]
            name = f"exams {pair[0].name} and {pair[1].name} share {counted(students, 'student')}"
            problem.add_constraint(NotEqual(pair, name=name))
            for distance, step in enumerate(-np.diff(PROXIMITY[1:]) if priced else (), 1):
                problem.add_constraint(
                    Separation(pair, distance, False, name=name), students * int(step)
                )
        return problem

    @property
    def default_algorithm(self) -> str:
        return "annealing"

    @property
    def checked_extent(self) -> str:
        return (
            f"{counted(len(self.exams), 'exam')} and {counted(len(self.student_exams), 'student')}"
        )

    def judge_solution(self, solution: Any) -> Verdict:
        solution = slots_in(solution)
        broken = list(self.rule_problem.judge_solution(solution).broken)
        slots = self.slots_of({self._exam(key).name: slot for key, slot in solution.items()})
        pairs, names = self.sat_pairs(), self.exams
        one, other = slots[pairs].T
        broken += (
            f"exams {names[first]} and {names[second]} share {counted(students, 'student')}, "
            f"and are both in slot {slots[first]}"
            for first, second, students in _tally(pairs[(one == other) & (one != UNPLACED)])
        )
        cost = int(proximity(one - other).sum()) / max(len(self.student_exams), 1)
        return Verdict(broken=tuple(broken), cost=None if UNPLACED in slots else cost)

    def warm_start_from(self, solution: Any) -> dict[Hashable, Any]:
        return self.rule_problem.warm_start_from(slots_in(solution))

    def is_whole_start(self, start: Any) -> bool:
        return self.rule_problem.is_whole_start(start)

    def solution_from_json(self, written: Any) -> dict[Hashable, Any]:
        return self.rule_problem.solution_from_json(written)

    def solution_lines(self, solution: Any, suffix: str) -> Iterable[str] | None:
        names = self.exams
        if suffix == ".sol":
            return (f"{padded_name(exam)} {solution[exam]}" for exam in names)
        by_slot: list[list[int]] = [[] for _ in range(self.slots)]
        for number, exam in enumerate(names):
            by_slot[solution[exam]].append(number)
        if not suffix:
            listed = (", ".join(str(names[exam]) for exam in own) for own in by_slot)
            return (f"slot {slot}: {exams}".rstrip() for slot, exams in enumerate(listed))
        sizes = np.bincount(self.sittings()[0], minlength=len(names)).tolist()
        rows = [(names[exam], at, sizes[exam]) for at, own in enumerate(by_slot) for exam in own]
        return map(csv_line, [("exam", "slot", "students"), *rows]) if suffix == ".csv" else None


def padded_name(exam: Hashable) -> str:
    """Write an exam's name as the Toronto files do."""
    return f"{exam:04}" if type(exam) is int else str(exam)


def _tally(pairs: Integers) -> Iterator[tuple[int, int, int]]:
    """Yield each distinct pair, and how often it occurs."""
    keys, counts = np.unique(pairs.min(axis=1) * MOST_EXAMS + pairs.max(axis=1), return_counts=True)
    for key, count in zip(keys.tolist(), counts.tolist(), strict=True):
        yield *divmod(key, MOST_EXAMS), count


def _either(slots: list[int]) -> str:
    """Write slots as "1, 2 or 3"."""
    if len(slots) < 2:
        return abridged(slots) or "(none)"
    return f"{abridged(slots[:-1])} or {slots[-1]}"


def _exam_list(exams: Iterable[Hashable]) -> list[Hashable]:
    """List the names of some exams."""
    listed = _listed(exams, "exams")
    if any(isinstance(exam, float) and exam != exam for exam in listed):
        warn("NaN is taken for an empty cell, and not for an exam")
        return [exam for exam in listed if exam == exam]
    return listed


def _listed(items: Iterable[Any], what: str) -> list[Any]:
    """List hashable items in a fixed order, with NumPy's scalars made plain."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"{what} must be a collection, such as [{items!r}]")
    if is_frame(items):
        raise InputError(f"{what} must be one column of a DataFrame, and not the whole of it")
    listed = sorted(items, key=str) if is_unordered(items) else list(items)
    try:
        hash(tuple(listed))
    except TypeError as error:
        raise InputError(f"{what} must be hashable: {error}") from None
    return [item.item() if isinstance(item, np.generic) else item for item in listed]
