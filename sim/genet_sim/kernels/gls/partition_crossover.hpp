// Crosses the current state with an earlier one, `home`, and keeps the better half of each part.
//
// The clusters that differ fall into parts that do not affect each other's cost. Each part is moved
// home, and moved back again unless that was an improvement.
#pragma once
#include "common/features.hpp"

struct Move {
    int cluster, index;  // no move if the cluster is negative
};

struct CrossoverProgress {
    Score before;  // of the state, before the part was moved home
    i32 stage;
    i32 next_seed;
    i32 head;
    i32 size;
};

template <class Weight>
struct PartitionCrossover {
    enum { seed, grow, go_home, go_back };

    const Features<Weight>& features;
    CrossoverProgress& at;
    const i32* home;
    i32* part;
    i32* labels;  // beside `part`: those that it had
    Bits seen;    // clusters, then nodes

    LANES_INLINE void begin() const {
        at = {};
        lanes::each(seen.word_count, [&](int w) LANES_LAMBDA { seen.words[w] = 0; });
    }

    LANES_INLINE bool is_done() const { return at.stage == seed && at.next_seed == features.net.cluster_count; }

    LANES_INLINE void join(int cluster) const {
        if (features.state[cluster] == home[cluster] || seen.has(cluster)) return;
        assert(at.size < features.net.cluster_count);
        lanes::once([&]() LANES_LAMBDA {
            seen.insert(cluster);
            part[at.size] = cluster;
            labels[at.size] = features.state[cluster];
        });
        ++at.size;
    }

    LANES_INLINE int join_through(int node) const {
        const FeatureNetwork& net = features.net;
        if (seen.has(net.cluster_count + node)) return 1;
        lanes::once([&]() LANES_LAMBDA { seen.insert(net.cluster_count + node); });
        const int begin = net.node_starts[node], end = net.node_starts[node + 1];
        for (int member = begin; member < end; ++member) {
            const int slot = net.member_slots[member], cluster = net.cluster_of[slot];
            const int index = slot - net.first_slot[cluster];
            if (index == features.state[cluster] || index == home[cluster]) join(cluster);
        }
        return 8 * (end - begin);
    }

    LANES_INLINE int join_neighbours(int cluster) const {
        const int now = features.state[cluster], then = home[cluster];
        // Otherwise the two moves change the relation together as they would one by one.
        const auto interacts = [&](const Arc& arc) LANES_LAMBDA {
            const int other_now = features.state[arc.other], other_then = home[arc.other];
            return features.breaks(arc, now, other_now) + features.breaks(arc, then, other_then) !=
                   features.breaks(arc, now, other_then) + features.breaks(arc, then, other_now);
        };
        int work = features.for_each_arc(cluster, interacts, [&](const Arc& arc) LANES_LAMBDA { join(arc.other); });
        const int first = features.net.first_slot[cluster];
        features.for_each_changed_group(first + now, first + then,
            [&](int group, int) LANES_LAMBDA { work += join_through(features.net.group_nodes[group]); });
        return work;
    }

    // A bounded step. The caller makes the move that it returns.
    LANES_INLINE Move step(i64& work) const {
        if (at.stage == seed) {
            at.head = at.size = 0;
            join(at.next_seed++);
            if (at.size) at.stage = grow;
        } else if (at.head == at.size) {
            const bool is_settled = at.stage == go_back || (at.stage == go_home && features.score < at.before);
            if (at.stage == grow) at.before = features.score;
            at.stage = is_settled ? seed : at.stage + 1;
            at.head = 0;
        } else {
            const int place = at.head++, cluster = part[place];
            if (at.stage != grow) return {cluster, at.stage == go_home ? home[cluster] : labels[place]};
            work -= join_neighbours(cluster);
        }
        return {-1, 0};
    }
};
