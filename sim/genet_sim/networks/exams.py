"""An exam timetabling problem as the flat arrays of kernels/common/kempe.hpp."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, owners_of, run_heads, starts_of
from genet_sim.runtime.sources import constants_of

_CPP = constants_of("common/kempe.hpp")
#: Exams that are further apart than this many slots cost nothing.
REACH = _CPP["proximity_reach"]
#: The penalty for one student whose two exams are 0, 1, ... slots apart. 0 apart is a clash.
PROXIMITY = np.array([0, *(2 ** (REACH - apart) for apart in range(1, REACH + 1)), 0])
#: The slot of an exam that a partial timetable leaves out.
UNPLACED = _CPP["unplaced"]


def proximity(distances: Integers) -> Integers:
    """Return what one student pays for two exams that are so many slots apart."""
    penalties: Integers = PROXIMITY[np.minimum(np.abs(distances), len(PROXIMITY) - 1)]
    return penalties


@dataclass(frozen=True, kw_only=True, eq=False)
class ExamGraph:
    """Exams that may not share a slot are neighbours. Each such pair is listed from both ends.

    A timetable is an array of each exam's slot. Its *penalty* is a whole number below 2**30, and
    its cost is that divided by `student_count`.
    """

    #: Exam `e` has the entries from `starts[e]` to `starts[e + 1]`, by rising neighbour.
    starts: Integers
    neighbours: Integers
    #: The students who sit both exams. It is 0 where only a rule keeps them apart.
    shared: Integers
    #: By exam and slot.
    allowed: NDArray[np.bool_]
    student_count: int
    #: No exam has more students.
    largest_exam: int

    @classmethod
    def of_pairs(
        cls,
        pairs: Integers,
        students: Integers,
        allowed: NDArray[np.bool_],
        student_count: int,
        largest_exam: int | None = None,
    ) -> Self:
        """Build a graph from rows of two exams and each row's students. Repeated rows add up."""
        count = max(len(allowed), 1)
        first, second = pairs.astype(np.int64).T
        keys = np.concatenate((first * count + second, second * count + first))
        order = np.argsort(keys)
        heads = np.flatnonzero(run_heads(keys[order]))
        shared = np.diff(starts_of(np.tile(students, 2)[order])[np.append(heads, len(keys))])
        owners, neighbours = np.divmod(keys[order[heads]], count)
        return cls(
            starts=starts_of(np.bincount(owners, minlength=len(allowed))),
            neighbours=neighbours.astype(np.int32),
            shared=shared.astype(np.int32),
            allowed=allowed,
            student_count=student_count,
            largest_exam=student_count if largest_exam is None else largest_exam,
        )

    @property
    def exam_count(self) -> int:
        return int(self.allowed.shape[0])

    @property
    def slot_count(self) -> int:
        return int(self.allowed.shape[1])

    @property
    def degrees(self) -> Integers:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Integers:
        """List the exam that each entry belongs to."""
        return owners_of(self.starts)

    @property
    def edges(self) -> Integers:
        """List each pair of neighbours once, the lower first."""
        return np.stack((self.owners, self.neighbours), axis=1)[self.owners < self.neighbours]

    def arguments(self) -> dict[str, Any]:
        """Give the fields of `ExamGraph` in common/kempe.hpp."""
        names = ("exam_count", "slot_count", "starts", "neighbours", "shared", "allowed")
        return {name: getattr(self, name) for name in names}

    def score(self, slots: Integers) -> tuple[int, int]:
        """Count the clashing pairs and the penalty, among the exams that are placed."""
        own, other = slots[self.owners].astype(np.int64), slots[self.neighbours]
        placed = (own != UNPLACED) & (other != UNPLACED)
        distances = (own - other)[placed]
        penalty = proximity(distances) @ self.shared[placed]
        return int((distances == 0).sum()) // 2, int(penalty) // 2

    def completed(self, slots: Integers) -> Integers:
        """Put each unplaced exam in the allowed slot of fewest clashes, then fewest students."""
        slots = slots.copy()
        for exam in np.flatnonzero(slots == UNPLACED).tolist():
            entries = slice(self.starts[exam], self.starts[exam + 1])
            # Bin 0 takes the neighbours that are still unplaced.
            bins, size = slots[self.neighbours[entries]] + 1, self.slot_count + 1
            clashes = np.bincount(bins, minlength=size)[1:]
            students = np.bincount(bins, self.shared[entries], minlength=size)[1:]
            slots[exam] = np.lexsort((students, clashes, ~self.allowed[exam]))[0]
        return slots

    def shown(self, penalty: float) -> float:
        return penalty / max(self.student_count, 1)

    def goal(self, stop_at: float | None) -> int:
        """Find the greatest penalty whose cost is `stop_at` or less, and at least 0."""
        if stop_at is None or stop_at <= 0:
            return 0
        near = round(min(stop_at * max(self.student_count, 1), 2**31))
        return near - (self.shown(near) > stop_at)
