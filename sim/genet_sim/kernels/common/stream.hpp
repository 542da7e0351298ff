// The random streams of streams.py.
#pragma once
#include "lanes/lanes.hpp"

// Up to this many candidates a draw uses 16 bits, which suits one hardware multiplier.
constexpr int short_draw_candidates = 256;

LANES_INLINE u32 step_stream(u32 stream) {
    stream ^= stream << 13;
    stream ^= stream >> 17;
    return stream ^ (stream << 5);
}

// Which of `count` candidates a just-stepped stream chooses, or 0 if there are none.
LANES_INLINE int pick(u32 stream, int count) {
    assert(count >= 0);
    const u32 used = count <= short_draw_candidates ? stream & 0xFFFF0000u : stream;
    return int(u64(used) * u32(count) >> 32);
}
