"""The parameters of a parallel design. This module does not import Amaranth."""

from dataclasses import dataclass
from typing import ClassVar

#: A label's id, a node's number and a weight each travel in one operand of the link.
OPERAND_BITS = 16
MOST_CLUSTERS = 8191

_RANGES = {
    "clusters": (1, MOST_CLUSTERS),
    "labels": (2, 256),
    "nodes": (0, 4096),
    "weight_bits": (2, OPERAND_BITS),
    "chips": (1, 256),
    "stages": (1, 4),
}


def bits_for(count: int) -> int:
    """The width of a number below `count`."""
    return (count - 1).bit_length() if count else 0


def require_within(name: str, value: object, least: int, most: int) -> None:
    """Refuse a parameter that is not a whole number in this range."""
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{name} must be {least} to {most}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """What a design can hold. The problem itself is loaded at run time.

    Attributes:
        clusters: clusters on each chip.
        labels: label nodes in each cluster.
        nodes: atmost nodes, for the whole cascade.
        weight_bits: the width of a weight.
        input_bits: the width of a label's input. 0 makes room for the largest weight from every
            other cluster and from every node.
        chips: identical chips in the cascade.
        not_equal: keep one weight per pair of clusters and label, not one per pair of labels.
        stages: registers in the winner-take-all pipeline. More allow a faster clock.
    """

    engine: ClassVar[str] = "parallel"

    clusters: int
    labels: int
    nodes: int = 0
    weight_bits: int = 4
    input_bits: int = 0
    chips: int = 1
    not_equal: bool = False
    stages: int = 3

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            require_within(name, getattr(self, name), least, most)
        if self.total_clusters > MOST_CLUSTERS or self.label_id_bits > OPERAND_BITS:
            raise ValueError(
                f"a cascade has at most {MOST_CLUSTERS} clusters, and at most {2**OPERAND_BITS} "
                "labels once chips, clusters and labels are each rounded up to a power of two, "
                f"not {self.chips} x {self.clusters} x {self.labels}"
            )
        if self.input_bits == 0:
            senders = max(self.total_clusters - 1 + self.nodes, 1)
            object.__setattr__(self, "input_bits", (senders * self.largest_weight).bit_length())
        require_within("input_bits", self.input_bits, self.weight_bits, 32)

    @property
    def total_clusters(self) -> int:
        return self.chips * self.clusters

    @property
    def largest_weight(self) -> int:
        return (1 << self.weight_bits) - 1

    @property
    def largest_input(self) -> int:
        return (1 << self.input_bits) - 1

    @property
    def index_bits(self) -> int:
        return bits_for(self.labels)

    @property
    def cluster_bits(self) -> int:
        return bits_for(self.clusters)

    @property
    def chip_bits(self) -> int:
        return bits_for(self.chips)

    @property
    def label_id_bits(self) -> int:
        """A label's id is its chip, its cluster on that chip and its index, side by side."""
        return self.chip_bits + self.cluster_bits + self.index_bits

    @property
    def rows(self) -> int:
        """A weight memory has one row for each label of the cascade."""
        return self.total_clusters * self.labels

    @property
    def row_weights(self) -> int:
        return 1 if self.not_equal else self.labels

    @property
    def total_weights(self) -> int:
        return self.total_clusters * self.rows * self.row_weights

    @property
    def trace_depth(self) -> int:
        """Events in the trace buffer: enough for two cycles in which every cluster moves."""
        return max(256, 2 << self.total_clusters.bit_length())

    @property
    def late_write_back(self) -> bool:
        """A deep pipeline also has a register between a weight memory's read and write ports."""
        return self.stages >= 3

    @property
    def late_orders(self) -> bool:
        """In the deepest pipeline, no signal crosses the chip twice in a clock.

        The way from a bid through the arbiter and back is cut, which costs one clock a cycle.
        """
        return self.stages >= 4

    @property
    def clocks_per_move(self) -> int:
        """From one grant to the next, when the move changes no node's count."""
        return 4 + self.stages

    def __str__(self) -> str:
        chips = f"{self.chips} chips x " if self.chips > 1 else ""
        shape = "not-equal " if self.not_equal else ""
        return (
            f"{chips}{self.clusters} clusters x {self.labels} labels, {self.nodes} nodes, "
            f"{self.weight_bits}-bit {shape}weights, {self.input_bits}-bit inputs"
        )
