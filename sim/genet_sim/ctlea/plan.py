"""The arguments of ctlea/ctlea.hpp and ctlea/baselines.hpp, and the sizes of a replica's arrays."""

import numpy as np

from genet_sim.arrays import Integers, words_for
from genet_sim.ctlea.arcs import Arcs
from genet_sim.ctlea.settings import (
    MOST_CHECKS,
    BaselineSettings,
    ClimbingSettings,
    CtleaSettings,
    StleaSettings,
)
from genet_sim.errors import InputError
from genet_sim.networks.network import Network
from genet_sim.runtime.kernel_engine import KernelPlan
from genet_sim.runtime.snapshots import Span
from genet_sim.runtime.sources import constants_of, kernels_of

#: These are complete and draw no random numbers, so they have one replica.
TREE_SEARCHES = ("backtracking", "fc-cbj")
#: STLEA's list holds this many candidate solutions, in chains of four on average when full.
CANDIDATES_LISTED = 2**19
_LARGEST_MULTISET = 2**31 - 1
#: The scratch rows, and the tabu lists, which the engine saves in forms of their own.
_NOT_AS_THEY_ARE = (
    "totals",
    "scores",
    "histogram",
    "relevance",
    "candidates",
    "listed",
    "links",
    "heads",
)


class CheckedPlan(KernelPlan):
    """Plans one of the five algorithms. `start` gives each variable's first value, or -1."""

    def __init__(
        self,
        algorithm: str,
        arcs: Arcs,
        settings: BaselineSettings,
        *,
        start: Integers | None = None,
    ) -> None:
        self.arcs, count = arcs, arcs.network.cluster_count
        self.shared = arcs.arguments | {
            "start": np.full(count, -1) if start is None else start,
            "max_checks": settings.max_checks or MOST_CHECKS,
        }
        self.lengths = {"totals": 1, "best": count}
        self.rows = {"best": np.maximum(self.shared["start"], 0)}
        #: No state has more violations, as the kernel counts them.
        self.worst = arcs.constraint_count
        self.first_cycle = 0
        if isinstance(settings, StleaSettings):
            self._plan_evolution(arcs, settings)
            self.require_room("a smaller population, or genet")
        else:
            self._plan_baseline(algorithm, arcs.network, settings)
            self.require_room("genet")
        self.saved = {
            name: Span(n) for name, n in self.lengths.items() if name not in _NOT_AS_THEY_ARE
        }

    def _plan_baseline(self, algorithm: str, network: Network, settings: BaselineSettings) -> None:
        self.kernel = kernels_of("ctlea/baselines.hpp")[algorithm.replace("-", "_")]
        count, labels = network.cluster_count, network.label_count
        self.lengths["values"], self.rows = count, {**self.rows, "values": np.full(count, -1)}
        if isinstance(settings, ClimbingSettings):
            self.shared["patience"] = settings.patience
            self.lengths["scores"] = 64 * words_for(network.largest_size)
            self.worst += len(network.node_members)
        else:
            self.lengths["tries"] = self.worst = count
        if algorithm == "fc-cbj":
            self.lengths |= {"removals": labels, "trail": labels, "lost": count}
            self.lengths["culprits"] = count * words_for(count)

    def _plan_evolution(self, arcs: Arcs, settings: StleaSettings) -> None:
        if arcs.largest_multiset > _LARGEST_MULTISET:
            raise InputError(
                f"the move operator's multi-set could reach {arcs.largest_multiset:,} entries, "
                f"which is over the limit of {_LARGEST_MULTISET:,}; use genet"
            )
        count, population = arcs.network.cluster_count, settings.population
        # The first population is generation 0.
        self.first_cycle = -1
        self.lengths |= {
            "individuals": 2 * population,
            "values": 2 * population * count,
            "barred": 2 * population * count,
            "violated": 2 * population * words_for(arcs.constraint_count),
            "ranking": population,
            "histogram": arcs.constraint_count + 2,
            "weights": count,
            "relevance": count,
            "candidates": words_for(arcs.network.largest_size),
        }
        self.hot = ("candidates", "weights", "relevance")
        if isinstance(settings, CtleaSettings):
            name, checks_values = "ctlea", settings.value_test == "check"
            self.lengths["listed"], self.hot = len(arcs.conflicts), ("listed", *self.hot)
        else:
            name, checks_values = "stlea", True
            self.lengths["listed"] = self.lengths["links"] = CANDIDATES_LISTED
            self.lengths["heads"] = self.shared["head_count"] = CANDIDATES_LISTED // 4
        self.kernel = kernels_of("ctlea/ctlea.hpp")[name]
        self.shared |= {
            "population": population,
            "pressure": round(
                (settings.bias - 1) * constants_of("ctlea/ctlea.hpp")["pressure_unit"]
            ),
            "checks_values": checks_values,
            "bars_lineage": settings.barring == "lineage",
            "list_words": self.lengths["listed"],
        }
