// Two more words of the lanes vocabulary, for inputs of 32 or 64 bits in rows padded to 8 items.
//
//   add_bits(items, n, gained, lost, d)  adds d at each gained bit and takes it at each lost one,
//                                        for n <= 64. One lane's job, and safe where lanes meet.
//   least_input(items, n)                like `least`, without cutting the value to 32 bits
#pragma once
#include "lanes/bits.hpp"

namespace lanes {

template <class T>
struct LeastInput {
    T value;
    u64 ties;
};

LANES_INLINE LeastInput<i32> least_input(const i32* items, int n) {
    const Least found = least(items, n, 1);
    return {found.value, found.ties};
}

#ifdef __CUDACC__

template <class T>
LANES_INLINE void add_bits(T* items, int, u64 gained, u64 lost, T change) {
    for_each_bit(gained | lost, 0, [&](int i) { add(items[i], gained >> i & 1 ? change : -change); });
}

LANES_INLINE LeastInput<i64> least_input(const i64* items, int n) {
    i64 value = items[smaller(lane(), n - 1)];
    value = smaller(value, items[smaller(warp_size + lane(), n - 1)]);
    for (int distance = warp_size / 2; distance > 0; distance /= 2)
        value = smaller(value, __shfl_xor_sync(whole_warp, value, distance));
    return {value, ballot(n, [&](int i) { return items[i] == value; })};
}

#else

// For each way to set `size` bits, a vector that is all ones in those lanes.
template <class T, int size>
struct BitMasks {
    alignas(32) T rows[1 << size][size];

    constexpr BitMasks() : rows() {
        for (int bits = 0; bits < 1 << size; ++bits)
            for (int i = 0; i < size; ++i) rows[bits][i] = -(bits >> i & 1);
    }
};

template <class T, int size>
constexpr BitMasks<T, size> bit_masks;

template <class T>
LANES_INLINE void add_bits(T* items, int n, u64 gained, u64 lost, T change) {
    using Row = Simd<T, (LANES_BYTES < 32 ? LANES_BYTES : 32)>;
    constexpr int size = Row::size, low = (1 << size) - 1;
    const auto& masks = bit_masks<T, size>.rows;
    for (int first = 0; first < n; first += size, gained >>= size, lost >>= size) {
        const auto sum = Row::load(items + first) + (Row::load(masks[gained & low]) & change) -
                         (Row::load(masks[lost & low]) & change);
        // A copy of bytes might alias every pointer, which would all be read again.
        typedef T Stored __attribute__((vector_size(sizeof sum), aligned(sizeof(T))));
        *reinterpret_cast<Stored*>(items + first) = sum;
    }
}

LANES_INLINE LeastInput<i64> least_input(const i64* items, int n) {
    i64 value = items[0];
    for (int i = 0; i < n; ++i) value = smaller(value, items[i]);
#ifdef __AVX2__
    using Row = Simd<i64, 32>;
    u64 ties = 0;
    for (int first = 0; first < n; first += Row::size)
        ties |= u64(_mm256_movemask_pd(__m256d(Row::load(items + first) == value))) << first;
    return {value, ties & (~0ull >> (64 - n))};
#else
    return {value, ballot(n, [&](int i) LANES_LAMBDA { return items[i] == value; })};
#endif
}

#endif

}  // namespace lanes
