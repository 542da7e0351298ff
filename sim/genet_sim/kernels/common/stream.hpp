// The random streams of streams.py.
#pragma once
#include "lanes/lanes.hpp"

LANES_INLINE u32 step_stream(u32 stream) {
    stream ^= stream << 13;
    stream ^= stream >> 17;
    return stream ^ (stream << 5);
}

// Which of `count` candidates a just-stepped stream chooses.
LANES_INLINE int pick(u32 stream, int count) {
    const u32 used = count <= 256 ? stream & 0xFFFF0000u : stream;
    return int(u64(used) * u32(count) >> 32);
}
