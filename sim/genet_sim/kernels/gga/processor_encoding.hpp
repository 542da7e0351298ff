// The distances between processors that cables join. A cluster is a cable: it starts at processor
// `cable % count`, and its label is the processor at its other end.
#pragma once
#include "lanes/bits.hpp"

struct ProcessorGraph {
    enum { most_processors = 128, words = most_processors / 64 };

    int count;  // of processors; 0 if the problem has none
    int cables;
    u64* neighbours;
    i16* hops;  // count by count; `count` hops where there is no path

    // Fills `hops`, leaving one cable out unless that is negative. Returns the sum over all pairs.
    LANES_INLINE int measure(const i32* ends, int without) const {
        assert(count <= most_processors);
        lanes::each(words * count, [&](int w) LANES_LAMBDA { neighbours[w] = 0; });
        lanes::each(cables, [&](int cable) LANES_LAMBDA {
            if (cable == without) return;
            Bits{neighbours + words * (cable % count), words}.insert(ends[cable]);
            Bits{neighbours + words * ends[cable], words}.insert(cable % count);
        });
        return lanes::sum(count, [&](int source) LANES_LAMBDA { return search_from(source); }) / 2;
    }

    // One lane's job: a breadth-first search.
    LANES_INLINE int search_from(int source) const {
        i16* row = hops + source * count;
        for (int other = 0; other < count; ++other) row[other] = i16(count);
        u64 low = source < 64 ? Bits::bit(source) : 0, high = source < 64 ? 0 : Bits::bit(source);
        u64 seen_low = 0, seen_high = 0;
        int total = count * count;
        for (int depth = 0; low | high; ++depth) {
            u64 next_low = 0, next_high = 0;
            const auto visit = [&](int processor) LANES_LAMBDA {
                row[processor] = i16(depth);
                total += depth - count;
                next_low |= neighbours[words * processor];
                next_high |= neighbours[words * processor + 1];
            };
            for_each_bit(low, 0, visit);
            for_each_bit(high, 64, visit);
            low = next_low & ~(seen_low |= low);
            high = next_high & ~(seen_high |= high);
        }
        return total;
    }

    LANES_INLINE bool is_split() const {
        return lanes::sum(count, [&](int other) LANES_LAMBDA { return int(hops[other] == count); });
    }

    // One lane's job: the hops that adding the cable would save. A pair gains in one direction at most.
    LANES_INLINE int saving(int cable, int end) const {
        const i16 *from_start = hops + cable % count * count, *from_end = hops + end * count;
        int saved = 0;
        for (int a = 0; a < count; ++a) {
            const i16 *row = hops + a * count, lead = i16(from_start[a] + 1);
            if (lead >= from_end[a]) continue;
            i16 own = 0;
            for (int b = 0; b < count; ++b) own += larger(i16(row[b] - lead - from_end[b]), i16(0));
            saved += own;
        }
        return saved;
    }
};
