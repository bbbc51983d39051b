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
      const Size ahead = smaller(first + i + 2 * kStencilRun, task_.count);
      prefetch_line(task_.east + ahead);
      prefetch_line(task_.south + ahead);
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

  // The sum of the lanes is the value at point i of the run. The columns have sums of their own
  // until the end, so that no multiply-add waits for the last.
  Vec gather(Size i, std::size_t cell) const {
    constexpr Size kColumns = kWidth == 16 && kLevel != Level::avx512 ? 8 : kWidth;
    const Rows rows(*this, cell);
    Vec totals[4] = {};
    for (Size first = 0; first < kWidth; first += kColumns) {
      Vec sums[kColumns] = {};
      for (Size shell = 0; shell < task_.shells; ++shell) {
        const Size start = shell * shell_stride_ + first * kColumnStride;
#pragma GCC unroll 9
        for (Size r = 0; r < kRows; ++r) {
          const Vec across = ring_weights(i, cell, r) * shells_[shell][i];
#pragma GCC unroll 16
          for (Size j = 0; j < kColumns; ++j) {
            sums[j] += across * load(rows.starts[r] + start + j * kColumnStride);
          }
        }
      }
#pragma GCC unroll 16
      for (Size j = 0; j < kColumns; ++j) totals[j % 4] += columns_[first + j][i] * sums[j];
    }
    return (totals[0] + totals[1]) + (totals[2] + totals[3]);
  }

  // For the points from i to `end`, whose stencils touch the same vectors. These stay in the
  // registers meanwhile: stores would limit the speed.
  void spread(Size i, Size end, const int* cells, const double* values) const {
    constexpr Size kColumns = kLevel == Level::avx512 ? (kWidth == 12 ? 6 : 8) : 32 / kWidth;
    const Rows rows(*this, cells[i]);
    for (Size shell = 0; shell < task_.shells; ++shell) {
      for (Size first = 0; first < kWidth; first += kColumns) {
        const Size start = shell * shell_stride_ + first * kColumnStride;
        Vec sums[kRows][kColumns];
        for_each_node<kColumns>(
            [&](Size r, Size j) { sums[r][j] = load(rows.starts[r] + start + j * kColumnStride); });
        Size p = i;
        do {
          Vec across[kRows];
#pragma GCC unroll 9
          for (Size r = 0; r < kRows; ++r) {
            across[r] = ring_weights(p, cells[p], r) * (values[p] * shells_[shell][p]);
          }
          for_each_node<kColumns>(
              [&](Size r, Size j) { sums[r][j] += columns_[first + j][p] * across[r]; });
        } while (++p < end);
        for_each_node<kColumns>(
            [&](Size r, Size j) { store(rows.starts[r] + start + j * kColumnStride, sums[r][j]); });
      }
    }
  }

 private:
  // The vectors of a stencil's first column, in the first shell.
  struct Rows {
    Rows(const StencilRun& run, std::size_t cell) {
#pragma GCC unroll 9
      for (Size r = 0; r < kRows; ++r) {
        starts[r] = run.rows_[cell % kBandRings / kLanes + r] + cell / kBandRings * kColumnStride;
      }
    }

    double* starts[kRows];
  };

  Vec ring_weights(Size i, std::size_t cell, Size row) const {
    return load(rings_ + i * kRingWeightStride + kMaxLanes - cell % kLanes + row * kLanes);
  }

  template <Size kColumns, class Visit>
  [[gnu::always_inline]] static void for_each_node(Visit visit) {
#pragma GCC unroll 8
    for (Size j = 0; j < kColumns; ++j) {
#pragma GCC unroll 9
      for (Size r = 0; r < kRows; ++r) visit(r, j);
    }
  }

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
  const Size shell_stride_ = kBandRings * task_.columns;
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
    const int* cells = task.cells + first;
    for (Size i = 0, end = 1; i < count; i = end++) {
      while (end < count && (cells[end] ^ cells[i]) < kLanes) ++end;
      run.spread(i, end, cells, values + first);
    }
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
