"""GLS and FLS in plain Python, on the user's own `Landscape`. Equations are the paper's."""

import ast
import math
import random
import time
from collections import Counter, OrderedDict
from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from genet_host.driver import Outcome
from genet_hw.algorithms.costs import lambda_details
from genet_hw.algorithms.devices import batch_of
from genet_hw.algorithms.gls import completed, limited
from genet_hw.families.landscape import Landscape, Move, features_of
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.errors import InputError
from genet_sim.gls.settings import GlsSettings
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.snapshots import Snapshot

#: A smaller share of the cost is rounding, which must not pass for a gain or for a mistake.
_NOISE, _MISTAKE = 1e-12, 1e-9
_PLAIN_STATE = ("lambda_", "cycles", "moves", "best_cycle", "finished", "best", "best_rank")


@contextmanager
def open_search(
    problem: Landscape[Any], settings: GlsSettings, request: Request
) -> Iterator[Search]:
    """Draw each replica's first solution."""
    settings = completed(settings, request, alpha=0.3)
    numbers = batch_of(request, request.replicas).numbers.tolist()
    replicas = [Replica(problem, settings, request, number) for number in numbers]

    def result_of(outcome: Outcome) -> Result:
        winner = replicas[outcome.winner]
        details = {"evaluations": winner.tried, **lambda_details(winner.lambda_)}
        return request.result(winner.best, outcome, settings, details=details)

    engine = LandscapeEngine(replicas)
    yield Search(limited(request, settings), engine, lambda at: replicas[at].best, result_of)


class Replica:
    def __init__(
        self, landscape: Landscape[Any], settings: GlsSettings, request: Request, number: int
    ) -> None:
        self.landscape, self.settings, self.stop_at = landscape, settings, request.stop_at
        self.lambda_ = settings.lambda_ or 0.0
        self.penalties: Counter[Hashable] = Counter()
        self.cycles = self.moves = self.tried = self.best_cycle = 0
        self.finished = False

        rng = random.Random(f"{request.seed} {number}")
        # Drawn in any case, so that the order of the parts does not depend on a start.
        drawn = landscape.initial(rng)
        self.best = drawn if request.start is None else request.start
        self.best_rank = (math.inf, math.inf)
        self._enter(self.best)
        parts = list(landscape.parts())
        rng.shuffle(parts)
        self.parts = {part: place for place, part in enumerate(parts)}
        #: The parts whose activation bit is on, the longest waiting first.
        self.active = OrderedDict.fromkeys(parts)
        #: The part that is being tried, and the neighbours tried before it.
        self.trying: tuple[Hashable, int] | None = None
        #: Each step is small, so that limits and Ctrl-C are heeded.
        self.steps = self._guided_local_search()

    def _guided_local_search(self) -> Iterator[None]:
        while True:
            yield from self._fast_local_search()
            self.cycles += 1
            self._penalise()
            violations, cost = self.best_rank
            if self.stop_at is not None and not violations and cost <= self.stop_at:
                self.finished = True
            yield

    def _fast_local_search(self) -> Iterator[None]:
        while self.active:
            part, _ = self.active.popitem(last=False)
            self.trying = part, self.tried
            for neighbour in self.landscape.neighbours(self.solution, part):
                self.tried += 1
                move = neighbour if isinstance(neighbour, Move) else self._move_to(neighbour)
                if self._improves(move):
                    self._take(move)
                    self._activate([*move.lost, *move.gained])
                    self.active[part] = None
                    break
                yield
            self.trying = None
            yield

    def state(self) -> str:
        """Write the state as a Python literal, as it was before the part that is being tried."""
        active = [*(self.trying or ())[:1], *self.active]
        state = {name: getattr(self, name) for name in _PLAIN_STATE} | {
            "tried": self.trying[1] if self.trying else self.tried,
            "solution": self.solution,
            "penalties": dict(self.penalties),
            "active": [self.parts[part] for part in active],
        }
        try:
            if ast.literal_eval(repr(state)) == state:
                return repr(state)
        except (ValueError, SyntaxError):
            pass
        raise InputError(
            "a Landscape can be saved only if its solutions and features are made of plain "
            "numbers, text, tuples, lists, sets and dicts"
        )

    def restore(self, text: str) -> None:
        state, parts = ast.literal_eval(text), list(self.parts)
        self._enter(state["solution"])
        for name in (*_PLAIN_STATE, "tried"):
            setattr(self, name, state[name])
        self.penalties = Counter(state["penalties"])
        self.active = OrderedDict.fromkeys(parts[place] for place in state["active"])
        self.trying, self.steps = None, self._guided_local_search()

    def _move_to(self, neighbour: Any) -> Move[Any]:
        features = features_of(self.landscape, neighbour)
        return Move(
            change=self.landscape.cost(neighbour) - self.cost,
            lost=[feature for feature in self.features if feature not in features],
            gained=[feature for feature in features if feature not in self.features],
            apply=lambda: neighbour,
        )

    def _improves(self, move: Move[Any]) -> bool:
        """Tell whether h of equation 8 falls."""
        penalty = self.penalties.__getitem__
        added = sum(map(penalty, move.gained)) - sum(map(penalty, move.lost))
        noise = 0 if isinstance(move.change, int) else _NOISE * abs(self.cost)
        return move.change + self.lambda_ * added < -max(noise, _NOISE * self.lambda_)

    def _take(self, move: Move[Any]) -> None:
        cost, features = self.cost, set(self.features)
        expected = Counter(features)
        expected.update(move.gained)
        expected.subtract(move.lost)
        self.moves += 1
        self._enter(move.apply())
        size = max(abs(cost), abs(self.cost), *map(abs, self.features.values()))
        if abs(cost + move.change - self.cost) > _MISTAKE * size:
            raise InputError(
                f"a Move's change is {move.change}, but cost went by {self.cost - cost}"
            )
        expected.subtract(self.features.keys())
        if wrong := [feature for feature, count in expected.items() if count]:
            raise InputError(f"a Move's lost and gained are wrong about the feature {wrong[0]!r}")

    def _enter(self, solution: Any) -> None:
        self.solution, self.cost = solution, self.landscape.cost(solution)
        self.features = features_of(self.landscape, solution)
        if not math.isfinite(self.cost):
            raise InputError(f"a solution's cost must be a finite number, not {self.cost}")
        if self.best_rank > (0, self.cost):
            rank = (len(list(self.landscape.broken(solution))), self.cost)
            if rank < self.best_rank:
                self.best, self.best_rank = solution, rank
                self.best_cycle = self.cycles + bool(self.moves)

    def _penalise(self) -> None:
        """Penalise the features of greatest utility, by equations 10 and 11."""
        costly = {feature: cost for feature, cost in self.features.items() if cost > 0}
        if not costly:  # nothing can move the search again
            self.finished = True
            return
        if not self.lambda_:
            total = self.cost if self.cost > 0 else sum(costly.values())
            self.lambda_ = (self.settings.alpha or 0) * total / len(self.features)
        if self.settings.reset and self.cycles % self.settings.reset == 0:
            self.penalties.clear()
            self.active.update(dict.fromkeys(self.parts))
            return
        utilities = {f: cost / (1 + self.penalties[f]) for f, cost in costly.items()}
        greatest = max(utilities.values())
        chosen = [feature for feature, utility in utilities.items() if utility == greatest]
        self.penalties.update(chosen)
        self._activate(chosen)

    def _activate(self, features: Collection[Hashable]) -> None:
        parts: Iterable[Hashable] = self.parts
        if self.settings.fls:
            parts = {part for feature in features for part in self.landscape.parts_of(feature)}
            if strangers := parts - self.parts.keys():
                raise InputError(f"parts_of gave {strangers.pop()!r}, which is not among parts")
        # In a fixed order, because that of a set of strings differs from one process to the next.
        self.active.update(dict.fromkeys(sorted(parts, key=self.parts.__getitem__)))


class LandscapeEngine(Engine):
    def __init__(self, replicas: list[Replica]) -> None:
        self.replicas = replicas

    def step(self, until: int) -> Standings:
        for replica in self.replicas:
            deadline = time.perf_counter() + self.seconds_per_step / len(self.replicas)
            while replica.cycles < until and not replica.finished:
                next(replica.steps)
                if time.perf_counter() >= deadline:
                    break
        rows = [(r.cycles, r.moves, *r.best_rank, r.best_cycle, r.finished) for r in self.replicas]
        return Standings(*map(np.array, zip(*rows, strict=True)))

    def snapshot(self) -> Snapshot:
        return {"states": np.array([replica.state().encode() for replica in self.replicas])}

    def restore(self, snapshot: Snapshot) -> None:
        for replica, state in zip(self.replicas, snapshot["states"].tolist(), strict=True):
            replica.restore(state.decode())
