"""How hot each stage of an annealing run is, and how many cycles it gets."""

import itertools
import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from genet_sim.annealing.settings import FIRST_HOT_STAGE, MOST_STAGES, SHARES
from genet_sim.arrays import Integers, starts_of
from genet_sim.networks.exams import ExamGraph
from genet_sim.runtime.sources import constants_of

_CPP = constants_of("annealing/annealing.hpp")
#: Temperatures and odds reach the kernel as whole multiples of 1 / UNIT.
UNIT = 1 << _CPP["fraction_bits"]
#: An exam freezes near this multiple of its norm, to within a factor of about e ** _SPREAD.
_FREEZING, _SPREAD = 0.8, 0.6
#: The part of the run that is spread evenly over the logarithm of the temperature.
_EVEN = 0.15
#: The part of the usual run after which a timetable keeps its shape.
_WARM = 0.6
_COLDEST = 0.7
_PILOT_CYCLES = 2
#: The part of a time limit that is planned for, and the part that is worth another cooling.
_PLANNED, _WORTH_COOLING = 0.99, 0.25
#: Without any limit, each cooling takes four times as long as the last.
_FIRST_SECONDS = 30


def odds() -> Integers:
    """Tabulate the quantiles of the logistic distribution, from which the kernel draws."""
    count = 1 << _CPP["odds_bits"]
    chances = (np.arange(count) + 0.5) / count
    quantiles: Integers = np.rint(UNIT * np.log((1 - chances) / chances)).astype(np.int32)
    return quantiles


def norms_of(graph: ExamGraph) -> NDArray[np.float64]:
    """Weigh each exam by the Euclidean norm of the numbers of students that it shares."""
    squares = np.bincount(graph.owners, graph.shared.astype(np.float64) ** 2, graph.exam_count)
    return np.sqrt(squares, dtype=np.float64)


def temperatures(norms: NDArray[np.float64], *, is_warm: bool = False) -> Integers:
    """Return the first and last temperature of each stage of a cooling.

    Most of the time goes to the temperatures at which exams freeze.
    """
    norms = norms[norms > 0] if norms.any() else np.ones(1)
    hottest = 2 * (norms**3).sum() / (norms**2).sum()
    logs = np.linspace(math.log(hottest), math.log(_COLDEST), 128)
    nearness = np.exp(-0.5 * ((logs[:, None] - np.log(_FREEZING * norms)) / _SPREAD) ** 2)
    freezing = nearness @ np.sqrt(norms)
    elapsed = np.cumsum((1 - _EVEN) * freezing / freezing.sum() + _EVEN / len(logs))
    skipped, shares = _WARM * is_warm, SHARES[FIRST_HOT_STAGE:]
    beginnings = np.append(_WARM, skipped + (1 - skipped) * starts_of(shares)[:-1] / sum(shares))
    # Coarse steps, so that machines whose logarithms differ in the last bit still agree.
    octaves = np.rint(16 * np.interp(beginnings, elapsed, logs) / math.log(2)) / 16
    warm, *hot = np.rint(UNIT * 2**octaves).tolist()
    return np.array([(0, 0), (warm, 0), *itertools.pairwise([*hot, 0])], dtype=np.int64)


class Planner:
    """Gives each stage its cycles as it begins, so that the run is cold when a limit comes.

    The clock plays a part only if it would end the run before `max_cycles`. `lengths` are those of
    the stages, or of the whole cooling, and take the place of both limits.
    """

    def __init__(
        self,
        max_cycles: int | None,
        seconds: float,
        lengths: Sequence[int] = (),
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._lengths = lengths if len(lengths) > 1 else ()
        self._max_cycles = lengths[0] if len(lengths) == 1 else max_cycles
        self._seconds = math.inf if lengths else seconds
        self._clock = clock
        self._began = self._rate = math.nan
        self._mark = (0.0, 0.0)

    def begin(self, cycles: float) -> None:
        """Start the clock, unless it is already running."""
        if math.isnan(self._began):
            self._began = self._clock()
            self._mark = (self._began, cycles)

    def length(self, stage: int, first_cycle: int, cycles: float) -> int | None:
        """Return a stage's cycles, or None if the run is over. `cycles` is the replicas' mean."""
        if self._lengths:
            return self._lengths[stage] if stage < len(self._lengths) else None
        now = self._clock()
        if now > self._mark[0] and cycles > self._mark[1]:
            self._rate, self._mark = (cycles - self._mark[1]) / (now - self._mark[0]), (now, cycles)
        coolings, place = divmod(stage, len(SHARES))
        seconds = self._seconds
        if math.isinf(seconds) and self._max_cycles is None:
            seconds = _FIRST_SECONDS * 4**coolings
        seconds_left = _PLANNED * seconds - (now - self._began)
        cycles_left = 2**62 if self._max_cycles is None else max(self._max_cycles - first_cycle, 0)
        if not place:
            is_late = seconds_left < _WORTH_COOLING * seconds or not cycles_left
            is_over = stage == MOST_STAGES or (stage and is_late)
            return None if is_over else min(_PILOT_CYCLES, cycles_left)
        if math.isfinite(seconds):
            by_clock = _PILOT_CYCLES if math.isnan(self._rate) else self._rate * seconds_left
            cycles_left = round(min(cycles_left, max(by_clock, 0)))
        share, rest = SHARES[place], sum(SHARES[place:])
        return cycles_left * share // rest
