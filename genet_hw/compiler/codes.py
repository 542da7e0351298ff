"""Values as 64-bit codes, so that arrays can hold them. A whole number is its own code."""

from collections.abc import Hashable
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.model.expressions import constant
from genet_hw.model.numbers import LARGEST_NUMBER
from genet_hw.model.rows import Rows
from genet_hw.model.tree import Kind
from genet_hw.model.variables import Domain

#: Other values are numbered from here, which no arithmetic reaches.
FIRST_SYMBOL = 2**51

Coded = NDArray[np.int64]


class CodedRows(NamedTuple):
    #: Each column's codes, rising.
    columns: list[Coded]
    #: The rows as indices into those, with -1 for any value, in a fixed order.
    rows: Coded


class Codes:
    def __init__(self) -> None:
        self._symbols: dict[Hashable, int] = {}
        self._domains: dict[Domain, Coded] = {}
        self._tables: dict[Rows, CodedRows] = {}
        self._values: list[Hashable] = []
        #: Small truth tables, by their conditions' forms. Models repeat a few forms very often.
        self.truths: dict[object, NDArray[np.bool_]] = {}

    def of(self, value: Any) -> int:
        if type(value) is int and abs(value) <= LARGEST_NUMBER:
            return value
        number = constant(value) if isinstance(value, Number) else None
        if isinstance(number, int) and number == value and abs(number) <= LARGEST_NUMBER:
            return int(number)
        if value not in self._symbols:
            self._symbols[value] = FIRST_SYMBOL + len(self._values)
            self._values.append(value)
        return self._symbols[value]

    def value_in(self, domain: Domain, code: int) -> Any:
        """Return the domain's own object for a code."""
        value = code if code < FIRST_SYMBOL else self._values[code - FIRST_SYMBOL]
        return value if isinstance(domain.values, range) else domain.values[domain.index[value]]

    def of_domain(self, domain: Domain) -> Coded:
        """Return the codes of a domain, in the order of its values."""
        if domain not in self._domains:
            values = domain.values
            if domain.extent[0] is Kind.VALUE:
                self._domains[domain] = np.array(list(map(self.of, values)), dtype=np.int64)
            elif isinstance(values, range):
                self._domains[domain] = np.arange(len(values)) * values.step + values.start
            else:
                self._domains[domain] = np.array(values, dtype=np.int64)
        return self._domains[domain]

    def of_rows(self, table: Rows) -> CodedRows:
        if table not in self._tables:
            values, indices = table.indexed
            columns, rows = [], indices.astype(np.int64)
            for place, own in enumerate(values):
                column, ranks = np.unique(np.fromiter(map(self.of, own), np.int64), False, True)
                columns.append(column)
                rows[:, place] = np.append(ranks, -1)[rows[:, place]]
            order = np.lexsort(rows.T) if columns else slice(None)
            self._tables[table] = CodedRows(columns, rows[order])
        return self._tables[table]


def places_in(keys: Coded, codes: Any) -> Coded:
    """Return where each code is among the rising keys, or `len(keys)` if it is not."""
    return np.where(is_among(codes, keys), keys.searchsorted(codes), len(keys))


def is_among(codes: Any, keys: Coded) -> NDArray[np.bool_]:
    """Do as `np.isin` does for rising keys, but more quickly on the small arrays here."""
    if not len(keys):
        return np.zeros(np.shape(codes), dtype=np.bool_)
    found: NDArray[np.bool_] = keys.take(keys.searchsorted(codes), mode="clip") == codes
    return found
