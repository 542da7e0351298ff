"""The table of algorithms. Each has a method for every family of problems that it solves."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from importlib import import_module
from typing import Any, NamedTuple

from genet_hw.compiler.errors import InfeasibleError
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.annealing.settings import AnnealingSettings
from genet_sim.continuous.settings import ContinuousSettings, DifferentialSettings
from genet_sim.ctlea.settings import (
    BaselineSettings,
    ClimbingSettings,
    CtleaSettings,
    StleaSettings,
)
from genet_sim.gga.settings import ExchangeSettings, GgaSettings
from genet_sim.gls.settings import GlsSettings
from genet_sim.ichea.settings import DiscreteSettings
from genet_sim.settings import Settings


class Method(NamedTuple):
    """One algorithm on one family of problems."""

    #: A frozen dataclass. Its fields are keywords of `solve` and options of `genet solve`.
    settings: type[Any]
    #: Within this package, the one with `open_search(problem, settings, request)`. Imported on use.
    module: str
    cpu_only: bool = False
    #: Whether, with these settings, the replicas cannot be shared out over machines.
    stays_together: Callable[[Any], bool] = lambda settings: False

    @contextmanager
    def open(self, settings: Any, request: Request) -> Iterator[Search | Result]:
        """Lower the problem and start an engine, or give the result if no search is needed."""
        open_search = import_module(f"{__name__}.{self.module}").open_search
        with ExitStack() as stack:
            try:
                opened = stack.enter_context(open_search(request.problem, settings, request))
            except InfeasibleError as proof:
                if request.trace is not None:
                    reason = f"{request.trace}: not written, as there was no search"
                    warnings.warn(reason, stacklevel=4)
                opened = request.infeasible(str(proof), settings)
            yield opened


_GGA_FAMILIES = ("constraint", "processor configuration")
_TREE_SEARCH = Method(BaselineSettings, "ctlea", cpu_only=True, stays_together=lambda _: True)
#: Machines compare their replicas by cost, which preference levels do not follow.
_ICHEA = Method(DiscreteSettings, "ichea", stays_together=lambda own: own.fitness != "cost")

ALGORITHMS: Mapping[str, Mapping[str, Method]] = {
    "genet": {
        "constraint": Method(Settings, "genet"),
        "timetable": Method(Settings, "timetable_network"),
    },
    "gls": {
        "constraint": Method(GlsSettings, "gls.partial"),
        "travelling salesman": Method(
            GlsSettings, "gls.tour", stays_together=lambda own: own.merge is not False
        ),
        "timetable": Method(GlsSettings, "timetable_network"),
        "workforce": Method(GlsSettings, "gls.workforce"),
        "function": Method(GlsSettings, "gls.function"),
        "landscape": Method(GlsSettings, "gls.landscape", cpu_only=True),
    },
    "gga": dict.fromkeys(_GGA_FAMILIES, Method(GgaSettings, "gga")),
    "gga-exchange": dict.fromkeys(_GGA_FAMILIES, Method(ExchangeSettings, "gga")),
    "ichea": {
        "constraint": _ICHEA,
        "timetable": _ICHEA,
        "function": Method(ContinuousSettings, "continuous_ichea"),
    },
    "ichea-de": {"function": Method(DifferentialSettings, "continuous_ichea")},
    "annealing": {"timetable": Method(AnnealingSettings, "annealing")},
    "ctlea": {"constraint": Method(CtleaSettings, "ctlea")},
    "stlea": {"constraint": Method(StleaSettings, "ctlea")},
    "hill-climbing": {"constraint": Method(ClimbingSettings, "ctlea")},
    "backtracking": {"constraint": _TREE_SEARCH},
    "fc-cbj": {"constraint": _TREE_SEARCH},
}


def owners_of(setting: str) -> list[str]:
    """List the algorithms that have a setting, for some family of problems."""
    owners = (n for n, own in settings_classes() if any(f.name == setting for f in fields(own)))
    return list(dict.fromkeys(owners))


def settings_classes() -> Iterator[tuple[str, type[Any]]]:
    """Yield each algorithm's name with each of its settings classes."""
    for name, methods in ALGORITHMS.items():
        for settings in dict.fromkeys(method.settings for method in methods.values()):
            yield name, settings
