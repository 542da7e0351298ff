// Runs a grid of one-warp blocks. Each lane is a fiber that runs alone until its next warp
// operation; the order of lanes is shuffled at every one, and the order of blocks at every launch.
#include "warp.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

// Saves the x86-64 callee-saved registers and changes stacks. ucontext would make a system call.
extern "C" void switch_stack(void** from, void* to);
asm(R"(
    .pushsection .text
switch_stack:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");

namespace warp {

Epochs epochs;

namespace {

constexpr int stack_words = 1 << 15, saved_registers = 6;
alignas(64) void* stacks[size][stack_words];

struct Lane {
    void* stack;
    Operation operation;
    long long value, result;
    int from;
} lanes[size];

unsigned current_lane, current_block;
void* scheduler;
void (*kernel)(void**);
void** parameters;
const char* fault_message;
const void* fault_site;
std::minstd_rand order_stream;

void run_lane() {
    kernel(parameters);
    meet(finished, ~0u, 0);
}

void complete(Operation operation) {
    long long all = operation == least ? lanes[0].value : 0;
    for (int i = 0; i < size; ++i) {
        if (operation == ballot) all |= lanes[i].value << i;
        if (operation == sum) all += lanes[i].value;
        if (operation == least) all = std::min(all, lanes[i].value);
    }
    for (Lane& lane : lanes) lane.result = operation == shuffle ? lanes[lane.from].value : all;
    epochs.now += operation == fence;
}

void run_block() {
    int order[size];
    for (int i = 0; i < size; ++i) {
        order[i] = i;
        void** return_address = stacks[i] + stack_words - 2;
        *return_address = reinterpret_cast<void*>(run_lane);
        lanes[i].stack = return_address - saved_registers;
    }
    for (;;) {
        for (int i = size - 1; i > 0; --i) std::swap(order[i], order[order_stream() % (i + 1)]);
        for (int i : order) {
            current_lane = i;
            switch_stack(&scheduler, lanes[i].stack);
            if (!fault_message && lanes[i].operation != lanes[order[0]].operation)
                fault_message = "divergence: lanes arrived at different warp operations";
            if (fault_message) return;
        }
        if (lanes[0].operation == finished) return;
        complete(lanes[0].operation);
    }
}

}  // namespace

unsigned lane() { return current_lane; }
unsigned block() { return current_block; }

long long meet(Operation operation, unsigned mask, long long value, int from) {
    if (mask != ~0u) fault("only whole warps are emulated", __builtin_return_address(0));
    Lane& own = lanes[current_lane];
    own.operation = operation, own.value = value, own.from = from;
    switch_stack(&own.stack, scheduler);
    return own.result;
}

bool is_on_stack(const void* address) {
    return address >= stacks[current_lane] && address < stacks[current_lane] + stack_words;
}

void fault(const char* message, const void* site) {
    fault_message = message, fault_site = site;
    switch_stack(&lanes[current_lane].stack, scheduler);
    __builtin_unreachable();
}

// Gives null, or what went wrong and where.
extern "C" const char* run_grid(
    void (*entry)(void**), void** given, unsigned blocks, unsigned shared_bytes, const void** site) {
    kernel = entry, parameters = given, fault_message = nullptr, fault_site = nullptr;
    std::vector<unsigned> order(blocks);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), order_stream);
    epochs.of_launch = ++epochs.now;
    for (unsigned i = 0; i < blocks && !fault_message; ++i) {
        current_block = order[i];
        epochs.of_block = ++epochs.now;
        reset_shared_memory(shared_bytes);
        run_block();
    }
    *site = fault_site;
    return fault_message;
}

}  // namespace warp
