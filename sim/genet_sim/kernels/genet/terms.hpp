// Terms and general nodes (see terms.py), kept incrementally: a change travels only as far as it
// alters values. Each lane has its own copy of the values, so lanes can try different moves.
#pragma once
#include "genet/arguments.hpp"

#ifdef __CUDACC__
constexpr int term_copies = lanes::warp_size;
#else
constexpr int term_copies = 1;
#endif

// Beyond every term's value, so it stands for no bound.
constexpr i64 far = 1ll << 60;
// A table's distance counts no further, as it is added up in four planes of bits.
constexpr int farthest_row = 16;
// How many labels of a large cluster one examination tries.
constexpr int sampled_labels = 128;
// A kicked cluster rests for so many cycles, and a stride is halved after so many learning steps.
constexpr int held_cycles = 2, steps_per_easing = 4;

struct Term {
    i32 op;
    i32 level;  // above that of its arguments
    i32 first_arg;
    i32 arg_count;
    i32 first_use;
    i32 last_use;
    i32 place;  // of its data, or of its weights and counts
    i32 shift;
    i64 low;
    i64 high;  // for data, the last index
    i64 base;
    i64 step;
    i64 constant;
};

// One end of an argument or link. For a table's argument, `factor` is where its column starts.
struct Feed {
    i64 factor;
    i32 term;
    i32 op;  // of that term
};

struct Cell {
    i64 value;
    i64 sum;
    i32 next;  // 0 unless it is waiting; then 2 more than the next term of its level, or 1
};

// Of a cluster's swap group, none outside this range shares a connection or an atmost node with it.
struct Neighbours {
    i32 lowest;
    i32 highest;
};

// Which of 64 atmost nodes a label is in.
struct NodeWord {
    u64 nodes;
    i64 first;
};

// What `auto` and swaps add to a replica's rules. See settings.py.
struct Heuristics {
    i32 partners;
    i32 sampled_above;
    i32 keeps_permutations;
    i32 kick;
    i32 strides;
    i32 prefers_lowest;
};

struct Record {
    i64 cost;    // of the best valid state
    i64 stride;  // how far below that the goals are set
    i32 built;   // the steps of `build` that are done
    i32 forced;  // 1 more than the cluster that must move next
    i32 finished;
};

using PlainArguments = GenetArguments<i32, i32>;

struct GeneralArguments : PlainArguments {
    i64 goal;
    i32 term_count;
    i32 first_node;
    i32 first_goal;
    i32 place_count;
    i32 permutation_count;
    i32 swapping_count;  // the first swap groups, which move only by swaps
    const Term* terms;
    const Feed* args;
    const Feed* uses;
    const i64* data;
    const i32* link_starts;  // by slot
    const Feed* links;
    const i32* scope_starts;
    const i32* scopes;
    const i64* keys;  // by slot
    const i32* swap_group_starts;
    const i32* swap_group_members;
    const i32* cluster_swap_group_starts;
    const i32* cluster_swap_groups;
    const Neighbours* neighbours;
    const i32* node_word_starts;  // by slot
    const NodeWord* node_words;

    // One row per replica from here on.
    i32 cell_row;
    i32 counter_row;
    i32 place_row;
    i32 blame_row;
    i32 trial_row;
    const Heuristics* heuristics;
    Record* records;
    Cell* cells;
    i32* counters;  // by place, and then each level's first waiting term
    i32* term_weights;
    i32* blame;  // for each cluster its violated nodes, and then all of them but the goals
    u64* broken;
    i64* held;  // the last cycle in which a cluster may not move
    i64* trials;
};

// The last of n rising items that is at most `wanted`, or else the first.
template <class F>
LANES_INLINE int last_at_most(int n, i64 wanted, F item) {
    int first = 0;
    for (int half; (half = n / 2); n -= half) first += item(first + half) <= wanted ? half : 0;
    return first;
}

// One lane's copy. It calls `toggled(node, is_violated)` when that changes.
template <class Toggled>
struct TermValues {
    // networks/terms.py says what each of these computes.
    enum {
        sum,
        outside,
        inside,
        lookup,
        rank,
        mul,
        div,
        mod,
        floordiv,
        floormod,
        pow,
        min,
        max,
        element,
        table,
        distinct,
        range,
        goal,
        different
    };
    static constexpr i64 unit = 1 << 20;  // the violation of one broken connection

    const GeneralArguments& net;
    Cell* cells;
    i32* counters;
    const i32* weights;
    i64 bound;
    Toggled toggled;
    i64 energy = 0;  // the change so far
    i64 work = 0;
    int lowest = 1 << 30, highest = -1;

    LANES_INLINE Cell& cell(int term) const { return cells[i64(term) * term_copies]; }
    LANES_INLINE i32& counter(int place) const { return counters[i64(place) * term_copies]; }

    // Small enough for a warp to add up.
    LANES_INLINE int spent() const { return int(smaller(work, i64(1 << 30) / term_copies)); }

    LANES_INLINE void wake(int term) {
        if (cell(term).next) return;
        const int level = net.terms[term].level;
        i32& first = counter(net.place_count + level);
        cell(term).next = first + 1;
        first = term + 1;
        lowest = smaller(lowest, level), highest = larger(highest, level);
    }

    LANES_INLINE void set_violation(int node, i64 violation) {
        if (!violation != !cell(node).value) toggled(node - net.first_node, violation != 0);
        cell(node).value = violation;
    }

    // Nothing reads a node, so it need not wait for its turn.
    LANES_INLINE void add(Feed to, i64 amount) {
        const i64 total = cell(to.term).sum += amount;
        if (to.op < range) return wake(to.term);
        const Term& node = net.terms[to.term];
        const i64 excess = larger(node.low - total, total - (to.op == goal ? bound : node.high));
        const i64 violation = (node.base + node.step * (excess >> node.shift)) & -i64(excess > 0);
        energy += weights[node.place] * (violation - cell(to.term).value);
        set_violation(to.term, violation);
    }

    // One more argument takes the value (sign 1), or one fewer (sign -1).
    LANES_INLINE void count(Feed to, i64 value, int sign) {
        const Term& term = net.terms[to.term];
        if (value < term.low) return;
        const int place = term.place + int(value - term.low);
        const int others = (counter(place) += sign) - (sign > 0);
        assert(value <= term.high && others >= 0);
        if (to.op == distinct) return add(to, sign * !others);
        energy += unit * weights[place] * sign * others;
        set_violation(to.term, cell(to.term).value + unit * sign * others);
    }

    LANES_INLINE void tell(Feed use, i64 was, i64 now) {
        if (use.op <= rank || use.op == range || use.op == goal) return add(use, use.factor * (now - was));
        if (use.op >= distinct) return count(use, was, -1), count(use, now, 1);
        const i64 value = cell(use.term).value;
        if (use.op == min ? now < value || was == value : use.op != max || now > value || was == value) wake(use.term);
    }

    LANES_INLINE void send(int slot, int sign) {
        const int first = net.link_starts[slot], last = net.link_starts[slot + 1];
        for (int i = first; i < last; ++i) add(net.links[i], sign * net.links[i].factor);
        work += 2 + 4 * (last - first);
    }

    LANES_INLINE void replace(int off, int on) {
        if (off != on) send(off, -1), send(on, 1);
    }

    LANES_INLINE void settle() {
        for (int level = lowest; level <= highest; ++level) {
            int waiting = counter(net.place_count + level);
            for (counter(net.place_count + level) = 0; waiting;) {
                const Term& term = net.terms[waiting - 1];
                Cell& own = cell(waiting - 1);
                const i64 was = own.value, now = evaluate(term, own.sum);
                waiting = own.next - 1;
                own.next = 0, own.value = now;
                if (was == now) continue;
                for (int i = term.first_use; i < term.last_use; ++i) tell(net.uses[i], was, now);
                work += 4 * (term.last_use - term.first_use);
            }
        }
        lowest = 1 << 30, highest = -1;
    }

    LANES_INLINE i64 arg(const Term& term, i64 i) const { return cell(net.args[term.first_arg + i].term).value; }

    LANES_INLINE i64 evaluate(const Term& term, i64 total) {
        work += 8;
        if (term.op == sum) return smaller(larger(total, term.low), term.high);
        const i64* data = net.data + term.place;
        switch (term.op) {
            case distinct: return total;
            case outside: return larger(larger(term.low - total, total - term.high), 0ll);
            case inside: return (term.low <= total) & (total <= term.high);
            case lookup: return data[smaller(larger(total, 0ll), term.high)];
            case rank: return last_at_most(int(term.high) + 1, total, [=](int i) LANES_LAMBDA { return data[i]; });
            case mul: return arg(term, 0) * arg(term, 1);
            case element: return arg(term, 1 + smaller(larger(arg(term, 0), 0ll), term.arg_count - 2ll));
            case table: return distance(term);
            case min:
            case max: return extreme(term);
            case pow: return power(arg(term, 0), arg(term, 1));
        }
        const i64 top = arg(term, 0), bottom = arg(term, 1) + !arg(term, 1);
        const bool is_rounded_up = term.op >= floordiv && top % bottom && (top ^ bottom) < 0;
        const i64 quotient = top / bottom - is_rounded_up;
        return term.op == div || term.op == floordiv ? quotient : top - quotient * bottom;
    }

    static LANES_INLINE i64 power(i64 base, i64 exponent) {
        u64 result = 1;
        for (u64 square = base; exponent > 0; exponent >>= 1, square *= square)
            if (exponent & 1) result *= square;
        return result;
    }

    LANES_INLINE i64 extreme(const Term& term) {
        const i64 sign = term.op == min ? 1 : -1;
        i64 least = sign * arg(term, 0);
        for (int i = 1; i < term.arg_count; ++i) least = smaller(least, sign * arg(term, i));
        work += term.arg_count;
        return sign * least;
    }

    // The data has a bit for each row that differs from a column's value. Adding those up in
    // planes of bits counts the differences of 64 rows at once.
    LANES_INLINE i64 distance(const Term& term) {
        const i64 words = term.high + 1;
        int least = farthest_row;
        for (int w = 0; w < words && least; ++w) {
            u64 planes[4] = {}, nearest = ~0ull;
            for (int i = 0; i < term.arg_count; ++i) {
                const Feed column = net.args[term.first_arg + i];
                u64 carry = net.data[column.factor + cell(column.term).value * words + w];
                for (u64& plane : planes) plane ^= carry, carry &= ~plane;
                nearest &= ~carry;
            }
            int differences = nearest ? 0 : farthest_row;
            for (int p = 3; p >= 0; --p) {
                const u64 without = nearest & ~planes[p];
                nearest = without ? without : nearest;
                differences += !without << p;
            }
            least = smaller(least, differences);
            work += 4 * term.arg_count;
        }
        return least;
    }

    // From zeros, once the links of the on labels are in the sums and the earlier terms are built.
    LANES_INLINE void build(int number) {
        const Term& term = net.terms[number];
        const Feed self{0, number, term.op};
        i64 total = cell(number).sum + term.constant;
        for (int i = 0; i < term.arg_count; ++i) {
            const i64 value = arg(term, i);
            if (term.op == different) count(self, value, 1);
            else if (term.op == distinct) total += value >= term.low && !counter(term.place + int(value - term.low))++;
            else if (term.op <= rank || term.op >= range) total += net.args[term.first_arg + i].factor * value;
        }
        cell(number).sum = total;
        if (term.op < range) cell(number).value = evaluate(term, total);
        else if (term.op != different) add(self, 0);
        work += 4 * term.arg_count;
    }
};
