"""The moves of one examination as array code, as genet/moves.hpp has them in the kernel."""

from typing import Any, NamedTuple

import numpy as np

from genet_sim.arrays import Tensor, starts_of
from genet_sim.job import Job
from genet_sim.networks.terms import joined
from genet_sim.runtime import streams
from genet_sim.settings import SAMPLE


class Moves(NamedTuple):
    """Moves by replica and number. A move of the cluster alone has the cluster as its partner."""

    exists: Tensor
    index: Tensor
    partner: Tensor
    partner_index: Tensor


class MoveTensors:
    def __init__(self, job: Job, xp: Any) -> None:
        network, terms = job.network, job.network.terms
        assert terms is not None
        self.xp, self._network, self._permutation_count = xp, network, terms.permutation_count
        self._swapping = set(joined(terms.swap_groups[: len(terms.multisets)]).tolist())
        heuristics = [rules.heuristics for rules in job.rules]
        self._sampled_above = heuristics[0].sampled_above
        self._most_partners = max(own.partners for own in heuristics)
        self._partners = xp.asarray(np.array([[own.partners] for own in heuristics]))
        self._keeps = xp.asarray(np.array([[own.keeps_permutations] for own in heuristics]))

        swap_groups_of: list[list[int]] = [[] for _ in range(network.cluster_count)]
        for number, group in enumerate(terms.swap_groups):
            for cluster in group.tolist():
                swap_groups_of[cluster].append(number)
        self._swap_groups_of = [xp.asarray(np.array(own, dtype=np.int64)) for own in swap_groups_of]
        self._widest = [
            max((len(terms.swap_groups[t]) for t in own), default=0) for own in swap_groups_of
        ]
        self._swap_group_starts = xp.asarray(starts_of([len(group) for group in terms.swap_groups]))
        self._members = xp.asarray(joined(terms.swap_groups))
        # A label's cluster and then the rank of its key make one rising number.
        ranks = np.unique(terms.keys, return_inverse=True)[1]
        self._ranks, self._offsets = xp.asarray(ranks), xp.asarray(network.offsets)
        self._ranked = xp.asarray(network.cluster_of * np.int64(len(ranks)) + ranks)

    def draws(self, cluster: int) -> Tensor:
        """Mark the replicas that draw a number to choose the cluster's moves."""
        is_sampled = bool(self._network.sizes[cluster] > self._sampled_above)
        return ((self._partners > 0) & (self._widest[cluster] > 0)) | is_sampled

    def moves(
        self, cluster: int, state: Tensor, draw: Tensor, is_held: Tensor, is_free: Tensor
    ) -> Moves:
        """List the moves that a cluster chooses from in each replica.

        In a permutation that nodes enforce, only `is_free` replicas may move the cluster alone.
        """
        xp, size = self.xp, int(self._network.sizes[cluster])
        on = state[:, cluster : cluster + 1].astype(np.int64)
        is_sampled, number = size > self._sampled_above, draw.astype(np.int64)
        k = xp.arange(SAMPLE if is_sampled else size)
        index = k + 0 * on
        if is_sampled:
            widest = -(-size // 32)
            gap = xp.where(k >= 96, widest, xp.left_shift(1, widest.bit_length() * (k // 32) // 3))
            index = (on + (k % 32 - 16) * gap + number % gap) % size
        alone = Moves(index >= 0, index, 0 * index + cluster, index)
        if not self._widest[cluster] or not self._most_partners:
            return alone

        swap_groups = self._swap_groups_of[cluster]
        group = swap_groups[streams.pick(draw, 0 * on + len(swap_groups))]
        is_bound = self._keeps & (self._partners > 0) & (group < self._permutation_count) & ~is_free
        alone = alone._replace(exists=~is_bound | (k == (16 if is_sampled else on)))
        if cluster in self._swapping:
            alone = Moves(on >= 0, on, 0 * on + cluster, on)
        first = self._swap_group_starts[group]
        members = self._swap_group_starts[group + 1] - first
        k = xp.arange(min(self._most_partners, self._widest[cluster]))
        partner = self._members[first + ((number & 0xFFFFFF) + k) % members]
        left = xp.take_along_axis(state, partner, axis=1)
        index, has_own = self._with_key_of(0 * partner + cluster, self._offsets[partner] + left)
        taken, has_other = self._with_key_of(partner, self._offsets[cluster] + on)
        exists = has_own & has_other & (index != on) & (k < xp.minimum(members, self._partners))
        exists &= ~xp.take_along_axis(is_held, partner, axis=1)
        index, taken = xp.where(exists, index, on), xp.where(exists, taken, left)
        pairs = zip(alone, Moves(exists, index, partner, taken), strict=True)
        return Moves(*(xp.concatenate(pair, axis=1) for pair in pairs))

    def _with_key_of(self, clusters: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """Find each cluster's index for the value of a label, and whether it has that value."""
        wanted = clusters * len(self._ranks) + self._ranks[labels]
        found = self.xp.minimum(self.xp.searchsorted(self._ranked, wanted), len(self._ranks) - 1)
        return found - self._offsets[clusters], self._ranked[found] == wanted
