"""What a solver is given, and what it gives back."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Task:
    """Its clock starts when it is made."""

    problem: Any
    limit: float
    #: If not, the search has the whole limit, however long its model took to build.
    counts_building: bool = True
    format: str = ""
    path: Path | None = None
    #: The cost at which to stop.
    target: float | None = None
    seed: int = 0
    threads: int = 1
    #: A solver that has one thread runs once on each core. This is the number of the copy.
    copy: int = 0
    settings: Mapping[str, Any] = field(default_factory=dict)
    began: float = field(default_factory=time.perf_counter)

    @property
    def own_seed(self) -> int:
        """Positive, and different for each copy."""
        return 1 + self.seed + 10_000 * self.copy

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def left(self) -> float:
        return max(self.limit - self.elapsed(), 0.001) if self.counts_building else self.limit

    def is_reached(self, cost: float) -> bool:
        return self.target is not None and not is_better(
            self.target, cost, self.problem.is_maximised
        )


@dataclass(frozen=True)
class Answer:
    #: In the form that `genet.check` takes.
    solution: Any = None
    #: That the solution is optimal, or with none, that there is none.
    is_proved: bool = False
    #: The part of the time that came after building the model, where that can be told.
    search_seconds: float | None = None
    #: Time that is not the solver's to answer for, such as starting Java.
    untimed_seconds: float = 0


def is_better(cost: float, other: float, maximises: bool) -> bool:
    return cost > other if maximises else cost < other
