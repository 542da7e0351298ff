"""The generations of ICHEA (Figure 3.5), for all replicas in step. A cycle is a generation."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from genet_sim.arrays import Flags, Integers, Reals, Tensor
from genet_sim.continuous import additions, breeding, survival
from genet_sim.continuous.criteria import NOBODY, Criteria, Rank
from genet_sim.continuous.generator import RandomGenerator
from genet_sim.continuous.model import Model, strengths
from genet_sim.continuous.records import Records
from genet_sim.continuous.settings import ContinuousSettings
from genet_sim.continuous.space import ABSENT, RealSpace
from genet_sim.continuous.stages import Stages
from genet_sim.errors import InputError
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.snapshots import Snapshot

#: Why a replica has stopped.
ENDINGS = ("", "solution", "max_evaluations", "give_up", "timeline")
#: Smaller relative gains than these do not end a stall: of an error, and of a cost.
_NOTABLE_ERROR, _NOTABLE_COST = 0.05, 1e-9

_ON_DEVICE = ("population", "repertoire", "suspended")
#: The rest of the state, by the part that holds it.
_ON_HOST = {
    "": "cycles moves endings idle mark_violations mark_score period_start",
    "space": "evaluations epochs",
    "stages": "exponent filled added waited stalls centres squared_radii",
    "records": "violations score cost cycle points errors",
}


class ContinuousEngine(Engine):
    """Runs ICHEA on real variables, under settings whose defaults have been filled in.

    `start` has rows of points: a warm start, and then the rest of its population.
    """

    def __init__(
        self,
        model: Model,
        settings: ContinuousSettings,
        xp: Any = np,
        *,
        batch: Batch = ALONE,
        stop_at: float | None = None,
        start: Reals | None = None,
    ) -> None:
        assert settings.population
        self.model, self.settings, self.size = model, settings, settings.population
        self._require_room()
        seed, replicas = batch.seed, batch.replicas
        has_choice = model.has_objective and (model.low < model.high).any()
        self.goal = (-np.inf if stop_at is None else stop_at) if has_choice else np.inf
        self.space = RealSpace(model, replicas, xp)
        self.rng = RandomGenerator(batch, xp)
        self.criteria = Criteria(self.space, counts_violations=not settings.differential)
        shrinks = bool(settings.shrink) and start is None
        self.stages = Stages(self.criteria, self.size, shrinks=shrinks, order=self._order(seed))
        self.records = Records(self.space)
        self.cycles, self.moves, self.endings, self.idle = np.zeros((4, replicas), np.int64)
        #: The evaluations or generations that there had been when the present time began.
        self.period_start = np.zeros(replicas, np.int64)
        #: The leader's rank when it last gained.
        self.mark_violations, self.mark_score = np.full(replicas, NOBODY), np.zeros(replicas)
        self.repertoire = self.space.empty(replicas, self.size)
        self.suspended = self.space.empty(replicas, survival.SUSPENSION, survival.deaths(self.size))
        self.population = self.space.empty(replicas, self.size)
        with np.errstate(all="ignore"):
            self._allow()
            self._renew(self._first_points(start), np.ones(replicas, bool))
        self._note_endings()

    def _require_room(self) -> None:
        for name, limit in (
            ("max_evaluations", self.settings.max_evaluations),
            ("the evaluations of each time", self.model.period_evaluations),
        ):
            if limit is not None and limit < 2 * self.size:
                raise InputError(
                    f"{name} must be at least twice the population of {self.size}, not {limit}"
                )

    def _order(self, seed: int) -> Integers | None:
        if (order := self.settings.add_constraints) is None:
            return None
        if order == "given":
            return np.arange(self.space.constraints)
        shares = strengths(self.model, seed)
        return np.argsort(shares if order == "rising" else -shares, kind="stable")

    def _first_points(self, start: Reals | None) -> Tensor:
        space, xp, size = self.space, self.space.xp, self.size
        points = self._scatter()
        if start is not None:
            # A population that has closed in on one point could not leave it, so half is kept.
            # The others lie about the start at all distances.
            known = space.clip(xp.asarray(start[: size // 2].copy()))
            near = slice(len(known), size)
            shares = xp.asarray(np.geomspace(1e-6, 1, size - len(known))[:, None])
            points[:, near] = known[0] + shares * (points[:, near] - known[0])
            points[:, : len(known)] = known
        return space.clip(points)

    def _scatter(self) -> Tensor:
        return breeding.scatter(self.space, self.rng, self.size)

    def _allow(self) -> None:
        """Set how many evaluations each replica may make. One is held back to confirm a record."""
        allowed = np.full(len(self.cycles), self.settings.max_evaluations or 2**62)
        if self.model.period_evaluations:
            allowed = np.minimum(allowed, self.period_start + self.model.period_evaluations)
        self.space.allowed = np.where(self.endings == 0, allowed - 1, 0)

    def _renew(self, points: Tensor, replicas: Flags) -> None:
        """Restart some replicas' populations from new evaluations of these points."""
        space, xp = self.space, self.space.xp
        chosen = xp.asarray(replicas[:, None, None])
        fresh = space.evaluate_where(points, xp.asarray(np.tile(replicas[:, None], self.size)))
        self.population = xp.where(fresh[..., -1:] == ABSENT, self.population, fresh)
        kept = xp.where(chosen, ABSENT, self.repertoire)
        self.repertoire = survival.enqueue(self.criteria, kept, fresh)
        self.suspended = xp.where(chosen[..., None], ABSENT, self.suspended)
        self.mark_violations[replicas], self.idle[replicas] = NOBODY, 0
        self.records.offer(fresh, self.cycles)

    def _period_is_over(self) -> Flags:
        if self.model.period_evaluations:
            return self.space.evaluations >= self.period_start + self.model.period_evaluations - 1
        return self.cycles >= self.period_start + (self.model.period_generations or 2**62)

    def _change_time(self, replicas: Flags) -> None:
        space = self.space
        clock = space.evaluations if self.model.period_evaluations else self.cycles
        self.period_start = np.where(replicas, clock, self.period_start)
        space.epochs += replicas
        self._allow()
        self.records.forget(replicas)
        self.stages.reopen(replicas, widen=False)
        points = space.points(self.population)
        if self.settings.restart:
            points = self._after_change()
        self._renew(points, replicas)

    def _after_change(self) -> Tensor:
        """Choose new points: the best of each recent time, in case it recurs, and random ones."""
        epochs, points = self.space.epochs[:, None], self._scatter()
        earlier = epochs - 1 - np.arange(max(self.size // 4, 1))
        bests = self.records.points[np.arange(len(epochs))[:, None], np.maximum(earlier, 0)]
        xp, count = self.space.xp, earlier.shape[1]
        has_been = xp.asarray(earlier[:, :, None] >= 0)
        points[:, :count] = xp.where(has_been, xp.asarray(bests), points[:, :count])
        return points

    def _marry(self, rank: Rank) -> tuple[Tensor, Tensor]:
        """Choose the parents, and each one's mates."""
        space, rng, settings, population = self.space, self.rng, self.settings, self.population
        if settings.differential:
            mates = additions.differential_mates(space, rng, population, rank)
            return population, mates[:, :, None]
        winners = breeding.tournament(space, rng, breeding.novelty(space, population), rank)
        parents = space.take(population, winners)
        mates = parents[:, space.xp.asarray((np.arange(self.size) ^ 1) % self.size)]
        mates = breeding.arrange(
            self.criteria, rng, parents, mates, self.repertoire, settings.arranged_rate
        )
        mates = space.points(mates)
        many = breeding.with_vertices(
            space, rng, space.points(parents), mates, settings.vertices or 0
        )
        if self.model.has_objective:
            best = space.points(space.take(population, rank.best(space.xp)))
            pulled = breeding.toward_best(rng, mates, best)
            many = space.xp.concatenate((many, pulled[:, :, None]), axis=2)
        return parents, many

    def _breed(self, rank: Rank) -> Tensor:
        space, xp, rng, settings = self.space, self.space.xp, self.rng, self.settings
        parents, mates = self._marry(rank)
        pairs = xp.arange(self.size) // 2
        crosses = rng.uniform("crossover", self.size)[:, pairs] < (settings.crossover_rate or 0)
        crosses = crosses & xp.asarray(self.endings[:, None] == 0)
        steps, per_call = settings.crossover_steps or 1, settings.steps_per_call or 1
        broods = breeding.intermarry(self.criteria, parents, mates, crosses, steps, per_call)
        if settings.differential:
            offspring = broods[:, :, 0]
        elif self.model.has_objective:
            best = breeding.best_of(self.criteria, broods[:, :, :-1])
            offspring = xp.concatenate((best, broods[:, :, -1]), axis=1)
            parents = xp.concatenate((parents, parents), axis=1)
        else:
            offspring = breeding.best_of(self.criteria, broods)
        if settings.mutation_rate:
            points = space.points(xp.where(offspring[..., -1:] == ABSENT, parents, offspring))
            mutants = breeding.mutate(space, rng, points, settings.mutation_rate)
            offspring = xp.where(mutants[..., -1:] == ABSENT, offspring, mutants)
        if settings.repair_steps and space.constraints:
            offspring = additions.repair(self.criteria, rng, offspring, settings.repair_steps)
        return offspring

    def _replace(self, rank: Rank, offspring: Tensor, young: Rank) -> None:
        space, xp, size = self.space, self.space.xp, self.size
        if self.settings.differential:
            self.population = xp.where(rank.beats(young)[..., None], self.population, offspring)
            return
        pool = xp.concatenate((self.population, offspring), axis=1)
        rank = Rank(*(xp.concatenate(both, axis=1) for both in zip(rank, young, strict=True)))
        order = (
            survival.by_slots(space, rank, size) if self.settings.diversity else rank.order(space)
        )
        turn = self.rng.generation % survival.SUSPENSION
        self.population, self.suspended[:, turn] = survival.random_death(
            self.criteria, self.rng, space.take(pool, order), size, self.suspended[:, turn]
        )
        self.repertoire = survival.enqueue(self.criteria, self.repertoire, offspring)

    def _watch_for_stalls(self, running: Flags, rank: Rank, leader: Rank) -> None:
        space, settings, mark = self.space, self.settings, self.mark_score
        is_cost = (self.mark_violations == 0) & self.model.has_objective
        mark = mark - abs(mark) * np.where(is_cost, _NOTABLE_COST, _NOTABLE_ERROR)
        gains = leader.beats(Rank(self.mark_violations, mark))
        self.mark_violations = np.where(gains, leader.violations, self.mark_violations)
        self.mark_score = np.where(gains, leader.score, self.mark_score)
        self.idle = np.where(gains, 0, self.idle + 1)
        stalled = running & (self.idle >= (settings.patience or 2**62))
        if not stalled.any():
            return
        if settings.restart:
            self.stages.reopen(stalled, widen=True)
            self._renew(self._scatter(), stalled)
            return
        is_peer = rank.violations == rank.violations.min(axis=1, keepdims=True)
        worst = space.xp.where(is_peer, rank.score, -np.inf).argmax(axis=1)
        centres, edges = (
            space.to_host(space.points(space.take(self.population, which)))
            for which in (rank.best(space.xp), worst)
        )
        for replica in np.flatnonzero(stalled).tolist():
            self.stages.forbid(replica, centres[replica], edges[replica])
        self.mark_violations[stalled] = NOBODY

    def _generation(self) -> None:
        space, running = self.space, self.endings == 0
        self.rng.generation += 1
        self._allow()
        if (changes := running & self._period_is_over()).any():
            self._change_time(changes)
        self.cycles = self.cycles + running

        rank = self.criteria.rank(self.population)
        offspring = self._breed(rank)
        young = self.criteria.rank(offspring)
        self.records.offer(offspring, self.cycles)
        self._replace(rank, offspring, young)
        self.moves = self.moves + space.to_host((young.violations < NOBODY).sum(axis=1))

        rank = self.criteria.rank(self.population)
        leader = Rank(*map(space.to_host, rank.take(space, rank.best(space.xp))))
        self._watch_for_stalls(running, rank, leader)
        newly_valid = space.to_host((young.violations == 0).sum(axis=1))
        self.mark_violations[self.stages.advance(newly_valid, leader.violations == 0)] = NOBODY
        self.records.measure(running)
        self._note_endings()

    def _note_endings(self) -> None:
        settings, records, model = self.settings, self.records, self.model
        is_last = self.space.epochs == len(model.times) - 1
        reasons = (
            (records.violations == 0) & (records.cost <= self.goal) & (not model.changes),
            self.space.evaluations >= (settings.max_evaluations or 2**62) - 1,
            self.cycles - records.cycle >= (settings.give_up or 2**62),
            is_last & self._period_is_over(),
        )
        self.endings = np.where(self.endings, self.endings, np.select(reasons, range(1, 5)))

    def step(self, until: int) -> Standings:
        deadline = time.perf_counter() + self.seconds_per_step
        with np.errstate(all="ignore"):
            while self.rng.generation < until and not self.endings.all():
                self._generation()
                if time.perf_counter() >= deadline:
                    break
        records, finished = self.records, self.endings == ENDINGS.index("solution")
        return Standings(
            cycles=self.cycles,
            moves=self.moves,
            # Only the best of the last time can be the answer.
            violations=records.violations + (self.space.epochs < len(self.model.times) - 1),
            cost=records.cost.copy() if self.model.has_objective else None,
            best_cycle=records.cycle.copy(),
            finished=finished,
            spent=(self.endings > 0) & ~finished,
        )

    def ranked_points(self, replica: int) -> Reals:
        """Copy a replica's population to the host, with the best first."""
        with np.errstate(all="ignore"):
            order = self.criteria.rank(self.population).order(self.space)
        points: Reals = self.space.to_host(
            self.space.points(self.population[replica, order[replica]])
        )
        return points

    def _host_state(self) -> Iterator[tuple[str, object, str]]:
        for part, names in _ON_HOST.items():
            for name in names.split():
                yield f"{part}_{name}".lstrip("_"), getattr(self, part, self), name

    def snapshot(self) -> Snapshot:
        state = {key: np.array(getattr(holder, name)) for key, holder, name in self._host_state()}
        return state | {n: np.array(self.space.to_host(getattr(self, n))) for n in _ON_DEVICE}

    def restore(self, snapshot: Snapshot) -> None:
        for key, holder, name in self._host_state():
            setattr(holder, name, snapshot[key].copy())
        for name in _ON_DEVICE:
            setattr(self, name, self.space.xp.asarray(snapshot[name].copy()))
        self.rng.generation = int(self.cycles.max())
        self.stages.apply()
