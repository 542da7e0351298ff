// What the GENET kernel is given. Python reads these structs to check and pack its arguments.
//
// A label's *slot* is its place in the array of inputs: first_slot[cluster] + index * stride.
#pragma once
#include "lanes/bits.hpp"

// What an examined cluster does when its on label is among those of least input.
enum Ties { stay, wander, wander_in_conflict };

// A period of decay is counted in these parts of a learning step, and adjusts down to the shortest.
constexpr int decay_step = 256, shortest_period = 320;
// After this many epochs, and whenever their number has doubled, the period becomes the ceiling. That
// reheats a replica which keeps moving, but in a region that holds no solution.
constexpr int first_reheating = 1024;
// The cluster number of an event that is a learning step.
constexpr int learning_event = -1;

struct Rules {
    i32 ties;
    i32 graded;
    i32 patience;
    i32 needs_fall;
    i32 weight_cap;
    i32 decay;
    i32 target_distance;
    i32 epoch;
    i32 ceiling;  // of an adjusted period, in learning steps
};

// A weight has reached weight_room, or an input of one byte has passed 127.
enum Outgrown { weights_outgrown = 1, inputs_outgrown = 2 };

struct Totals {
    i64 cycles;
    i64 moves;
    i64 learning_steps;
    i64 best_cycle;
    i64 period;  // of decay, in parts of `decay_step`
    i64 since_decay;
    i32 best_conflicts;
    i32 started;
    i32 next_cluster;  // where the current cycle goes on
    i32 progressed;    // in the current cycle
    i32 quiet_cycles;
    i32 heavy_count;
    i32 event_count;
    i32 outgrown;    // bits of Outgrown: the replica waits for wider integers
    i32 start_step;  // where the start goes on
};

struct Event {
    i64 cycle;
    i32 cluster;
    i32 index;
};

template <class Weight, class Input>
struct GenetArguments {
    i64 until;  // the cycle to stop after
    i64 work;   // roughly, the simple operations that each replica may spend
    i32 weight_room;

    i32 cluster_count;
    i32 slot_count;
    i32 stride;
    const i32* sizes;
    const i32* first_slot;
    const i32* cluster_of;  // by slot

    i32 row_width;  // Blocks only
    i32 colours;
    const u64* adjacency;  // a bit for each pair of columns
    i32 entry_count;       // Lists only
    i32 lists_by_cluster;
    const i32* list_starts;
    const i32* partners;
    const i32* mirrors;

    i32 node_count;
    const i32* node_limits;
    const i32* node_starts;
    const i32* member_slots;
    const i32* member_groups;
    const i32* group_nodes;
    const i32* slot_group_starts;
    const i32* slot_groups;

    // One row per replica from here on. The lengths of rows include their padding.
    i32 cluster_row;
    i32 input_row;
    i32 weight_row;
    i32 heavy_row;
    i32 node_row;
    i32 group_row;
    i32 event_row;
    const Rules* rules;
    Totals* totals;
    i32* state;
    i32* best_state;
    i32* epoch_state;  // as the last epoch ended
    u32* streams;
    Input* inputs;
    u64* on_slots;
    u64* suspects;
    Weight* weights;
    i32* heavy;
    i32* node_counts;
    Weight* node_weights;
    u8* group_marks;
    u64* violated_nodes;
    u64* heavy_nodes;
    Event* events;
};

// Sets of bits are padded to whole cache lines, so that threads do not contend for one.
LANES_INLINE int bits_row(int bits) { return (bits + 511) >> 9 << 3; }

struct Label {
    int cluster, index, slot;
};
