// GENET on a network of connections and atmost nodes.
#pragma once
#include "genet/replica.hpp"

template <template <class, class> class Layout, class Weight, class Input>
LANES_INLINE void advance_replica(const GenetArguments<Weight, Input>& net, i64 number, lanes::Cache& cache) {
    auto replica = open_replica<Layout>(net, number, cache);
    replica.start();
    if (replica.totals.started) replica.run();
    close_replica(replica, number, cache);
}

// The arms are the same, but the compiler makes the first two for what it then knows.
LANES_INLINE void advance_in_bytes(const GenetArguments<i8, u8>& net, i64 number, lanes::Cache& cache) {
#ifdef __AVX2__
    if (!net.event_row && net.rules[number].ties == wander_in_conflict) {
        if (net.stride == 64 && net.colours <= 32) return advance_replica<Blocks>(net, number, cache);
        if (net.stride == 1 && words_for(net.cluster_count) == 1) return advance_replica<Blocks>(net, number, cache);
    }
#endif
    advance_replica<Blocks>(net, number, cache);
}

using TinyGenetArguments = GenetArguments<i8, u8>;
using NarrowGenetArguments = GenetArguments<i8, i16>;
using WideGenetArguments = GenetArguments<i32, i32>;

LANES_KERNEL(genet_blocks_tiny, TinyGenetArguments, advance_in_bytes)
LANES_KERNEL(genet_blocks_narrow, NarrowGenetArguments, advance_replica<Blocks>)
LANES_KERNEL(genet_blocks_wide, WideGenetArguments, advance_replica<Blocks>)
LANES_KERNEL(genet_lists_narrow, NarrowGenetArguments, advance_replica<Lists>)
LANES_KERNEL(genet_lists_wide, WideGenetArguments, advance_replica<Lists>)
