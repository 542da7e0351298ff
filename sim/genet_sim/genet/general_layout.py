"""Lays out the terms and swap groups of a network for kernels/genet/general.hpp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, grouped, owners_of, run_heads, starts_of
from genet_sim.genet.layout import GenetLayout
from genet_sim.networks.network import Network
from genet_sim.networks.terms import Op, Term, Terms, joined
from genet_sim.runtime.sources import dtype_of

HEADER = "genet/general.hpp"


class GeneralLayout(GenetLayout):
    """Adds terms and swap groups to the list layout, in which a label's slot is its number."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, "lists")
        assert network.terms is not None
        self._terms: Terms = network.terms
        self._data: list[Integers] = []
        self._data_length = 0
        self._data_places: dict[object, int] = {}
        terms, members = self._terms, joined(self._terms.swap_groups)
        self._ops = np.array([term.op for term in terms.terms], dtype=np.int32)
        group_sizes = [len(group) for group in terms.swap_groups]
        group_of = np.repeat(np.arange(len(group_sizes)), group_sizes)
        by_label, link_starts = grouped(terms.link_labels, network.label_count)
        by_cluster, cluster_starts = grouped(members, network.cluster_count)
        self.arguments |= {
            "term_count": len(terms.terms),
            "first_node": terms.first_node,
            "first_goal": terms.first_goal,
            "place_count": terms.places[-1],
            "permutation_count": terms.permutation_count,
            "swapping_count": len(terms.multisets),
            "neighbours": self._neighbours(),
            **self._node_words(),
            **self._term_arrays(),
            "data": joined(self._data),
            "link_starts": link_starts,
            "links": self._feeds(terms.link_amounts[by_label], terms.link_terms[by_label]),
            "scope_starts": starts_of([len(scope) for scope in terms.scopes]),
            "scopes": joined(terms.scopes),
            "keys": terms.keys,
            "swap_group_starts": starts_of(group_sizes),
            "swap_group_members": members,
            "cluster_swap_group_starts": cluster_starts,
            "cluster_swap_groups": group_of[by_cluster],
        }

    def _neighbours(self) -> NDArray[Any]:
        """Bound, for each cluster, those of its swap group that share a constraint with it."""
        network, count = self.network, self.network.cluster_count
        group_of = np.zeros(count, dtype=np.int64)
        for number, group in enumerate(self._terms.swap_groups[: len(self._terms.multisets)], 1):
            group_of[group] = number
        ends = network.cluster_of[network.connections] if network.edges is None else network.edges
        ends = ends[group_of[ends[:, 0]] == group_of[ends[:, 1]]]
        _, nodes, clusters = network.groups
        order = np.argsort(group_of[clusters], kind="stable")
        nodes, clusters = nodes[order], clusters[order]
        firsts = np.flatnonzero(run_heads(nodes) | run_heads(group_of[clusters]))
        sizes = np.diff(firsts, append=len(nodes))

        lowest, highest = np.arange(count, dtype=np.int32), np.arange(count, dtype=np.int32)
        np.minimum.at(lowest, clusters, np.repeat(clusters[firsts], sizes))
        np.maximum.at(highest, clusters, np.repeat(clusters[firsts + sizes - 1], sizes))
        np.minimum.at(lowest, ends[:, 1], ends[:, 0])
        np.maximum.at(highest, ends[:, 0], ends[:, 1])
        ranges = np.zeros(count, dtype=dtype_of(HEADER, "Neighbours"))
        ranges["lowest"], ranges["highest"] = lowest, highest
        return ranges

    def _node_words(self) -> dict[str, NDArray[Any]]:
        network = self.network
        nodes, starts = network.nodes_by_label()
        labels = owners_of(starts)
        heads = np.flatnonzero(run_heads(labels) | run_heads(nodes >> 6))
        words = np.zeros(len(heads), dtype=dtype_of(HEADER, "NodeWord"))
        bits = np.uint64(1) << (nodes & 63).astype(np.uint64)
        words["nodes"], words["first"] = np.bitwise_or.reduceat(bits, heads), nodes[heads] & ~63
        counts = np.bincount(labels[heads], minlength=network.label_count)
        return {"node_word_starts": starts_of(counts), "node_words": words}

    def _feeds(self, factors: Integers, terms: Integers) -> NDArray[Any]:
        feeds = np.zeros(len(terms), dtype=dtype_of(HEADER, "Feed"))
        feeds["factor"], feeds["term"], feeds["op"] = factors, terms, self._ops[terms]
        return feeds

    def _term_arrays(self) -> dict[str, NDArray[Any]]:
        terms = self._terms.terms
        rows = np.zeros(len(terms), dtype=dtype_of(HEADER, "Term"))
        for name in ("op", "shift", "low", "high", "base", "step", "constant"):
            rows[name] = [getattr(term, name) for term in terms]
        rows["place"] = self._terms.places[:-1]
        levels: list[int] = []
        factors: list[int] = []
        for number, term in enumerate(terms):
            levels.append(1 + max((levels[arg] for arg in term.args), default=-1))
            if term.op is Op.TABLE:
                factors += [self._column(term, place) for place in range(len(term.args))]
                rows["high"][number] = (len(term.data) - 1) // 64
                continue
            factors += term.factors or [0] * len(term.args)
            if term.data is not None:
                rows["place"][number] = self._store(term.data.tobytes(), term.data)
                rows["high"][number] = len(term.data) - 1
        self.level_count = max(levels, default=0) + 1

        counts = np.array([len(term.args) for term in terms], dtype=np.int64)
        args = np.array([arg for term in terms for arg in term.args], dtype=np.int64)
        users, scales = np.repeat(np.arange(len(terms)), counts), np.array(factors, dtype=np.int64)
        order, use_starts = grouped(args, len(terms))
        rows["level"], rows["first_arg"], rows["arg_count"] = levels, starts_of(counts)[:-1], counts
        rows["first_use"], rows["last_use"] = use_starts[:-1], use_starts[1:]
        uses = self._feeds(scales[order], users[order])
        return {"terms": rows, "args": self._feeds(scales, args), "uses": uses}

    def _store(self, key: object, data: Integers) -> int:
        if key not in self._data_places:
            self._data_places[key] = self._data_length
            self._data.append(data)
            self._data_length += len(data)
        return self._data_places[key]

    def _column(self, table: Term, place: int) -> int:
        """Store a table's column as bit sets, and return where they start.

        Each entry, and then any other value, has a bit for each row that differs from it.
        """
        if (id(table.data), place) in self._data_places:
            return self._data_places[id(table.data), place]
        # Repeating the last row fills the words and changes no distance.
        column = np.pad(table.data[:, place], (0, -len(table.data) % 64), mode="edge")
        rows = np.flatnonzero(column >= 0)
        differs = np.tile(np.packbits(column >= 0, bitorder="little"), (column.max() + 2, 1))
        np.bitwise_xor.at(differs, (column[rows], rows // 8), (1 << rows % 8).astype(np.uint8))
        return self._store((id(table.data), place), differs.view("<i8").ravel())
