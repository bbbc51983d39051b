// Turns a square of kLanes vectors about its diagonal. For kernel sources only.
#pragma once

#include <utility>

#include "kernels/simd.hpp"

namespace sphinverse::kernels {
namespace {

// Lanes of `a`, and of `b` from kLanes on.
template <Size... kLane>
inline Vec shuffled([[maybe_unused]] Vec a, [[maybe_unused]] Vec b) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, kLane...);
#elif defined(__GNUC__)
  return __builtin_shuffle(a, b, decltype(a < b){kLane...});
#else
  return a;  // A single lane is never shuffled.
#endif
}

template <Size kStep, Size... kLane>
inline void exchange_lanes(Vec& a, Vec& b, std::integer_sequence<Size, kLane...> /*lanes*/) {
  const Vec low = shuffled<((kLane & kStep) != 0 ? kLanes + kLane - kStep : kLane)...>(a, b);
  b = shuffled<((kLane & kStep) != 0 ? kLanes + kLane : kLane + kStep)...>(a, b);
  a = low;
}

template <Size kStep = 1>
inline void transpose(Vec* rows) {
  if constexpr (kStep < kLanes) {
#pragma GCC unroll 8
    for (Size i = 0; i < kLanes; ++i) {
      if ((i & kStep) != 0) continue;
      exchange_lanes<kStep>(rows[i], rows[i + kStep], std::make_integer_sequence<Size, kLanes>{});
    }
    transpose<2 * kStep>(rows);
  }
}

}  // namespace
}  // namespace sphinverse::kernels
