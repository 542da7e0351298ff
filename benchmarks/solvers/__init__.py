"""The table of solvers. Each is one module with `solve(task) -> Answer`, and one entry here.

A module imports its peer at the top, and is itself imported only by the process that runs it.
"""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import genet_hw as genet
from genet_hw.model.constraints.all_different import AllDifferent
from genet_hw.model.constraints.capacity import Capacity
from genet_hw.model.constraints.count import Count
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.constraints.table import Table

_CLAUSAL = (AllDifferent, Count, NotEqual, Table)
#: A circuit needs a Boolean for each pair of cities, and OR-Tools' routing a table of distances.
_MOST_CIRCUIT_CITIES, _MOST_TABLE_CITIES = 200, 5000


@dataclass(frozen=True)
class Solver:
    name: str
    module: str
    #: On PyPI.
    package: str
    #: Whether we have a fair model of this problem for it, given the format of its file.
    fits: Callable[[Any, str], bool]
    #: If not, a copy of it runs on each core.
    uses_all_cores: bool = False
    #: If not, it is killed at the limit.
    keeps_time: bool = True
    can_prove: bool = False
    program: str | None = None

    def version(self) -> str | None:
        try:
            return f"{self.package} {version(self.package)}"
        except PackageNotFoundError:
            return None

    def missing(self) -> str | None:
        """What it needs that is not installed."""
        if self.version() is None:
            return self.package
        return self.program if self.program and not shutil.which(self.program) else None


def _is_made_of(problem: Any, *kinds: type) -> bool:
    """Hard constraints of these kinds, and no costs but those of single values."""
    if type(problem) is not genet.Problem or problem.goal is not None:
        return False
    return all(isinstance(each, kinds) and each.cost is None for each in problem.constraints)


def _is_tour(problem: Any, most: int) -> bool:
    return isinstance(problem, genet.TravellingSalesman) and 3 <= len(problem.cities) <= most


def _fits_cp_sat(problem: Any, format: str) -> bool:
    if isinstance(problem, genet.Timetable):
        return not problem.constraints and problem.slots > 1
    return _is_tour(problem, _MOST_CIRCUIT_CITIES) or _is_made_of(problem, *_CLAUSAL, Capacity)


def _fits_cadical(problem: Any, format: str) -> bool:
    return _is_made_of(problem, *_CLAUSAL) and not problem.has_costs


def _fits_lkh(problem: Any, format: str) -> bool:
    return _is_tour(problem, 10**6)


def _fits_routing(problem: Any, format: str) -> bool:
    return isinstance(problem, genet.Workforce) or _is_tour(problem, _MOST_TABLE_CITIES)


def _is_fixed_function(problem: Any, format: str) -> bool:
    return isinstance(problem, genet.FunctionProblem) and problem.timeline is None


def _reads(*formats: str) -> Callable[[Any, str], bool]:
    return lambda problem, format: format in formats


def _solver(name: str, module: str, *rest: Any, **traits: Any) -> tuple[str, Solver]:
    return name, Solver(name, f"{__name__}.{module}", *rest, **traits)


OURS = "genet"
SOLVERS = dict(
    [
        _solver(OURS, "ours", "genet-hw", lambda *_: True, uses_all_cores=True, can_prove=True),
        _solver("cp-sat", "cp_sat", "ortools", _fits_cp_sat, uses_all_cores=True, can_prove=True),
        _solver(
            "cadical", "cadical", "python-sat", _fits_cadical, keeps_time=False, can_prove=True
        ),
        _solver("gcol", "colouring", "gcol", _reads("col"), keeps_time=False),
        _solver("lkh", "lkh", "elkai", _fits_lkh),
        _solver("routing", "routing", "ortools", _fits_routing),
        _solver("toulbar2", "toulbar2", "pytoulbar2", _reads("rlfap"), can_prove=True),
        _solver("pymoo", "evolution", "pymoo", _is_fixed_function),
        _solver("scipy", "differential", "scipy", _is_fixed_function),
        # Java's compiler and collector run beside its one search thread.
        _solver(
            "ace",
            "ace",
            "pycsp3",
            _reads("xcsp3"),
            uses_all_cores=True,
            can_prove=True,
            program="java",
        ),
    ]
)
