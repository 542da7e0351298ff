"""Chooses among the kernels of kernels/genet/genet.hpp, and sizes a replica's arrays."""

from genet_sim.arrays import padded
from genet_sim.genet.layout import GenetLayout
from genet_sim.job import Job
from genet_sim.runtime.kernel_engine import KernelPlan
from genet_sim.runtime.snapshots import Span
from genet_sim.runtime.sources import Kernel, kernels_of

#: The rows that begin as the first state.
STATES = ("state", "best_state", "epoch_state")
_MOST_EVENTS = 2**16
#: With less room than this, narrow weights would be outgrown at once.
_LEAST_NARROW_ROOM = 4


class GenetPlan(KernelPlan):
    """Chooses the kernel that runs a job, and sizes each replica's arrays."""

    #: As `for_each_hot_array` of replica.hpp has them.
    hot = ("suspects", "inputs", "state", "on_slots", "streams", "node_counts", "group_marks")

    def __init__(self, job: Job, layout: GenetLayout | None = None) -> None:
        network = job.network
        self.layout = layout or GenetLayout(network)
        portfolio = job.settings.rules(network)
        #: The largest weight for which 8-bit weights and 16-bit inputs cannot overflow.
        self.narrow_room = min(2**7 - 1, (2**15 - 1) // network.fan_in)
        largest_cap = max(rules.weight_cap for rules in portfolio)
        takes_bytes = (
            self.layout.kind == "blocks" and not network.node_count and network.largest_size <= 64
        )
        #: The kernels that can run the job, by width. Inputs have 8, 16 and 32 bits.
        self.kernels = {
            width: kernels_of("genet/genet.hpp")[f"genet_{self.layout.kind}_{width}"]
            for width in ("tiny", "narrow", "wide")[not takes_bytes :]
        }
        self.narrow, self.wide = self.kernels["narrow"], self.kernels["wide"]
        has_room = self.narrow_room >= min(_LEAST_NARROW_ROOM, largest_cap)
        self.kernel = self.kernels.get("tiny", self.narrow) if has_room else self.wide
        self.wider = (self.narrow, self.wide) if self.narrow_room < largest_cap else (self.narrow,)

        decays = any(rules.decay for rules in portfolio)
        rows = {
            "cluster_row": padded(network.cluster_count, 16),
            "input_row": self.layout.input_count,
            "weight_row": padded(self.layout.weight_count),
            "heavy_row": padded(network.connection_count * decays + 1, 16),
            "node_row": padded(network.node_count),
            "group_row": padded(len(network.groups.node)),
            "event_row": max(_MOST_EVENTS // job.replicas, 64) if job.trace else 0,
        }
        self.shared = {**self.layout.arguments, **rows}
        cluster_bits, slot_bits, node_bits = (
            padded(int(count), 512) // 64
            for count in (
                network.cluster_count,
                self.layout.arguments["slot_count"],
                network.node_count,
            )
        )
        self.saved = dict.fromkeys((*STATES, "streams"), Span(network.cluster_count))
        self.lengths = {
            "rules": 1,
            "totals": 1,
            **dict.fromkeys((*STATES, "streams"), rows["cluster_row"]),
            "inputs": rows["input_row"],
            "on_slots": slot_bits,
            "suspects": cluster_bits,
            "weights": rows["weight_row"],
            "heavy": rows["heavy_row"],
            **dict.fromkeys(("node_counts", "node_weights"), rows["node_row"]),
            "group_marks": rows["group_row"],
            **dict.fromkeys(("violated_nodes", "heavy_nodes"), node_bits),
            "events": rows["event_row"],
        }

    @property
    def lasting(self) -> Kernel:
        """Name the widest kernel that the job can need, since weights grow as a search goes on."""
        return (self.kernel, *self.wider)[-1]
