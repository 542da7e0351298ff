"""A problem's variables, and the reading of arguments that name them."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from genet_hw.limits import require_within
from genet_hw.model.expressions import Expression, Kind, variables_of, words_in
from genet_hw.model.rows import ANY
from genet_hw.model.variables import Domain, Variable, is_unordered, listed
from genet_sim.errors import InputError

#: Pairs of a variable and a value.
Labels: TypeAlias = Mapping[Any, Hashable] | Iterable[tuple[Any, Hashable]]


class Declarations:
    def __init__(self) -> None:
        self.by_name: dict[Hashable, Variable] = {}
        self.by_text: dict[str, Variable] = {}
        self.label_count = 0

    @property
    def variables(self) -> Sequence[Variable]:
        """In the order of declaration, which is the order of a convergence cycle."""
        return tuple(self.by_name.values())

    def __getitem__(self, name: Hashable) -> Variable:
        """The variable of that name."""
        if isinstance(name, Variable):
            if self.by_name.get(name.name) is not name:
                raise InputError(f"the variable {name.name!r} belongs to another problem")
            return name
        if isinstance(name, Expression):
            raise InputError(f"expected a variable, not {name}; require takes any condition")
        try:
            return self.by_name[name]
        except (KeyError, TypeError):
            raise InputError(f"there is no variable {name!r}") from None

    def __contains__(self, name: Hashable) -> bool:
        return name in self.by_name

    def add_variable(self, name: Hashable, values: Iterable[Hashable]) -> Variable:
        """Declare a variable that takes one of `values`, which may be any hashable objects."""
        return self.add_variables([name], values)[0]

    def add_variables(
        self, names: Iterable[Hashable], values: Iterable[Hashable]
    ) -> list[Variable]:
        """Declare a variable for each name, all over the same values."""
        return self.declare(names, Domain(values))

    def declare(self, names: Iterable[Hashable], domain: Domain) -> list[Variable]:
        if isinstance(names, range):
            require_within("variables", (names.stop - names.start) // names.step)
        else:
            names = sorted(names, key=str) if is_unordered(names) else listed(names, "names")
        require_within("variables", len(self.by_name) + len(names))
        require_within("labels", self.label_count + len(names) * len(domain.values))
        new: dict[str, Variable] = {}
        for number, name in enumerate(names, len(self.by_name)):
            if not isinstance(name, Hashable):
                raise InputError(f"a variable's name must be hashable, not {name!r}")
            # Solution files know a variable by the text of its name.
            text = str(name)
            if name in self.by_name or text in self.by_text or text in new:
                raise InputError(f"the variable {name!r} is declared twice")
            new[text] = Variable(name, domain, number)
        self.by_text.update(new)
        self.by_name.update((variable.name, variable) for variable in new.values())
        self.label_count += len(new) * len(domain.values)
        return list(new.values())

    def _variables_in(self, expression: Any) -> tuple[Variable, ...]:
        return tuple(self[variable] for variable in variables_of(expression))

    def is_lone(self, variables: object) -> bool:
        if isinstance(variables, str) or not isinstance(variables, Iterable):
            return True
        return isinstance(variables, tuple) and variables in self.by_name

    def scope_of(self, variables: Any, least: int = 0) -> tuple[Variable, ...]:
        scope = tuple(self[v] for v in ([variables] if self.is_lone(variables) else variables))
        if len(scope) < least:
            raise InputError("the constraint has no variables")
        numbers = [variable.number for variable in scope]
        if len(set(numbers)) < len(scope):
            repeated = next(v for v in scope if numbers.count(v.number) > 1)
            raise InputError(f"the variable {repeated.name!r} appears twice in one constraint")
        return scope

    def _rows(
        self, variables: Any, scope: Sequence[Variable], rows: Iterable[Any]
    ) -> tuple[frozenset[tuple[Hashable, ...]], bool]:
        """Those that are within the domains, and whether any has a wildcard."""
        rows = values_listed(scope, rows, "rows")
        try:
            table = frozenset(zip(rows) if self.is_lone(variables) else map(tuple, rows))
        except TypeError as error:
            raise InputError(f"each row must be a tuple of hashable values: {error}") from None
        if set(map(len, table)) - {len(scope)}:
            odd = next(row for row in table if len(row) != len(scope))
            raise InputError(f"each row must have {len(scope)} values, not {odd!r}")
        has_wildcards = False
        for place, variable in enumerate(scope):
            strays = {row[place] for row in table}.difference(variable.domain.index)
            has_wildcards |= ANY in strays
            if strays := strays - {ANY}:
                # One table is often shared by variables with different domains.
                stray = min(strays, key=repr)
                warnings.warn(
                    f"{stray!r} is not a value of {variable.name!r}, so its rows have no effect",
                    stacklevel=4,
                )
                table = frozenset(row for row in table if row[place] not in strays)
        return table, has_wildcards

    def _counted(
        self, variables: Any, values: Iterable[Hashable] | None
    ) -> tuple[tuple[Variable, ...], tuple[tuple[Hashable, ...], ...]]:
        if values is None:
            return self._group_labels(variables)
        scope = self.scope_of(variables)
        wanted = Domain(values_listed(scope, values, "values")).values
        domains = {variable.domain for variable in scope}
        for value in wanted:
            if scope and not any(value in domain for domain in domains):
                raise InputError(f"{value!r} is not a value of any of these variables")
        own = {domain: tuple(value for value in wanted if value in domain) for domain in domains}
        return scope, tuple(own[variable.domain] for variable in scope)

    def _group_labels(
        self, labels: Labels
    ) -> tuple[tuple[Variable, ...], tuple[tuple[Hashable, ...], ...]]:
        grouped: dict[Variable, dict[Hashable, None]] = {}
        for label in labels.items() if isinstance(labels, Mapping) else listed(labels, "labels"):
            if not isinstance(label, tuple | list) or len(label) != 2:
                raise InputError(f"expected a (variable, value) pair, not {label!r}")
            variable, value = self[label[0]], label[1]
            if value not in variable.domain:
                raise InputError(f"{value!r} is not a value of {variable.name!r}")
            grouped.setdefault(variable, {})[value] = None
        return tuple(grouped), tuple(map(tuple, grouped.values()))

    def _warn_of_stray_words(self, expression: Any, *, stacklevel: int) -> None:
        """A string that no variable can take is most likely misspelt."""
        if not any(x.kind is Kind.VALUE for x in variables_of(expression)):
            return
        strays = {word: x for x, word in words_in(expression) if word not in x.domain}
        for word, variable in strays.items():
            if not any(word in other.domain for other in self.by_name.values()):
                warnings.warn(
                    f"{word!r} is not a value of {variable.name!r}, or of any other variable",
                    stacklevel=stacklevel,
                )


def values_listed(scope: Sequence[Variable], items: Iterable[Any], what: str) -> list[Any]:
    """A string that is itself a value stands for that value, and not for its letters."""
    if isinstance(items, str) and any(items in variable.domain for variable in scope):
        return [items]
    return listed(items, what)
