// Workforce scheduling. Nodes are the jobs and then the technicians, and a route is a ring through
// one technician. The features are legs of travel, unserved jobs and technicians on overtime.
#pragma once
#include "gls/descents.hpp"

struct WorkforceNode {
    i64 price;  // of leaving a job unserved, or of a technician's minute of overtime
    i32 opens;
    i32 closes;    // a job's latest start, or when a technician must be back
    i32 duration;  // of a job, or of a technician's ordinary hours
};

struct WorkforceStop {
    i32 next;
    i32 previous;
    i32 owner;     // the technician's node, or -1 for an unserved job
    i32 penalty;   // for being unserved, or on overtime
    i32 overtime;  // minutes
};

struct WorkforceArguments {
    i64 until;
    i64 work;
    i64 travel_price;
    i32 job_count;
    i32 near_count;
    const DescentRules* rules;
    const WorkforceNode* nodes;
    const i32* travel;
    const u8* able;  // by technician and job
    const i32* near;
    i32 saved_row;
    const SavedPenalty* saved;
    DescentTotals* totals;
    i32* utilities;
    i32* queue;
    u8* active;
    WorkforceStop* stops;
    i32* leg_penalties;
    i32* best_next;
};

// Up to four new legs, in the routes of up to two technicians. Unused places hold -1, and a job
// whose new leg leads to -1 becomes unserved.
struct Rerouting {
    int from[4] = {-1, -1, -1, -1};
    int to[4] = {-1, -1, -1, -1};
    int first_owner = -1;
    int second_owner = -1;
};

template <class F>
LANES_INLINE void for_each_leg(const Rerouting& move, F f) {
    const auto leg = [&](int from, int to) LANES_LAMBDA {
        if (from >= 0) f(from, to);
    };
    leg(move.from[0], move.to[0]), leg(move.from[1], move.to[1]);
    leg(move.from[2], move.to[2]), leg(move.from[3], move.to[3]);
}

struct Workforce {
    enum { put_after, put_before, swap, drop, cross, move_kinds };

    const WorkforceArguments& args;
    Descent& descent;
    const int size;
    WorkforceStop* stops;
    i32* leg_penalties;
    i32* best_next;

    // A leg to -1 stands for the job's being unserved.
    LANES_INLINE i64 cost(int from, int to) const {
        return to < 0 ? args.nodes[from].price : args.travel_price * args.travel[from * size + to];
    }

    LANES_INLINE i32& penalty(int from, int to) const {
        return to < 0 ? stops[from].penalty : leg_penalties[from * size + to];
    }

    LANES_INLINE i64 augmented(int from, int to) const {
        return augmented_unit * cost(from, to) + descent.totals.lambda * penalty(from, to);
    }

    LANES_INLINE i64 augmented_overtime(int owner, i32 minutes) const {
        if (minutes == 0) return 0;
        return augmented_unit * minutes * args.nodes[owner].price + descent.totals.lambda * stops[owner].penalty;
    }

    LANES_INLINE i64 present_overtime(int owner) const {
        return owner < 0 ? 0 : augmented_overtime(owner, stops[owner].overtime);
    }

    // The minutes of overtime after the move, or -1 if the route would break a constraint.
    LANES_INLINE i32 overtime_after(const Rerouting& move, int owner) const {
        const u8* able = args.able + (owner - args.job_count) * args.job_count;
        const WorkforceNode& shift = args.nodes[owner];
        for (i32 at = owner, time = shift.opens;;) {
            int next = stops[at].next;
            for_each_leg(move, [&](int from, int to) LANES_LAMBDA { next = from == at ? to : next; });
            time += args.travel[at * size + next];
            at = next;
            const WorkforceNode& node = args.nodes[at];
            if (time > node.closes) return -1;
            if (at == owner) return larger(time - shift.opens - shift.duration, 0);
            if (!able[at]) return -1;
            time = larger(time, node.opens) + node.duration;
        }
    }

    LANES_INLINE bool improves(const Rerouting& move) const {
        i64 gain = present_overtime(move.first_owner) + present_overtime(move.second_owner);
        for_each_leg(move,
            [&](int from, int to) LANES_LAMBDA { gain += augmented(from, stops[from].next) - augmented(from, to); });
        for (int turn = 0; turn < 2 && gain > 0; ++turn) {
            const int owner = turn ? move.second_owner : move.first_owner;
            if (owner < 0) continue;
            const i32 minutes = overtime_after(move, owner);
            if (minutes < 0) return false;
            gain -= augmented_overtime(owner, minutes);
        }
        return gain > 0;
    }

    // A move of j with node k, where only `cross` takes a technician for j.
    // One that makes no sense is empty, and so gains nothing.
    LANES_INLINE Rerouting move_of(int kind, int j, int k) const {
        const WorkforceStop& own = stops[j];
        if (kind == put_before && stops[k].owner >= 0) k = stops[k].previous;
        const WorkforceStop& other = stops[k];
        const int mine = own.owner, theirs = other.owner == mine ? -1 : other.owner;
        // For an unserved job these are -1, which leaves out the legs of its absent route.
        const int before = own.previous, after = own.next;
        if (kind == drop) return {{before, j, -1, -1}, {after, -1, -1, -1}, mine, -1};
        if (kind <= put_before) {
            if (other.owner < 0 || k == j || k == before) return {};
            return {{before, k, j, -1}, {after, j, other.next, -1}, theirs, mine};
        }
        if (kind == swap) {
            if (k >= args.job_count || k == before || k == after) return {};
            return {{before, k, other.previous, j}, {k, after, j, other.next}, theirs, mine};
        }
        // j's technician goes on to k and the rest of its route, and k's takes what followed j.
        if (k >= args.job_count || mine < 0 || theirs < 0) return {};
        const int my_last = stops[mine].previous, their_last = stops[theirs].previous;
        return {{j, their_last, other.previous, after == mine ? -1 : my_last},
            {k, mine, after == mine ? theirs : after, theirs}, mine, theirs};
    }

    // A node's leaf is its leg onward. The technicians' overtime follows those of all nodes.
    LANES_INLINE void rank(int leaf) const {
        const int node = leaf < size ? leaf : leaf - size + args.job_count;
        const WorkforceStop& stop = stops[node];
        const i64 price = leaf < size ? cost(node, stop.next) : stop.overtime * args.nodes[node].price;
        descent.utilities.set(leaf, Utilities::key(price, penalty(node, leaf < size ? stop.next : -1)));
    }

    // Derives what follows from a route's legs.
    LANES_INLINE void settle(int owner) {
        const i32 minutes = overtime_after({}, owner);
        descent.totals.cost += (minutes - stops[owner].overtime) * args.nodes[owner].price;
        lanes::once([&]() LANES_LAMBDA { stops[owner].overtime = minutes; });
        rank(owner + size - args.job_count);
        int at = owner;
        do {
            const int next = stops[at].next;
            lanes::once([&]() LANES_LAMBDA { stops[next].previous = at, stops[next].owner = owner; });
            at = next;
        } while (at != owner);
    }

    LANES_INLINE void touch(int node) {
        rank(node);
        descent.activate(node);
        if (stops[node].next >= 0) descent.activate(stops[node].next);
    }

    LANES_INLINE bool improve(int j) {
        const i32* near = args.near + j * args.near_count;
        for (int kind = j < args.job_count ? 0 : cross; kind < move_kinds; ++kind) {
            const int count = kind == drop ? 1 : args.near_count;
            const u64 good =
                lanes::ballot(count, [&](int i) LANES_LAMBDA { return improves(move_of(kind, j, near[i])); });
            descent.work -= 4 * count;
            if (!good) continue;
            const Rerouting move = move_of(kind, j, near[descent.any_of(good)]);
            for_each_leg(move, [&](int from, int to) LANES_LAMBDA {
                descent.totals.cost += cost(from, to) - cost(from, stops[from].next);
                lanes::once([&]() LANES_LAMBDA {
                    stops[from].next = to;
                    if (to < 0) stops[from].previous = stops[from].owner = -1;
                });
                touch(from);
            });
            if (move.first_owner >= 0) settle(move.first_owner);
            if (move.second_owner >= 0) settle(move.second_owner);
            return true;
        }
        return false;
    }

    LANES_INLINE bool penalise(int leaf) {
        const int node = leaf < size ? leaf : leaf - size + args.job_count;
        const int to = leaf < size ? stops[node].next : -1;
        if (!descent.has_room_above(penalty(node, to))) return false;
        lanes::once([&]() LANES_LAMBDA { ++penalty(node, to); });
        if (leaf < size) return touch(node), true;
        rank(leaf);
        for (int at = stops[node].next; at != node; at = stops[at].next) descent.activate(at);
        return true;
    }

    LANES_INLINE void refresh(int node) {
        lanes::each(size, [&](int to) LANES_LAMBDA { leg_penalties[node * size + to] = 0; });
        lanes::once([&]() LANES_LAMBDA { stops[node].penalty = 0; });
        descent.work -= size / 8;
        derive(node);
    }

    LANES_INLINE void set(SavedPenalty saved) const {
        lanes::once([&]() LANES_LAMBDA { penalty(saved.from, saved.to) = saved.count; });
    }

    LANES_INLINE void derive(int node) const {
        rank(node);
        if (node >= args.job_count) rank(node + size - args.job_count);
    }

    LANES_INLINE void keep_as_best() const {
        lanes::each(size, [&](int node) LANES_LAMBDA { best_next[node] = stops[node].next; });
    }
};

LANES_INLINE void advance_workforce(const WorkforceArguments& args, i64 unit, lanes::Cache& cache) {
    Descent descent = Descent::of(args, unit);
    const int size = descent.rules.node_count;
    const i64 row = unit * size;
    Workforce workforce{args, descent, size, cache.borrow(args.stops + row, size), args.leg_penalties + row * size,
        args.best_next + row};
    descent.restore(workforce, args.saved + unit * args.saved_row);
    descent.run(workforce, args.until);
    cache.give_back(workforce.stops, args.stops + row, size);
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = descent.totals; });
}

LANES_KERNEL(gls_workforce, WorkforceArguments, advance_workforce)
