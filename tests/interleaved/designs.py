"""What the tests of the interleaved engine share."""

from dataclasses import dataclass, replace

from genet_host.chip.interleaved.simulator import InterleavedSimulator
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_sim.job import Job
from genet_sim.settings import Settings, adjusting

#: Two banks, two groups of labels, and rows so short that they chain. Its engines share a matrix.
DENSE = InterleavedGeometry(clusters=11, labels=10, entries=3, engines=2)
GRAPH = InterleavedGeometry(clusters=19, labels=9, not_equal=True, chips=2)
#: For Icarus, which is slow.
TINY = InterleavedGeometry(clusters=5, labels=3, entries=1)


@dataclass(frozen=True, kw_only=True)
class Varied(Settings):
    """Each replica has its own K, P and target, and epochs are short."""

    epoch: int = 4

    def rules(self, network):
        portfolio = (adjusting(network, 1 + at % 3, 2 + at % 5, at % 7 / 7) for at in range(24))
        return [replace(own, epoch=self.epoch, ceiling=6, weight_cap=8) for own in portfolio]


def traced(network, settings, replicas=3, seed=0):
    return Job(network, settings, seed=seed, replicas=replicas, trace=True)


class Borrowed(InterleavedSimulator):
    """Leaves its bus open for the next test."""

    def __init__(self, job, bus):
        super().__init__(job, [bus])

    def close(self):
        pass
