// A clash-free timetable with the tables that make its Kempe chains cheap to find and to price.
#pragma once
#include "common/kempe.hpp"
#include "lanes/collectives.hpp"

// By how much an exam's penalty rises from one slot to another, given its row of loads. It reads
// from 5 items before each slot to 10 after.
template <class Load>
LANES_INLINE int rise(const Load* row, int from, int to) {
#if defined(__AVX2__) && !defined(__CUDACC__)
    if constexpr (sizeof(Load) == 2) {
        static_assert(proximity_reach == 5);
        using Window = lanes::Simd<i16, 32>;
        const Window::Vector weights = {1, 2, 4, 8, 16, 0, 16, 8, 4, 2, 1};
        const auto gained = Window::load(row + to - 5) - Window::load(row + from - 5);
        const __m256i sums = _mm256_madd_epi16(__m256i(gained), __m256i(weights));
        __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
        sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0x4E));
        return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0xB1)));
    }
#endif
    int total = 0;
    for (int d = 1; d <= proximity_reach; ++d)
        total = 2 * total + row[to - d] + row[to + d] - row[from - d] - row[from + d];
    return total;
}

// Some exams of two slots, by side.
struct Sides {
    i16* exams[2];
    int counts[2];
};

template <class Load>
struct TimetableState {
    ExamGraph graph;
    const u64* adjacency;  // a row of `words` for each exam
    int words;
    const u8* is_tied;  // by exam, or null: it has a neighbour with whom it shares no student
    i16* slots;
    Load* loads;   // by exam and slot: its students who sit an exam there, after `proximity_reach` zeros
    i16* rosters;  // each slot's exams, in rows of `list_row`
    i32* sizes;    // of the rosters
    i16* lists;    // four rows of scratch
    u64* reach;    // scratch

    LANES_INLINE int list_row() const { return graph.exam_count + 1; }
    LANES_INLINE i16* list(int number) const { return lists + number * list_row(); }
    LANES_INLINE i16* roster(int slot) const { return rosters + slot * list_row(); }
    LANES_INLINE Load* row(int exam) const {
        return loads + exam * (graph.slot_count + proximity_reach) + proximity_reach;
    }

    // Derives the tables from `slots`.
    LANES_INLINE void rebuild() const {
        assert(words % 4 == 0);
        lanes::each(graph.exam_count, [&](int exam) LANES_LAMBDA {
            Load* own = row(exam);
            for (int slot = 0; slot < graph.slot_count; ++slot) own[slot] = 0;
            for (int i = graph.starts[exam]; i < graph.starts[exam + 1]; ++i)
                if (const int slot = slots[graph.neighbours[i]]; slot != unplaced) own[slot] += Load(graph.shared[i]);
            lists[exam] = i16(exam);
        });
        for (int slot = 0, left = graph.exam_count; slot < graph.slot_count; ++slot) {
            const int size = lanes::split(
                lists, left, roster(slot), lists, [&](int exam) LANES_LAMBDA { return slots[exam] == slot; });
            lanes::once([&]() LANES_LAMBDA { sizes[slot] = size; });
            left -= size;
        }
    }

    // Gives the rise in the penalty, in which a clash counts for nothing. Rosters are left behind.
    LANES_INLINE int move(int exam, int from, int to) const {
        assert(slots[exam] == from && 0 <= to && to < graph.slot_count);
        const int change = rise(row(exam), from, to), stride = graph.slot_count + proximity_reach;
        Load *lost = row(0) + from, *gained = row(0) + to;
        const i32 *others = graph.neighbours + graph.starts[exam], *students = graph.shared + graph.starts[exam];
        lanes::each(graph.degree(exam), [=](int i) LANES_LAMBDA {
            const int at = others[i] * stride, shared = students[i];
            lost[at] -= Load(shared);
            gained[at] += Load(shared);
        });
        lanes::once([&]() LANES_LAMBDA { slots[exam] = i16(to); });
        return change;
    }

    // After exams have moved between two slots.
    LANES_INLINE void mend_rosters(int first, int second) const {
        const int own = sizes[first], both = own + sizes[second];
        lanes::each(own, [&](int i) LANES_LAMBDA { lists[i] = roster(first)[i]; });
        lanes::each(both - own, [&](int i) LANES_LAMBDA { lists[own + i] = roster(second)[i]; });
        const int size = lanes::split(
            lists, both, roster(first), roster(second), [&](int exam) LANES_LAMBDA { return slots[exam] == first; });
        lanes::once([&]() LANES_LAMBDA { sizes[first] = size, sizes[second] = both - size; });
    }

    LANES_INLINE bool is_bound(int exam, int across) const {
        return (row(exam)[across] != 0) | (is_tied && is_tied[exam]);
    }

    // Moves to the chain those of `rest` that clash with its newest `count` exams, which are on
    // the given side. Gives how many.
    template <int Side>
    LANES_INLINE int extend(Sides& chain, Sides& rest, int count) const {
        constexpr int other = 1 - Side;
        const i16* newest = chain.exams[Side] + chain.counts[Side] - count;
        const u64* reached = adjacency + newest[0] * words;
        if (count > 1) {
            lanes::each(words / 4, [&](int group) LANES_LAMBDA {
                u64 bits[4] = {};
                for (int i = 0; i < count; ++i)
                    for (int k = 0; k < 4; ++k) bits[k] |= adjacency[newest[i] * words + 4 * group + k];
                for (int k = 0; k < 4; ++k) reach[4 * group + k] = bits[k];
            });
            reached = reach;
        }
        const int found = lanes::split(rest.exams[other], rest.counts[other], chain.exams[other] + chain.counts[other],
            rest.exams[other], [=](int exam) LANES_LAMBDA { return reached[exam >> 6] >> (exam & 63) & 1; });
        rest.counts[other] -= found;
        chain.counts[other] += found;
        return found;
    }

    LANES_INLINE int students_across(const Sides& chain, int side, int newest, int across) const {
        const i16* exams = chain.exams[side] + chain.counts[side] - newest;
        return lanes::sum(newest, [&](int i) LANES_LAMBDA { return int(row(exams[i])[across]); });
    }

    // Takes the chain of the last exam on side 0 out of `rest`, and gives the rise that swapping it
    // would cause. A chain is whole once its two sides count the same students across.
    LANES_INLINE int take_chain(Sides& chain, Sides& rest, int first, int second) const {
        const i16 seed = rest.exams[0][--rest.counts[0]];
        lanes::once([&]() LANES_LAMBDA { chain.exams[0][0] = seed; });
        chain.counts[0] = 1, chain.counts[1] = 0;
        int out = row(seed)[second], back = 0;
        for (int found = 1;;) {
            found = extend<0>(chain, rest, found);
            back += students_across(chain, 1, found, first);
            if (is_tied ? !found : out == back) break;
            found = extend<1>(chain, rest, found);
            out += students_across(chain, 0, found, second);
            if (is_tied ? !found : out == back) break;
        }
        // `rise` takes the chain's own pairs for clashes, but they keep their distance.
        const auto rise_of = [&](int side, int from, int to) LANES_LAMBDA {
            const i16* exams = chain.exams[side];
            return lanes::sum(chain.counts[side], [&](int i) LANES_LAMBDA { return rise(row(exams[i]), from, to); });
        };
        return 2 * proximity(first, second) * out + rise_of(0, first, second) + rise_of(1, second, first);
    }
};
