// Lanes as the 32 threads of a warp. NVRTC compiles this, so there are no standard headers.
#pragma once

#define LANES_INLINE __device__ __forceinline__
#define LANES_LAMBDA

// Lets the arguments be passed on by reference without a copy for every lane.
#if __CUDA_ARCH__ >= 700
#define LANES_ARGUMENTS const __grid_constant__
#else
#define LANES_ARGUMENTS const
#endif

// Declares an entry point `void(const Arguments&, int unit, lanes::Cache&)`. A block is one warp
// and runs one unit, with `cache_bytes` of dynamic shared memory. Asking for 16 blocks on a
// multiprocessor allows 128 registers; left to itself the compiler spills to fit more blocks.
#define LANES_KERNEL(name, Arguments, ...)                                           \
    extern "C" __global__ void __launch_bounds__(lanes::warp_size, 16)               \
        name(LANES_ARGUMENTS Arguments arguments, int first_unit, int cache_bytes) { \
        lanes::Cache cache{reinterpret_cast<char*>(lanes_shared), cache_bytes};      \
        __VA_ARGS__(arguments, first_unit + int(blockIdx.x), cache);                 \
    }

extern __shared__ u64 lanes_shared[];

namespace lanes {

constexpr int warp_size = 32;
constexpr u32 whole_warp = 0xFFFFFFFFu;

LANES_INLINE int lane() { return threadIdx.x; }

LANES_INLINE int count_bits(u64 bits) { return __popcll(bits); }
LANES_INLINE int lowest_bit(u64 bits) { return __ffsll(bits) - 1; }

LANES_INLINE int nth_bit(u64 bits, int n) {
    assert(0 <= n && n < count_bits(bits));
    int place = 0;
    for (int half = 32; half > 0; half /= 2)
        if (count_bits(bits & ((1ull << (place + half)) - 1)) <= n) place += half;
    return place;
}

LANES_INLINE int warp_sum(int value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_add_sync(whole_warp, value);
#else
    for (int distance = warp_size / 2; distance > 0; distance /= 2)
        value += __shfl_xor_sync(whole_warp, value, distance);
    return value;
#endif
}

LANES_INLINE int warp_least(int value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_min_sync(whole_warp, value);
#else
    for (int distance = warp_size / 2; distance > 0; distance /= 2)
        value = min(value, __shfl_xor_sync(whole_warp, value, distance));
    return value;
#endif
}

// Lanes do not run in lockstep, and only __syncwarp orders memory between them. The first fence
// keeps a write from overtaking a slower lane's read; the second publishes it.
template <class F>
LANES_INLINE void fenced(F f) {
    __syncwarp();  // before writes
    f();
    __syncwarp();  // after writes
}

template <class F>
LANES_INLINE void once(F f) {
    fenced([&] {
        if (lane() == 0) f();
    });
}

template <class F>
LANES_INLINE void each(int n, F f) {
    fenced([&] {
    // Unsigned, so that stepping past the largest n cannot overflow.
#pragma unroll 1
        for (u32 i = lane(); i < u32(max(n, 0)); i += warp_size) f(int(i));
    });
}

template <class F>
LANES_INLINE void each_packed(int n, F f) {
    each(n, f);
}

// The compiler may not move a load above a store that could alias it, so `each` would wait for
// global memory once per item. Here a batch of loads is under way at once.
template <class T, class F>
LANES_INLINE void add_packed(T* items, int words, int gap, F f) {
    constexpr int batch = 8;
    const int n = 64 * words;
    fenced([&] {
#pragma unroll 1
        for (int first = lane(); first < n; first += batch * warp_size) {
            int changes[batch];
#pragma unroll
            for (int k = 0; k < batch; ++k) {
                const int i = first + k * warp_size;
                changes[k] = i < n ? f(i) : 0;
            }
#pragma unroll
            for (int k = 0; k < batch; ++k) {
                const int i = first + k * warp_size;
                if (changes[k]) items[(i & ~63) * gap + (i & 63)] += changes[k];
            }
        }
    });
}

template <class F>
LANES_INLINE int sum(int n, F f) {
    int total = 0;
    each(n, [&](int i) { total += f(i); });
    return warp_sum(total);
}

template <class F>
LANES_INLINE u64 ballot(int n, F f) {
    assert(n <= 64);
    u64 bits = __ballot_sync(whole_warp, lane() < n && f(lane()));
    if (n > warp_size) {
        const int i = warp_size + lane();
        bits |= u64(__ballot_sync(whole_warp, i < n && f(i))) << warp_size;
    }
    return bits;
}

LANES_INLINE u64 meeting_words(const u64* a, const u64* b, int n) {
    return ballot(n, [=](int w) { return (a[w] & b[w]) != 0; });
}

template <class T>
LANES_INLINE Least least(const T* items, int n, int stride) {
    assert(0 < n && n <= 64);
    constexpr i32 highest = 0x7FFFFFFF;
    const int low = lane(), high = warp_size + lane();
    const i32 first = low < n ? i32(items[i64(low) * stride]) : highest;
    const i32 second = high < n ? i32(items[i64(high) * stride]) : highest;
    const i32 value = warp_least(min(first, second));
    return {value, ballot(n, [&](int i) { return (i == low ? first : second) == value; })};
}

template <class T, class F>
LANES_INLINE int keep_if(T* list, int n, F f) {
    int kept = 0;
    for (int first = 0; first < n; first += warp_size) {
        const int i = first + lane();
        const T entry = i < n ? list[i] : T{};
        bool keep = false;
        fenced([&] { keep = i < n && f(entry); });
        const u32 keepers = __ballot_sync(whole_warp, keep);
        fenced([&] {
            if (keep) list[kept + count_bits(keepers & ((1u << lane()) - 1))] = entry;
        });
        kept += count_bits(keepers);
    }
    return kept;
}

template <class T, class Change>
LANES_INLINE void add(T& total, Change change) {
    if constexpr (sizeof(T) == 8) {
        atomicAdd(reinterpret_cast<u64*>(&total), u64(change));
    } else if constexpr (sizeof(T) == 4) {
        atomicAdd(&total, T(change));
    } else {
        // There is no narrower atomic add. Adding to the enclosing word is exact as long as the total
        // neither overflows nor goes below 0, because nothing then carries into its neighbour.
        const int byte = reinterpret_cast<u64>(&total) & 3;
        atomicAdd(reinterpret_cast<u32*>(&total - byte / sizeof(T)), u32(change) << (8 * byte));
    }
}

LANES_INLINE void set_bits(u64& word, u64 bits) { atomicOr(&word, bits); }

template <class T>
LANES_INLINE T* whole(T* pointer) {
    return pointer;
}

// Arrays go to shared memory in the order of borrowing. One that does not fit stays at home.
struct Cache {
    char* free;
    i64 room;

    template <class T>
    LANES_INLINE T* borrow(T* home, i64 n) {
        const i64 bytes = (n * i64(sizeof(T)) + 7) / 8 * 8;
        if (bytes > room) return home;
        T* copy = reinterpret_cast<T*>(free);
        free += bytes;
        room -= bytes;
        each(int(n), [&](int i) { copy[i] = home[i]; });
        return copy;
    }

    template <class T>
    LANES_INLINE void give_back(const T* copy, T* home, i64 n) {
        if (copy != home) each(int(n), [&](int i) { home[i] = copy[i]; });
    }
};

}  // namespace lanes
