"""One more rule of propagation: a value must leave enough room for neighbours that all differ."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.codes import Coded, is_among
from genet_hw.compiler.conditions import SourcedCondition
from genet_hw.compiler.errors import blaming
from genet_hw.compiler.presolve.propagation import Domains
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Operation
from genet_hw.model.tree import is_a
from genet_hw.model.variables import Variable

#: The pairs of values that are looked at for one variable, and in all.
_MOST_PAIRS, _TOTAL_PAIRS = 2**22, 2**27


class _Neighbourhood(NamedTuple):
    """Variables of one all-different, each of which has a table with the centre."""

    centre: Variable
    tables: dict[Variable, Operation]
    source: object


class AllDifferentFilter:
    def __init__(self, domains: Domains, conditions: Sequence[SourcedCondition]) -> None:
        self._domains, self._pairs_left = domains, _TOTAL_PAIRS
        bare = [
            stated
            for stated in conditions
            if is_a(ops.ALLDIFFERENT, stated.condition) or is_a(ops.TABLE, stated.condition)
            if all(is_a(ops.VARIABLE, arg) for arg in stated.condition.args)
        ]
        groups = defaultdict(list)
        for number, (condition, _) in enumerate(bare):
            if condition.op is ops.ALLDIFFERENT and not condition.data:
                for variable in condition.args:
                    groups[variable].append(number)
        neighbourhoods: dict[tuple[Variable, int], dict[Variable, Operation]] = defaultdict(dict)
        for table, _ in bare:
            if table.op is ops.TABLE and len(set(table.args)) == len(table.args) == 2:
                for own, other in (table.args, table.args[::-1]):
                    for group in groups[other][:3]:
                        neighbourhoods[own, group][other] = table
        self._neighbourhoods = [
            _Neighbourhood(centre, tables, bare[group].source)
            for (centre, group), tables in neighbourhoods.items()
            if len(tables) > 1
        ]

    def narrow(self) -> bool:
        """Remove the values that leave too little room, and tell whether there were any."""
        for neighbourhood in self._neighbourhoods:
            with blaming(neighbourhood.source):
                self._revise(neighbourhood)
        has_narrowed = bool(self._domains.narrowed)
        self._domains.narrowed.clear()
        return has_narrowed

    def _revise(self, neighbourhood: _Neighbourhood) -> None:
        domains = self._domains
        own = domains.of[neighbourhood.centre]
        values = np.unique(np.concatenate([domains.of[x] for x in neighbourhood.tables]))
        pairs = len(neighbourhood.tables) * len(own) * len(values)
        if len(own) == 1 or pairs > min(_MOST_PAIRS, self._pairs_left):
            return
        self._pairs_left -= pairs
        options = np.array(
            [self._supports(neighbourhood, other, values) for other in neighbourhood.tables]
        )
        # The k neighbours with the fewest options need k values between them, for every k.
        order = options.sum(axis=2).argsort(axis=0, kind="stable")
        pooled, has_room = np.zeros_like(options[0]), np.ones(len(own), dtype=np.bool_)
        for count, neighbours in enumerate(order, 1):
            pooled |= options[neighbours, np.arange(len(own))]
            has_room &= pooled.sum(axis=1) >= count
        domains.keep(neighbourhood.centre, has_room)

    def _supports(
        self, neighbourhood: _Neighbourhood, other: Variable, values: Coded
    ) -> NDArray[np.bool_]:
        """Find, for each value of the centre, those that the other variable may then take."""
        domains = self._domains
        own = domains.of[neighbourhood.centre]
        axes: dict[Any, Coded] = {neighbourhood.centre: own[:, None], other: values}
        truths = domains.grid_over(axes).truths(
            neighbourhood.tables[other], (len(own), len(values))
        )
        return truths & is_among(values, domains.of[other])
