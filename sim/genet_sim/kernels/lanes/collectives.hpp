// Collectives: the splits and searches that the lanes share out.
#pragma once
#include "lanes/bits.hpp"

namespace lanes {

// Deals `from` out in order: to `taken` if f holds, else to `left`, which may be `from` itself.
// Gives the number taken. Both need room for one entry more than they get.
template <class T, class F>
LANES_INLINE int split(const T* from, int n, T* taken, T* left, F f) {
    int count = 0;
#ifdef __CUDACC__
    for (int first = 0; first < n; first += warp_size) {
        const int i = first + lane();
        const T entry = i < n ? from[i] : T{};
        const bool takes = i < n && f(entry);
        const u32 takers = __ballot_sync(whole_warp, takes);
        const int before = count + count_bits(takers & ((1u << lane()) - 1));
        fenced([&] {
            if (i < n) (takes ? taken[before] : left[i - before]) = entry;
        });
        count += count_bits(takers);
    }
#else
    for (int i = 0; i < n; ++i) {
        const T entry = from[i];
        taken[count] = left[i - count] = entry;
        count += bool(f(entry));
    }
#endif
    return count;
}

}  // namespace lanes

// Calls f with each number from `begin` below `end` that passes the test. Lanes test 64 together.
template <class Test, class F>
LANES_INLINE void for_each_passing(int begin, int end, Test test, F f) {
    for (int first = begin; first < end; first += 64) {
        const u64 passed = lanes::ballot(smaller(end - first, 64), [&](int i) LANES_LAMBDA { return test(first + i); });
        for_each_bit(passed, first, f);
    }
}

// The first of from, ..., n - 1, 0, ..., from - 1 that passes the test, or -1.
template <class Test>
LANES_INLINE int first_passing(int n, int from, Test test) {
    const auto turned = [&](int i) LANES_LAMBDA { return i < n - from ? i + from : i + from - n; };
    for (int first = 0; first < n; first += 32)
        if (const u64 passed =
                lanes::ballot(smaller(n - first, 32), [&](int i) LANES_LAMBDA { return test(turned(first + i)); }))
            return turned(first + lanes::lowest_bit(passed));
    return -1;
}
