"""The tensor simulator on a GPU."""

from genet_sim.arrays import Integers, Tensor
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.networks.terms import Op
from genet_sim.runtime.engine import Standings
from genet_sim.runtime.gpu import GpuDevice
from genet_sim.runtime.snapshots import Snapshot
from genet_sim.tensor import TensorSimulator
from genet_sim.tensor.general import GeneralTensorSimulator


def replica_bytes(network: Network) -> int:
    """Bound a replica's memory: its weights, and the temporaries of a wave of all clusters."""
    links = network.connection_count + network.node_count + len(network.node_members)
    plain = 64 * links + 128 * network.label_count + 256
    if (terms := network.terms) is None:
        return plain
    tables = max((len(term.data) for term in terms.terms if term.op is Op.TABLE), default=0)
    trial = len(network.node_members) + len(terms.link_labels) + tables + 4 * network.cluster_count
    trial += sum(1 + len(term.args) for term in terms.terms)
    return plain + 32 * trial * (min(network.largest_size, 512) + 32) + 64 * terms.places[-1]


class CupySimulator(TensorSimulator):
    """Takes over `device`, keeps CuPy pointed at it, and raises its errors as `TargetError`."""

    def __init__(self, job: Job, device: GpuDevice) -> None:
        self.device = device
        with device.selected():
            super().__init__(job, device.cupy)

    def step(self, until: int) -> Standings:
        with self.device.selected():
            return super().step(until)

    def take_events(self, replica: int) -> Integers:
        with self.device.selected():
            return super().take_events(replica)

    def restore(self, snapshot: Snapshot) -> None:
        with self.device.selected():
            super().restore(snapshot)

    def _to_host(self, tensor: Tensor) -> Integers:
        with self.device.selected():
            return super()._to_host(tensor)

    def close(self) -> None:
        # A paused generator refers to this object, so the tensors would wait for the collector.
        for name in [name for name in vars(self) if name.startswith("_")]:
            delattr(self, name)
        self.device.close()


class GeneralCupySimulator(CupySimulator, GeneralTensorSimulator):
    """Runs a job with general nodes or swaps on a GPU."""
