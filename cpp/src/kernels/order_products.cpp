#include "kernels/order_products.hpp"

#include "kernels/simd.hpp"

namespace sphinverse::kernels {
namespace {

// A strip is one entry on one tile. The weighted strips of one function stay in the L1 cache.
constexpr Size kStrips = 12;
constexpr Size kStripSize = 4 * kProfileTile;

template <bool Adds>
void weigh_term(const ProductsTask& task, const ProductTerm term, Size first_tile, Size tiles,
                Size function, double* strips) {
  for (Size tile = 0; tile < tiles; ++tile) {
    const Size source = ((first_tile + tile) * task.entries + term.right) * task.right_count;
    const double* right = task.right + (source + function) * kProfileTile;
    double* strip = strips + (tile * task.entries + term.left) * kStripSize;
    for (Size p = 0; p < kProfileTile; p += kLanes) {
      const Vec value = load(right + p);
      for (Size k = 0; k < 4; ++k, strip += kLanes) {
        const Vec weight = load(term.weights[k] + (first_tile + tile) * kProfileTile + p);
        const Vec product = term.signs[k] * weight * value;
        store(strip, Adds ? load(strip) + product : product);
      }
    }
  }
}

// Each entry is the left one of some term.
void weigh_strips(const ProductsTask& task, Size first_tile, Size tiles, Size function,
                  double* strips) {
  bool is_begun[10] = {};
  for (Size t = 0; t < task.term_count; ++t) {
    const ProductTerm& term = task.terms[t];
    const auto weigh = is_begun[term.left] ? weigh_term<true> : weigh_term<false>;
    weigh(task, term, first_tile, tiles, function, strips);
    is_begun[term.left] = true;
  }
}

template <Size Functions>
void dot_strips(const double* left, Size stride, const double* strips, Size count, double* target) {
  Vec sums[Functions][4] = {};
  for (Size strip = 0; strip < count; ++strip, left += stride) {
    for (Size p = 0; p < kProfileTile; p += kLanes) {
      Vec values[Functions];
      for (Size f = 0; f < Functions; ++f) values[f] = load(left + f * kProfileTile + p);
      for (Size k = 0; k < 4; ++k, strips += kLanes) {
        const Vec weighted = load(strips);
        for (Size f = 0; f < Functions; ++f) sums[f][k] += values[f] * weighted;
      }
    }
  }
  for (Size f = 0; f < Functions; ++f) {
    for (Size k = 0; k < 4; ++k) target[4 * f + k] += sum_lanes(sums[f][k]);
  }
}

}  // namespace

template <>
void profile_products<kLevel>(const ProductsTask& task) {
  const FlushToZero flush;
  alignas(64) double strips[kStrips * kStripSize];
  const Size step = kStrips / task.entries;
  const Size stride = task.left_count * kProfileTile;
  for (Size first = 0; first < task.tiles; first += step) {
    const Size tiles = smaller(step, task.tiles - first);
    const Size count = tiles * task.entries;
    for (Size j = 0; j < task.right_count; ++j) {
      weigh_strips(task, first, tiles, j, strips);
      for (Size i = 0; i < task.left_count; i += 3) {
        const Size rest = task.left_count - i;
        const auto dot = rest >= 3 ? dot_strips<3> : rest == 2 ? dot_strips<2> : dot_strips<1>;
        dot(task.left + first * task.entries * stride + i * kProfileTile, stride, strips, count,
            task.sums + (j * task.left_count + i) * 4);
      }
    }
  }
}

}  // namespace sphinverse::kernels
