"""Car sequencing, CSPLib problem 001: one problem, or several with prose between them."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from genet_hw.base import counted
from genet_hw.formats import solutions
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers, quoted
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_sim.errors import InputError, require_integer

_NUMBERS = re.compile(r"\d[\d\s]*")
_HEADER = re.compile(r"^[^\S\n]*\d+[^\S\n]+\d+[^\S\n]+\d+[^\S\n]*$", re.MULTILINE)
_FIRST_NUMBERS = re.compile(r"^[^\S\n]*\d[\d \t]*$", re.MULTILINE)


@dataclass
class _Listing:
    """One problem, as its lines are read."""

    line: int | None
    cars: int
    options: int
    class_count: int
    #: For each option, how many cars may have it, and then in a window of how many.
    capacities: list[list[int]] = field(default_factory=list)
    #: Number, demand, and a flag for each option.
    classes: list[list[int]] = field(default_factory=list)

    def add(self, numbers: list[int]) -> None:
        """Take the next line, which holds capacities or a class."""
        if len(numbers) == self.options and len(self.capacities) < 2 and not self.classes:
            if self.capacities and 0 in numbers:
                raise InputError("a window must hold at least one car")
            self.capacities.append(numbers)
        elif len(numbers) != self.options + 2:
            raise InputError(
                f"expected {self.options} capacities, or a class, its demand and "
                f"{self.options} flags, not {len(numbers)} numbers"
            )
        elif max(numbers[2:], default=0) > 1:
            raise InputError(f"an option's flag must be 0 or 1, not {max(numbers[2:])}")
        else:
            self.classes.append(numbers)

    @property
    def is_whole(self) -> bool:
        """Whether it has all the classes that its header promises."""
        return len(self.classes) == self.class_count


def _listings(source: Source) -> list[_Listing]:
    """Read every problem of the file."""
    listings: list[_Listing] = []
    prose = 0
    for line in source.lines("#", "%"):
        words = line.partition("#")[0].split()
        if listings and not listings[-1].is_whole:
            numbers = integers(words)
            if min(numbers) < 0:
                raise InputError(f"numbers must not be negative, as {min(numbers)} is")
            listings[-1].add(numbers)
        elif _NUMBERS.fullmatch(" ".join(words)):
            if len(words) != 3:
                raise InputError(f"expected 'CARS OPTIONS CLASSES', not {len(words)} numbers")
            cars, options, classes = integers(words)
            listings.append(_Listing(source.line, cars, options, classes))
        elif 2 * sum(word.lstrip("-").isdigit() for word in words) > len(words):
            source.warn(f"ignoring {quoted(line)}, which is neither prose nor part of a problem")
        else:
            prose += 1
    if prose and listings:
        source.note(f"ignored {counted(prose, 'line')} of text outside the problems")
    if not listings:
        raise InputError("has no line 'CARS OPTIONS CLASSES'")
    if not (last := listings[-1]).is_whole:
        raise InputError(f"has {len(last.classes)} of {last.class_count} classes; is it cut short?")
    return listings


def _read(source: Source, index: int | None = None) -> Problem:
    """Read the only problem, or the one that `index` picks."""
    listings = _listings(source)
    if index is None and len(listings) > 1:
        raise InputError(f"holds {len(listings)} problems; choose one with --index")
    listing = listings[
        require_integer("index", 1 if index is None else index, 1, len(listings)) - 1
    ]
    source.line = listing.line
    if listing.options and len(listing.capacities) < 2:
        raise InputError("this problem lacks the two lines of capacities after its header")
    if (demand := sum(row[1] for row in listing.classes)) != listing.cars:
        raise InputError(f"the classes add up to {demand} cars, not the header's {listing.cars}")

    return assembly_line(list(zip(*listing.capacities, strict=True)), listing.classes)


def assembly_line(capacities: Sequence[Sequence[int]], classes: Sequence[Sequence[int]]) -> Problem:
    """Make the problem from each option's limit and window, and each class's line of numbers."""
    problem, cars = Problem(), sum(row[1] for row in classes)
    slots = problem.add_variables(range(1, cars + 1), [row[0] for row in classes])
    # The demands fill the line, so no class can fall short unless another goes over.
    for number, demand, *_ in classes:
        problem.atmost(demand, slots, [number], name=f"class {number}: {demand} cars")
    for option, (limit, window) in enumerate(capacities):
        fitted = [row[0] for row in classes if row[2 + option]]
        firsts = range(max(cars - window, 0) + 1)
        require_within("node members", len(firsts) * min(window, cars) * len(fitted))
        for first in firsts:
            span = f"{first + 1} to {min(first + window, cars)}"
            name = f"option {option + 1}: at most {limit} in positions {span}"
            problem.atmost(limit, slots[first : first + window], fitted, name=name)
    return problem


def _recognises(source: Source) -> bool:
    """Tell whether the first line of numbers has three."""
    first = _FIRST_NUMBERS.search(source.text)
    return first is not None and bool(_HEADER.fullmatch(first[0]))


def _read_solution(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Read CSPLib's lines of a class and its options, or a bare list of classes."""
    rows = solutions.numbered_rows(source)
    positions = [str(variable.name) for variable in problem.variables]
    if len(rows) == len(positions) and [row[0] for _, row in rows] != positions:
        if any(len(row) > 1 for _, row in rows):
            source.note("read each line's first number as a class, and ignored its options")
        rows = [(line, row[:1]) for line, row in rows]
    return solutions.from_rows(source, problem, rows)


FORMAT = Format(
    recognises=_recognises,
    read=_read,
    options=("index",),
    read_solution=_read_solution,
)
