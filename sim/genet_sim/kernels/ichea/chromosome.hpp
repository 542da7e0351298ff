// ICHEA's variable-length chromosome, and what it means on a cost network.
//
// A *space* gives a kind of problem these operations, none of which sees unplaced variables:
//
//   size(v), allows(v, value)    the variable's values
//   fits(c, v, value)            whether moving or placing it there would break nothing
//   count_clashes(c, v, counts)  for each value of an unplaced variable, what it would break
//   blocker(c, v, value, from)   a variable that keeps an unplaced one from a value, or -1
//   set(c, v, value)             moves it, or lifts it if the value is -1, and keeps the marks right
//   chain(c, seeds, n, to, from) a Kempe chain from n distinct variables of one value; false if it fails
//   effort                       roughly, the work of one of these
//
// `from` is a random number, which decides where several variables could give way.
#pragma once
#include "common/features.hpp"

// For operators that many others call: inlining them everywhere makes compiling slow.
#ifdef __CUDACC__
#define ICHEA_CALLED __device__ __attribute__((noinline))
#else
#define ICHEA_CALLED inline
#endif

struct Chromosome {
    enum : int { placed, violations, cost, first_level };

    i32* genes;  // -1 for a variable that is not placed
    i64* marks;  // the three above, the count at each preference level, and then the space's own
};

// Its own marks are the nodes' counts.
struct NetworkSpace {
    const FeatureNetwork& net;
    const i32* levels;  // by feature; null if only costs count
    int own_marks, effort;

    LANES_INLINE int size(int v) const { return net.sizes[v]; }
    LANES_INLINE bool allows(int v, int value) const { return value < size(v); }
    LANES_INLINE bool is_hard(int feature) const { return net.costs[feature] < 0; }
    LANES_INLINE int node_at(int entry) const { return net.group_nodes[net.slot_groups[entry]]; }
    LANES_INLINE int load_at(int entry) const { return net.capacity_count ? net.slot_sizes[entry] : 1; }

    LANES_INLINE bool breaks(Chromosome c, const Arc& arc, int value) const {
        const int other = c.genes[arc.other];
        return (value | other) >= 0 &&
               net.patterns[arc.rows + value * words_for(arc.other_size) + (other >> 6)] >> (other & 63) & 1;
    }

    // What the variable adds to the count of the group's node.
    LANES_INLINE int held(Chromosome c, int v, int group) const {
        if (c.genes[v] < 0) return 0;
        const i32* starts = net.slot_group_starts + net.first_slot[v] + c.genes[v];
        for (int low = starts[0], high = starts[1]; low < high;) {
            const int middle = low + (high - low) / 2;
            if (net.slot_groups[middle] == group) return load_at(middle);
            if (net.slot_groups[middle] < group) low = middle + 1;
            else high = middle;
        }
        return 0;
    }

    LANES_INLINE bool overflows(Chromosome c, int v, int entry) const {
        const int node = node_at(entry);
        const i64 over = c.marks[own_marks + node] + load_at(entry) - net.node_limits[node];
        return over > 0 && is_hard(net.relation_count + node) && over > held(c, v, net.slot_groups[entry]);
    }

    // Places from 0 are the variable's arcs, and after them come the value's nodes.
    ICHEA_CALLED int first_broken(Chromosome c, int v, int value) const {
        const Arc* arcs = net.arcs + net.arc_starts[v];
        const int count = net.arc_starts[v + 1] - net.arc_starts[v];
        const i32* starts = net.slot_group_starts + net.first_slot[v] + value;
        return first_passing(count + starts[1] - starts[0], 0, [&](int i) LANES_LAMBDA {
            return i < count ? breaks(c, arcs[i], value) && is_hard(arcs[i].feature)
                             : overflows(c, v, starts[0] + i - count);
        });
    }

    LANES_INLINE bool fits(Chromosome c, int v, int value) const {
        return allows(v, value) && first_broken(c, v, value) < 0;
    }

    ICHEA_CALLED int blocker(Chromosome c, int v, int value, int from) const {
        const int place = first_broken(c, v, value), past = net.arc_starts[v] + place - net.arc_starts[v + 1];
        if (place < 0) return -1;
        if (past < 0) return net.arcs[net.arc_starts[v] + place].other;
        const int node = node_at(net.slot_group_starts[net.first_slot[v] + value] + past);
        const i32* slots = net.member_slots + net.node_starts[node];
        const int count = net.node_starts[node + 1] - net.node_starts[node];
        const int on = first_passing(count, from % count, [&](int i) LANES_LAMBDA {
            const int other = net.cluster_of[slots[i]];
            return net.first_slot[other] + c.genes[other] == slots[i];
        });
        return on < 0 ? -1 : net.cluster_of[slots[on]];
    }

    ICHEA_CALLED void count_clashes(Chromosome c, int v, i64* counts) const {
        lanes::each(size(v), [&](int value) LANES_LAMBDA {
            const i32* starts = net.slot_group_starts + net.first_slot[v] + value;
            int count = 0;
            for (int entry = starts[0]; entry < starts[1]; ++entry) count += overflows(c, v, entry);
            counts[value] = count;
        });
        lanes::each(net.arc_starts[v + 1] - net.arc_starts[v], [&](int i) LANES_LAMBDA {
            const int number = net.arc_starts[v] + i, words = words_for(size(v));
            const Arc& arc = net.arcs[number];
            if (c.genes[arc.other] < 0 || !is_hard(arc.feature)) return;
            const i32* ends = net.relation_arcs + 2 * arc.feature;
            const u64* row = net.patterns + net.arcs[ends[ends[0] == number]].rows + c.genes[arc.other] * words;
            for (int w = 0; w < words; ++w)
                for_each_bit(row[w], 64 * w, [&](int value) LANES_LAMBDA { lanes::add(counts[value], 1); });
        });
    }

    LANES_INLINE void charge(Chromosome c, int feature, i64 times) const {
        if (!times || !net.costs[feature]) return;
        if (is_hard(feature)) return lanes::add(c.marks[c.violations], times);
        lanes::add(c.marks[c.cost], times * net.costs[feature]);
        if (levels) lanes::add(c.marks[c.first_level + levels[feature]], times);
    }

    LANES_INLINE void count_label(Chromosome c, int slot, int sign) const {
        const i32* starts = net.slot_group_starts + slot;
        lanes::each(starts[1] - starts[0], [&](int i) LANES_LAMBDA {
            const int node = node_at(starts[0] + i);
            i64& count = c.marks[own_marks + node];
            const auto excess = [&]() LANES_LAMBDA {
                const i64 over = larger<i64>(count - net.node_limits[node], 0);
                return node < net.first_fixed_charge ? over : smaller<i64>(over, 1);
            };
            const i64 before = excess();
            count += sign * load_at(starts[0] + i);
            charge(c, net.relation_count + node, excess() - before);
        });
        lanes::once([&]() LANES_LAMBDA {
            c.marks[c.placed] += sign;
            if (net.has_label_costs) charge(c, net.relation_count + net.node_count + slot, sign);
        });
    }

    ICHEA_CALLED void set(Chromosome c, int v, int value) const {
        const int old = c.genes[v];
        lanes::each(net.arc_starts[v + 1] - net.arc_starts[v], [&](int i) LANES_LAMBDA {
            const Arc& arc = net.arcs[net.arc_starts[v] + i];
            charge(c, arc.feature, int(breaks(c, arc, value)) - int(breaks(c, arc, old)));
        });
        if (old >= 0) count_label(c, net.first_slot[v] + old, -1);
        if (value >= 0) count_label(c, net.first_slot[v] + value, 1);
        lanes::once([&]() LANES_LAMBDA { c.genes[v] = value; });
    }

    // Whatever blocks a move takes the value that the mover left. `seeds` has room for two entries
    // for each variable: a queue, and beside it the values that its variables are to take.
    ICHEA_CALLED bool chain(Chromosome c, i32* seeds, int n, int to, int from) const {
        i32* targets = seeds + net.cluster_count;
        const int home = c.genes[seeds[0]];
        lanes::each(n, [&](int i) LANES_LAMBDA { targets[i] = to; });
        for (int i = 0; i < n; ++i) set(c, seeds[i], -1);
        for (int i = 0; i < n; ++i) {
            const int v = seeds[i], value = targets[i];
            if (!allows(v, value)) return false;
            for (int other; (other = blocker(c, v, value, from)) >= 0; ++n) {
                if (first_passing(i, 0, [&](int j) LANES_LAMBDA { return seeds[j] == other; }) >= 0) return false;
                lanes::once([&]() LANES_LAMBDA { seeds[n] = other, targets[n] = home + to - value; });
                set(c, other, -1);
            }
            set(c, v, value);
        }
        return true;
    }
};
