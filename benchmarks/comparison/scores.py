"""Runs as they are stored, and their statistics. A run that did not finish counts as endless."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.comparison.running import FAULTS, FINISHED, PROVED, REFUTED, SOLVED, WRONG
from benchmarks.solvers import OURS
from benchmarks.solvers.task import is_better

#: Medians within this factor of each other are called level.
LEVEL = 1.25
#: Costs that are not whole differ only beyond this share.
_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Run:
    """One line of runs.jsonl."""

    instance: str
    solver: str
    seed: int
    limit: float
    cores: int = 1
    status: str
    seconds: float | None = None
    search_seconds: float | None = None
    cost: float | None = None
    note: str = ""
    family: str = ""
    maximises: bool = False
    is_satisfiable: bool | None = None
    best_known: float | None = None
    target: float | None = None
    needs_proof: bool = False
    digest: str = ""
    version: str | None = None
    machine: str = ""

    @property
    def key(self) -> tuple[str, str, float, int, int]:
        return self.instance, self.solver, self.limit, self.cores, self.seed

    @property
    def time(self) -> float:
        return self.seconds if self.status in FINISHED and self.seconds is not None else math.inf


def latest(records: Iterable[dict[str, Any]]) -> list[Run]:
    """A run that was made again replaces the earlier one."""
    return list({run.key: run for run in (Run(**record) for record in records)}.values())


def _beats(cost: float, other: float, maximises: bool) -> bool:
    is_whole = isinstance(cost, int) and isinstance(other, int)
    is_same = not is_whole and math.isclose(cost, other, rel_tol=_TOLERANCE)
    return is_better(cost, other, maximises) and not is_same


def cross_checked(runs: Sequence[Run]) -> list[Run]:
    """`check` cannot judge a proof, but a valid answer or a known value can contradict one."""
    checked = []
    by_instance: dict[str, list[Run]] = {}
    for run in runs:
        by_instance.setdefault(run.instance, []).append(run)
    for run in runs:
        rivals, doubt = by_instance[run.instance], None
        costs = [c for c in (run.best_known, *(each.cost for each in rivals)) if c is not None]
        is_solvable = run.is_satisfiable or costs or any(r.status == SOLVED for r in rivals)
        if run.status == REFUTED and is_solvable:
            doubt = "it claims that there is no solution, but there is one"
        if run.status == PROVED and any(_beats(c, run.cost or 0, run.maximises) for c in costs):
            doubt = f"it claims that {run.cost} is optimal, but there is better"
        checked.append(replace(run, status=WRONG, note=doubt) if doubt else run)
    return checked


@dataclass(frozen=True)
class Score:
    """One solver's runs on one instance under one limit. Faults have no time and no cost."""

    runs: Sequence[Run]

    @property
    def solver(self) -> str:
        return self.runs[0].solver

    @property
    def limit(self) -> float:
        return self.runs[0].limit

    @property
    def is_ours(self) -> bool:
        return self.solver.partition(" ")[0] == OURS

    @property
    def statuses(self) -> Counter[str]:
        return Counter(run.status for run in self.runs)

    @property
    def sound(self) -> list[Run]:
        return [run for run in self.runs if run.status not in FAULTS]

    @property
    def times(self) -> list[float]:
        return sorted(run.time for run in self.sound)

    @property
    def median(self) -> float:
        return statistics.median(self.times or [math.inf])

    @property
    def median_search(self) -> float | None:
        """Only where the median run finished."""
        times = [math.inf if math.isinf(r.time) else r.search_seconds for r in self.sound]
        if math.isinf(self.median) or None in times:
            return None
        return statistics.median(seconds for seconds in times if seconds is not None)

    @property
    def costs(self) -> list[float]:
        """The best first. A run without a valid answer has an infinitely bad one."""
        maximises = self.runs[0].maximises
        worst = -math.inf if maximises else math.inf
        return sorted((worst if r.cost is None else r.cost for r in self.sound), reverse=maximises)

    @property
    def median_cost(self) -> float:
        """Of two in the middle, the worse."""
        return self.costs[len(self.costs) // 2]

    def leads(self, other: "Score") -> bool:
        """Only where the runs show it: a time-out says nothing about a longer limit."""
        if not self.sound or not other.sound or self.statuses[WRONG]:
            return False
        if math.isfinite(self.median):
            theirs = other.median / LEVEL if math.isfinite(other.median) else other.limit
            return self.median < theirs
        if math.isfinite(other.median) or self.limit > other.limit or self.runs[0].needs_proof:
            return False
        return _beats(self.median_cost, other.median_cost, self.runs[0].maximises)


def scores(runs: Iterable[Run]) -> dict[str, list[Score]]:
    """By instance, ours first."""
    groups: dict[str, dict[object, list[Run]]] = {}
    for run in runs:
        groups.setdefault(run.instance, {}).setdefault(run.key[:-1], []).append(run)
    return {
        name: sorted(map(Score, own.values()), key=lambda score: not score.is_ours)
        for name, own in groups.items()
    }


def standing(own: Sequence[Score]) -> str:
    """Of our default settings against the peers on one instance."""
    ours = next((score for score in own if score.solver == OURS), own[0])
    peers = [score for score in own if not score.is_ours and score.sound]
    if not ours.is_ours or not peers:
        return "not compared"
    if not ours.sound or ours.statuses[WRONG] or any(peer.leads(ours) for peer in peers):
        return "lost"
    return "won" if all(ours.leads(peer) for peer in peers) else "level or undecided"
