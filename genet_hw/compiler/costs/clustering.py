"""Which values each label of a cost network stands for, after merging and pruning.

A cluster is one variable, or several that hard equalities tie together.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.errors import InfeasibleError
from genet_hw.model.variables import Variable
from genet_sim.arrays import Integers, ranges, starts_of
from genet_sim.networks.cost_network import HARD, Pattern

#: A merged cluster may have this many labels, or as many as its larger part had.
_MOST_MERGED = 256


class Relation(NamedTuple):
    """Between two variables or two clusters, by number."""

    first: int
    second: int
    pattern: Pattern
    cost: int


class Clustering:
    """Call `merge` and `prune` first: the rest numbers the labels for good.

    Equal arrays are one object here, so that work on them is shared by identity.
    """

    def __init__(self, variables: Sequence[Variable], kept: NDArray[np.bool_]) -> None:
        self._variables = variables
        self._firsts = starts_of([len(variable.values) for variable in variables])
        self._arrays: dict[object, NDArray[Any]] = {}
        self._views: dict[tuple[int, int, int], Pattern] = {}
        bounds = self._firsts.tolist()
        #: For each variable, the index of its value in each label of its cluster.
        self._choices: list[Integers] = [
            self._shared(kept[bounds[v] : bounds[v + 1]].nonzero()[0])
            for v in range(len(variables))
        ]
        #: For each variable, those of its cluster. The first is the lowest.
        self._groups = [[v] for v in range(len(variables))]

    def _shared(self, array: NDArray[Any]) -> NDArray[Any]:
        return self._arrays.setdefault((array.shape, array.dtype.char, array.tobytes()), array)

    def _view(self, relation: Relation) -> Pattern:
        """Restate a relation between variables over the labels of their clusters."""
        first, second = self._choices[relation.first], self._choices[relation.second]
        key = id(relation.pattern), id(first), id(second)
        if key not in self._views:
            self._views[key] = self._shared(relation.pattern[first][:, second])
        return self._views[key]

    def _select(self, variable: int, labels: Integers) -> None:
        if not len(labels):
            name = self._variables[variable].name
            raise InfeasibleError(f"the hard constraints leave the variable {name!r} no value")
        for member in self._groups[variable]:
            self._choices[member] = self._shared(self._choices[member][labels])

    def merge(self, ties: Sequence[Relation], *, apart: set[int]) -> list[Relation]:
        """Join the clusters of each tie, and return the ties that remain to be enforced.

        Nodes count clusters, so their variables must stay `apart`.
        """
        remaining = []
        for tie in ties:
            first, second = self._groups[tie.first], self._groups[tie.second]
            view = self._view(tie)
            pairs = np.argwhere(~view)
            is_large = len(pairs) > max(_MOST_MERGED, *view.shape)
            if first is second or is_large or tie.first in apart or tie.second in apart:
                remaining.append(tie)
                continue
            self._select(tie.first, pairs[:, 0])
            self._select(tie.second, pairs[:, 1])
            joined = sorted(first + second)
            for member in joined:
                self._groups[member] = joined
        return remaining

    def prune(self, hard: Sequence[Relation]) -> None:
        """Enforce arc consistency: drop each label that a hard relation leaves no partner."""
        touching = defaultdict(list)
        for number, relation in enumerate(hard):
            touching[relation.first].append(number)
            touching[relation.second].append(number)
        is_settled: set[int] = set()
        pending = dict.fromkeys(range(len(hard)))
        while pending:
            relation = hard[pending.popitem()[0]]
            view = self._view(relation)
            dead: list[tuple[int, Any]]
            if self._groups[relation.first] is self._groups[relation.second]:
                dead = [(relation.first, view.diagonal())]
            elif id(view) in is_settled:
                continue
            else:
                dead = [(relation.first, view.all(axis=1)), (relation.second, view.all(axis=0))]
                if not any(labels.any() for _, labels in dead):
                    is_settled.add(id(view))
            for variable, labels in dead:
                if labels.any():
                    self._select(variable, np.flatnonzero(~labels))
                    for member in self._groups[variable]:
                        pending.update(dict.fromkeys(touching[member]))

    @cached_property
    def _heads(self) -> list[int]:
        return [v for v, group in enumerate(self._groups) if group[0] == v]

    @cached_property
    def cluster_of(self) -> list[int]:
        numbers = {head: number for number, head in enumerate(self._heads)}
        return [numbers[group[0]] for group in self._groups]

    @cached_property
    def sizes(self) -> Integers:
        return np.array([len(self._choices[head]) for head in self._heads], dtype=np.int64)

    @cached_property
    def offsets(self) -> Integers:
        return starts_of(self.sizes)

    @cached_property
    def _meanings(self) -> tuple[Integers, Integers]:
        """Pairs of a variable's own label and a cluster's label that has it, in rising order."""
        sizes = self.sizes[self.cluster_of]
        own = np.concatenate([self._firsts[:0], *self._choices]) + np.repeat(
            self._firsts[:-1], sizes
        )
        order = np.argsort(own, kind="stable")
        return own[order], ranges(self.offsets[self.cluster_of], sizes)[order]

    def members_of(self, cluster: int) -> list[tuple[Variable, Integers]]:
        """List a cluster's variables, each with the index of its value in each label."""
        return [(self._variables[v], self._choices[v]) for v in self._groups[self._heads[cluster]]]

    def labels_with(self, own_labels: Integers) -> tuple[Integers, Integers]:
        """Return the clusters' labels for these labels of variables, and how many each one has."""
        own, labels = self._meanings
        starts = starts_of(np.bincount(own, minlength=self._firsts[-1]))
        counts = starts[own_labels + 1] - starts[own_labels]
        return labels[ranges(starts[own_labels], counts)], counts

    def summed(self, own_costs: Integers) -> NDArray[np.int64]:
        """Return the cost of each cluster's labels, from those of the variables' own."""
        own, labels = self._meanings
        costs = np.zeros(self.offsets[-1], dtype=np.int64)
        np.add.at(costs, labels, own_costs[own])
        return costs

    def fold(self, relations: Sequence[Relation], label_costs: Integers) -> list[Relation]:
        """Return the relations between clusters, and add those within one to `label_costs`."""
        between, offsets = [], self.offsets.tolist()
        can_break: dict[int, bool] = {}
        for relation in relations:
            first, second = self.cluster_of[relation.first], self.cluster_of[relation.second]
            view = self._view(relation)
            if first != second and 1 not in view.shape:
                if id(view) not in can_break:
                    can_break[id(view)] = bool(view.any())
                if can_break[id(view)]:
                    between.append(Relation(first, second, view, relation.cost))
            elif relation.cost != HARD:  # pruning has enforced a hard one
                cluster = second if len(view) == 1 else first
                broken = view.diagonal() if first == second else view.ravel()
                label_costs[offsets[cluster] : offsets[cluster + 1]] += broken * relation.cost
        return between

    def assignment_of(self, state: Integers) -> dict[Hashable, Any]:
        labels = state[self.cluster_of].tolist()
        return {
            variable.name: variable.values[choice[label]]
            for variable, choice, label in zip(self._variables, self._choices, labels, strict=True)
        }

    def state_of(self, assignment: Mapping[Hashable, Any]) -> Integers:
        """Return each cluster's label that agrees with most of the values, or -1 if none agrees."""
        given = np.zeros(self._firsts[-1], dtype=np.int64)
        for variable in self._variables:
            if variable.name in assignment:
                index = variable.domain.index[assignment[variable.name]]
                given[self._firsts[variable.number] + index] = 1
        votes = np.split(self.summed(given), self.offsets[1:])[:-1]
        return np.array([own.argmax() if own.any() else -1 for own in votes], dtype=np.int64)
