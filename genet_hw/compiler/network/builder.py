"""Collects labels, connections and nodes over the declared domains, and makes the network."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.errors import NEEDS_GENERAL_NODE, InfeasibleError
from genet_hw.limits import require_within
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.variables import Variable
from genet_sim.arrays import Integers, owners_of, ranges, run_heads, starts_of
from genet_sim.errors import InputError
from genet_sim.networks.network import Network


class _Numbers:
    """A growing list that takes single numbers and whole arrays, each at its own speed."""

    def __init__(self) -> None:
        self.loose: list[int] = []
        self._arrays: list[Integers] = []
        self._in_arrays = 0

    def __len__(self) -> int:
        return self._in_arrays + len(self.loose)

    def extend(self, array: Integers) -> None:
        self._arrays += [np.array(self.loose, dtype=np.int32), array.ravel().astype(np.int32)]
        self._in_arrays += len(self.loose) + array.size
        self.loose.clear()

    def array(self) -> Integers:
        return np.concatenate([*self._arrays, np.array(self.loose, dtype=np.int32)])


class NetworkBuilder:
    """With `pairwise`, nodes of limit 1 become connections and other nodes are refused."""

    takes_capacities = False

    def __init__(self, variables: Sequence[Variable], *, pairwise: bool) -> None:
        self._variables, self._pairwise = variables, pairwise
        self._sizes = np.array([len(variable.values) for variable in variables], dtype=np.int64)
        self._offsets = starts_of(self._sizes)
        self._first_labels: list[int] = self._offsets.tolist()
        self._cluster_of = owners_of(self._offsets)
        self._kept = np.ones(self._offsets[-1], dtype=np.bool_)
        self._pairs, self._edges = _Numbers(), _Numbers()
        self._node_sizes, self._node_members, self._node_limits = (_Numbers() for _ in range(3))

    def first_label(self, variable: Variable) -> int:
        return self._first_labels[variable.number]

    @property
    def variables(self) -> Sequence[Variable]:
        return self._variables

    def first_label_of(self, cluster: int) -> int:
        return self._first_labels[cluster]

    @property
    def kept(self) -> NDArray[np.bool_]:
        """The labels that have not been removed."""
        return self._kept

    @property
    def is_soft(self) -> bool:
        """Whether what is being added has a cost."""
        return False

    def label(self, variable: Variable, value: object) -> int:
        return self._first_labels[variable.number] + variable.domain.index[value]

    def remove(self, labels: Sequence[int] | Integers) -> None:
        self._kept[np.asarray(labels, dtype=np.int64)] = False

    def reserve_connections(self, count: int) -> None:
        require_within("connections", len(self._pairs) // 2 + count)

    def reserve_members(self, count: int) -> None:
        require_within("node members", len(self._node_members) + count)

    def connect(self, pairs: Integers) -> None:
        self.reserve_connections(len(pairs))
        self._pairs.extend(pairs)

    def relate(self, constraint: Constraint, form: object, *, is_tie: bool) -> None:
        """Add a constraint on two variables by its truth table.

        Those of one class and `form` have the same table. A tie leaves each value few partners.
        """
        firsts = [self.first_label(variable) for variable in constraint.variables]
        self.connect(np.argwhere(~constraint.truth_table()) + firsts)

    def not_equal(self, first: Variable, second: Variable) -> None:
        """Make two variables differ. They must have the same values in the same order."""
        self._edges.loose += (first.number, second.number)

    def not_equal_of(self, first: int, second: int) -> None:
        self.not_equal(self._variables[first], self._variables[second])

    def atmost(self, limit: int, groups: Sequence[Sequence[int]]) -> None:
        """Let at most `limit` groups have a label on. A group is some labels of one cluster."""
        members = [label for group in groups for label in group]
        if limit < 0:
            raise InfeasibleError("can never hold")
        if limit >= sum(map(bool, groups)):
            return
        if limit == 0:
            self.remove(members)
        elif len(members) == 2:
            self._pairs.loose += members
        elif limit == 1 and self._pairwise:
            self._connect_within(np.array(members), np.array([len(members)]))
        elif self._pairwise:
            raise InputError(
                "needs a constraint node, which the binary model lacks, as does the interleaved "
                "model and its engine; use stable, or on a chip the parallel engine"
            )
        else:
            self._add_node(limit, members)

    def capacity(self, limit: int, labels: Integers, sizes: Integers) -> None:
        """Limit the total size of the on labels, which are given in rising order."""
        raise InputError(NEEDS_GENERAL_NODE)

    def _add_node(self, limit: int, members: list[int]) -> None:
        self.reserve_members(len(members))
        self._node_members.loose += members
        self._node_sizes.loose.append(len(members))
        self._node_limits.loose.append(limit)

    def atmost_one_per_key(self, labels: Integers, keys: Integers) -> None:
        """Let at most one of the labels with the same key be on. They are in different clusters."""
        order = np.argsort(keys, kind="stable")
        sizes = np.diff(np.flatnonzero(run_heads(keys[order])), append=len(keys))
        members, sizes = labels[order][np.repeat(sizes > 1, sizes)], sizes[sizes > 1]
        if self._pairwise:
            self._connect_within(members, sizes)
        else:
            self._node_members.extend(members)
            self._node_sizes.extend(sizes)
            self._node_limits.extend(np.ones_like(sizes))

    def _connect_within(self, members: Integers, sizes: Integers) -> None:
        place = np.arange(len(members))
        later = np.repeat(starts_of(sizes)[1:], sizes) - place - 1
        self.reserve_connections(int(later.sum()))
        pairs = np.stack((np.repeat(members, later), members[ranges(place + 1, later)]), axis=1)
        self.connect(pairs[self._cluster_of[pairs[:, 0]] != self._cluster_of[pairs[:, 1]]])

    def remaining(self) -> Integers:
        """Count the labels that each variable has kept."""
        remaining = np.diff(starts_of(self._kept)[self._offsets])
        if not remaining.all():
            name = self._variables[int(remaining.argmin())].name
            raise InfeasibleError(f"the variable {name!r} has no value that it may take")
        return remaining

    def build(self) -> Network:
        """Drop the removed labels, and renumber the rest."""
        kept, offsets = self._kept, self._offsets
        renumbered, remaining = starts_of(kept), self.remaining()

        values = [variable.values for variable in self._variables]
        is_cut = remaining < self._sizes
        for cluster in np.flatnonzero(is_cut).tolist():
            own = np.flatnonzero(kept[offsets[cluster] : offsets[cluster + 1]]).tolist()
            values[cluster] = tuple(values[cluster][index] for index in own)

        # Once a label is gone, equal indices no longer mean equal values.
        edges = self._edges.array().reshape(-1, 2)
        self.reserve_connections(int(self._sizes[edges[:, 0]].sum()))
        cut = is_cut[edges].any(axis=1)
        ends = [ranges(offsets[end], self._sizes[end]) for end in edges[cut].T]
        pairs = np.concatenate((self._pairs.array().reshape(-1, 2), np.stack(ends, axis=1)))

        members = self._node_members.array()
        node_starts = starts_of(kept[members])[starts_of(self._node_sizes.array())]
        return Network(
            values,
            names=[variable.name for variable in self._variables],
            connections=renumbered[pairs[kept[pairs].all(axis=1)]],
            edges=edges[~cut],
            node_sizes=np.diff(node_starts),
            node_members=renumbered[members[kept[members]]],
            node_limits=self._node_limits.array(),
        )
