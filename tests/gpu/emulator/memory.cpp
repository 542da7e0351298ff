// The emulated GPU's memory, and a checker of every access that a kernel makes to it.
//
// g++ -fsanitize=thread puts a call before each load and store. Those calls come here and not to
// ThreadSanitizer, and are judged by CUDA's rules: a ballot or shuffle orders no memory, and
// nothing orders two blocks. So a race is found whether or not this run's order shows it.
#include <dlfcn.h>

#include <cstdlib>
#include <cstring>
#include <map>
#include <vector>

#include "warp.hpp"

extern "C" {
__attribute__((weak)) void __asan_poison_memory_region(const void*, size_t);
__attribute__((weak)) void __asan_unpoison_memory_region(const void*, size_t);
alignas(16) unsigned long long lanes_shared[(1 << 18) / 8];
}

namespace {

using warp::epochs;
constexpr int garbage = 0xA5;

// One byte's last accesses. The masks have a bit for each lane that took part in that epoch.
struct History {
    unsigned written, writers, read, readers;
    unsigned read_by_other_block;  // the launch in which that last happened
    bool atomic;
};

struct Region {
    const char* first;
    size_t bytes;
    std::vector<History> history;

    bool holds(const char* address, size_t n) const { return address >= first && address + n <= first + bytes; }
};

std::map<const char*, Region> allocations;
Region shared{reinterpret_cast<char*>(lanes_shared), 0, {}};
bool is_atomic;

Region* region_of(const char* address, size_t n) {
    if (shared.holds(address, n)) return &shared;
    auto after = allocations.upper_bound(address);
    if (after == allocations.begin() || !(--after)->second.holds(address, n)) return nullptr;
    return &after->second;
}

bool is_constant_of(const void* code, const void* address) {
    Dl_info kernel, data;
    return dladdr(code, &kernel) && dladdr(address, &data) && kernel.dli_fbase == data.dli_fbase;
}

bool by_other_block(unsigned epoch) { return epoch >= epochs.of_launch && epoch < epochs.of_block; }

const char* judge(History& byte, bool writes, bool is_shared) {
    const unsigned own = 1u << warp::lane(), now = epochs.now;
    if (is_shared && byte.written == 0 && (!writes || is_atomic)) return "read of uninitialised shared memory";
    if (!(is_atomic && byte.atomic)) {
        if (by_other_block(byte.written)) return "race between blocks";
        if (byte.written == now && byte.writers & ~own) return "race: no __syncwarp after a write";
    }
    if (by_other_block(byte.read)) byte.read_by_other_block = epochs.of_launch;
    if (writes) {
        if (byte.read_by_other_block == epochs.of_launch) return "race between blocks";
        if (byte.read == now && byte.readers & ~own) return "race: no __syncwarp before a write";
        byte.atomic = is_atomic && (byte.atomic || byte.written != now);
        byte.writers = (byte.written == now ? byte.writers : 0) | own;
        byte.written = now;
    } else if (!is_atomic) {
        byte.readers = (byte.read == now ? byte.readers : 0) | own;
        byte.read = now;
    }
    return nullptr;
}

void check(const char* address, size_t n, size_t alignment, bool writes, const void* site) {
    if (warp::is_on_stack(address)) return;
    Region* region = region_of(address, n);
    if (!region && !writes && is_constant_of(site, address)) return;
    if (!region) warp::fault(writes ? "write out of bounds" : "read out of bounds", site);
    if (reinterpret_cast<size_t>(address) & (alignment - 1)) warp::fault("misaligned access", site);
    if (region->history.empty()) region->history.resize(region->bytes);
    History* bytes = &region->history[address - region->first];
    for (size_t i = 0; i < n; ++i)
        if (const char* wrong = judge(bytes[i], writes, region == &shared)) warp::fault(wrong, site);
}

}  // namespace

void warp::set_atomic(bool atomic) { is_atomic = atomic; }

void warp::reset_shared_memory(unsigned bytes) {
    if (__asan_poison_memory_region) {
        __asan_poison_memory_region(lanes_shared, sizeof lanes_shared);
        __asan_unpoison_memory_region(lanes_shared, bytes);
    }
    std::memset(lanes_shared, garbage, bytes);
    shared.bytes = bytes;
    shared.history.clear();
    is_atomic = false;
}

#define SITE __builtin_return_address(0)
#define CHECK_ACCESSES_OF(n, alignment)                                               \
    void __tsan_read##n(char* address) { check(address, n, alignment, false, SITE); } \
    void __tsan_write##n(char* address) { check(address, n, alignment, true, SITE); }

extern "C" {

CHECK_ACCESSES_OF(1, 1)
CHECK_ACCESSES_OF(2, 2)
CHECK_ACCESSES_OF(4, 4)
CHECK_ACCESSES_OF(8, 8)
CHECK_ACCESSES_OF(16, 8)
void __tsan_read_range(char* address, size_t n) { check(address, n, 1, false, SITE); }
void __tsan_write_range(char* address, size_t n) { check(address, n, 1, true, SITE); }
void __tsan_init() {}

void* allocate(size_t bytes) {
    void* first = nullptr;
    if (posix_memalign(&first, 256, bytes)) return nullptr;
    std::memset(first, garbage, bytes);
    allocations[static_cast<char*>(first)] = {static_cast<char*>(first), bytes, {}};
    return first;
}

void release(char* first) {
    allocations.erase(first);
    std::free(first);
}
}
