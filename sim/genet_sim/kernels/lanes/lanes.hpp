// The vocabulary that every kernel is written in.
//
// A kernel describes one unit of work, such as a replica. Its scalar code is uniform: on a GPU all
// 32 lanes of a warp run it with the same values. It may read memory anywhere, but writes only
// inside the callbacks of `once`, `each`, `sum` and `keep_if`, which fence what comes before and
// after. Callbacks must not change the kernel's own variables, because each lane has its own copy.
//
//   once(f)                  f() on one lane
//   each(n, f)               f(0) ... f(n - 1), in any order or together
//   each_packed(n, f)        the same, for whole vectors of independent items
//   add_packed(items, words, gap, f)  adds f(i) to item i, where f only reads. The items are in
//                            words of 64, which start `gap` words apart
//   sum(n, f)                like each, adding up the results
//   ballot(n, f)             bit i is f(i), for n <= 64
//   meeting_words(a, b, n)   bit w is whether a[w] and b[w] share a bit, for n <= 64
//   least(items, n, stride)  the least of n <= 64 non-negative items, and a bit for each tie
//   keep_if(list, n, f)      drops the entries that f rejects, keeps the order, gives the length
//   add(x, d), set_bits(w, b)  updates that are safe when lanes meet at one address
//   count_bits, lowest_bit, nth_bit
//   whole(pointer)           the same pointer, which the compiler keeps in one piece
//   Cache                    keeps arrays in the fastest memory for the length of a launch
//
// Invariants are written with `assert`, which release builds turn off by NDEBUG. A condition must
// change nothing, and use none of the operations above that lanes do together.
#pragma once

using i8 = signed char;
using u8 = unsigned char;
using i16 = short;
using i32 = int;
using u32 = unsigned;
using i64 = long long;
using u64 = unsigned long long;

namespace lanes {

struct Least {
    i32 value;
    u64 ties;
};

}  // namespace lanes

#ifdef __CUDACC__
#include "lanes/gpu.hpp"
#else
#include "lanes/cpu.hpp"
#endif

template <class T>
LANES_INLINE T smaller(T a, T b) {
    return a < b ? a : b;
}

template <class T>
LANES_INLINE T larger(T a, T b) {
    return a < b ? b : a;
}
