// The travelling salesman problem: 2-opt and Or-opt over neighbour lists, with edges as features.
#pragma once
#include "gls/descents.hpp"

struct TourPoint {
    double x;
    double y;
    double z;
};

// One of the two edges at a city.
struct TourLink {
    i32 city;
    i32 key;
    i64 augmented;
};

struct TourArguments {
    i64 until;
    i64 work;
    i32 metric;
    i32 near_count;
    i32 longest_segment;  // that Or-opt moves; 0 for 2-opt alone
    i32 slot_bits;
    const DescentRules* rules;
    const TourPoint* points;
    const i64* table;
    const double* cosines;  // of 0, 1, 2 ... kilometres, never rising
    const i32* near;
    i32 saved_row;
    const SavedPenalty* saved;
    DescentTotals* totals;
    i32* utilities;
    i32* queue;
    u8* active;
    i32* order;
    i32* places;
    TourLink* links;
    i64* near_augmented;
    u64* slots;
    i32* best_links;
    i32* stale;
    u8* is_stale;
    i32* counts;
};

struct Tour {
    enum { tabled, rounded, ceiling, pseudo, manhattan, maximum, geographic };
    enum { used_slots, stale_cities };
    static constexpr int city_bits = 20, penalty_bits = 24, cosine_count = 1 << 15;

    const TourArguments& args;
    Descent& descent;
    const int size;
    i32* order;
    i32* places;
    TourLink* links;
    i64* near_augmented;
    u64* slots;  // a hash table of the penalised edges: two cities, then the penalty
    i32* best_links;
    i32* stale;  // the cities whose links may differ from the best tour's
    u8* is_stale;
    i32* counts;

    LANES_INLINE i64 length(int a, int b) const {
        if (args.metric == tabled) return args.table[i64(a) * size + b];
        const TourPoint p = args.points[a], q = args.points[b];
        const double x = fabs(p.x - q.x), y = fabs(p.y - q.y), z = fabs(p.z - q.z);
        const double square = x * x + y * y + z * z;
        if (args.metric == rounded) return i64(sqrt(square) + 0.5);
        if (args.metric == manhattan) return i64(x + y + z + 0.5);
        if (args.metric == maximum) return i64(larger(x, larger(y, z)) + 0.5);
        if (args.metric == geographic) {
            // A search in place of acos, whose last bit differs between processors.
            int whole = 0;
            for (int step = cosine_count / 2; step; step /= 2)
                whole += args.cosines[whole + step] >= 1 - square / 2 ? step : 0;
            return whole + 1;
        }
        const double exact = sqrt(args.metric == pseudo ? square / 10 : square);
        return i64(exact) + (i64(exact) < exact);
    }

    static LANES_INLINE u64 name(int a, int b) { return u64(smaller(a, b)) << city_bits | larger(a, b); }

    LANES_INLINE u64& slot(int a, int b) const {
        u64 at = name(a, b) * 0x9E3779B97F4A7C15ull >> (64 - args.slot_bits);
        while (slots[at] && slots[at] >> penalty_bits != name(a, b)) at = (at + 1) & ((1ull << args.slot_bits) - 1);
        return slots[at];
    }

    LANES_INLINE i32 penalty(int a, int b) const { return slot(a, b) & ((1 << penalty_bits) - 1); }

    // Whether h of the edge is below `limit`. Most edges fail before their penalty is looked up.
    LANES_INLINE bool is_under(int a, int b, i64 limit) const {
        const i64 spare = limit - augmented_unit * length(a, b);
        return spare > 0 && spare > descent.totals.lambda * penalty(a, b);
    }

    LANES_INLINE TourLink& link(int a, int b) const {
        assert(links[2 * a].city == b || links[2 * a + 1].city == b);
        return links[2 * a + (links[2 * a].city != b)];
    }

    LANES_INLINE const TourLink& onward(int from, int city) const {
        return links[2 * city + (links[2 * city].city == from)];
    }

    // The next city if `step` is 1, and the one before if it is size - 1.
    LANES_INLINE int beside(int city, int step) const { return order[descent.wrapped(places[city] + step)]; }

    LANES_INLINE void rank(int city) const {
        descent.utilities.set(city, smaller(links[2 * city].key, links[2 * city + 1].key));
    }

    LANES_INLINE void mark_stale(int city) const {
        if (!is_stale[city]) is_stale[stale[counts[stale_cities]++] = city] = true;
    }

    LANES_INLINE void refresh(int city) {
        const int count = args.near_count, share = (1 << args.slot_bits) / size + 1;
        lanes::each(smaller(share, (1 << args.slot_bits) - city * share),
            [&](int i) LANES_LAMBDA { slots[city * share + i] = 0; });
        lanes::each(count, [&](int i) LANES_LAMBDA {
            const int k = city * count + i;
            near_augmented[k] = augmented_unit * length(city, args.near[k]);
        });
        lanes::each(2, [&](int side) LANES_LAMBDA {
            const int other = beside(city, side ? 1 : size - 1);
            const i64 cost = length(city, other);
            links[2 * city + side] = {other, Utilities::key(cost, 0), augmented_unit * cost};
        });
        lanes::once([&]() LANES_LAMBDA { counts[used_slots] = 0; });
        rank(city);
    }

    LANES_INLINE void set(SavedPenalty saved) const {
        lanes::once([&]() LANES_LAMBDA {
            slot(saved.from, saved.to) = name(saved.from, saved.to) << penalty_bits | saved.count;
            ++counts[used_slots];
        });
    }

    LANES_INLINE void derive(int city) const {
        const auto augmented = [&](int other) LANES_LAMBDA {
            return augmented_unit * length(city, other) + descent.totals.lambda * penalty(city, other);
        };
        const int first = city * args.near_count;
        lanes::each(
            args.near_count, [&](int i) LANES_LAMBDA { near_augmented[first + i] = augmented(args.near[first + i]); });
        lanes::each(2, [&](int side) LANES_LAMBDA {
            const int other = links[2 * city + side].city;
            links[2 * city + side] = {
                other, Utilities::key(length(city, other), penalty(city, other)), augmented(other)};
        });
        lanes::once([&]() LANES_LAMBDA {
            places[order[city]] = city;
            if (is_stale[city]) stale[counts[stale_cities]++] = city;
        });
        rank(city);
    }

    // Puts the edge a-b, at its present penalty, in the place of a-from_a and b-from_b.
    LANES_INLINE i64 join(int a, int from_a, int b, int from_b) const {
        const i64 cost = length(a, b);
        const i32 count = penalty(a, b), key = Utilities::key(cost, count);
        const i64 augmented = augmented_unit * cost + descent.totals.lambda * count;
        lanes::once([&]() LANES_LAMBDA {
            link(a, from_a) = {b, key, augmented};
            link(b, from_b) = {a, key, augmented};
            mark_stale(a), mark_stale(b);
        });
        rank(a), rank(b);
        descent.activate(a), descent.activate(b);
        return cost;
    }

    LANES_INLINE bool penalise(int a) {
        const int b = links[2 * a + (links[2 * a + 1].key < links[2 * a].key)].city;
        const i32 count = penalty(a, b);
        if (!descent.has_room_above(count) || counts[used_slots] >= 3 << (args.slot_bits - 2)) return false;
        lanes::once([&]() LANES_LAMBDA {
            slot(a, b) = name(a, b) << penalty_bits | (count + 1);
            counts[used_slots] += count == 0;
        });
        lanes::each(args.near_count, [&](int i) LANES_LAMBDA {
            const int from_a = a * args.near_count + i, from_b = b * args.near_count + i;
            if (args.near[from_a] == b) near_augmented[from_a] += descent.totals.lambda;
            if (args.near[from_b] == a) near_augmented[from_b] += descent.totals.lambda;
        });
        join(a, b, b, a);
        return true;
    }

    // Reverses the path between two places, or the rest of the tour if that is shorter.
    LANES_INLINE void reverse(int first, int last) const {
        int count = descent.wrapped(last + size - first) + 1;
        if (2 * count > size) {
            const int before = descent.wrapped(first + size - 1);
            first = descent.wrapped(last + 1), last = before, count = size - count;
        }
        descent.work -= count / 4;
        for (int pairs = count / 2; pairs > 0;) {
            const int run = smaller(pairs, smaller(size - first, last + 1));
            i32 *const low = order + first, *const high = order + last, *const at = places;
            lanes::each(run, [=](int i) LANES_LAMBDA {
                const i32 a = low[i], b = high[-i];
                low[i] = b, high[-i] = a;
                at[b] = first + i, at[a] = last - i;
            });
            first = descent.wrapped(first + run), last = descent.wrapped(last + size - run);
            pairs -= run;
        }
    }

    // Trades a-b and c-d, which point the same way round, for a-c and b-d.
    LANES_INLINE void exchange(int a, int b, int c, int d) {
        if (b == c || a == d) return;
        const bool forward = beside(a, 1) == b;
        reverse(places[forward ? b : c], places[forward ? c : b]);
        descent.totals.cost -= length(a, b) + length(c, d);
        descent.totals.cost += join(a, b, c, d);
        descent.totals.cost += join(b, a, d, c);
    }

    // One of a's neighbours that is nearer than `budget` and completes a move, or -1.
    template <class F>
    LANES_INLINE int partner(int a, i64 budget, F improves) {
        const i32* near = args.near + a * args.near_count;
        const i64* prices = near_augmented + a * args.near_count;
        const u64 hopeful = lanes::ballot(args.near_count, [&](int i) LANES_LAMBDA { return prices[i] < budget; });
        const u64 good = lanes::ballot(lanes::count_bits(hopeful), [&](int n) LANES_LAMBDA {
            const int i = lanes::nth_bit(hopeful, n);
            return improves(near[i], budget - prices[i]);
        });
        return good ? near[lanes::nth_bit(hopeful, descent.any_of(good))] : -1;
    }

    LANES_INLINE bool two_opt(int a, int step) {
        const int b = beside(a, step);
        const int c = partner(a, link(a, b).augmented, [&](int c, i64 gain) LANES_LAMBDA {
            const int d = beside(c, step);
            return d != a && is_under(b, d, gain + link(c, d).augmented);
        });
        if (c >= 0) exchange(a, b, c, beside(c, step));
        return c >= 0;
    }

    // Moves the segment a ... e from between b and f to between c and d.
    LANES_INLINE bool or_opt(int a, int step) {
        const int b = beside(a, step);
        for (int count = 1, inner = b, e = a; count <= args.longest_segment; ++count) {
            const int f = onward(inner, e).city;
            const i64 freed = link(a, b).augmented + link(e, f).augmented;
            const i64 closed = augmented_unit * length(b, f) + descent.totals.lambda * penalty(b, f);
            const auto fits = [&](int c, int side, i64 gain) LANES_LAMBDA {
                const TourLink& cut = links[2 * c + side];
                return cut.city != a && cut.city != e && is_under(e, cut.city, gain + cut.augmented);
            };
            int side = 0;
            int c = -1;
            for (; side < 2 && c < 0; ++side)
                c = partner(a, freed - closed, [&](int c, i64 gain) LANES_LAMBDA {
                    return c != e && (count < 3 || c != inner) && fits(c, side, gain);
                });
            if (c >= 0) {
                const int d = links[2 * c + side - 1].city;
                const bool turns = beside(d, step) == c;
                const int u = turns ? c : d, v = turns ? d : c;
                for (int flip = 0; flip < 2 + turns; ++flip) {
                    const bool first = flip == 0, last = flip == 2;
                    exchange(last ? u : b, first ? a : last ? e : u, first ? u : last ? a : f, first || last ? v : e);
                }
                return true;
            }
            inner = e, e = f;
        }
        return false;
    }

    LANES_INLINE bool improve(int a) {
        for (int side = 0; side < 2; ++side)
            if (two_opt(a, side ? size - 1 : 1)) return true;
        for (int side = 0; side < 2 && args.longest_segment; ++side)
            if (or_opt(a, side ? size - 1 : 1)) return true;
        return false;
    }

    LANES_INLINE void keep_as_best() const {
        lanes::each(counts[stale_cities], [&](int i) LANES_LAMBDA {
            const int city = stale[i];
            best_links[2 * city] = links[2 * city].city;
            best_links[2 * city + 1] = links[2 * city + 1].city;
            is_stale[city] = false;
        });
        lanes::once([&]() LANES_LAMBDA { counts[stale_cities] = 0; });
    }
};

LANES_INLINE void advance_tour(const TourArguments& args, i64 unit, lanes::Cache& cache) {
    Descent descent = Descent::of(args, unit);
    const int size = descent.rules.node_count;
    const i64 row = unit * size;
    Tour tour{args, descent, size, cache.borrow(args.order + row, size), cache.borrow(args.places + row, size),
        args.links + 2 * row, args.near_augmented + row * args.near_count, args.slots + (unit << args.slot_bits),
        args.best_links + 2 * row, args.stale + row, args.is_stale + row, args.counts + 16 * unit};
    descent.restore(tour, args.saved + unit * args.saved_row);
    descent.run(tour, args.until);
    cache.give_back(tour.order, args.order + row, size);
    cache.give_back(tour.places, args.places + row, size);
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = descent.totals; });
}

LANES_KERNEL(gls_tour, TourArguments, advance_tour)
