"""The parameters of an interleaved design. This module does not import Amaranth."""

from dataclasses import dataclass
from typing import ClassVar

from genet_rtl.geometry import bits_for, require_within
from genet_rtl.register_map import WINDOW_WORDS

#: The replicas of one engine, which are also the stages of its loop.
REPLICAS = 24
REPLICA_BITS = 5
#: Row addresses have room for 32 replicas. Those of the last 8 are the pages.
_PAGES_PER_CLUSTER = (1 << REPLICA_BITS) - REPLICAS
_MOST_PAGES, MOST_ENGINES = 2048, 256
#: A period of decay is counted in 256ths of a learning step.
PERIOD_BITS, PERIOD_FRACTION_BITS = 16, 8
PATIENCE_BITS = 8
TRACE_DEPTH = 512


@dataclass(frozen=True, kw_only=True)
class InterleavedGeometry:
    """What an interleaved design can hold. The problem itself is loaded at run time.

    A parameter that is given as 0 takes its default.

    Attributes:
        clusters: lanes of each engine. Every engine holds the whole problem.
        labels: label nodes of each engine.
        neighbours: the most clusters that one can have connections to. By default all the others,
            up to 31 in the dense shape.
        engines: on each chip, each with 24 replicas. Two share one matrix of connections.
        chips: identical chips in the cascade.
        not_equal: keep one bit per pair of clusters, not one per pair of labels.
        entries: heavy connections in a row; by default 8, and 4 in the not-equal shape.
        pages: spare rows, which full rows chain; by default 8 for each cluster.
        weight_bits: the width of a weight less 1.
        input_bits: the width at which inputs saturate; by default 4, and 3 for 16 colours or more.
    """

    engine: ClassVar[str] = "interleaved"

    clusters: int
    labels: int
    neighbours: int = 0
    engines: int = 1
    chips: int = 1
    not_equal: bool = False
    entries: int = 0
    pages: int = 0
    weight_bits: int = 3
    input_bits: int = 0

    def __post_init__(self) -> None:
        self._settle("clusters", 2, 1024)
        self._settle("labels", 2, 64)
        self._settle("engines", 1, MOST_ENGINES)
        self._settle("chips", 1, MOST_ENGINES // self.engines)
        others = self.clusters - 1
        if self.not_equal:
            self._settle("neighbours", others, others, default=others)
        else:
            self._settle("neighbours", 1, min(others, 255), default=min(others, 31))
        self._settle("entries", 1, 15, default=4 if self.not_equal else 8)
        room = min(_PAGES_PER_CLUSTER << self.cluster_bits, _MOST_PAGES)
        self._settle("pages", 2, room, default=room)
        self._settle("input_bits", 2, 8, default=3 if self.not_equal and self.labels >= 16 else 4)
        self._settle("weight_bits", 1, self.input_bits)
        if self.slot_words << self.cluster_bits > WINDOW_WORDS:
            raise ValueError(
                f"{self.clusters} clusters of {self.neighbours} neighbours are too many for the "
                "dense shape, which has at most 512 of 15, or 256 of 255"
            )

    def _settle(self, name: str, least: int, most: int, *, default: int = 0) -> None:
        if getattr(self, name) == 0 and default:
            object.__setattr__(self, name, default)
        require_within(name, getattr(self, name), least, most)

    @property
    def total_engines(self) -> int:
        """The engines of all chips."""
        return self.chips * self.engines

    @property
    def replicas(self) -> int:
        """The replicas that the whole cascade runs at once."""
        return REPLICAS * self.total_engines

    @property
    def largest_weight(self) -> int:
        """A replica that needs a larger one has outgrown the engine."""
        return 1 << self.weight_bits

    @property
    def cluster_bits(self) -> int:
        """The width of a cluster's number."""
        return bits_for(self.clusters)

    @property
    def index_bits(self) -> int:
        """The width of a label's index."""
        return bits_for(self.labels)

    @property
    def slot_bits(self) -> int:
        """A slot numbers a lane's neighbours from 1. In a graph, it says only that one is there."""
        return 1 if self.not_equal else self.neighbours.bit_length()

    @property
    def slots_per_word(self) -> int:
        """The lanes that share a word of the table of neighbours."""
        return 32 // self.slot_bits

    @property
    def slot_words(self) -> int:
        """The words that hold one cluster's slot in every lane."""
        return -(-self.clusters // self.slots_per_word)

    @property
    def bank_sizes(self) -> list[int]:
        """Lanes are grouped in banks, which share their copies of what is broadcast."""
        banks = -(-self.clusters // (16 if self.not_equal else 8))
        size, larger = divmod(self.clusters, banks)
        return [size + (bank < larger) for bank in range(banks)]

    def __str__(self) -> str:
        chips = f"{self.chips} chips x " if self.chips > 1 else ""
        engines = f"{self.engines} interleaved engine{'s' * (self.engines > 1)}"
        shape = "not-equal" if self.not_equal else f"{self.neighbours} neighbours"
        return (
            f"{chips}{engines} of {self.clusters} clusters x {self.labels} labels, {shape}, "
            f"{self.entries}-entry rows, weights to {self.largest_weight}, "
            f"{self.input_bits}-bit inputs"
        )
