// A stencil is read as whole aligned vectors of rings, with zero weights on the rings outside it.
#include "kernels/torus.hpp"
#include "kernels/transpose.hpp"

namespace sphinverse::kernels {
namespace {

// Points whose weights are made before any is used: a shifted load must not follow its stores.
constexpr Size kStencilRun = 32;
// A point's weights over the rings come after kMaxLanes zeros, and before those of the next point.
constexpr Size kRingWeightStride = kMaxLanes + kBandRings;
constexpr Size kColumnStride = 2 * kLanes;

// The window is even, so weights j and kWidth - 1 - j share their even and odd parts.
template <Size kWidth>
inline void window_weights(const double* polynomials, Vec place, Vec* weights) {
  const Vec square = place * place;
#pragma GCC unroll 8
  for (Size j = 0; j < kWidth / 2; ++j) {
    const double* terms = polynomials + j * kWidth;
    Vec odd = splat(terms[0]);
    Vec even = splat(terms[1]);
#pragma GCC unroll 8
    for (Size k = 2; k < kWidth; k += 2) {
      odd = odd * square + terms[k];
      even = even * square + terms[k + 1];
    }
    weights[j] = even + place * odd;
    weights[kWidth - 1 - j] = even - place * odd;
  }
}

template <Size kWidth>
class StencilRun {
 public:
  // Vectors of rings that a stencil can touch.
  static constexpr Size kRows = (kWidth + kLanes - 2) / kLanes + 1;

  explicit StencilRun(const StencilTask& task) : task_(task) {
    for (Size ring = 0; ring < 2 * kBandRings; ring += kLanes) {
      const Size within = ring % kBandRings;
      rows_[ring / kLanes] = task.grids[ring / kBandRings] + within % kColumnStride +
                             within / kColumnStride * kColumnStride * task.columns;
    }
    for (double& weight : shells_[0]) weight = 1;
  }

  void prepare(Size first, Size count) {
    for (Size i = 0; i < count; i += kLanes) {
      Vec weights[kBandRings] = {};
      window_weights<kWidth>(task_.polynomials, load(task_.east + first + i), weights);
#pragma GCC unroll 16
      for (Size j = 0; j < kWidth; ++j) store(columns_[j] + i, weights[j]);
      window_weights<kWidth>(task_.polynomials, load(task_.south + first + i), weights);
#pragma GCC unroll 8
      for (Size j = 0; j < kWidth; j += kLanes) {
        transpose(weights + j);
#pragma GCC unroll 8
        for (Size p = 0; p < kLanes; ++p) {
          store(rings_ + (i + p) * kRingWeightStride + kMaxLanes + j, weights[j + p]);
        }
      }
    }
    if (task_.radial_terms > 0) weigh_shells(first, count);
  }

  // The sum of the lanes is the value at point i of the run.
  Vec gather(Size i, Size cell) const {
    const Stencil stencil(*this, i, cell);
    Vec total{};
    for (Size shell = 0; shell < task_.shells; ++shell) {
      const Size start = shell * kBandRings * task_.columns;
      Vec sum{};
#pragma GCC unroll 9
      for (Size r = 0; r < kRows; ++r) {
        const double* row = stencil.rows[r] + start;
        Vec along = stencil.columns[0] * load(row);
#pragma GCC unroll 16
        for (Size j = 1; j < kWidth; ++j)
          along += stencil.columns[j] * load(row + j * kColumnStride);
        sum += along * stencil.rings[r];
      }
      total += sum * shells_[shell][i];
    }
    return total;
  }

  void spread(Size i, Size cell, double value) const {
    const Stencil stencil(*this, i, cell);
    const Size shells = task_.shells;
    const Size shell_stride = kBandRings * task_.columns;
    for (Size shell = 0; shell < shells; ++shell) {
      const double share = value * shells_[shell][i];
#pragma GCC unroll 9
      for (Size r = 0; r < kRows; ++r) {
        double* row = stencil.rows[r] + shell * shell_stride;
        const Vec across = stencil.rings[r] * share;
#pragma GCC unroll 16
        for (Size j = 0; j < kWidth; ++j) {
          double* node = row + j * kColumnStride;
          store(node, load(node) + stencil.columns[j] * across);
        }
      }
    }
  }

 private:
  struct Stencil {
    Stencil(const StencilRun& run, Size i, std::size_t cell) {
      const double* weights = run.rings_ + i * kRingWeightStride + kMaxLanes - cell % kLanes;
#pragma GCC unroll 9
      for (Size r = 0; r < kRows; ++r) {
        rows[r] = run.rows_[cell % kBandRings / kLanes + r] + cell / kBandRings * kColumnStride;
        rings[r] = load(weights + r * kLanes);
      }
#pragma GCC unroll 16
      for (Size j = 0; j < kWidth; ++j) columns[j] = splat(run.columns_[j][i]);
    }

    double* rows[kRows];
    Vec rings[kRows], columns[kWidth];
  };

  // Clenshaw's sum, for a few vectors of points at once to hide its latency.
  void weigh_shells(Size first, Size count) {
    constexpr Size kTogether = 4;
    for (Size i = 0; i < count; i += kTogether * kLanes) {
      Vec twice[kTogether];
      for (Size v = 0; v < kTogether; ++v) {
        twice[v] =
            i + v * kLanes < count ? 2.0 * load(task_.height + first + i + v * kLanes) : Vec{};
      }
      for (Size shell = 0; shell < task_.shells; ++shell) {
        const double* terms = task_.radial + shell * task_.radial_terms;
        Vec last[kTogether] = {};
        Vec before[kTogether] = {};
        for (Size k = task_.radial_terms - 1; k > 0; --k) {
#pragma GCC unroll 4
          for (Size v = 0; v < kTogether; ++v) {
            const Vec next = twice[v] * last[v] + (terms[k] - before[v]);
            before[v] = last[v];
            last[v] = next;
          }
        }
#pragma GCC unroll 4
        for (Size v = 0; v < kTogether; ++v) {
          store(shells_[shell] + i + v * kLanes, 0.5 * twice[v] * last[v] + (terms[0] - before[v]));
        }
      }
    }
  }

  alignas(64) double columns_[kWidth][kStencilRun];
  alignas(64) double rings_[kStencilRun * kRingWeightStride + kMaxLanes] = {};
  alignas(64) double shells_[kMostShellsAtOnce][kStencilRun];
  double* rows_[2 * kBandRings / kLanes];
  const StencilTask task_;
};

template <Size kWidth>
void gather_runs(const StencilTask& task, double* values) {
  StencilRun<kWidth> run(task);
  for (Size first = 0; first < task.count; first += kStencilRun) {
    const Size count = smaller(kStencilRun, task.count - first);
    run.prepare(first, count);
    Vec sums[kStencilRun];
    for (Size i = 0; i < count; ++i) sums[i] = run.gather(i, task.cells[first + i]);
    Size i = 0;
    for (; i + kLanes <= count; i += kLanes) {
      transpose(sums + i);
      Vec total = load(values + first + i);
      for (Size p = 0; p < kLanes; ++p) total += sums[i + p];
      store(values + first + i, total);
    }
    for (; i < count; ++i) values[first + i] += sum_lanes(sums[i]);
  }
}

template <Size kWidth>
void spread_runs(const StencilTask& task, const double* values) {
  StencilRun<kWidth> run(task);
  for (Size first = 0; first < task.count; first += kStencilRun) {
    const Size count = smaller(kStencilRun, task.count - first);
    run.prepare(first, count);
    for (Size i = 0; i < count; ++i) run.spread(i, task.cells[first + i], values[first + i]);
  }
}

}  // namespace

template <>
void gather_stencils<kLevel>(const StencilTask& task, double* values) {
  if (task.width == 8) return gather_runs<8>(task, values);
  if (task.width == 12) return gather_runs<12>(task, values);
  gather_runs<16>(task, values);
}

template <>
void spread_stencils<kLevel>(const StencilTask& task, const double* values) {
  if (task.width == 8) return spread_runs<8>(task, values);
  if (task.width == 12) return spread_runs<12>(task, values);
  spread_runs<16>(task, values);
}

}  // namespace sphinverse::kernels
