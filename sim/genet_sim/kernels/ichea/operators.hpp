// ICHEA's operators on chromosomes, in any space: Sharma (2014), sections 6.2 and 6.3.1.
#pragma once
#include "common/random.hpp"
#include "ichea/chromosome.hpp"

// As section 6.3.1 numbers them, under the names that the setting `operators` takes.
enum Operator : int { kempe = 1, boundary_kempe, swap, swap_slots, removal, cluster, community, kempe_crossover };

template <class Space>
struct Breeder {
    enum : int { noise = 8 };  // one mutation of a partial solution in so many takes any value

    Space space;
    RandomGenerator rng;
    const i32* order;  // of the variables
    int known;         // how many of them the increments have brought in
    int degree;        // of influence
    i64* counts;       // room for a variable's values
    i32* list;         // room for each variable twice
    i64 spent;

    LANES_INLINE int any_variable() const { return order[rng.below(known)]; }
    LANES_INLINE int any_number() const { return rng.below(1 << 30); }
    LANES_INLINE bool is_whole(Chromosome c) const { return c.marks[c.placed] == known; }

    LANES_INLINE int other_value(int v, int value) const {
        return (value + 1 + rng.below(space.size(v) - 1)) % space.size(v);
    }

    // Puts the unplaced variables that pass the test into `list`, and counts them.
    template <class Test>
    LANES_INLINE int list_missing(Chromosome c, Test test) const {
        lanes::each(known, [&](int i) LANES_LAMBDA { list[i] = order[i]; });
        return lanes::keep_if(list, known, [&](int v) LANES_LAMBDA { return c.genes[v] < 0 && test(v); });
    }

    // A value of fewest clashes, whose count is left in `counts`.
    ICHEA_CALLED int freest_value(Chromosome c, int v) {
        spent += space.effort + 8 * space.size(v);
        space.count_clashes(c, v, counts);
        return rng.among_least(counts, space.size(v));
    }

    // Gives an unplaced variable the preferred value, or else any that fits, if there is one.
    ICHEA_CALLED void place(Chromosome c, int v, int preferred) {
        spent += 2 * space.effort;
        if (preferred >= 0 && space.fits(c, v, preferred)) return space.set(c, v, preferred);
        const int value = freest_value(c, v);
        if (!counts[value]) space.set(c, v, value);
    }

    // Equation 6.2: the chromosome takes in those of the donor's variables that it lacks.
    ICHEA_CALLED void intermarry(Chromosome c, Chromosome donor) {
        const int count = list_missing(c, [&](int v) LANES_LAMBDA { return donor.genes[v] >= 0; });
        spent += 2 * known;
        for (int i = 0; i < count; ++i) place(c, list[i], donor.genes[list[i]]);
    }

    // Puts a variable at a value and lifts whatever is in the way, which it lists and counts.
    ICHEA_CALLED int force(Chromosome c, int v, int value) {
        if (c.genes[v] == value || !space.allows(v, value)) return 0;
        if (c.genes[v] >= 0) space.set(c, v, -1);
        int count = 0;
        for (int other; (other = space.blocker(c, v, value, any_number())) >= 0; ++count) {
            space.set(c, other, -1);
            lanes::once([&]() LANES_LAMBDA { list[count] = other; });
        }
        if (space.fits(c, v, value)) space.set(c, v, value);
        spent += (3 + 2 * count) * space.effort;
        return count;
    }

    // A missing variable pushes its way in, and those that it pushes out go where they fit.
    ICHEA_CALLED void mutate_partial(Chromosome c) {
        const int missing = list_missing(c, [](int) LANES_LAMBDA { return true; });
        const int v = list[rng.below(missing)];
        const int value = rng.below(noise) ? freest_value(c, v) : rng.below(space.size(v));
        const int count = force(c, v, value);
        for (int i = 0; i < count; ++i) place(c, list[i], -1);
    }

    // A random variable in which the two differ, or -1.
    ICHEA_CALLED int differing(Chromosome c, Chromosome donor) {
        spent += known;
        const int found = first_passing(known, rng.below(known), [&](int i) LANES_LAMBDA {
            return donor.genes[order[i]] >= 0 && donor.genes[order[i]] != c.genes[order[i]];
        });
        return found < 0 ? -1 : order[found];
    }

    // Figure 6.4, or with `by_chains` Figure 6.5, which keeps a solution whole if it succeeds.
    ICHEA_CALLED bool influence(Chromosome c, Chromosome donor, bool by_chains) {
        for (int i = 0, v; i < degree && (v = differing(c, donor)) >= 0; ++i)
            if (!by_chains) force(c, v, donor.genes[v]);
            else if (!chain(c, v, 1, donor.genes[v])) return false;
        return true;
    }

    // From `v` and up to `wanted - 1` other variables of its value.
    ICHEA_CALLED bool chain(Chromosome c, int v, int wanted, int to) {
        if (c.genes[v] == to) return true;
        lanes::once([&]() LANES_LAMBDA { list[0] = v; });
        int count = 1;
        for (int draws = smaller(2 * wanted * space.size(v), 4 * known); count < wanted && draws--;) {
            const int other = any_variable();
            if (c.genes[other] != c.genes[v] ||
                lanes::ballot(count, [&](int i) LANES_LAMBDA { return list[i] == other; }))
                continue;
            lanes::once([&]() LANES_LAMBDA { list[count] = other; });
            ++count;
        }
        spent += 16 * space.effort;
        return space.chain(c, list, count, to, any_number());
    }

    // Exchanges two values throughout, or moves the first to the second's place in their order.
    ICHEA_CALLED bool reorder_values(Chromosome c, int from, int to, bool shifts) {
        for (int i = 0; i < known; ++i) {
            const int v = order[i], old = c.genes[v];
            if (old < smaller(from, to) || old > larger(from, to) || !(shifts || old == from || old == to)) continue;
            const int value = old == from ? to : !shifts ? from : old + (from < to ? -1 : 1);
            if (!space.allows(v, value)) return false;
            space.set(c, v, value);
            spent += space.effort;
        }
        return !c.marks[c.violations];
    }

    // Operators 1 to 6, on a whole solution. After a failure the chromosome is of no use.
    ICHEA_CALLED bool mutate(Chromosome c, int kind) {
        spent += 2 * space.effort;
        int v = kind == boundary_kempe ? order[rng.below((known + 9) / 10)] : any_variable();
        const int old = c.genes[v], to = other_value(v, old);
        if (kind == kempe) return chain(c, v, 1 + rng.below(5), to);
        if (kind == swap_slots) return reorder_values(c, old, to, rng.below(2));
        if (kind == boundary_kempe) {
            const int end = rng.below(4), inward = smaller(end & 1, space.size(v) - 1);
            return chain(c, v, 1, end & 2 ? space.size(v) - 1 - inward : inward);
        }
        if (kind == swap) {
            const int other = any_variable();
            return chain(c, v, 1, c.genes[other]) && chain(c, other, 1, old);
        }
        // Removal tries its one variable, and the cluster operator draws until one fits the value.
        for (int draws = kind == cluster ? known : 1; draws--; v = any_variable()) {
            spent += space.effort;
            if (c.genes[v] != to && space.fits(c, v, to)) return space.set(c, v, to), true;
        }
        return false;
    }
};
