"""Processor configuration: link processors so that messages take few hops."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

from genet_hw.base import BaseProblem, Verdict, counted
from genet_hw.model.labelled import as_mapping
from genet_sim.errors import InputError, require_integer
from genet_sim.runtime.sources import constants_of

MOST_PROCESSORS = constants_of("gga/processor_encoding.hpp")["most_processors"]


class ProcessorConfiguration(BaseProblem):
    """Processors, numbered from 1, to be joined by two-way links.

    A solution maps each processor to its neighbours. Its cost is the mean number of hops on a
    shortest path, over all pairs of different processors.

    Args:
        processors: how many there are.
        links: the most that each may have.
    """

    solution_suffixes = (".sol", ".txt")
    family_name = "processor configuration"

    def __init__(self, processors: int, *, links: int = 4) -> None:
        self.processors = require_integer("processors", processors, 2, MOST_PROCESSORS)
        self.links = require_integer("links", links, 2)

    def __repr__(self) -> str:
        return f"<ProcessorConfiguration of {self.checked_extent}>"

    @property
    def default_algorithm(self) -> str:
        return "gga"

    @property
    def checked_extent(self) -> str:
        return f"{counted(self.processors, 'processor')} with {self.links} links each"

    @property
    def least_hops(self) -> int:
        """Moore's bound on their sum: at best, every hop reaches only new processors."""
        total, unreached, reach = 0, self.processors - 1, self.links
        while unreached > 0:
            total += unreached
            unreached, reach = unreached - reach, reach * (self.links - 1)
        return -(-total * self.processors // 2)

    def neighbours_of(self, solution: object) -> dict[int, list[int]]:
        """List every processor's neighbours, given each link at one of its ends or at both."""
        if (solution := as_mapping(solution)) is None or not all(
            isinstance(others, list | tuple | set | frozenset) for others in solution.values()
        ):
            raise InputError("a configuration must map each processor to a list of its neighbours")
        neighbours: dict[int, set[int]] = {p: set() for p in range(1, self.processors + 1)}
        for processor, others in solution.items():
            for end in (processor, *others):
                if isinstance(end, bool) or not isinstance(end, Integral) or end not in neighbours:
                    raise InputError(f"processors are 1 to {self.processors}, not {end!r}")
            for other in set(others) - {processor}:
                neighbours[processor].add(int(other))
                neighbours[other].add(int(processor))
        return {processor: sorted(others) for processor, others in neighbours.items()}

    def judge_solution(self, solution: Any) -> Verdict:
        neighbours = self.neighbours_of(solution)
        broken = [
            f"processor {processor} has {len(others)} links, not at most {self.links}"
            for processor, others in neighbours.items()
            if len(others) > self.links
        ]
        reached = set[int]().union(*_rings(neighbours, 1))
        if strays := sorted(set(neighbours) - reached):
            return Verdict(broken=(*broken, f"no path joins processors 1 and {strays[0]}"))
        pairs: Counter[int] = Counter()
        for source in neighbours:
            pairs.update(dict(enumerate(map(len, _rings(neighbours, source)))))
        hops = sum(distance * count for distance, count in pairs.items())
        return Verdict(broken=tuple(broken), cost=hops / math.perm(self.processors, 2))

    def warm_start_from(self, solution: Any) -> dict[int, list[int]]:
        return self.neighbours_of(solution)

    def solution_from_json(self, written: Any) -> dict[int, list[int]]:
        if isinstance(written, dict):
            written = {int(p) if p.isdecimal() and len(p) < 9 else p: o for p, o in written.items()}
        return self.neighbours_of(written)

    def solution_lines(self, solution: Any, suffix: str) -> Iterable[str] | None:
        if suffix not in ("", ".txt", ".sol"):
            return None
        return (f"{p}: {' '.join(map(str, others))}" for p, others in solution.items())


def _rings(neighbours: Mapping[int, list[int]], source: int) -> Iterator[set[int]]:
    """Yield the processors at 0 hops, at 1 hop and so on."""
    ring, seen = {source}, {source}
    while ring:
        yield ring
        ring = {other for processor in ring for other in neighbours[processor]} - seen
        seen |= ring
