// What the ICHEA kernels are given, and the state of a replica. ichea/plan.py fills these in.
#pragma once
#include "common/features.hpp"

struct IcheaTotals {
    i64 cycles;
    i64 moves;        // offspring and clones that were kept
    i64 evaluations;  // all of them
    i64 best_cycle;
    i64 best_cost;
    i64 past_count;  // guides of this increment before the present one
    i32 best_placed;
    i32 finished;
    i32 phase;
    i32 cursor;  // where the phase goes on
    i32 offspring;
    i32 increment;
    i32 absorbing;    // the increment began from stored solutions, and none is whole yet
    i32 absorbed_at;  // counted from 1
    i32 has_leader;
    i32 is_unstored;  // the leader is new in this generation
    i32 age;          // generations of this increment, or once it has a leader, since then
    i32 stagnant;     // generations ended since the guide improved
    i32 turn;         // in the sequence of operators
    i32 tabu_depth;   // how many past guides make the pattern; 0 for no pattern
    i32 longest;      // in the pool, since it was last diverted
    u32 stream;
};

struct Seat {
    i32 taken;
    i32 idle;   // generations without progress
    i32 depth;  // of its history, which is a ring
    i32 top;
    i32 tabu_count;
};

struct IcheaPlan {
    i32 variable_count;
    i32 increment_count;
    i32 changed_count;  // the first variables of the order, which the stored solutions may lack
    i32 pool_size;
    i32 seat_count;
    i32 community_count;
    i32 community_size;
    i32 degree;
    i32 history;
    i32 patience;
    i32 operator_patience;
    i32 stall;  // stagnant generations before the search is diverted
    i32 past_size;
    i32 stored_count;
    i32 generations;
    i32 fallback_generations;
    i32 operator_count;
    i32 crossover_odds;  // out of `Ichea::certain`
    i32 mutation_odds;
    i32 level_count;
    i32 most_first;  // equation 6.7 in place of 6.8
    i32 effort;
    i32 gene_row;
    i32 mark_row;
    i32 row_count;  // chromosomes of one replica
    i32 count_row;
    i32 chain_row;
};

struct IcheaArguments {
    i64 until;
    i64 work;
    i64 goal;
    i32 completes;  // only fill the gaps of the best chromosome, in the clone's row
    IcheaPlan plan;
    const i32* order;
    const i32* ends;   // of the increments, in the order
    const i32* hints;  // by variable: the value that it tries first when it is brought in
    const i32* operators;
    const i32* clone_counts;  // by rank
    const i32* survivors;     // equation 6.12: a row of ranks for each number of offspring

    FeatureNetwork net;
    const i32* levels;
    i32 exam_count;
    i32 slot_count;
    const i32* starts;
    const i32* neighbours;
    const i32* shared;
    const u8* allowed;

    // One row per replica from here on.
    IcheaTotals* totals;
    i32* genes;
    i64* marks;
    i32* pool;  // rows: the parents, then the offspring, then as much room again
    Seat* seats;
    i64* tabu;    // for each seat, the fitnesses that it has given up
    i32* stored;  // for each increment, its best solutions' genes
    u8* missed;   // for each increment that could not take the change, what stayed unplaced
    i64* counts;
    i32* list;
    u64* chains;
};
