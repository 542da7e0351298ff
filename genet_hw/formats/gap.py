"""Generalised assignment, as in OR-Library: one problem, or a count and then several.

A problem is `AGENTS JOBS`, the costs agent by agent, the sizes likewise, and the capacities. Line
breaks mean nothing.
"""

import re

from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers
from genet_hw.model.problem import Problem
from genet_sim.errors import InputError, require_integer

_NUMBERS = re.compile(r"\d[\d\s,+-]*")


def _rows(source: Source) -> list[list[int]]:
    """Read the numbers of each line."""
    lines = (line.partition("#")[0].replace(",", " ").split() for line in source.lines("#"))
    return [integers(words) for words in filter(None, lines)]


def _split(numbers: list[int], is_counted: bool) -> list[list[int]]:
    """Divide the numbers among the problems."""
    count = require_integer("the number of problems", numbers[0], 1) if is_counted else 1
    problems, first = [], int(is_counted)
    for index in range(1, count + 1):
        which = f"problem {index} of {count}" if is_counted else "the problem"
        if len(numbers) < first + 2:
            raise InputError(f"ends before {which}; is it cut short?")
        agents, jobs = numbers[first : first + 2]
        if min(agents, jobs) < 1:
            raise InputError(f"{which} needs an agent and a job, but has {agents} and {jobs}")
        length = 2 + agents * (2 * jobs + 1)
        if len(numbers) < first + length:
            raise InputError(
                f"{which} has {agents} agents and {jobs} jobs, which need {length} numbers, "
                f"not {len(numbers) - first}; is it cut short?"
            )
        problems.append(numbers[first : first + length])
        first += length
    if first < len(numbers):
        raise InputError(f"has {len(numbers) - first} numbers after its last problem")
    return problems


def _problems(rows: list[list[int]]) -> list[list[int]]:
    """Split the file's numbers. Its first lines, or else the total, tell if a count comes first."""
    numbers, lengths = [number for row in rows for number in row], [len(row) for row in rows[:2]]
    if not numbers:
        raise InputError("has no line 'AGENTS JOBS'")
    if lengths == [1, 2]:
        return _split(numbers, is_counted=True)
    try:
        return _split(numbers, is_counted=False)
    except InputError:
        if lengths[0] == 2:
            raise
    return _split(numbers, is_counted=True)


def _read(source: Source, index: int | None = None, maximise: bool = False) -> Problem:
    """Read the only problem, or the one that `index` picks."""
    problems = _problems(_rows(source))
    if index is None and len(problems) > 1:
        raise InputError(f"holds {len(problems)} problems; choose one with --index")
    chosen = require_integer("index", 1 if index is None else index, 1, len(problems))
    agents, count, *numbers = problems[chosen - 1]
    cells = agents * count
    costs, sizes, limits = numbers[:cells], numbers[cells:-agents], numbers[-agents:]

    # OR-Library's own files have no last line end, so only a short last number is suspect.
    if chosen == len(problems) and all(len(str(n)) > len(str(limits[-1])) for n in limits[:-1]):
        source.warn_if_cut()

    problem = Problem(maximise=maximise)
    jobs = problem.add_variables(range(1, count + 1), range(1, agents + 1))
    for number, job in enumerate(jobs):
        problem.add_costs(job, costs[number::count])
    for agent, limit in enumerate(limits, 1):
        own = zip(jobs, sizes[(agent - 1) * count : agent * count], strict=True)
        try:
            labels = {(job, agent): size for job, size in own}
            problem.capacity(limit, labels, name=f"agent {agent}: capacity {limit}")
        except InputError as error:
            raise InputError(f"agent {agent}: {error}") from None
    return problem


def is_whole(source: Source) -> bool:
    """Tell whether the file has just as many numbers as its problems need."""
    try:
        return bool(_problems(_rows(source)))
    except InputError:
        source.line = None
        return False


def _recognises(source: Source) -> bool:
    """Look for numbers that do not begin as car sequencing does, with a line of three."""
    head = source.head("#").partition("#")[0]
    if not _NUMBERS.fullmatch(head):
        return False
    if len(head.replace(",", " ").split()) < 3:
        return True
    try:
        first, second, *_ = rows = [*_rows(source), []]
        is_like_cars = len(first) == 3 and first[1] in (len(second), len(second) - 2)
        return not is_like_cars and bool(_problems(rows))
    except InputError:
        source.line = None
        return False


FORMAT = Format(recognises=_recognises, read=_read, options=("index", "maximise"))
