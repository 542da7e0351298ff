"""The software reference: GENET as array code over NumPy or CuPy, with replicas as the first axis.

Inputs are recomputed from their definition whenever a cluster is examined. That is slower than
the kernel's incremental updates, and so checks them.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from genet_sim.arrays import Integers, Tensor
from genet_sim.genet.simulator import COUNTERS, LEARN, Simulator
from genet_sim.genet.waves import Wave, waves_of
from genet_sim.job import Job
from genet_sim.runtime import streams
from genet_sim.runtime.engine import Standings
from genet_sim.runtime.snapshots import Snapshot, entries
from genet_sim.settings import FIRST_REHEATING, SHORTEST_PERIOD, STEP, Ties

_SECONDS_PER_CALL = 0.02
_ABOVE_ANY_INPUT = 2**40


def sum_lists(xp: Any, items: Tensor, starts: Tensor) -> Tensor:
    """Add up consecutive lists along the last axis. Prefix sums need no scatter and no atomics."""
    zero = xp.zeros((*items.shape[:-1], 1), dtype=np.int64)
    running = xp.cumsum(items, axis=-1, dtype=np.int64)
    totals = xp.concatenate((zero, running), axis=-1)[..., starts]
    return totals[..., 1:] - totals[..., :-1]


class TensorSimulator(Simulator):
    """Runs GENET as array code. It is the reference that the kernels and the chip must match.

    Nothing is copied between host and device within `step`, except the standings at its end.

    Args:
        job: the network, settings, seed and number of replicas.
        xp: the array module, `numpy` or `cupy`.
    """

    #: By their names in a snapshot: the tensors with one number for each replica, those with one
    #: for each cluster too, and those of both kinds that change before a cycle ends.
    _COLUMNS: tuple[str, ...] = COUNTERS
    _ROWS: tuple[str, ...] = ("state", "best_state", "epoch_state", "streams")
    _MOVING: tuple[str, ...] = ("state", "streams", "moves")

    def __init__(self, job: Job, xp: Any = np) -> None:
        self.job, self.xp = job, xp
        network, replicas = job.network, job.replicas
        self._waves = [Wave(*map(xp.asarray, wave)) for wave in waves_of(network)]
        self._cluster_of = xp.asarray(network.cluster_of)
        self._index_of = xp.asarray(
            np.arange(network.label_count) - network.offsets[network.cluster_of]
        )
        self._lower, self._upper = (xp.asarray(end.copy()) for end in network.connections.T)
        self._limits = xp.asarray(network.node_limits)

        def per_replica(values: list[Any]) -> Tensor:
            return xp.asarray(np.array(values)[:, None])

        self._stays_always = per_replica([rules.ties == Ties.STAY for rules in job.rules])
        self._stays_at_rest = per_replica([rules.ties != Ties.WANDER for rules in job.rules])
        self._graded = per_replica([rules.graded for rules in job.rules])
        self._needs_fall = per_replica([rules.needs_fall for rules in job.rules])
        self._patience = per_replica([rules.patience for rules in job.rules])
        self._cap = per_replica([np.int32(rules.weight_cap) for rules in job.rules])
        self._decay = per_replica([rules.decay for rules in job.rules])
        self._target_distance = per_replica([rules.target_distance for rules in job.rules])
        self._longest_period = per_replica([STEP * rules.ceiling for rules in job.rules])
        self._epoch = job.rules[0].epoch
        self._period, self._since_decay = STEP * self._decay, xp.zeros_like(self._decay)

        state, seeded = job.initial_state()
        self._state, self._best_state = xp.asarray(state), xp.asarray(state.copy())
        self._epoch_state, self._streams = xp.asarray(state.copy()), xp.asarray(seeded)
        self._counts = xp.asarray(np.array([network.node_counts(row) for row in state]))
        self._connection_weights = xp.ones((replicas, network.connection_count), dtype=np.int32)
        self._node_weights = xp.ones((replicas, network.node_count), dtype=np.int32)
        self._cycles, self._moves, self._learning_steps, self._quiet_cycles, self._best_cycle = (
            per_replica([0] * replicas) for _ in range(5)
        )
        self._best_conflicts = per_replica([network.cluster_count + 1] * replicas)

        #: Where each replica's cycle goes on, if a kernel had begun it, and what it had achieved.
        self._next_cluster, self._progressed = (per_replica([0] * replicas) for _ in range(2))

        self._cycle = 0
        self._steps = self._run_forever()
        self._mark_cycle()
        self._history: list[tuple[int, Tensor, Tensor, Tensor]] = []
        self._events: list[list[tuple[int, int, int]]] = [[] for _ in range(replicas)]

    def step(self, until: int) -> Standings:
        pause = time.monotonic() + _SECONDS_PER_CALL
        while self._cycle < until:
            next(self._steps)
            if time.monotonic() > pause:
                break
        totals = (self._cycles, self._moves, self._best_conflicts, self._best_cycle)
        cycles, moves, conflicts, best_cycle = self._to_host(self.xp.concatenate(totals, axis=1)).T
        return Standings(cycles, moves, conflicts, None, best_cycle, conflicts == 0)

    def learning_steps(self) -> Integers:
        return self._to_host(self._learning_steps)[:, 0]

    def _run_forever(self) -> Iterator[None]:
        """Run convergence cycles, with a chance to pause after every wave."""
        xp = self.xp
        while True:
            running = (self._best_conflicts > 0) & (self._cycles == self._cycle)
            before, progressed = self._at_cycle_start["state"], self._progressed > 0
            for wave in self._waves:
                progressed |= self._examine(wave, running)
                yield
            self._cycles += running

            conflicts = xp.zeros_like(self._best_conflicts)
            for wave in self._waves:
                in_conflict = self._on_inputs(wave, self._inputs(wave)) > 0
                conflicts += in_conflict.sum(axis=1, keepdims=True)
            improved = running & (conflicts < self._best_conflicts)
            self._best_conflicts = xp.where(improved, conflicts, self._best_conflicts)
            self._best_cycle = xp.where(improved, self._cycles, self._best_cycle)
            self._best_state = xp.where(improved, self._state, self._best_state)

            if (self._cycle + 1) % self._epoch == 0:
                self._adjust_period(running)
            learns = self._count_quiet_cycle(running, progressed, conflicts > 0)
            self._learn(learns)

            self._cycle += 1
            self._mark_cycle()
            if self.job.trace:
                self._history.append((self._cycle, before, self._state.copy(), learns))
            yield

    def _count_quiet_cycle(self, running: Tensor, progressed: Tensor, goes_on: Tensor) -> Tensor:
        """Close the cycle of the running replicas, and tell which of them are due to learn."""
        xp = self.xp
        quiet = xp.where(progressed, 0, self._quiet_cycles + 1)
        learns = running & goes_on & (quiet >= self._patience)
        self._quiet_cycles = xp.where(running, xp.where(learns, 0, quiet), self._quiet_cycles)
        self._next_cluster = xp.where(running, 0, self._next_cluster)
        self._progressed = xp.where(running, 0, self._progressed)
        return learns

    def _mark_cycle(self) -> None:
        """Note where a snapshot goes back to, since waves take the clusters out of their order."""
        tensors = ((name, getattr(self, f"_{name}", None)) for name in self._MOVING)
        self._at_cycle_start = {name: own.copy() for name, own in tensors if own is not None}

    def snapshot(self) -> Snapshot:
        tensors = {name: getattr(self, f"_{name}") for name in (*self._COLUMNS, *self._ROWS)}
        rows = {name: self._to_host(own) for name, own in (tensors | self._at_cycle_start).items()}
        return rows | {name: rows[name][:, 0] for name in self._COLUMNS} | self._weight_lists()

    def restore(self, snapshot: Snapshot) -> None:
        xp, network = self.xp, self.job.network
        for name in (*self._COLUMNS, *self._ROWS):
            old = getattr(self, f"_{name}")
            setattr(
                self, f"_{name}", xp.asarray(snapshot[name].reshape(old.shape).astype(old.dtype))
            )
        self._counts = xp.asarray(np.array([network.node_counts(row) for row in snapshot["state"]]))
        self._connection_weights = self._weights(
            snapshot["connection_list"], network.connection_count
        )
        self._node_weights = self._weights(snapshot["node_list"], network.node_count)
        # A kernel's replicas may be cycles apart. Those ahead wait for the others.
        cycles, finished = (
            snapshot["cycles"],
            snapshot.get("finished", snapshot["best_conflicts"] == 0),
        )
        self._cycle = int(cycles[finished == 0].min(initial=cycles.max()))
        self._steps = self._run_forever()
        self._mark_cycle()

    def _weights(self, lists: Integers, count: int) -> Tensor:
        """Make a tensor of `count` weights for each replica from a snapshot's lists."""
        weights = np.ones((len(lists), count), dtype=np.int32)
        for own, (places, values) in zip(weights, map(entries, lists), strict=True):
            own[places] = values
        return self.xp.asarray(weights)

    def _is_on(self, labels: Tensor) -> Tensor:
        return self._state[:, self._cluster_of[labels]] == self._index_of[labels]

    def _active_groups(self, wave: Wave) -> Tensor:
        return sum_lists(self.xp, self._is_on(wave.members), wave.member_starts)

    def _inputs(self, wave: Wave) -> Tensor:
        """Compute the inputs, by replica, cluster of the wave, and label."""
        xp = self.xp
        inhibition = self._connection_weights[:, wave.connections] * self._is_on(wave.partners)
        inputs = sum_lists(self.xp, inhibition, wave.connection_starts)
        if wave.nodes.size:
            others = self._counts[:, wave.nodes] - self._active_groups(wave)
            excess = xp.maximum(others + 1 - self._limits[wave.nodes], 0)
            excess = xp.where(self._graded, excess, xp.minimum(excess, 1))
            sent = self._node_weights[:, wave.nodes] * excess
            inputs += sum_lists(self.xp, sent[:, wave.groups], wave.group_starts)
        inputs = inputs.reshape((self.job.replicas, *wave.exists.shape))
        return xp.where(wave.exists, inputs, _ABOVE_ANY_INPUT)

    def _on_inputs(self, wave: Wave, inputs: Tensor) -> Tensor:
        on = self._state[:, wave.clusters]
        return self.xp.take_along_axis(inputs, on[:, :, None], axis=2)[:, :, 0]

    def _examine(self, wave: Wave, running: Tensor) -> Tensor:
        """Let each cluster of the wave choose a label, and mark the replicas that progressed."""
        xp = self.xp
        inputs = self._inputs(wave)
        current, least = self._on_inputs(wave, inputs), inputs.min(axis=2)
        stays = (current == least) & (self._stays_always | (self._stays_at_rest & (current == 0)))
        chooses = running & ~stays & (wave.clusters >= self._next_cluster)

        ties_so_far = xp.cumsum(inputs == least[:, :, None], axis=2, dtype=np.int64)
        ties = ties_so_far[:, :, -1]
        resting = self._streams[:, wave.clusters]
        stepped = streams.step(resting)
        self._streams[:, wave.clusters] = xp.where(chooses & (ties > 1), stepped, resting)
        chosen = (ties_so_far <= streams.pick(stepped, ties)[:, :, None]).sum(axis=2)

        old = self._state[:, wave.clusters]
        new = xp.where(chooses, chosen.astype(np.int32), old)
        # No two clusters of a wave share a node, so these indices do not repeat.
        others = self._counts[:, wave.nodes] - self._active_groups(wave)
        self._state[:, wave.clusters] = new
        self._counts[:, wave.nodes] = others + self._active_groups(wave)

        moved = new != old
        self._moves += moved.sum(axis=1, keepdims=True)
        return (moved & ((least < current) | ~self._needs_fall)).any(axis=1, keepdims=True)

    def _adjust_period(self, running: Tensor) -> None:
        """Slow decay if the epoch changed fewer clusters than the target, and else hasten it."""
        xp, whole = self.xp, 4 * max(self.job.network.cluster_count, 1)
        changed = (self._state != self._epoch_state).sum(axis=1, keepdims=True)
        period = self._period * (whole + self._target_distance - changed) // whole
        period = xp.minimum(xp.maximum(period, SHORTEST_PERIOD), self._longest_period)
        epochs = (self._cycle + 1) // self._epoch
        if epochs >= FIRST_REHEATING and epochs.bit_count() == 1:
            period = self._longest_period
        adjusts = running & (self._target_distance > 0)
        self._period = xp.where(adjusts, period, self._period)
        self._epoch_state = xp.where(adjusts, self._state, self._epoch_state)

    def _learn(self, learns: Tensor) -> None:
        xp = self.xp
        self._learning_steps += learns
        counted = self._since_decay + xp.where(learns & (self._decay > 0), STEP, 0)
        decays = learns & (self._decay > 0) & (counted >= self._period)
        self._since_decay = xp.where(decays, xp.minimum(counted - self._period, STEP - 1), counted)
        for weights, violated in (
            (self._connection_weights, self._is_on(self._lower) & self._is_on(self._upper)),
            (self._node_weights, self._counts > self._limits),
        ):
            weights += (learns & violated & (weights < self._cap)).astype(np.int32)
            weights -= (decays & (weights > 1)).astype(np.int32)

    def _to_host(self, tensor: Tensor) -> Integers:
        array: Integers = tensor.copy() if self.xp is np else self.xp.asnumpy(tensor)
        return array

    def state(self, replica: int) -> Integers:
        return self._to_host(self._state[replica])

    def best_state(self, replica: int) -> Integers:
        return self._to_host(self._best_state[replica])

    def connection_weights(self, replica: int, connections: Integers) -> Integers:
        return self._to_host(self._connection_weights[replica])[connections]

    def node_weights(self, replica: int) -> Integers:
        return self._to_host(self._node_weights[replica])

    def take_events(self, replica: int) -> Integers:
        if self._history:
            cycles, *tensors = zip(*self._history, strict=True)
            before, after, learned = (self._to_host(self.xp.stack(part)) for part in tensors)
            self._history.clear()
            # A cluster moves at most once in a cycle, so the two states tell every move.
            changed = np.concatenate((before != after, learned), axis=2)
            for row, owner, cluster in np.argwhere(changed).tolist():
                is_move = cluster < after.shape[2]
                what = (cluster, int(after[row, owner, cluster])) if is_move else (LEARN, 0)
                self._events[owner].append((cycles[row], *what))
        events, self._events[replica] = self._events[replica], []
        return np.array(events, dtype=np.int64).reshape(-1, 3)
