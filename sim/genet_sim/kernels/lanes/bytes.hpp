// More words of the lanes vocabulary, for items of one byte.
//
//   add_bytes(items, words, gap, change, f)
//       Like add_packed, it adds change(at) to each item, where at(row) is the item's own byte of a
//       row. It calls f(w, zeros) for each word in order, with a bit for each item that is 0, and
//       tells whether an item is above 127.
//   extract_bits(bits, mask)
//       The bits under the mask, side by side.
#pragma once
#include "lanes/bits.hpp"

namespace lanes {

LANES_INLINE u64 extract_bits(u64 bits, u64 mask) {
#if defined(__BMI2__) && !defined(__CUDACC__)
    return _pext_u64(bits, mask);
#else
    u64 packed = 0;
    for_each_bit(
        bits & mask, 0, [&](int i) LANES_LAMBDA { packed |= Bits::bit(count_bits(mask & (Bits::bit(i) - 1))); });
    return packed;
#endif
}

#ifdef __CUDACC__

template <class Change, class F>
LANES_INLINE bool add_bytes(u8* items, int words, int gap, Change change, F f) {
    add_packed(items, words, gap, [=](int i) { return change([=](const i8* row) { return row[i]; }); });
    int seen = 0;
    for (int w = 0; w < words; ++w, items += 64 * gap) {
        seen |= items[lane()] | items[warp_size + lane()];
        f(w, ballot(64, [=](int i) { return items[i] == 0; }));
    }
    return __ballot_sync(whole_warp, seen > 127);
}

#else

template <class Change, class F>
LANES_INLINE bool add_bytes(u8* items, int words, int gap, Change change, F f) {
    using Row = Simd<u8, LANES_BYTES>;
    Row::Vector seen{};
    i64 w = 0;
    do {
        u64 zeros = 0;
        for (int i = 0; i < 64; i += Row::size) {
            const auto at = [=](const i8* row) LANES_LAMBDA { return Row::load(row + 64 * w + i); };
            const Row::Vector sum = Row::load(items + 64 * w * gap + i) + change(at);
            __builtin_memcpy(items + 64 * w * gap + i, &sum, sizeof sum);
            seen |= sum;
            zeros |= Row::equal(sum, Row::Vector{}) << i;
        }
        f(w, zeros);
    } while (++w < words);
    return Row::equal(seen & 128, Row::Vector{} + 128);
}

#endif

}  // namespace lanes
