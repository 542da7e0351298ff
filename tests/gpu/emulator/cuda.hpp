// The part of CUDA C++ that lanes/gpu.hpp uses, for g++. It is included ahead of a kernel's source.
#pragma once
#include <cassert>
#include <utility>

#include "warp.hpp"

#define __CUDACC__
#define __device__
#define __forceinline__ inline
#define __global__ inline  // so that only the wanted entry point is compiled
#define __grid_constant__
#define __launch_bounds__(...)
#define __shared__

struct Index {
    unsigned x;
};
#define threadIdx (Index{warp::lane()})
#define blockIdx (Index{warp::block()})

inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a < b ? b : a; }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }

inline void __syncwarp(unsigned mask = ~0u) { warp::meet(warp::fence, mask, 0); }

inline unsigned __ballot_sync(unsigned mask, int vote) { return warp::meet(warp::ballot, mask, vote != 0); }

template <class T>
T __shfl_sync(unsigned mask, T value, int from) {
    long long bits = 0;
    __builtin_memcpy(&bits, &value, sizeof value);
    bits = warp::meet(warp::shuffle, mask, bits, from & 31);
    __builtin_memcpy(&value, &bits, sizeof value);
    return value;
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int distance) {
    return __shfl_sync(mask, value, warp::lane() ^ distance);
}

#if __CUDA_ARCH__ >= 800
inline int __reduce_add_sync(unsigned mask, int value) { return warp::meet(warp::sum, mask, value); }
inline int __reduce_min_sync(unsigned mask, int value) { return warp::meet(warp::least, mask, value); }
#endif

// Lanes take turns, so a plain update is atomic. The race checker has to be told that it is.
template <class T, class F>
T atomically(T* address, F update) {
    warp::set_atomic(true);
    const T old = *address;
    *address = update(old);
    warp::set_atomic(false);
    return old;
}

template <class T>
T atomicAdd(T* address, T value) {
    return atomically(address, [=](T old) { return old + value; });
}

template <class T>
T atomicOr(T* address, T value) {
    return atomically(address, [=](T old) { return old | value; });
}

// As in cuLaunchKernel, each parameter is copied from an address. Those are in host memory.
template <class... Parameter, std::size_t... Place>
__attribute__((no_sanitize("thread"))) void call(
    void (*kernel)(Parameter...), void** parameters, std::index_sequence<Place...>) {
    kernel(*static_cast<Parameter*>(parameters[Place])...);
}

template <class... Parameter>
void call(void (*kernel)(Parameter...), void** parameters) {
    call(kernel, parameters, std::index_sequence_for<Parameter...>());
}
