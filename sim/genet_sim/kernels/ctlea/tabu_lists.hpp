// The two tabu lists, which are all that tells CTLEA from STLEA.
#pragma once
#include "ctlea/checks.hpp"

// Section 3.3: the pairs of labels found to conflict. It is laid out like `Csp::conflicts`, which
// makes a perfect hash. A node's conflicts are not pairs, and are never listed.
struct ConflictList {
    u64* words;

    LANES_INLINE void look_from(const Csp&, const i32*) {}
    LANES_INLINE void note(CheckedRun&, const i32*) {}

    // Leaves in `candidates` the values that are not tabu.
    LANES_INLINE void sift(const Csp& csp, const i32* values, int x, int word, u64& candidates) const {
        const Arc* arcs = csp.arcs + csp.arc_starts[x];
        lanes::once([&]() LANES_LAMBDA { candidates = ~candidates; });
        lanes::each(csp.arc_starts[x + 1] - csp.arc_starts[x], [&](int i) LANES_LAMBDA {
            if (arcs[i].other >= 0) lanes::set_bits(candidates, words[Csp::row(arcs[i], values) + word]);
        });
        lanes::once([&]() LANES_LAMBDA { candidates = ~candidates; });
    }

    LANES_INLINE bool has(const Arc& arc, const i32* values) const {
        return arc.other >= 0 && Bits{words + Csp::row(arc, values), arc.stride}.has(values[arc.variable]);
    }

    // Each constraint has words of its own, so lanes may add to different ones together.
    LANES_INLINE void add(const Csp& csp, const Arc& arc, const i32* values, int value) const {
        if (arc.other < 0) return;
        const Arc& mirror = csp.arcs[arc.mirror];
        const int partner = values[arc.other];
        words[Csp::row(arc, values) + (value >> 6)] |= Bits::bit(value);
        words[mirror.row + value * mirror.stride + (partner >> 6)] |= Bits::bit(partner);
    }
};

// The candidate solutions made so far, as 64-bit fingerprints in a chained hash table. Entries are
// numbered from 1, and a full list is emptied.
struct CandidateList {
    i32* heads;
    i32* links;
    u64* prints;
    int head_count;
    int room;
    u64 here;

    LANES_INLINE bool has(u64 print) const {
        int entry = heads[print & (head_count - 1)];
        while (entry && prints[entry - 1] != print) entry = links[entry - 1];
        return entry;
    }

    LANES_INLINE void look_from(const Csp& csp, const i32* values) {
        here = 0;
        for (int x = 0; x < csp.variable_count; ++x) here ^= scrambled(csp.offsets[x] + values[x]);
    }

    LANES_INLINE void note(CheckedRun& run, const i32* values) {
        look_from(run.csp, values);
        if (has(here)) return;
        if (run.totals.listed == room) {
            lanes::each(head_count, [&](int i) LANES_LAMBDA { heads[i] = 0; });
            run.totals.listed = 0;
        }
        const int entry = run.totals.listed++;
        lanes::once([&]() LANES_LAMBDA {
            i32& head = heads[here & (head_count - 1)];
            prints[entry] = here, links[entry] = head, head = entry + 1;
        });
    }

    LANES_INLINE void sift(const Csp& csp, const i32* values, int x, int word, u64& candidates) const {
        const u64 rest = here ^ scrambled(csp.offsets[x] + values[x]);
        const u64 seen = lanes::ballot(smaller(csp.size(x) - 64 * word, 64),
            [&](int i) LANES_LAMBDA { return has(rest ^ scrambled(csp.offsets[x] + 64 * word + i)); });
        lanes::once([&]() LANES_LAMBDA { candidates &= ~seen; });
    }

    LANES_INLINE bool has(const Arc&, const i32*) const { return false; }
    LANES_INLINE void add(const Csp&, const Arc&, const i32*, int) const {}
};
