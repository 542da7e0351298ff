// One kernel source for one instruction set. CMake compiles this file once for each such pair.
#if defined(__SSE3__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>  // all that the portable build may use, and far quicker to read
#endif
#include <cassert>
#include <cstring>
#include <limits>
#include <utility>

#include "binding/registry.hpp"

// Internal linkage keeps the linker from merging one build's inline functions into another's.
namespace {

// Each LANES_KERNEL specialises this with the next value of __COUNTER__.
template <int Number>
constexpr CpuKernel numbered_kernel{};
constexpr int first_number = __COUNTER__ + 1;

#include LANES_SOURCE

constexpr int kernel_count = __COUNTER__ - first_number;

template <int... Place>
const CpuKernel* find(const char* name, std::integer_sequence<int, Place...>) {
    static constexpr CpuKernel kernels[] = {numbered_kernel<first_number + Place>...};
    for (const CpuKernel& kernel : kernels)
        if (std::strcmp(kernel.name, name) == 0) return &kernel;
    return nullptr;
}

}  // namespace

const CpuKernel* LANES_FIND(const char* name) { return find(name, std::make_integer_sequence<int, kernel_count>()); }
