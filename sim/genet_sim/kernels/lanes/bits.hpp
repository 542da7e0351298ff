// A set of small integers, one bit each.
#pragma once
#include "lanes/lanes.hpp"

LANES_INLINE int words_for(int bits) { return (bits + 63) >> 6; }

template <class F>
LANES_INLINE void for_each_bit(u64 bits, int first, F f) {
    for (; bits; bits &= bits - 1) f(first + lanes::lowest_bit(bits));
}

struct Bits {
    u64* words;
    int word_count;

    static LANES_INLINE u64 bit(int i) { return 1ull << (i & 63); }

    LANES_INLINE u64& word_of(int i) const {
        assert(0 <= i && i < 64 * i64(word_count));
        return words[i >> 6];
    }

    LANES_INLINE bool has(int i) const { return word_of(i) >> (i & 63) & 1; }
    LANES_INLINE void insert(int i) const { lanes::set_bits(word_of(i), bit(i)); }
    LANES_INLINE void remove(int i) const { word_of(i) &= ~bit(i); }

    LANES_INLINE int count() const {
        int members = 0;
        for (int w = 0; w < word_count; ++w) members += lanes::count_bits(words[w]);
        return members;
    }

    // The first member from `from` on, or `none`.
    LANES_INLINE int next(int from, int none) const {
        u64 wanted = ~0ull << (from & 63);
        for (int w = from >> 6; w < word_count; ++w, wanted = ~0ull)
            if (const u64 bits = words[w] & wanted) return 64 * w + lanes::lowest_bit(bits);
        return none;
    }

    // Calls f with each member in rising order, and f may remove it. Lanes look for the words that are not empty
    // together.
    template <class F>
    LANES_INLINE void for_each(F f) const {
        for (int first = 0, n = word_count; first < n; first += 64) {
            const u64 occupied =
                lanes::ballot(smaller(n - first, 64), [&](int i) LANES_LAMBDA { return words[first + i] != 0; });
            for_each_bit(occupied, first, [&](int w) LANES_LAMBDA { for_each_bit(words[w], 64 * w, f); });
        }
    }

    // Removes the members that fail the test, and counts the rest.
    template <class F>
    LANES_INLINE int keep_if(F test) const {
        return lanes::sum(word_count, [&](int w) LANES_LAMBDA {
            u64 kept = 0;
            for_each_bit(words[w], 0, [&](int i) LANES_LAMBDA { kept |= u64(test(64 * w + i)) << i; });
            words[w] = kept;
            return lanes::count_bits(kept);
        });
    }
};
