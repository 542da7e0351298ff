"""The table of algorithms. Each has a method for every family of problems that it solves."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from importlib import import_module
from typing import Any, NamedTuple

from genet_hw.result import Result
from genet_hw.search.request import Request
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
    #: A frozen dataclass. Its fields are keywords of `solve` and options of `genet solve`.
    settings: type[Any]
    #: Within this package, the one with `run(problem, settings, request)`. Imported on use.
    module: str
    cpu_only: bool = False
    #: Whether, with these settings, the replicas cannot be shared out over machines.
    stays_together: Callable[[Any], bool] = lambda settings: False

    def run(self, settings: Any, request: Request) -> Result:
        module = import_module(f"{__name__}.{self.module}")
        result: Result = module.run(request.problem, settings, request)
        return result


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
    """The algorithms that have a setting, for some family of problems."""
    owners = (n for n, own in settings_classes() if any(f.name == setting for f in fields(own)))
    return list(dict.fromkeys(owners))


def settings_classes() -> Iterator[tuple[str, type[Any]]]:
    """Each algorithm's name with each of its settings classes."""
    for name, methods in ALGORITHMS.items():
        for settings in dict.fromkeys(method.settings for method in methods.values()):
            yield name, settings
