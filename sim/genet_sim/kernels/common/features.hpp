// One state of a cost network (cost_network.py): its exact cost, the features that it exhibits, and
// every label's input under the augmented objective (equation 8), all kept incrementally.
//
// A feature's weight is its base plus what penalties have added. A label's input is the weight that
// the state would carry, in the features that involve the cluster, if that label were on.
#pragma once
#include "common/stream.hpp"
#include "lanes/collectives.hpp"
#include "lanes/inputs.hpp"

// A relation, seen from one of its clusters.
struct Arc {
    i32 feature;
    i32 rows;  // in `patterns`: for each label here, a bit for each label of the other cluster
    i32 other;
    i32 other_slot;
    i32 other_size;
};

// Features are numbered relations first, then nodes, then slots. A *group* is the part of a node
// that lies in one cluster. costs/layout.py fills this in.
struct FeatureNetwork {
    i32 cluster_count;
    i32 relation_count;
    i32 node_count;
    i32 first_fixed_charge;  // a node's number
    i32 has_label_costs;
    i32 feature_count;
    const i32* sizes;
    const i32* first_slot;  // multiples of 8
    const i32* cluster_of;  // by slot
    const i64* costs;       // by feature; negative if it is hard
    const i64* bases;       // by feature; negative if it is hard

    const i32* arc_starts;
    const Arc* arcs;
    const i32* relation_arcs;  // two for each relation
    const u64* patterns;

    const i32* node_limits;
    const i32* node_starts;
    const i32* member_slots;
    const i32* member_groups;
    const i32* group_nodes;
    const i32* slot_group_starts;
    const i32* slot_groups;  // rising, for each slot

    // The first nodes are *capacities*, which count the sizes of their on labels.
    i32 capacity_count;
    const i32* capacity_shifts;  // a capacity's weight is for an excess of 2 ** shift
    const i32* member_sizes;
    const i32* slot_sizes;  // beside `slot_groups`
};

// The first phase of a search, in which it derives its tables from the state and the weights.
enum { starting };

struct Score {
    i64 violations;
    i64 cost;
};

LANES_INLINE bool operator<(Score a, Score b) {
    return a.violations != b.violations ? a.violations < b.violations : a.cost < b.cost;
}

// Every array but `state` starts as zeros. Methods that return an int give the work that they did.
template <class Weight>
struct Features {
    // Ranks: hard features come before all others, and fixed charges are exempt.
    enum : i32 { hard_rank = 0, exempt = 0x7FFFFFFF };

    const FeatureNetwork& net;
    Weight hard_weight;  // the base of every hard feature
    i32* penalties;      // by feature
    Weight* added;       // by feature

    i32* state;
    Weight* inputs;  // by slot
    i32* node_counts;
    u8* group_is_on;
    Bits active;     // the activation bits: clusters with an input that has changed
    i32* exhibited;  // in no particular order
    i32* ranks;      // beside `exhibited`: the lower, the greater the utility
    i32* places;     // by feature: its place in `exhibited`, plus 1, or 0
    int exhibited_count;
    Score score;
    i64 ceiling;                // unless 0, dearer features are left out of `for_each_worst`
    bool defers_loads = false;  // `inputs` leaves capacities out, and the caller adds `load_input`

    LANES_INLINE int node_feature(int node) const { return net.relation_count + node; }
    LANES_INLINE int slot_feature(int slot) const { return node_feature(net.node_count) + slot; }
    LANES_INLINE bool is_fixed_charge(int feature) const {
        return feature >= node_feature(net.first_fixed_charge) && feature < node_feature(net.node_count);
    }
    LANES_INLINE int on_slot(int cluster) const { return net.first_slot[cluster] + state[cluster]; }
    LANES_INLINE int excess(int node) const { return node_counts[node] - net.node_limits[node]; }

    LANES_INLINE Weight weight(int feature) const {
        return (net.bases[feature] < 0 ? hard_weight : Weight(net.bases[feature])) + added[feature];
    }

    LANES_INLINE const u64* row(const Arc& arc, int index) const {
        return net.patterns + arc.rows + index * words_for(arc.other_size);
    }

    LANES_INLINE bool breaks(const Arc& arc, int index, int other_index) const {
        return row(arc, index)[other_index >> 6] >> (other_index & 63) & 1;
    }

    // Equation 10. Positive floats order as their bits do, and every target divides alike.
    LANES_INLINE int rank(int feature) const {
        if (net.costs[feature] < 0) return hard_rank;
        if (is_fixed_charge(feature) || (ceiling && net.costs[feature] > ceiling)) return exempt;
        return soft_rank(feature, float(net.costs[feature]));
    }

    LANES_INLINE int soft_rank(int feature, float cost) const {
        union {
            float utility;
            i32 bits;
        } both = {cost / float(1 + penalties[feature])};
        return exempt - both.bits;
    }

    LANES_INLINE void charge(Score& total, int feature, int times) const {
        const i64 cost = net.costs[feature];
        total.violations += cost < 0 ? times : 0;
        total.cost += cost < 0 ? 0 : times * cost;
    }

    // The feature is now exhibited if it was not, and the other way round.
    LANES_INLINE void toggle(int feature) {
        const int place = places[feature], sign = place ? -1 : 1;
        assert(place <= exhibited_count && (!place || exhibited[place - 1] == feature));
        lanes::once([&]() LANES_LAMBDA {
            const int last = exhibited_count - 1, moved = place ? exhibited[last] : feature;
            const int to = place ? place - 1 : exhibited_count;
            ranks[to] = place ? ranks[last] : rank(feature);
            exhibited[to] = moved;
            places[moved] = to + 1;
            if (place) places[feature] = 0;
        });
        exhibited_count += sign;
        charge(score, feature, sign);
    }

    // Calls f with each of the cluster's arcs that passes the test, which lanes apply together.
    template <class Test, class F>
    LANES_INLINE int for_each_arc(int cluster, Test test, F f) const {
        const int begin = net.arc_starts[cluster], end = net.arc_starts[cluster + 1];
        for_each_passing(
            begin, end, [&](int arc) LANES_LAMBDA { return test(net.arcs[arc]); },
            [&](int arc) LANES_LAMBDA { f(net.arcs[arc]); });
        return 4 * (end - begin);
    }

    // One lane's job: the arc's cluster goes from label `off`, or none if negative, to label `on`.
    LANES_INLINE void send(const Arc arc, int off, int on, Weight change) const {
        const u64 *before = row(arc, larger(off, 0)), *after = row(arc, on);
        u64 changed = 0;
        for (int first = 0; first < arc.other_size; first += 64) {
            const u64 lost = off < 0 ? 0 : before[first >> 6], gained = after[first >> 6];
            if (lost == gained) continue;
            lanes::add_bits(inputs + arc.other_slot + first, smaller(arc.other_size - first, 64), gained & ~lost,
                lost & ~gained, change);
            changed = 1;
        }
        if (changed) active.insert(arc.other);
    }

    LANES_INLINE int move_relations(int cluster, int off, int on) {
        const Arc* arcs = net.arcs + net.arc_starts[cluster];
        const int count = net.arc_starts[cluster + 1] - net.arc_starts[cluster];
        lanes::each(count, [&](int i) LANES_LAMBDA { send(arcs[i], off, on, weight(arcs[i].feature)); });
        const auto differs = [&](const Arc& arc) LANES_LAMBDA {
            return breaks(arc, on, state[arc.other]) != (places[arc.feature] != 0);
        };
        return count * net.sizes[cluster] / 2 +
               for_each_arc(cluster, differs, [&](const Arc& arc) LANES_LAMBDA { toggle(arc.feature); });
    }

    // To the node's labels in the groups that are off and on, apart from one group.
    LANES_INLINE int send(int node, Weight to_off, Weight to_on, int apart = -1) const {
        const int first = net.node_starts[node], size = net.node_starts[node + 1] - first;
        lanes::each(size, [&](int i) LANES_LAMBDA {
            const int group = net.member_groups[first + i], slot = net.member_slots[first + i];
            const Weight change = group_is_on[group] ? to_on : to_off;
            if (group == apart || !change) return;
            inputs[slot] += change;
            active.insert(net.cluster_of[slot]);
        });
        return 4 * size;
    }

    // What a capacity's group adds to its count.
    LANES_INLINE i32& held(int group) const { return node_counts[net.node_count + group]; }
    // A capacity's weight for each unit of excess, rounded up.
    LANES_INLINE Weight rate(int node, Weight of) const { return -(-of >> net.capacity_shifts[node]); }
    static LANES_INLINE int overflow(int over, int size) { return smaller(larger(over + size, 0), size); }

    LANES_INLINE Weight load_input(int node, int group, int size) const {
        return rate(node, weight(node_feature(node))) * overflow(excess(node) - held(group), size);
    }

    // Brings a capacity's labels up to date from an earlier excess and weight, apart from one group.
    LANES_INLINE int send_load(int node, int old_excess, Weight old_weight, int apart = -1) const {
        if (defers_loads) return 8;
        const int first = net.node_starts[node], count = net.node_starts[node + 1] - first;
        const int new_excess = excess(node);
        const Weight old_rate = rate(node, old_weight), new_rate = rate(node, weight(node_feature(node)));
        lanes::each(count, [&](int i) LANES_LAMBDA {
            const int group = net.member_groups[first + i], size = net.member_sizes[first + i];
            const Weight change = new_rate * overflow(new_excess - held(group), size) -
                                  old_rate * overflow(old_excess - held(group), size);
            if (group == apart || !change) return;
            inputs[net.member_slots[first + i]] += change;
            active.insert(net.cluster_of[net.member_slots[first + i]]);
        });
        return 6 * count;
    }

    // A label joins or leaves the counts of its capacities.
    LANES_INLINE int reload(int slot, bool joins) {
        int work = 0;
        for (int i = net.slot_group_starts[slot]; i < net.slot_group_starts[slot + 1]; ++i) {
            const int group = net.slot_groups[i], node = net.group_nodes[group], feature = node_feature(node);
            if (node >= net.capacity_count) break;
            const int size = joins ? net.slot_sizes[i] : 0;
            const int before = excess(node), after = before - held(group) + size;
            lanes::once([&]() LANES_LAMBDA {
                node_counts[node] += after - before;
                held(group) = size;
                group_is_on[group] = joins;
            });
            if ((before > 0) != (after > 0)) toggle(feature);
            charge(score, feature, larger(after, 1) - larger(before, 1));
            work += send_load(node, before, weight(feature), group);
        }
        return work;
    }

    // A label receives the weight if the other clusters alone fill the node's limit.
    LANES_INLINE int send_weight(int node, Weight change) const {
        if (node < net.capacity_count) return send_load(node, excess(node), weight(node_feature(node)) - change);
        if (excess(node) < 0 || !change) return 1;
        return send(node, change, excess(node) > 0 || !net.node_limits[node] ? change : 0);
    }

    // A group joins (sign 1) or leaves (sign -1) its node's count.
    LANES_INLINE int recount(int group, int sign) {
        const int node = net.group_nodes[group], feature = node_feature(node);
        if (node < net.capacity_count) return 0;
        const int higher = excess(node) + (sign > 0);  // the excess with the group counted
        lanes::once([&]() LANES_LAMBDA {
            node_counts[node] += sign;
            group_is_on[group] = sign > 0;
        });
        if (higher == 1) toggle(feature);
        if (higher > 1 && node < net.first_fixed_charge) charge(score, feature, sign);
        if (higher < 0 || higher > 1 || !net.node_limits[node]) return 8;
        const Weight change = sign * weight(feature);
        return send(node, higher ? 0 : change, higher ? change : 0, group);
    }

    // Calls f(group, sign) for the groups that a move between two slots leaves and joins.
    template <class F>
    LANES_INLINE void for_each_changed_group(int off, int on, F f) const {
        const i32 *starts = net.slot_group_starts, *groups = net.slot_groups;
        int i = starts[off], j = starts[on];
        for (const int i_end = starts[off + 1], j_end = starts[on + 1]; i < i_end || j < j_end;) {
            const int left = i < i_end ? groups[i] : 0x7FFFFFFF, joined = j < j_end ? groups[j] : 0x7FFFFFFF;
            if (left != joined) f(smaller(left, joined), left < joined ? -1 : 1);
            i += left <= joined;
            j += joined <= left;
        }
    }

    LANES_INLINE void toggle_label(int slot) {
        if (net.has_label_costs && net.costs[slot_feature(slot)]) toggle(slot_feature(slot));
    }

    // The start is in steps: first this for every cluster, then `start_node` for every node.
    LANES_INLINE int start_cluster(int cluster) {
        const int first = net.first_slot[cluster], on = on_slot(cluster);
        if (net.has_label_costs)
            lanes::each(
                net.sizes[cluster], [&](int i) LANES_LAMBDA { inputs[first + i] += weight(slot_feature(first + i)); });
        toggle_label(on);
        const int begin = net.slot_group_starts[on], groups = net.slot_group_starts[on + 1] - begin;
        lanes::each(groups, [&](int i) LANES_LAMBDA {
            const int group = net.slot_groups[begin + i], node = net.group_nodes[group];
            group_is_on[group] = true;
            node_counts[node] += node < net.capacity_count ? held(group) = net.slot_sizes[begin + i] : 1;
        });
        lanes::once([&]() LANES_LAMBDA { active.insert(cluster); });
        return 16 + net.sizes[cluster] + groups + move_relations(cluster, -1, state[cluster]);
    }

    LANES_INLINE int start_node(int node) {
        if (excess(node) > 0) {
            toggle(node_feature(node));
            if (node < net.first_fixed_charge) charge(score, node_feature(node), excess(node) - 1);
        }
        return 16 + send_weight(node, weight(node_feature(node)));
    }

    LANES_INLINE int move(int cluster, int index) {
        assert(0 <= index && index < net.sizes[cluster]);
        const int first = net.first_slot[cluster], off = state[cluster];
        lanes::once([&]() LANES_LAMBDA { state[cluster] = index; });
        int work = 16 + move_relations(cluster, off, index);
        for (int joins = 0; net.capacity_count && joins < 2; ++joins)
            work += reload(first + (joins ? index : off), joins);
        if (net.node_count > net.capacity_count)
            for_each_changed_group(
                first + off, first + index, [&](int group, int sign) LANES_LAMBDA { work += recount(group, sign); });
        toggle_label(first + off);
        toggle_label(first + index);
        return work;
    }

    // Brings the inputs and ranks up to date once a feature's weight has risen by `change`.
    LANES_INLINE int spread(int feature, Weight change) const {
        const int node = feature - net.relation_count, slot = node - net.node_count;
        lanes::once([&]() LANES_LAMBDA {
            if (places[feature]) ranks[places[feature] - 1] = rank(feature);
            if (slot < 0) return;
            inputs[slot] += change;
            active.insert(net.cluster_of[slot]);
        });
        if (node >= 0) return slot < 0 ? send_weight(node, change) : 8;
        const i32* ends = net.relation_arcs + 2 * feature;
        lanes::each(2,
            [&](int end) LANES_LAMBDA { send(net.arcs[ends[end]], -1, state[net.arcs[ends[1 - end]].other], change); });
        return 64;
    }

    // Equation 11 is `penalise(feature, 1, lambda)`.
    LANES_INLINE int penalise(int feature, int count, Weight change) const {
        lanes::once([&]() LANES_LAMBDA {
            penalties[feature] += count;
            added[feature] += change;
        });
        return spread(feature, change);
    }

    LANES_INLINE lanes::Least least_rank_from(int first) const {
        return lanes::least(ranks + first, smaller(exhibited_count - first, 64), 1);
    }

    LANES_INLINE void set_ceiling(i64 cost) {
        ceiling = cost;
        lanes::each(exhibited_count, [&](int i) LANES_LAMBDA { ranks[i] = rank(exhibited[i]); });
    }

    // Calls f with each exhibited feature of the greatest utility. It may penalise it.
    template <class F>
    LANES_INLINE int for_each_worst(F f) const {
        int worst = exempt, begin = 0, end = 0;
        for (int first = 0; first < exhibited_count; first += 64) {
            const int least = least_rank_from(first).value;
            if (least < worst) worst = least, begin = first;
            if (least == worst && worst != exempt) end = first + 1;
        }
        for (int first = begin; first < end; first += 64) {
            const lanes::Least least = least_rank_from(first);
            if (least.value == worst)
                for_each_bit(least.ties, first, [&](int place) LANES_LAMBDA { f(exhibited[place]); });
        }
        return 16 + exhibited_count / 4;
    }

    struct Choice {
        Weight input;
        int count;  // of labels with that input
        u64 ties;   // among the first 64
    };

    LANES_INLINE lanes::LeastInput<Weight> least_input_from(int cluster, int first) const {
        return lanes::least_input(inputs + net.first_slot[cluster] + first, smaller(net.sizes[cluster] - first, 64));
    }

    LANES_INLINE Choice best_labels(int cluster) const {
        const auto least = least_input_from(cluster, 0);
        Choice choice{least.value, lanes::count_bits(least.ties), least.ties};
        for (int first = 64; first < net.sizes[cluster]; first += 64) {
            const auto more = least_input_from(cluster, first);
            if (more.value < choice.input) choice = {more.value, 0, 0};
            if (more.value == choice.input) choice.count += lanes::count_bits(more.ties);
        }
        return choice;
    }

    LANES_INLINE int nth_label(int cluster, Choice choice, int n) const {
        int first = 0;
        while (n >= lanes::count_bits(choice.ties)) {
            n -= lanes::count_bits(choice.ties);
            const auto more = least_input_from(cluster, first += 64);
            choice.ties = more.value == choice.input ? more.ties : 0;
        }
        return first + lanes::nth_bit(choice.ties, n);
    }
};
