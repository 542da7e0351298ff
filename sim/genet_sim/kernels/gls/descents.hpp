// Guided Local Search around Fast Local Search, for any space of solutions with these members:
//
//   refresh(node)     forgets the node's penalties, and derives its state from the solution
//   improve(node)     makes a move of the node's sub-neighbourhood that lowers h, if there is one
//   penalise(leaf)    penalises a feature of that leaf of the utilities; false if there is no room
//   keep_as_best()
//   set(penalty)      gives a feature the penalties that a snapshot has for it
//   derive(node)      derives the node's state from the solution and those penalties
#pragma once
#include "common/stream.hpp"

// NVRTC has these built in, and no standard headers.
#ifndef __CUDACC_RTC__
#define fabs __builtin_fabs
#define sqrt __builtin_sqrt
#define memcpy __builtin_memcpy
#endif

struct DescentTotals {
    i64 cycles;
    i64 moves;
    i64 cost;
    i64 best_cost;
    i64 best_cycle;
    i64 lambda;  // in augmented units; 0 until the first local minimum sets it
    u32 stream;
    i32 refreshed;   // nodes so far, at the start and after a reset
    i32 penalising;  // the key of the features that are being penalised, or 0
    i32 head;
    i32 pending;
    i32 finished;
    i32 unrestored;  // the saved penalties and the nodes that `restore` has yet to take
};

// Of the edge or the leg between two nodes. A count of 0 is padding.
struct SavedPenalty {
    i32 from;
    i32 to;
    i32 count;
};

struct DescentRules {
    i64 goal;
    i64 reset;
    double lambda_per_cost;
    i32 node_count;
    i32 first_leaf;
    i32 utility_row;
    i32 fls;
};

// h of equation 8 is kept in 256ths of a unit of cost, so that lambda may be a fraction.
constexpr i64 augmented_unit = 256;
constexpr i64 most_augmented = 1ll << 58;
constexpr i32 most_penalty = (1 << 22) - 1;

// A tournament of equation 10 with many children to a node, so the greatest is found without a scan.
// It holds keys, which fall as the utility rises.
struct Utilities {
    static constexpr i32 children = 32, useless = 0x7FFFFFFF;
    i32* keys;
    int first_leaf;

    static LANES_INLINE i32 key(i64 cost, i32 penalty) {
        const float utility = float(double(cost) / (1 + penalty));
        i32 bits;
        memcpy(&bits, &utility, sizeof bits);
        return useless - bits;
    }

    LANES_INLINE lanes::Least below(int node) const { return lanes::least(keys + children * (node + 1), children, 1); }

    LANES_INLINE void set(int leaf, i32 key) const {
        for (int node = first_leaf + leaf; keys[node] != key;) {
            const i32 old = keys[node];
            lanes::once([&]() LANES_LAMBDA { keys[node] = key; });
            node = node / children - 1;
            if (node < 0 || (old != keys[node] && key >= keys[node])) return;
            if (key > old) key = below(node).value;
        }
    }

    LANES_INLINE int top_leaf() const {
        int node = -1;
        while (node < first_leaf) node = children * (node + 1) + lanes::lowest_bit(below(node).ties);
        return node - first_leaf;
    }
};

struct Descent {
    const DescentRules& rules;
    DescentTotals totals;
    i64 work;
    Utilities utilities;
    i32* queue;  // a ring of the nodes whose activation bit is on
    u8* active;

    template <class Arguments>
    static LANES_INLINE Descent of(const Arguments& args, i64 unit) {
        const DescentRules& rules = *args.rules;
        return {rules, args.totals[unit], args.work, {args.utilities + unit * rules.utility_row, rules.first_leaf},
            args.queue + unit * rules.node_count, args.active + unit * rules.node_count};
    }

    LANES_INLINE int wrapped(int node) const { return node < rules.node_count ? node : node - rules.node_count; }

    // Without FLS there are no bits: a descent ends once every node in turn has failed.
    LANES_INLINE void activate(int node) {
        if (!rules.fls) {
            totals.pending = rules.node_count;
        } else if (!active[node]) {
            assert(totals.pending < rules.node_count);
            const int tail = wrapped(totals.head + totals.pending++);
            lanes::once([&]() LANES_LAMBDA { queue[tail] = node, active[node] = true; });
        }
    }

    LANES_INLINE int take_active() {
        const int node = rules.fls ? queue[totals.head] : totals.head;
        assert(totals.pending > 0 && (!rules.fls || active[node]));
        lanes::once([&]() LANES_LAMBDA { active[node] = false; });
        totals.head = wrapped(totals.head + 1);
        --totals.pending;
        return node;
    }

    LANES_INLINE int any_of(u64 bits) {
        totals.stream = step_stream(totals.stream);
        return lanes::nth_bit(bits, pick(totals.stream, lanes::count_bits(bits)));
    }

    LANES_INLINE bool has_room_above(i32 penalty) const {
        return penalty < most_penalty && totals.lambda * penalty < most_augmented;
    }

    LANES_INLINE void end_cycle() {
        ++totals.cycles;
        totals.finished = totals.best_cost <= rules.goal;
        if (!totals.lambda) totals.lambda = larger(i64(rules.lambda_per_cost * totals.cost), 1ll);
        if (rules.reset && totals.cycles % rules.reset == 0) totals.refreshed = 0;
        else totals.penalising = utilities.below(-1).value;
    }

    // Ends with no work left, unless it is done.
    template <class Space>
    LANES_INLINE void restore(Space& space, const SavedPenalty* saved) {
        for (; work > 0 && totals.unrestored; work -= 64) {
            const int node = --totals.unrestored, place = node - rules.node_count;
            if (place < 0) space.derive(node);
            else if (saved[place].count) space.set(saved[place]);
        }
    }

    template <class Space>
    LANES_INLINE void run(Space& space, i64 until) {
        for (; work > 0 && totals.cycles < until && !totals.finished; work -= 16) {
            if (totals.refreshed < rules.node_count) {
                space.refresh(totals.refreshed);
                activate(totals.refreshed++);
            } else if (totals.penalising) {
                if (utilities.below(-1).value != totals.penalising) totals.penalising = 0;
                else if (!space.penalise(utilities.top_leaf())) totals.penalising = totals.refreshed = 0;
            } else if (!totals.pending) {
                end_cycle();
            } else if (space.improve(take_active())) {
                ++totals.moves;
                if (totals.cost < totals.best_cost) {
                    totals.best_cost = totals.cost;
                    totals.best_cycle = totals.cycles + 1;
                    space.keep_as_best();
                }
            }
        }
    }
};
