"""The arguments of ctlea.hpp and baselines.hpp, and the sizes of a replica's arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from genet_sim.arrays import Integers
from genet_sim.ctlea.arcs import Arcs, words_for
from genet_sim.ctlea.settings import (
    DEFAULT_POPULATION,
    MOST_CHECKS,
    BaselineSettings,
    ClimbingSettings,
    CtleaSettings,
    StleaSettings,
)
from genet_sim.errors import InputError
from genet_sim.launcher import row_bytes
from genet_sim.sources import Kernel, kernels_of

#: These are complete and draw no random numbers, so they have one replica.
TREE_SEARCHES = ("backtracking", "fc-cbj")
MOST_REPLICA_BYTES = 2**32
#: STLEA's list holds this many candidate solutions, in chains of four on average when full.
CANDIDATES_LISTED = 2**19
_LARGEST_MULTISET = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Search:
    """One algorithm on one problem, in its kernel's terms."""

    kernel: Kernel
    #: The scalars and arrays that all replicas read.
    shared: Mapping[str, Any]
    #: The length of a replica's row of each other array.
    lengths: Mapping[str, int]
    hot: tuple[str, ...] = ()
    #: No state has more violations, as the kernel counts them.
    worst: int
    first_cycle: int = 0
    #: The first value of each row that does not start as zeros.
    filled: Mapping[str, int] = field(default_factory=dict)

    def replica_bytes(self, names: tuple[str, ...] | None = None) -> int:
        return row_bytes(self.kernel, self.lengths, names)


def plan_search(
    algorithm: str, arcs: Arcs, settings: BaselineSettings, start: Integers | None = None
) -> Search:
    """`start` gives each variable's first value, or -1."""
    network, count = arcs.network, arcs.network.cluster_count
    shared = arcs.arguments | {
        "start": np.full(count, -1) if start is None else start,
        "max_checks": settings.max_checks or MOST_CHECKS,
    }
    lengths = {"totals": 1, "best": count}
    if isinstance(settings, StleaSettings):
        search = _evolution(arcs, settings, shared, lengths)
    else:
        lengths["values"] = count
        if isinstance(settings, ClimbingSettings):
            shared["idle_sweeps"] = settings.idle_sweeps
            lengths["scores"] = 64 * words_for(network.largest_size)
            worst = arcs.constraint_count + len(network.node_members)
        else:
            lengths["tries"] = worst = count
        if algorithm == "fc-cbj":
            labels = network.label_count
            lengths |= {"removals": labels, "trail": labels, "lost": count}
            lengths["culprits"] = count * words_for(count)
        kernel = kernels_of("baselines.hpp")[algorithm.replace("-", "_")]
        search = Search(
            kernel=kernel, shared=shared, lengths=lengths, worst=worst, filled={"values": -1}
        )
    if search.replica_bytes() > MOST_REPLICA_BYTES:
        advice = "a smaller population, or " if isinstance(settings, StleaSettings) else ""
        raise InputError(
            f"{algorithm} would take {search.replica_bytes():,} bytes for each replica, which is "
            f"over the limit of {MOST_REPLICA_BYTES:,}; use {advice}genet"
        )
    return search


def _evolution(
    arcs: Arcs, settings: StleaSettings, shared: dict[str, Any], lengths: dict[str, int]
) -> Search:
    if arcs.largest_multiset > _LARGEST_MULTISET:
        raise InputError(
            f"the move operator's multi-set could reach {arcs.largest_multiset:,} entries, which "
            f"is over the limit of {_LARGEST_MULTISET:,}; use genet"
        )
    count, population = arcs.network.cluster_count, settings.population or DEFAULT_POPULATION
    lengths |= {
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
    hot: tuple[str, ...] = ("candidates", "weights", "relevance")
    if isinstance(settings, CtleaSettings):
        name, hot, checks_values = "ctlea", ("listed", *hot), settings.value_test == "check"
        lengths["listed"] = len(arcs.conflicts)
    else:
        name, checks_values = "stlea", True
        lengths["listed"] = lengths["links"] = CANDIDATES_LISTED
        lengths["heads"] = shared["head_count"] = CANDIDATES_LISTED // 4
    shared |= {
        "population": population,
        "pressure": round((settings.bias - 1) * 2**24),
        "checks_values": checks_values,
        "bars_lineage": settings.barring == "lineage",
        "list_words": lengths["listed"],
    }
    return Search(
        kernel=kernels_of("ctlea.hpp")[name],
        shared=shared,
        lengths=lengths,
        hot=hot,
        worst=arcs.constraint_count,
        first_cycle=-1,
    )
