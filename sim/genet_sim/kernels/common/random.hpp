// A random generator that draws all of a search's choices from one stream.
#pragma once
#include "lanes/inputs.hpp"
#include "common/stream.hpp"

struct RandomGenerator {
    u32& stream;

    LANES_INLINE int below(int count) const { return pick(stream = step_stream(stream), count); }
    LANES_INLINE double fraction() const { return double(stream = step_stream(stream)) / 4294967296.0; }

    // The place of a least item, each of the ties being equally likely.
    LANES_INLINE int among_least(const i64* items, int count) const {
        int chosen = 0, tied = 0;
        for (int first = 0; first < count; first += 64) {
            const auto least = lanes::least_input(items + first, smaller(count - first, 64));
            if (least.value > items[chosen]) continue;
            const int own = lanes::count_bits(least.ties);
            tied = own + (least.value == items[chosen] ? tied : 0);
            const int drawn = tied > 1 ? below(tied) : 0;
            if (drawn < own) chosen = first + lanes::nth_bit(least.ties, drawn);
        }
        return chosen;
    }
};

// A roulette wheel, as a tree of sums whose root is entry 1.
struct Wheel {
    i64* sums;
    int count;
    int leaves;

    template <class F>
    LANES_INLINE void fill(F weight) const {
        assert(count <= leaves && !(leaves & (leaves - 1)));
        lanes::each(leaves, [&](int i) LANES_LAMBDA { sums[leaves + i] = i < count ? weight(i) : 0; });
        for (int level = leaves / 2; level; level /= 2)
            lanes::each(level,
                [&](int i) LANES_LAMBDA { sums[level + i] = sums[2 * (level + i)] + sums[2 * (level + i) + 1]; });
    }

    // In proportion to the weights, or evenly if all are 0.
    LANES_INLINE int spin(RandomGenerator rng) const {
        if (!sums[1]) return rng.below(count);
        i64 rest = i64(rng.fraction() * double(sums[1]));
        int at = 1;
        while (at < leaves) {
            const i64 left = sums[2 * at];
            at = 2 * at + (rest >= left);
            rest -= at & 1 ? left : 0;
        }
        return at - leaves;
    }

    LANES_INLINE void lighten(int item) const {
        if (!sums[leaves + item]) return;
        lanes::once([&]() LANES_LAMBDA {
            for (int at = leaves + item; at; at /= 2) --sums[at];
        });
    }
};
