"""The constraints, a module for each, with its meaning, its check and its lowerings.

docs/architecture.md has the recipe for adding one.
"""

from collections.abc import Callable
from typing import Any

from genet_hw.model.constraints.all_different import different_items
from genet_hw.model.constraints.all_equal import all_equal
from genet_hw.model.constraints.cardinality import cardinality_of_lists
from genet_hw.model.constraints.increasing import increasing
from genet_hw.model.constraints.inverse import inverse

#: By its name in a problem file: its arguments, where ? marks one that may be left out, and the
#: `Constraint` class or the function that makes it. `formats/native/infix.py` reads the arguments.
GLOBAL_CONSTRAINTS: dict[str, tuple[str, Callable[..., Any]]] = {
    "all_different": ("LIST, IGNORED?", different_items),
    "all_equal": ("ITEMS", all_equal),
    "cardinality": ("ITEMS, VALUES, COUNTS", cardinality_of_lists),
    "increasing": ("LIST", increasing),
    "inverse": ("ITEMS, ITEMS", inverse),
}
