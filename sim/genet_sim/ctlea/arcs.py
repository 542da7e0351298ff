"""A network as a constraint graph, which is how the algorithms that count checks see it.

A constraint is a pair of variables with a connection between them, or an atmost node.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from genet_sim.arrays import Integers, owners_of, run_heads, sorted_distinct, starts_of, words_for
from genet_sim.errors import InputError
from genet_sim.networks.network import Network
from genet_sim.runtime.sources import dtype_of

MOST_TABLE_BYTES = 2**31
_WORD = 64


class Arcs:
    """The arrays of `CspArrays` in kernels/ctlea/checks.hpp.

    Pairs are numbered in order of their variables, and nodes after them. A variable's arcs are in
    that order too. The pairs of variables in `free_pairs` are constraints even with no conflict.
    """

    def __init__(self, network: Network, free_pairs: ArrayLike = ()) -> None:
        self.network = network
        count, groups = max(network.cluster_count, 1), network.groups
        sizes = network.sizes.astype(np.int64)
        ends = network.cluster_of[network.connections] if network.edges is None else network.edges
        keys = ends[:, 0].astype(np.int64) * count + ends[:, 1]
        free = np.sort(np.asarray(free_pairs, np.int64).reshape(-1, 2))
        pairs = sorted_distinct(np.concatenate((keys, free[:, 0] * count + free[:, 1])))
        lower, higher = np.divmod(pairs, count)
        # A node may have lost all of its labels to unary constraints.
        opens_node = run_heads(groups.node)
        self.constraint_count = len(pairs) + int(opens_node.sum())

        # Until they are sorted: each pair from below, each pair from above, and then the nodes.
        numbers = np.arange(len(pairs))
        variable = np.concatenate((lower, higher, groups.cluster))
        constraint = np.concatenate((numbers, numbers, len(pairs) + opens_node.cumsum() - 1))
        stride = -(-sizes[variable] // _WORD)
        rows = starts_of(
            stride * np.concatenate((sizes[higher], sizes[lower], np.ones_like(groups.node)))
        )
        if rows[-1] * 8 > MOST_TABLE_BYTES:
            raise InputError(
                f"the table of conflicts would take {rows[-1] * 8:,} bytes, which is over the "
                f"limit of {MOST_TABLE_BYTES:,}; use genet"
            )
        order = np.lexsort((constraint, variable))
        place = np.argsort(order)
        arcs = np.zeros(len(order), dtype_of("ctlea/checks.hpp", "Arc"))
        arcs["variable"], arcs["constraint"] = variable, constraint
        arcs["other"] = np.concatenate((higher, lower, ~groups.node))
        arcs["row"], arcs["stride"] = rows[:-1], stride
        arcs["mirror"][: 2 * len(pairs)] = np.roll(place[: 2 * len(pairs)], len(pairs))
        first_arcs = np.zeros(self.constraint_count, np.int32)
        first_arcs[constraint] = place

        self.conflicts = np.zeros(rows[-1], np.uint64)
        pair = np.searchsorted(pairs, keys)
        if network.edges is None:
            low, high = (network.connections - network.offsets[ends]).T
        else:
            pair = pair[:, None]
            low = high = np.arange(network.largest_size)
        for arc, own, other in ((pair, low, high), (pair + len(pairs), high, low)):
            self._set(rows[arc] + other * stride[arc], own)
        members = np.zeros(len(network.node_members), dtype_of("ctlea/checks.hpp", "Member"))
        members["variable"] = network.cluster_of[network.node_members]
        members["value"] = network.node_members - network.offsets[members["variable"]]
        self._set(rows[2 * len(pairs) + groups.of_member], members["value"])

        arc_starts = starts_of(np.bincount(variable, minlength=network.cluster_count))
        reads = np.concatenate((np.ones(2 * len(pairs)), np.diff(network.node_starts)[groups.node]))
        efforts = np.bincount(owners_of(arc_starts), (reads * stride)[order], len(sizes)) + sizes

        partners = np.bincount(variable[: 2 * len(pairs)], minlength=len(sizes))
        #: The most copies of variables that the move operator's multi-set could hold.
        self.largest_multiset = int(np.diff(arc_starts) @ (1 + partners))
        #: Kernel arguments by name.
        self.arguments = {
            "offsets": network.offsets,
            "arc_starts": arc_starts,
            "arcs": arcs[order],
            "conflicts": self.conflicts,
            "node_starts": network.node_starts,
            "members": members,
            "limits": network.node_limits,
            "efforts": np.minimum(efforts, 2**30),
            "first_arcs": first_arcs,
            "full_effort": self.constraint_count + len(members) + len(sizes),
            "variable_count": len(sizes),
            "constraint_count": self.constraint_count,
            "value_words": words_for(network.largest_size),
        }

    @cached_property
    def connection_bits(self) -> Integers:
        """Find each connection's bit in `conflicts`, as its lower end and its higher end see it."""
        network, arcs = self.network, np.asarray(self.arguments["arcs"])
        arcs, count = arcs[arcs["other"] >= 0], np.int64(network.cluster_count)
        ends = network.cluster_of[network.connections.T]
        indices = network.connections.T - network.offsets[ends]
        keys = arcs["variable"] * count + arcs["other"]
        own = arcs[np.searchsorted(keys, ends * count + ends[::-1])]
        bits: Integers = (own["row"] + indices[::-1] * own["stride"]) * _WORD + indices
        return bits

    def _set(self, rows: Integers, values: Integers) -> None:
        bits = np.uint64(1) << (values % _WORD).astype(np.uint64)
        np.bitwise_or.at(self.conflicts, rows + values // _WORD, bits)
