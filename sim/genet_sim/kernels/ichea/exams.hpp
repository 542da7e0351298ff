// Exam timetables as a space for ICHEA (see ichea/chromosome.hpp). It has no marks of its own.
#pragma once
#include "ichea/chromosome.hpp"
#include "common/kempe.hpp"

struct ExamSpace {
    ExamGraph graph;
    Bits members, pending;  // a chain's
    bool has_levels;        // exams 5 slots apart are at level 0, and adjacent ones at level 4
    int effort;

    LANES_INLINE int size(int) const { return graph.slot_count; }
    LANES_INLINE bool allows(int exam, int slot) const { return graph.allows(exam, slot); }

    ICHEA_CALLED int blocker(Chromosome c, int exam, int slot, int) const {
        const i32* others = graph.neighbours + graph.starts[exam];
        const int found =
            first_passing(graph.degree(exam), 0, [&](int i) LANES_LAMBDA { return c.genes[others[i]] == slot; });
        return found < 0 ? -1 : others[found];
    }

    LANES_INLINE bool fits(Chromosome c, int exam, int slot) const {
        return allows(exam, slot) && blocker(c, exam, slot, 0) < 0;
    }

    ICHEA_CALLED void count_clashes(Chromosome c, int exam, i64* counts) const {
        lanes::each(
            graph.slot_count, [&](int slot) LANES_LAMBDA { counts[slot] = allows(exam, slot) ? 0 : graph.exam_count; });
        graph.sum_over(exam, [&](int other, int) LANES_LAMBDA {
            if (c.genes[other] != unplaced) lanes::add(counts[c.genes[other]], 1);
            return 0;
        });
    }

    // Clashes go uncounted: every operator either looks first or moves whole chains or slots.
    ICHEA_CALLED void set(Chromosome c, int exam, int slot) const {
        const int old = c.genes[exam];
        // An unplaced exam is far from every slot.
        const int from = old < 0 ? -64 : old, to = slot < 0 ? -64 : slot;
        const int change = graph.sum_over(exam, [&](int other, int students) LANES_LAMBDA {
            const int at = c.genes[other];
            return (at != unplaced) * students * (proximity(to, at) - proximity(from, at));
        });
        if (has_levels)
            graph.sum_over(exam, [&](int other, int students) LANES_LAMBDA {
                for (int sign = -1; students && c.genes[other] != unplaced && sign < 2; sign += 2)
                    if (const int weight = proximity(sign < 0 ? from : to, c.genes[other]))
                        lanes::add(c.marks[c.first_level + lanes::lowest_bit(weight)], sign);
                return 0;
            });
        lanes::once([&]() LANES_LAMBDA {
            c.genes[exam] = slot;
            c.marks[c.cost] += change;
            c.marks[c.placed] += (slot >= 0) - (old >= 0);
            c.marks[c.violations] += (slot >= 0 && !allows(exam, slot)) - (old >= 0 && !allows(exam, old));
        });
    }

    ICHEA_CALLED bool chain(Chromosome c, const i32* seeds, int n, int to, int) const {
        const KempeChain kempe{members, pending, c.genes[seeds[0]], to};
        kempe.clear();
        for (int i = 0; i < n; ++i)
            if (!members.has(seeds[i])) kempe.grow(graph, c.genes, seeds[i]);
        members.for_each([&](int exam) LANES_LAMBDA { set(c, exam, kempe.opposite(c.genes[exam])); });
        return !c.marks[c.violations];
    }
};
