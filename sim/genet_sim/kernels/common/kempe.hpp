// Exam timetables: the conflict graph of exams.py, proximity penalties and Kempe chains.
// A timetable is each exam's slot, and may leave exams `unplaced`.
#pragma once
#include "lanes/bits.hpp"

constexpr int unplaced = -1;
// Exams that are further apart than this many slots cost nothing.
constexpr int proximity_reach = 5;

// What one student pays for exams in these two slots: 16, 8, 4, 2, 1 for 1 to 5 apart.
LANES_INLINE int proximity(int slot, int other) {
    const int distance = slot < other ? other - slot : slot - other;
    return 1 << proximity_reach >> smaller(distance, proximity_reach + 1) & ((1 << proximity_reach) - 1);
}

struct ExamGraph {
    i32 exam_count;
    i32 slot_count;
    const i32* starts;
    const i32* neighbours;
    const i32* shared;
    const u8* allowed;

    // From the fields of the same names in a kernel's arguments.
    template <class Arguments>
    static LANES_INLINE ExamGraph of(const Arguments& a) {
        return {a.exam_count, a.slot_count, a.starts, a.neighbours, a.shared, a.allowed};
    }

    LANES_INLINE int degree(int exam) const { return starts[exam + 1] - starts[exam]; }
    LANES_INLINE bool allows(int exam, int slot) const { return allowed[exam * slot_count + slot]; }

    // Adds up f(neighbour, shared students). As in `lanes::sum`, f may write.
    template <class F>
    LANES_INLINE int sum_over(int exam, F f) const {
        const i32 *others = neighbours + starts[exam], *students = shared + starts[exam];
        return lanes::sum(degree(exam), [&](int i) LANES_LAMBDA { return f(others[i], students[i]); });
    }

    template <class Slot>
    LANES_INLINE int clashes_at(const Slot* slots, int exam, int slot) const {
        return sum_over(exam, [&](int other, int) LANES_LAMBDA { return int(slots[other] == slot); });
    }

    // What `exam` would pay in `slot`, with the others where they are.
    template <class Slot>
    LANES_INLINE int penalty_at(const Slot* slots, int exam, int slot) const {
        return sum_over(exam, [&](int other, int students) LANES_LAMBDA {
            return slots[other] == unplaced ? 0 : students * proximity(slot, slots[other]);
        });
    }
};

// Exams of two slots that can change places without a new clash. It needs no tables, so it suits
// timetables that are often copied.
struct KempeChain {
    Bits members;
    Bits pending;  // empty between calls
    int first;
    int second;

    LANES_INLINE int opposite(int slot) const { return first + second - slot; }

    LANES_INLINE void clear() const {
        lanes::each(members.word_count, [&](int w) LANES_LAMBDA { members.words[w] = 0; });
    }

    // Adds an exam of either slot and all that it drags along. Gives the entries visited.
    template <class Slot>
    LANES_INLINE int grow(const ExamGraph& graph, const Slot* slots, int exam) const {
        int visited = 0;
        for (; exam != unplaced; exam = pending.next(0, unplaced)) {
            assert(slots[exam] == first || slots[exam] == second);
            lanes::once([&]() LANES_LAMBDA {
                members.insert(exam);
                pending.remove(exam);
            });
            const int across = opposite(slots[exam]);
            visited += 1 + graph.sum_over(exam, [&](int other, int) LANES_LAMBDA {
                if (slots[other] == across && !members.has(other)) pending.insert(other);
                return 1;
            });
        }
        return visited;
    }

    template <class Slot>
    LANES_INLINE bool is_allowed(const ExamGraph& graph, const Slot* slots) const {
        return !lanes::sum(members.word_count, [&](int w) LANES_LAMBDA {
            int barred = 0;
            for_each_bit(members.words[w], 64 * w,
                [&](int exam) LANES_LAMBDA { barred += !graph.allows(exam, opposite(slots[exam])); });
            return barred;
        });
    }

    // By how much `swap` would raise the penalty. Members keep their distance from each other.
    template <class Slot>
    LANES_INLINE int change(const ExamGraph& graph, const Slot* slots) const {
        int total = 0;
        members.for_each([&](int exam) LANES_LAMBDA {
            const int from = slots[exam], to = opposite(from);
            total += graph.sum_over(exam, [&](int other, int students) LANES_LAMBDA {
                const int at = slots[other];
                if (at == unplaced || members.has(other)) return 0;
                return students * (proximity(to, at) - proximity(from, at));
            });
        });
        return total;
    }

    // A second call undoes the first.
    template <class Slot>
    LANES_INLINE void swap(Slot* slots) const {
        lanes::each(members.word_count, [&](int w) LANES_LAMBDA {
            for_each_bit(
                members.words[w], 64 * w, [&](int exam) LANES_LAMBDA { slots[exam] = Slot(opposite(slots[exam])); });
        });
    }
};
