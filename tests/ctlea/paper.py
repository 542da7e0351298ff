"""The algorithms as the paper words them: Python sets, and one conflict check at a time.

They share only the random numbers with the kernels, so that whole runs can be compared.
"""

import itertools
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from genet_sim.runtime.streams import seed_streams

_BITS = 2**64 - 1


class Csp:
    """A constraint is a pair of variables, or the number of a node."""

    def __init__(self, network):
        self.sizes = network.sizes.tolist()
        self.variables = range(len(self.sizes))
        labels = [(x, v) for x in self.variables for v in range(self.sizes[x])]
        self.conflicts = {(labels[a], labels[b]) for a, b in network.connections.tolist()}
        spans = itertools.pairwise(network.node_starts)
        self.nodes = [{labels[m] for m in network.node_members[a:b]} for a, b in spans]
        self.limits = network.node_limits.tolist()
        self.pairs = sorted({(a[0], b[0]) for a, b in self.conflicts})
        self.constraints = [*self.pairs, *(n for n, node in enumerate(self.nodes) if node)]
        self.relevant = [
            [c for c in self.constraints if x in self.scope(c)] for x in self.variables
        ]
        self.checks = 0

    def scope(self, constraint):
        return constraint if is_pair(constraint) else {x for x, _ in self.nodes[constraint]}

    def holders(self, node, values):
        return [x for x, value in self.nodes[node] if values[x] == value]

    def check(self, constraint, values, blamed=None):
        """By how much it is violated. A node can only refuse a value that it counts."""
        self.checks += 1
        if is_pair(constraint):
            return int(labels_of(constraint, values) in self.conflicts)
        holders = self.holders(constraint, values)
        if blamed is not None and blamed not in holders:
            return 0
        return max(len(holders) - self.limits[constraint], 0)


def is_pair(constraint):
    return isinstance(constraint, tuple)


def labels_of(pair, values):
    return tuple((x, values[x]) for x in pair)


def changed(values, x, value):
    return (*values[:x], value, *values[x + 1 :])


class Stream:
    def __init__(self, seed, replica):
        self.state = int(seed_streams(seed, np.array([replica]), 1)[0, 0])

    def step(self):
        self.state ^= self.state << 13 & 0xFFFFFFFF
        self.state ^= self.state >> 17
        self.state ^= self.state << 5 & 0xFFFFFFFF
        return self.state

    def below(self, count):
        return self._pick(self.step(), count)

    def choice(self, items):
        return items[self.below(len(items))]

    def values(self, sizes):
        key = self.step() << 32
        return tuple(self._pick(self._mix(key + x) >> 32, size) for x, size in enumerate(sizes))

    @staticmethod
    def _pick(bits, count):
        return (bits >> 16) * count >> 16 if count <= 256 else bits * count >> 32

    @staticmethod
    def _mix(key):
        key = (key + 1) * 0x9E3779B97F4A7C15 & _BITS
        key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 & _BITS
        key = (key ^ key >> 27) * 0x94D049BB133111EB & _BITS
        return key ^ key >> 31


@dataclass
class Individual:
    values: tuple
    violated: set = field(default_factory=set)
    changed: int | None = None
    barred: frozenset = frozenset()


class Evolution:
    """Algorithm 1. STLEA's settings have no `value_test`."""

    def __init__(self, network, settings, seed, replica, room=None):
        self.csp, self.settings, self.stream = Csp(network), settings, Stream(seed, replica)
        self.lists_conflicts = hasattr(settings, "value_test")
        self.tabu, self.room = set(), room
        self.generation = self.moves = self.restarts = 0
        self.population = [self.initialise() for _ in range(settings.population)]
        self.evaluate()

    def run(self, generations):
        while (
            all(individual.violated for individual in self.population)
            and self.csp.checks < (self.settings.max_checks or _BITS)
            and self.generation < generations
        ):
            ranking = sorted(self.population, key=lambda individual: len(individual.violated))
            self.population = [self.move(self.select(ranking)) for _ in ranking]
            self.evaluate()
            self.generation += 1
        return self

    def initialise(self):
        return Individual(self.noted(self.stream.values(self.csp.sizes)))

    def noted(self, values):
        if not self.lists_conflicts and values not in self.tabu:
            if len(self.tabu) == self.room:
                self.tabu.clear()
            self.tabu.add(values)
        return values

    def is_listed(self, constraint, values):
        return is_pair(constraint) and labels_of(constraint, values) in self.tabu

    def conflicts(self, constraint, values, blamed=None):
        if self.is_listed(constraint, values):
            return True
        found = self.csp.check(constraint, values, blamed)
        if found and self.lists_conflicts and is_pair(constraint):
            self.tabu.add(labels_of(constraint, values))
        return found

    def evaluate(self):
        for child in self.population:
            asked = (
                self.csp.constraints if child.changed is None else self.csp.relevant[child.changed]
            )
            before = len(child.violated)
            child.violated = child.violated.difference(asked)
            child.violated |= {c for c in asked if self.conflicts(c, child.values)}
            if len(child.violated) < before:
                child.barred = frozenset()

    def select(self, ranking):
        rank = self.stream.below(len(ranking))
        if self.stream.below(2**24) < round((self.settings.bias - 1) * 2**24):
            rank = min(rank, self.stream.below(len(ranking)))
        return ranking[rank]

    def multiset(self, parent):
        relevant = Counter(
            x
            for c in parent.violated
            for x in (c if is_pair(c) else self.csp.holders(c, parent.values))
        )
        multiset = relevant.copy()
        for x, copies in relevant.items():
            for pair in filter(is_pair, self.csp.relevant[x]):
                multiset[sum(pair) - x] += copies
        return multiset

    def move(self, parent):
        multiset, selected = self.multiset(parent), set(parent.barred)
        while len(selected) < len(self.csp.sizes):
            remaining = [x for x in self.csp.variables if x not in selected]
            copies = np.repeat(remaining, [multiset[x] for x in remaining])
            x = int(self.stream.choice(copies if len(copies) else remaining))
            selected.add(x)
            others = [changed(parent.values, x, v) for v in range(self.csp.sizes[x])]
            allowed = [o for o in others if o != parent.values and self.allows(o, x)]
            if allowed:
                self.moves += 1
                barred = parent.barred | {x} if self.settings.barring == "lineage" else frozenset()
                return Individual(
                    self.noted(self.stream.choice(allowed)), parent.violated, x, barred
                )
        self.restarts += 1
        return self.initialise()

    def allows(self, values, x):
        asked = self.csp.relevant[x]
        if not self.lists_conflicts:
            if values in self.tabu:
                return False
        elif any(self.is_listed(c, values) for c in asked):
            return False
        elif self.settings.value_test == "list":
            asked = [c for c in asked if not is_pair(c)]
        return not any(self.conflicts(c, values, x) for c in asked)


def climb(network, seed, replica, sweeps, patience):
    """The last values, the checks and the restarts."""
    csp, stream = Csp(network), Stream(seed, replica)
    restarts, values = 0, None
    for _ in range(sweeps):
        if values is None:
            last = values = stream.values(csp.sizes)
            idle = 0
            excess = sum(csp.check(c, values) for c in csp.constraints)
        before = excess
        for x in csp.variables:
            if not excess:
                break
            others = [changed(values, x, v) for v in range(csp.sizes[x])]
            scores = {o: sum(csp.check(c, o) for c in csp.relevant[x]) for o in others}
            fewest = min(scores.values())
            excess -= scores[values] - fewest
            last = values = stream.choice([o for o in others if scores[o] == fewest])
        if not excess:
            break
        idle = idle + 1 if excess == before else 0
        if idle == patience:
            restarts, values = restarts + 1, None
    return last, csp.checks, restarts


def backtrack(csp, values=()):
    """The first solution of a binary problem, or None."""
    x = len(values)
    if x == len(csp.sizes):
        return values
    for value in range(csp.sizes[x]):
        tried = (*values, value)
        if any(csp.check(c, tried) for c in csp.relevant[x] if max(c) == x):
            continue
        if (solution := backtrack(csp, tried)) is not None:
            return solution
    return None


def forward_check(csp, values=(), removed=None):
    """FC-CBJ on a binary problem: the first solution or None, and the variables to blame.

    `removed` maps each label that is gone to the variable that removed it.
    """
    x, removed, blamed = len(values), removed or {}, set()
    if x == len(csp.sizes):
        return values, blamed
    for value in (v for v in range(csp.sizes[x]) if (x, v) not in removed):
        after = dict(removed)
        for y in (c[1] for c in csp.relevant[x] if c[0] == x):
            for v in range(csp.sizes[y]):
                if (y, v) not in after and csp.check((x, y), {x: value, y: v}):
                    after[y, v] = x
            if all((y, v) in after for v in range(csp.sizes[y])):
                blamed |= {after[y, v] for v in range(csp.sizes[y])}
                break
        else:
            solution, below = forward_check(csp, (*values, value), after)
            if solution is not None or x not in below:
                return solution, below
            blamed |= below
    return None, blamed - {x} | {by for (y, _), by in removed.items() if y == x}
