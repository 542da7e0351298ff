"""Each cluster's random stream: a 32-bit xorshift, seeded from (seed, replica, cluster).

Only the host seeds. Targets only step and pick, which is cheap in logic.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.runtime.sources import constants_of

#: Up to this many candidates a draw uses 16 bits, which suits one hardware multiplier.
SHORT_DRAW_CANDIDATES = constants_of("common/stream.hpp")["short_draw_candidates"]


def seed_streams(seed: int, replicas: Integers, clusters: int) -> NDArray[np.uint32]:
    """Seed a row of streams for each replica. No state is 0, where a xorshift would stay."""
    key = mix(np.array([seed], dtype=np.uint64))
    key = mix(key + replicas.astype(np.uint64))[:, None]
    key = mix(key + np.arange(clusters, dtype=np.uint64))
    first: NDArray[np.uint32] = np.maximum(key >> np.uint64(32), 1).astype(np.uint32)
    return first


def step(streams: Any) -> Any:
    """Apply Marsaglia's xorshift (13, 17, 5) to a NumPy or CuPy array of uint32."""
    streams = streams ^ (streams << np.uint32(13))
    streams = streams ^ (streams >> np.uint32(17))
    return streams ^ (streams << np.uint32(5))


def pick(streams: Any, count: Any) -> Any:
    """Choose among `count` candidates with just-stepped streams, as `(r * count) >> bits`."""
    unused = (count <= SHORT_DRAW_CANDIDATES).astype(np.int64) * 16
    return ((streams.astype(np.int64) >> unused) * count) >> (32 - unused)


def mix(key: Any) -> Any:
    """Apply SplitMix64, so that neighbouring seeds, replicas and clusters get unrelated streams."""
    key = key + np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))
