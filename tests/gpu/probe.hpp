// A kernel that is not GENET. It uses each lanes operation on its own, and doubles.
#pragma once
#include "lanes/lanes.hpp"

struct ProbeArguments {
    i32 n;
    double factor;
    const i32* items;  // one row of n for each unit, like the next two
    i32* kept;
    double* reals;
    i64* answers;  // rows of 6
};

LANES_INLINE void probe_unit(const ProbeArguments& given, i64 unit, lanes::Cache& cache) {
    const int n = given.n, few = smaller(n, 64);
    const i32* items = given.items + unit * n;
    i32* kept = cache.borrow(given.kept + unit * n, n);
    double* reals = given.reals + unit * n;
    lanes::each(n, [&](int i) LANES_LAMBDA {
        kept[i] = items[i];
        reals[i] = reals[i] * given.factor + items[i];
    });
    const int odd_count = lanes::keep_if(kept, n, [](int item) LANES_LAMBDA { return item % 2; });
    cache.give_back(kept, given.kept + unit * n, n);
    const int total = lanes::sum(n, [&](int i) LANES_LAMBDA { return items[i]; });
    const u64 odd = lanes::ballot(few, [&](int i) LANES_LAMBDA { return items[i] % 2; });
    const lanes::Least least = lanes::least(items, few, 1);
    const int middle_tie = lanes::nth_bit(least.ties, lanes::count_bits(least.ties) / 2);
    lanes::once([&]() LANES_LAMBDA {
        const i64 answers[] = {odd_count, total, i64(odd), least.value, i64(least.ties), middle_tie};
        for (int i = 0; i < 6; ++i) given.answers[6 * unit + i] = answers[i];
    });
}

LANES_KERNEL(probe, ProbeArguments, probe_unit)
