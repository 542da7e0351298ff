"""How each variable follows from the clusters that are searched."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.codes import Coded, Codes
from genet_hw.compiler.presolve.definitions import Definition
from genet_hw.compiler.tabulation import Grid, along, effort
from genet_hw.model.expressions import Expression, Operation
from genet_hw.model.variables import Variable

#: What depends on more clusters than this is never tabulated.
_MOST_AXES = 12
#: A change passes through every level of a chain of definitions, so long chains are cut.
_DEEPEST = 60


class Reach(NamedTuple):
    #: The clusters that it depends on, or None if they are many.
    clusters: frozenset[int] | None
    #: The passes over a grid that it takes.
    effort: int
    depth: int


_NOWHERE = Reach(frozenset(), 0, 0)


class Clusters:
    """Without `definitions`, every variable is a cluster, even if it has one value."""

    def __init__(
        self,
        domains: Mapping[Variable, Coded],
        codes: Codes,
        definitions: Mapping[Variable, Definition] | None = None,
    ) -> None:
        self.domains, self.codes = domains, codes
        #: The variable of each cluster.
        self.searched: list[Variable] = []
        #: In an order in which they can be evaluated. Out of its domain's range, a defined variable
        #: takes the nearest end.
        self.defined: dict[Variable, Definition] = {}
        #: Definitions that are left as equations.
        self.cut: dict[Variable, Definition] = {}
        #: For each variable that depends on at most one cluster, its code for each label.
        self._tables: dict[Variable, Any] = {}
        self._reaches: dict[Expression, Reach] = {}
        for variable, own in domains.items():
            if definitions is not None and len(own) == 1:
                self._tables[variable], self._reaches[variable] = own[0], _NOWHERE
            elif variable not in (definitions or ()):
                self._search(variable)
        for variable, definition in (definitions or {}).items():
            self._define(variable, definition)

    def _search(self, variable: Variable) -> None:
        self._reaches[variable] = Reach(frozenset([len(self.searched)]), 0, 0)
        self._tables[variable] = self.domains[variable]
        self.searched.append(variable)

    def _define(self, variable: Variable, definition: Definition) -> None:
        reach = self.reach(definition.expression)
        if reach.clusters is not None and len(reach.clusters) <= 1:
            table = self._clipped(variable, self.table(definition.expression))
            self._tables[variable] = table
            reach = Reach(reach.clusters, 0, 0)
        elif reach.depth > _DEEPEST:
            self.cut[variable] = definition
            self._search(variable)
            return
        self._reaches[variable], self.defined[variable] = reach, definition

    def _clipped(self, variable: Variable, codes: Any) -> Any:
        return np.clip(codes, self.domains[variable][0], self.domains[variable][-1])

    def labels(self, cluster: int) -> Coded:
        return self.domains[self.searched[cluster]]

    def shape(self, clusters: Iterable[int]) -> tuple[int, ...]:
        return tuple(len(self.labels(cluster)) for cluster in clusters)

    def reach(self, item: Any) -> Reach:
        if not isinstance(item, Expression):
            return _NOWHERE
        if item not in self._reaches:
            assert isinstance(item, Operation)
            clusters: set[int] | None = set()
            passes, depth = effort(item, self.codes), 0
            for own in map(self.reach, item.args):
                passes, depth = passes + own.effort, max(depth, own.depth)
                if clusters is not None and own.clusters is not None:
                    clusters |= own.clusters
                if clusters is not None and (own.clusters is None or len(clusters) > _MOST_AXES):
                    clusters = None
            few = None if clusters is None else frozenset(clusters)
            self._reaches[item] = Reach(few, passes, depth + 1)
        return self._reaches[item]

    def is_unary(self, item: Any) -> bool:
        """Tell whether it depends on at most one cluster."""
        clusters = self.reach(item).clusters
        return clusters is not None and len(clusters) <= 1

    def cluster_of(self, unary: Any) -> int | None:
        return next(iter(self.reach(unary).clusters or ()), None)

    def grid(self, axes: Sequence[int]) -> Grid:
        def leaf(variable: Variable) -> Any:
            if variable not in self._tables:
                return self._clipped(variable, grid.cells(self.defined[variable].expression).values)
            cluster, table = self.cluster_of(variable), self._tables[variable]
            return table if cluster is None else along(axes.index(cluster), len(axes), table)

        grid = Grid(self.codes, leaf)
        return grid

    def table(self, unary: Any) -> Any:
        """Return its code for each label of its cluster, or its one code."""
        if isinstance(unary, Variable):
            return self._tables[unary]
        axes = list(self.reach(unary).clusters or ())
        values = self.grid(axes).cells(unary).values
        return np.broadcast_to(values, self.shape(axes)) if axes else values

    def truths(self, condition: Any) -> tuple[list[int], NDArray[np.bool_]]:
        """Return its clusters, and whether it holds, with an axis for each."""
        axes = sorted(self.reach(condition).clusters or ())
        return axes, self.grid(axes).truths(condition, self.shape(axes))

    def combinations(self, item: Any) -> float:
        clusters = self.reach(item).clusters
        return math.inf if clusters is None else math.prod(self.shape(clusters))

    def codes_of(self, chosen: Mapping[Variable, int]) -> dict[Variable, int]:
        """Work out every variable's code, always in its domain, from those of the searched ones."""
        found = {x: own[0] for x, own in self.domains.items()}
        found.update((x, np.int64(code)) for x, code in chosen.items())
        grid = Grid(self.codes, found.__getitem__)
        for variable, definition in self.defined.items():
            own = self.domains[variable]
            place = np.searchsorted(own, grid.cells(definition.expression).values)
            found[variable] = own[min(place, len(own) - 1)]
        return {variable: int(code) for variable, code in found.items()}
