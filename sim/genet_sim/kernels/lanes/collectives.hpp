// Sums and searches that the lanes share out.
#pragma once
#include "lanes/inputs.hpp"

// Safe where lanes meet at one address.
LANES_INLINE void add_wide(i64& total, i64 change) {
#ifdef __CUDACC__
    lanes::add_input(total, change);
#else
    total += change;
#endif
}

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
