// Turns a square of kLanes vectors about its diagonal. For kernel sources only.
#pragma once

#include <utility>

#include "kernels/simd.hpp"

namespace sphinverse::kernels {
namespace {

// Compilers make one shuffle of each list of lanes.
template <Size kStep, class V, Size... kLane>
inline void exchange_lanes(V& a, V& b, std::integer_sequence<Size, kLane...> /*lanes*/) {
  const V low{((kLane & kStep) != 0 ? b[kLane ^ kStep] : a[kLane])...};
  b = V{((kLane & kStep) != 0 ? b[kLane] : a[kLane ^ kStep])...};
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
