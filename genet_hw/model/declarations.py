"""A problem's variables."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from genet_hw.limits import require_within
from genet_hw.model.arguments import cells_of, is_unordered, listed
from genet_hw.model.arrays import Array
from genet_hw.model.expressions import Expression
from genet_hw.model.variables import Domain, Variable
from genet_sim.errors import InputError, require_integer


class Declarations:
    def __init__(self) -> None:
        self.by_name: dict[Hashable, Variable] = {}
        #: Solution files know a variable by the text of its name.
        self.by_text: dict[str, Variable] = {}
        self.label_count = 0

    @property
    def variables(self) -> Sequence[Variable]:
        """In the order of declaration, which is the order of a convergence cycle."""
        return tuple(self.by_name.values())

    def __getitem__(self, name: Hashable) -> Variable:
        """Return the variable of that name."""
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
        if isinstance(name, Variable):
            return self.by_name.get(name.name) is name
        return name in self.by_name

    def add_variable(self, name: Hashable, values: Iterable[Hashable]) -> Variable:
        """Declare a variable called `name` that takes one of `values`. Both may be any hashable
        objects.
        """
        return self.add_variables([name], values)[0]

    def add_variables(
        self, names: Iterable[Hashable], values: Iterable[Hashable]
    ) -> list[Variable]:
        """Declare a variable for each of the `names`, all over the same `values`."""
        return self.declare(names, Domain(values))

    def add_array(self, name: str, shape: int | Sequence[int], values: Iterable[Hashable]) -> Array:
        """Declare an array of variables, whose slices compare and add up as NumPy's do.

        Args:
            name: the variables are called `name[0][1]` and so on, and are declared row by row.
            shape: a length, or one for each axis.
            values: what each variable may take.
        """
        sizes = list(shape) if isinstance(shape, Iterable) else [shape]
        sizes = [require_integer("an array's length", size, 0, 2**63) for size in sizes]
        require_within("variables", max(len(self.by_name) + math.prod(sizes), *sizes, 0))
        places = itertools.product(*([f"[{i}]" for i in range(size)] for size in sizes))
        variables = self.declare([f"{name}{''.join(own)}" for own in places], Domain(values))
        array = np.fromiter(variables, object, len(variables)).reshape(sizes).view(Array)
        array.flags.writeable = False
        return array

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
            text = str(name)
            if name in self.by_name or text in self.by_text or text in new:
                raise InputError(f"the variable {name!r} is declared twice")
            new[text] = Variable(name, domain, number)
        self.by_text.update(new)
        self.by_name.update((variable.name, variable) for variable in new.values())
        self.label_count += len(new) * len(domain.values)
        return list(new.values())

    def is_lone(self, variables: object) -> bool:
        """Tell one variable, or its name, from a collection of them."""
        if isinstance(variables, str) or not isinstance(variables, Iterable):
            return True
        return isinstance(variables, tuple) and variables in self.by_name

    def listed_variables(self, variables: Any) -> list[Any]:
        """List one variable or several, without looking them up. An array gives its cells."""
        if self.is_lone(variables):
            return [variables]
        own = list(cells_of(variables))
        if Array in map(type, own):
            return [x for item in own for x in self.listed_variables(item)]
        return own

    def scope_of(self, variables: Any, least: int = 0) -> tuple[Variable, ...]:
        """Look up the variables of one constraint, which must be distinct."""
        scope = tuple(map(self.__getitem__, self.listed_variables(variables)))
        if len(scope) < least:
            raise InputError("the constraint has no variables")
        numbers = [variable.number for variable in scope]
        if len(set(numbers)) < len(scope):
            repeated = next(v for v in scope if numbers.count(v.number) > 1)
            raise InputError(f"the variable {repeated.name!r} appears twice in one constraint")
        return scope
