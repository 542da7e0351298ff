// Lanes as SIMD. The build sets LANES_BYTES to the instruction set's native vector width.
#pragma once

#define LANES_INLINE inline __attribute__((always_inline))
#define LANES_LAMBDA __attribute__((always_inline))

// Declares an entry point `void(const Arguments&, int unit, lanes::Cache&)`.
#define LANES_KERNEL(name, Arguments, ...)                     \
    void name(const void* bytes, int unit) {                   \
        Arguments arguments;                                   \
        __builtin_memcpy(&arguments, bytes, sizeof arguments); \
        lanes::Cache cache;                                    \
        __VA_ARGS__(arguments, unit, cache);                   \
    }                                                          \
    template <>                                                \
    constexpr CpuKernel numbered_kernel<__COUNTER__>{#name, sizeof(Arguments), name};

namespace lanes {

LANES_INLINE int count_bits(u64 bits) { return __builtin_popcountll(bits); }
LANES_INLINE int lowest_bit(u64 bits) { return __builtin_ctzll(bits); }

LANES_INLINE int nth_bit(u64 bits, int n) {
    assert(0 <= n && n < count_bits(bits));
#ifdef __BMI2__
    return lowest_bit(_pdep_u64(1ull << n, bits));
#else
    for (; n > 0; --n) bits &= bits - 1;
    return lowest_bit(bits);
#endif
}

template <class F>
LANES_INLINE void once(F f) {
    f();
}

template <class F>
LANES_INLINE void each(int n, F f) {
    for (int i = 0; i < n; ++i) f(i);
}

template <class F>
LANES_INLINE int sum(int n, F f) {
    int total = 0;
    for (int i = 0; i < n; ++i) total += f(i);
    return total;
}

template <class F>
LANES_INLINE u64 ballot(int n, F f) {
    assert(n <= 64);
    u64 bits = 0;
    for (int i = n - 1; i >= 0; --i) bits = 2 * bits + bool(f(i));
    return bits;
}

template <class T, class F>
LANES_INLINE int keep_if(T* list, int n, F f) {
    int kept = 0;
    for (int i = 0; i < n; ++i) {
        const T entry = list[i];
        list[kept] = entry;
        kept += bool(f(entry));
    }
    return kept;
}

template <class T, class Change>
LANES_INLINE void add(T& total, Change change) {
    total += change;
}

LANES_INLINE void set_bits(u64& word, u64 bits) { word |= bits; }

// Hides how a pointer was made. GCC would keep its terms apart, and add them up at every use.
template <class T>
LANES_INLINE T* whole(T* pointer) {
    asm("" : "+r"(pointer));
    return pointer;
}

// The hardware's caches already do this job.
struct Cache {
    template <class T>
    LANES_INLINE T* borrow(T* home, i64) {
        return whole(home);
    }
    template <class T>
    LANES_INLINE void give_back(const T*, T*, i64) {}
};

template <class T, int Bytes>
struct Simd {
    typedef T Vector __attribute__((vector_size(Bytes)));
    static constexpr int size = Bytes / sizeof(T);

    static LANES_INLINE Vector load(const void* items) {
        Vector v;
        __builtin_memcpy(&v, items, Bytes);
        return v;
    }

    template <class F, int... Lane>
    static LANES_INLINE Vector from_lanes(F f, std::integer_sequence<int, Lane...>) {
        return Vector{T(f(Lane))...};
    }

    template <class F>
    static LANES_INLINE Vector make(F f) {
        return from_lanes(f, std::make_integer_sequence<int, size>());
    }

    static LANES_INLINE Vector min(Vector a, Vector b) { return a < b ? a : b; }

    // In the first lane.
    static LANES_INLINE auto least(Vector v) {
        if constexpr (Bytes > 16) {
            using Half = Simd<T, Bytes / 2>;
            const char* bytes = reinterpret_cast<const char*>(&v);
            return Half::least(Half::min(Half::load(bytes), Half::load(bytes + Bytes / 2)));
        } else {
#ifdef __SSE4_1__
            if constexpr (sizeof(T) == 1) v = min(v, Vector(_mm_srli_epi16(__m128i(v), 8)));
            if constexpr (sizeof(T) <= 2) return Vector(_mm_minpos_epu16(__m128i(v)));
#endif
            T value = v[0];
            for (int i = 1; i < size; ++i) value = v[i] < value ? v[i] : value;
            return Vector{value};
        }
    }

    // The first lane in all, without the detour through a scalar register that GCC would take.
    static LANES_INLINE Vector spread(typename Simd<T, 16>::Vector v) {
#ifdef __AVX2__
        if constexpr (Bytes == 32 && sizeof(T) == 1) return Vector(_mm256_broadcastb_epi8(__m128i(v)));
#endif
        return Vector{} + v[0];
    }

    static LANES_INLINE u64 equal(Vector v, Vector wanted) {
#ifdef __AVX512BW__
        if constexpr (Bytes == 64 && sizeof(T) == 1) return _mm512_cmpeq_epi8_mask(__m512i(v), __m512i(wanted));
        if constexpr (Bytes == 64 && sizeof(T) == 2) return _mm512_cmpeq_epi16_mask(__m512i(v), __m512i(wanted));
        if constexpr (Bytes == 64 && sizeof(T) == 4) return _mm512_cmpeq_epi32_mask(__m512i(v), __m512i(wanted));
#endif
#ifdef __AVX2__
        if constexpr (Bytes == 32 && sizeof(T) == 1) return u32(_mm256_movemask_epi8(__m256i(v == wanted)));
        if constexpr (Bytes == 32 && sizeof(T) == 2) {
            const __m256i same = __m256i(v == wanted);
            return _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(same), _mm256_extracti128_si256(same, 1)));
        }
        if constexpr (Bytes == 32 && sizeof(T) == 4) return _mm256_movemask_ps(__m256(v == wanted));
        if constexpr (Bytes == 16 && sizeof(T) == 2)
            return _mm_movemask_epi8(_mm_packs_epi16(__m128i(v == wanted), __m128i{}));
#endif
#ifdef __SSE2__
        if constexpr (Bytes == 16 && sizeof(T) == 1) return _mm_movemask_epi8(__m128i(v == wanted));
#endif
        if constexpr (sizeof(T) == 1) {
            // Each byte keeps a bit of its own, and the product adds eight bytes up.
            const auto same = typename Simd<u64, Bytes>::Vector(v == wanted) & 0x8040201008040201;
            u64 bits = 0;
            for (int i = 0; i < Bytes / 8; ++i) bits |= same[i] * 0x0101010101010101 >> 56 << 8 * i;
            return bits;
        }
        return ballot(size, [&](int i) LANES_LAMBDA { return v[i] == wanted[i]; });
    }

    // `fetch(first)` gives a vector of items from `first` on; those from `n` on are ignored.
    template <class F>
    static LANES_INLINE Least least_of(int n, F fetch) {
        const Vector lane = make([](int i) LANES_LAMBDA { return i; });
        const Vector highest = Vector{} + std::numeric_limits<T>::max();
        if (n <= size) {
            const Vector only = lane < T(n) ? fetch(0) : highest;
            const auto value = least(only);
            const u64 ties = equal(only, spread(value));
            // No byte is as high as `highest`.
            return {value[0], sizeof(T) == 1 ? ties : ties & (~0ull >> (64 - n))};
        }
        Vector items[64 / size];
        const int last = (n - 1) / size;
        items[last] = fetch(last * size);
        Vector lowest = lane < T(n - last * size) ? items[last] : highest;
        for (int i = 0; i < last; ++i) lowest = min(lowest, items[i] = fetch(i * size));
        const auto value = least(lowest);
        u64 ties = 0;
        for (int i = 0; i <= last; ++i) ties |= equal(items[i], spread(value)) << (i * size);
        return {value[0], ties & (~0ull >> (64 - n))};
    }
};

// Reads up to 3 words past the end of each.
LANES_INLINE u64 meeting_words(const u64* a, const u64* b, int n) {
#ifdef __AVX2__
    using Row = Simd<u64, 32>;
    u64 apart = 0;
    for (int w = 0; w < n; w += Row::size)
        apart |= u64(_mm256_movemask_pd(__m256d((Row::load(a + w) & Row::load(b + w)) == 0))) << w;
    return ~apart & ~0ull >> (64 - n);
#else
    return ballot(n, [=](int w) LANES_LAMBDA { return a[w] & b[w]; });
#endif
}

// Up to 32 bytes that are `stride` apart. They are read in eights, as each is a load of its own.
LANES_INLINE Simd < u8, LANES_BYTES<32 ? 16 : 32>::Vector strided_bytes(const u8* items, int n, i64 stride) {
#ifdef __AVX2__
    const auto eight = [=](int first) LANES_LAMBDA {
        if (first && first >= n) return __m128i{};
        const u8* from = items + first * stride;
        __m128i v = _mm_insert_epi8(_mm_loadu_si32(from), from[stride], 1);
        v = _mm_insert_epi8(_mm_insert_epi8(v, from[2 * stride], 2), from[3 * stride], 3);
        if (first + 4 >= n) return v;
        v = _mm_insert_epi8(_mm_insert_epi8(v, from[4 * stride], 4), from[5 * stride], 5);
        return _mm_insert_epi8(_mm_insert_epi8(v, from[6 * stride], 6), from[7 * stride], 7);
    };
    return Simd<u8, 32>::Vector(
        _mm256_set_m128i(_mm_unpacklo_epi64(eight(16), eight(24)), _mm_unpacklo_epi64(eight(0), eight(8))));
#else
    using Row = Simd < u8, LANES_BYTES<32 ? 16 : 32>;
    return Row::make([=](int i) LANES_LAMBDA { return i < 8 || (i & ~7) < n ? items[i * stride] : 0; });
#endif
}

// Reads whole vectors: up to 63 items past the end, or 7 if they are strided.
template <class T>
LANES_INLINE Least least(const T* items, int n, int stride) {
    assert(0 < n && n <= 64);
    using Wide = Simd<T, sizeof(T) == 1 && LANES_BYTES == 64 ? 32 : LANES_BYTES>;
    using Narrow = Simd<T, 16>;
    if (stride == 1) return Wide::least_of(n, [=](int first) LANES_LAMBDA { return Wide::load(items + first); });
    if constexpr (sizeof(T) == 1)
        return Wide::least_of(
            n, [=](int first) LANES_LAMBDA { return strided_bytes(items + i64(first) * stride, n - first, stride); });
    return Narrow::least_of(n, [=](int first) LANES_LAMBDA {
        const T* from = items + i64(first) * stride;
        return Narrow::make([=](i64 i) LANES_LAMBDA { return from[i * stride]; });
    });
}

// Like `each` where n is a multiple of 64 and no f(i) touches what another writes.
template <class F>
LANES_INLINE void each_packed(int n, F f) {
    assert(n % 64 == 0);
    n &= ~63;
#if defined(__clang__)
#pragma clang loop vectorize(assume_safety)
#else
#pragma GCC ivdep
#endif
    for (int i = 0; i < n; ++i) f(i);
}

template <class T, class F>
LANES_INLINE void add_packed(T* items, int words, int gap, F f) {
    for (int w = 0; w < words; ++w, items += 64 * gap)
        each_packed(64, [=](int i) LANES_LAMBDA { items[i] += f(64 * w + i); });
}

}  // namespace lanes
