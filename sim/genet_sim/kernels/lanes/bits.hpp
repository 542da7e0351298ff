// A set of small integers, one bit each.
#pragma once
#include "lanes/lanes.hpp"

LANES_INLINE int words_for(int bits) { return (bits + 63) >> 6; }

template <class F>
LANES_INLINE void for_each_bit(u64 bits, int first, F f) {
    for (; bits; bits &= bits - 1) f(first + lanes::lowest_bit(bits));
}

// Calls f with the number of each set bit of word(0) ... word(n - 1), in rising order. Lanes look
// for the words that are not empty together.
template <class Word, class F>
LANES_INLINE void for_each_bit_of(int n, Word word, F f) {
    for (int first = 0; first < n; first += 64) {
        const u64 occupied =
            lanes::ballot(smaller(n - first, 64), [&](int i) LANES_LAMBDA { return word(first + i) != 0; });
        for_each_bit(occupied, first, [&](int w) LANES_LAMBDA { for_each_bit(word(w), 64 * w, f); });
    }
}

struct Bits {
    u64* words;
    int word_count;

    static LANES_INLINE u64 bit(int i) { return 1ull << (i & 63); }

    LANES_INLINE bool has(int i) const { return words[i >> 6] >> (i & 63) & 1; }
    LANES_INLINE void insert(int i) const { lanes::set_bits(words[i >> 6], bit(i)); }
    LANES_INLINE void remove(int i) const { words[i >> 6] &= ~bit(i); }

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

    // f may remove the member that it is given.
    template <class F>
    LANES_INLINE void for_each(F f) const {
        for_each_bit_of(word_count, [&](int w) LANES_LAMBDA { return words[w]; }, f);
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
