"""The software reference for a network with general nodes or swaps.

It makes each move on a copy of the state and computes the energy of that, where the kernel follows
only what changes.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from genet_sim.arrays import Integers, Tensor, grouped, owners_of, starts_of
from genet_sim.genet.simulator import COUNTERS, LEARN
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.networks.terms import FAR, UNIT, joined
from genet_sim.runtime import streams
from genet_sim.runtime.engine import Standings
from genet_sim.runtime.snapshots import Snapshot
from genet_sim.settings import HELD_CYCLES, STEPS_PER_EASING
from genet_sim.tensor import TensorSimulator, sum_lists
from genet_sim.tensor.moves import Moves, MoveTensors
from genet_sim.tensor.terms import TermTensors

_BARRED = 2**62


def _node_table(network: Network) -> Integers:
    """Make a row of atmost nodes for each label, filled up with distinct numbers past the last."""
    nodes, starts = network.nodes_by_label()
    labels = owners_of(starts)
    places = np.arange(len(labels)) - starts[labels]
    spare = network.node_count + np.arange(places.max(initial=0) + 1)
    table = np.tile(spare, (network.label_count, 1))
    table[labels, places] = nodes
    return table


class GeneralTensorSimulator(TensorSimulator):
    """Runs a job with general nodes or swaps as array code."""

    _COLUMNS = (*COUNTERS, "cost", "stride", "forced", "finished")
    _ROWS = ("state", "best_state", "epoch_state", "streams", "held")
    _MOVING = (*_ROWS, "moves", "cost", "stride", "forced", "best_cycle", "best_conflicts")

    def __init__(self, job: Job, xp: Any = np) -> None:
        super().__init__(job, xp)
        network, xp, column = job.network, self.xp, (job.replicas, 1)
        self._tensors, self._choices = TermTensors(network, xp), MoveTensors(job, xp)
        self._terms = terms = self._tensors.terms
        self._term_weights = xp.ones((job.replicas, terms.places[-1]), dtype=np.int32)
        self._cost, self._stride = xp.full(column, FAR, np.int64), xp.ones(column, np.int64)
        self._forced, self._finished = xp.full(column, -1, np.int64), xp.zeros(column, np.bool_)
        self._held = xp.zeros((job.replicas, network.cluster_count), dtype=np.int64)
        self._kick = xp.asarray(np.array([[rules.heuristics.kick] for rules in job.rules]))
        self._prefers_lowest = xp.asarray(
            np.array([[rules.heuristics.prefers_lowest] for rules in job.rules])
        )
        self._strides = xp.asarray(np.array([[rules.heuristics.strides] for rules in job.rules]))

        self._replicas = xp.arange(job.replicas)[:, None, None]
        self._clusters = xp.arange(network.cluster_count)
        self._offsets = xp.asarray(network.offsets)
        ends = network.connections.astype(np.int64)
        keys = np.append(ends[:, 0] * network.label_count + ends[:, 1], FAR)
        self._by_key = xp.asarray(keys.argsort())
        self._keys = xp.asarray(np.sort(keys))
        by_cluster, starts = grouped(network.cluster_of[ends.ravel()], network.cluster_count)
        self._linked, self._linked_starts = xp.asarray(by_cluster // 2), xp.asarray(starts)
        self._members = xp.asarray(network.node_members)
        self._node_starts = xp.asarray(network.node_starts)
        self._nodes_of = xp.asarray(_node_table(network))
        self._node_row = network.node_count + self._nodes_of.shape[1]
        nodes = owners_of(starts_of([len(scope) for scope in terms.scopes]))
        by_cluster, starts = grouped(joined(terms.scopes), network.cluster_count)
        self._watchers, self._watcher_starts = xp.asarray(nodes[by_cluster]), xp.asarray(starts)
        self._log: list[tuple[int, Tensor]] = []
        self._mark_cycle()

    def _run_forever(self) -> Iterator[None]:
        while True:
            running = ~self._finished & (self._cycles == self._cycle)
            progressed = self._progressed > 0
            self._survey()
            for cluster in np.flatnonzero(self.job.network.sizes > 1).tolist():
                progressed |= self._examine_cluster(
                    cluster, running & (self._next_cluster <= cluster)
                )
                yield
            self._end_cycle(running, progressed)
            self._cycle += 1
            self._mark_cycle()
            yield

    def _survey(self) -> None:
        """Find what is violated now."""
        xp, terms = self.xp, self._terms
        self._counts = sum_lists(xp, self._is_on(self._members), self._node_starts)
        is_over = xp.zeros((self.job.replicas, self._node_row), dtype=np.bool_)
        is_over[:, : len(self._limits)] = self._counts > self._limits
        nodes = self._nodes_of[self._state + self._offsets[:-1]]
        clashes = (self._is_on(self._lower) & self._is_on(self._upper))[:, self._linked]
        self._in_plain_conflict = is_over[self._replicas, nodes].any(axis=2)
        self._in_plain_conflict |= sum_lists(xp, clashes, self._linked_starts) > 0
        self._nodes = self._tensors.nodes(self._state[:, None])
        self._violations = self._tensors.violations(self._nodes, self._cost - self._stride)
        is_violated, hard = self._violations[:, 0] > 0, terms.first_goal - terms.first_node
        blame = sum_lists(xp, is_violated[:, self._watchers], self._watcher_starts)
        self._in_conflict = self._in_plain_conflict | (blame > 0)
        broken = xp.concatenate((self._in_plain_conflict, is_violated[:, :hard]), axis=1)
        self._conflicts = broken.sum(axis=1, keepdims=True)
        goals = [xp.full_like(self._cost, -FAR), *self._nodes[hard:]]
        self._present_cost = xp.concatenate(goals, axis=1).max(axis=1, keepdims=True)

    def _counts_after(self, cluster: int, moves: Moves) -> Tensor:
        """Count the atmost nodes as each move would leave them, by replica and move."""
        xp, trials = self.xp, self.xp.arange(moves.index.shape[1])[:, None]
        counts = xp.zeros((*moves.index.shape, self._node_row), dtype=np.int32)
        left = xp.take_along_axis(self._state, moves.partner, axis=1)
        is_exchange = (moves.partner != cluster)[:, :, None].astype(np.int32)
        for labels, change in (
            (self._offsets[cluster] + self._state[:, cluster : cluster + 1], -1),
            (self._offsets[cluster] + moves.index, 1),
            (self._offsets[moves.partner] + left, -is_exchange),
            (self._offsets[moves.partner] + moves.partner_index, is_exchange),
        ):
            counts[self._replicas, trials, self._nodes_of[labels]] += change
        return counts[:, :, : len(self._limits)] + self._counts[:, None]

    def _connected(self, states: Tensor, cluster: int, partner: Tensor) -> Tensor:
        """Weigh the violated connections at the cluster and at each trial's partner."""
        xp, labels = self.xp, states + self._offsets[:-1]
        weights = xp.concatenate((self._connection_weights, 0 * self._cost), axis=1)[
            :, self._by_key
        ]

        def to(own: Tensor) -> Tensor:
            keys = xp.minimum(own, labels) * self.job.network.label_count + xp.maximum(own, labels)
            places = xp.searchsorted(self._keys, keys)
            found = xp.take_along_axis(weights, places.reshape((len(keys), -1)), axis=1)
            return found.reshape(keys.shape) * (self._keys[places] == keys)

        theirs = to(xp.take_along_axis(labels, partner[:, :, None], axis=2))
        theirs = theirs * ((self._clusters != cluster) & (partner != cluster)[:, :, None])
        return (to(labels[:, :, cluster : cluster + 1]) + theirs).sum(axis=2)

    def _energy(self, states: Tensor, counts: Tensor) -> Tensor:
        """Add up the energy of the atmost nodes and the general nodes."""
        excess = self.xp.maximum(counts - self._limits, 0)
        penalty = self.xp.where(self._graded[:, :, None], excess * (excess + 1) >> 1, excess)
        bound, nodes = self._cost - self._stride, self._tensors.nodes(states)
        general = self._tensors.violations(nodes, bound, self._term_weights)
        return UNIT * (penalty * self._node_weights[:, None]).sum(axis=2) + general.sum(axis=2)

    def _after(self, cluster: int, moves: Moves) -> Tensor:
        xp, is_partner = self.xp, self._clusters == moves.partner[:, :, None]
        states = xp.where(is_partner, moves.partner_index[:, :, None], self._state[:, None])
        return xp.where(self._clusters == cluster, moves.index[:, :, None], states)

    def _draw(self, cluster: int, draws: Tensor) -> Tensor:
        resting = self._streams[:, cluster : cluster + 1]
        stepped = streams.step(resting)
        self._streams[:, cluster : cluster + 1] = self.xp.where(draws, stepped, resting)
        return stepped

    def _nth(self, cluster: int, is_candidate: Tensor, draws: Tensor, least: int) -> Tensor:
        """Pick a random candidate of each replica. With fewer than `least`, nothing is drawn."""
        so_far = self.xp.cumsum(is_candidate, axis=1, dtype=np.int64)
        count = so_far[:, -1:]
        number = streams.pick(self._draw(cluster, draws & (count >= least)), count)
        return (so_far <= number).sum(axis=1, keepdims=True)

    def _examine_cluster(self, cluster: int, running: Tensor) -> Tensor:
        """Let a cluster choose among its moves, and mark the replicas that made progress."""
        xp, own = self.xp, slice(cluster, cluster + 1)
        is_held, on = self._held > self._cycles, self._state[:, own].copy()
        examines = running & ~is_held[:, own]
        examines &= self._in_conflict[:, own] | ~self._stays_at_rest
        # On a GPU, asking this would wait for the device.
        if xp is np and not examines.any():
            return examines
        is_forced = examines & (self._forced == cluster)
        draw = self._draw(cluster, examines & self._choices.draws(cluster))
        is_free = is_forced | self._in_plain_conflict[:, own]
        moves = self._choices.moves(cluster, self._state, draw, is_held, is_free)

        after, now = self._after(cluster, moves), self._state[:, None]
        changes = self._energy(after, self._counts_after(cluster, moves))
        changes -= self._energy(now, self._counts[:, None])
        if self.job.network.connection_count:
            changes += UNIT * self._connected(after, cluster, moves.partner)
            changes -= UNIT * self._connected(now + 0 * after, cluster, moves.partner)
        changes += (moves.index - on) * (self._prefers_lowest & (moves.partner == cluster))
        ranks = xp.where(moves.index == on, _BARRED, xp.where(moves.partner == cluster, 2, 1))
        changes = xp.where(moves.exists, xp.where(is_forced, ranks, changes), _BARRED)
        least = changes.min(axis=1, keepdims=True)
        chooses = examines & (least < _BARRED) & ~(self._stays_always & (least == 0))
        chosen = self._nth(cluster, changes == least, chooses, 2)
        move = Moves(*(xp.take_along_axis(field, chosen, axis=1) for field in moves))

        moved = chooses & (move.index != on)
        exchanged = moved & (move.partner != cluster)
        self._state = xp.where(moved, self._after(cluster, move)[:, 0], self._state).astype(
            np.int32
        )
        self._moves += moved.astype(np.int64) + exchanged
        self._held[:, own] = xp.where(is_forced, self._cycles + 1 + HELD_CYCLES, self._held[:, own])
        self._forced = xp.where(is_forced, -1, self._forced)
        self._note(moved, 0 * chosen + cluster, move.index)
        self._note(exchanged, move.partner, move.partner_index)
        self._survey()
        if self._terms.has_goal:
            is_better = moved & (self._conflicts == 0) & (self._present_cost < self._cost)
            self._keep_best(is_better, self._cycles + 1)
        return moved & ((least < 0) | ~self._needs_fall)

    def _keep_best(self, keeps: Tensor, cycle: Tensor) -> None:
        xp = self.xp
        self._best_conflicts = xp.where(keeps, self._conflicts, self._best_conflicts)
        self._best_cycle = xp.where(keeps, cycle, self._best_cycle)
        self._best_state = xp.where(keeps, self._state, self._best_state)
        is_valid = keeps & (self._conflicts == 0)
        met = (self._cost < FAR) & (self._present_cost <= self._cost - self._stride)
        self._stride = xp.where(is_valid & met & self._strides, 2 * self._stride, self._stride)
        self._cost = xp.where(is_valid, self._present_cost, self._cost)
        self._survey()

    def _end_cycle(self, running: Tensor, progressed: Tensor) -> None:
        xp, terms = self.xp, self._terms
        self._cycles += running
        self._keep_best(running & (self._conflicts < self._best_conflicts), self._cycles)
        has_won = (self._best_conflicts == 0) & (self._cost <= self.job.goal)
        self._finished = self._finished | (running & has_won)
        learns = self._count_quiet_cycle(running, progressed, ~self._finished)
        self._learn(learns)
        self._note(learns, 0 * self._cost + LEARN, 0 * self._cost)

        def is_due(period: Any) -> Tensor:
            return learns & (period > 0) & (self._learning_steps % xp.maximum(period, 1) == 0)

        grows = self._tensors.violated_places(self._nodes, self._violations)
        if terms.first_goal + 1 == len(terms.terms):
            grows[:, -1:] = grows[:, -1:] & (self._conflicts == 0)
        weights = self._term_weights
        weights += (learns & grows & (weights < self._cap)).astype(np.int32)
        weights -= (is_due(self._decay) & (weights > 1)).astype(np.int32)
        if self.job.network.cluster_count:
            kicks = is_due(self._kick) & self._in_conflict.any(axis=1, keepdims=True)
            self._forced = xp.where(kicks, self._nth(0, self._in_conflict, kicks, 1), self._forced)
        eases = is_due(0 * self._kick + STEPS_PER_EASING) & (self._stride > 1)
        self._stride = xp.where(eases, self._stride // 2, self._stride)

    def _note(self, happens: Tensor, cluster: Tensor, index: Tensor) -> None:
        if self.job.trace:
            row = self.xp.concatenate((happens.astype(np.int64), cluster, index), axis=1)
            self._log.append((self._cycle + 1, row))

    def take_events(self, replica: int) -> Integers:
        if self._log:
            cycles, rows = zip(*self._log, strict=True)
            log = self._to_host(self.xp.stack(rows))
            self._log.clear()
            for row, owner in np.argwhere(log[:, :, 0]).tolist():
                self._events[owner].append((cycles[row], *log[row, owner, 1:].tolist()))
        return super().take_events(replica)

    def step(self, until: int) -> Standings:
        standings = super().step(until)
        cost = self._to_host(self._cost)[:, 0] if self._terms.has_goal else None
        return standings._replace(cost=cost, finished=self._to_host(self._finished)[:, 0] > 0)

    def term_weights(self, replica: int) -> Integers:
        return self._to_host(self._term_weights[replica])

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._term_weights = self._weights(snapshot["term_list"], self._terms.places[-1])
