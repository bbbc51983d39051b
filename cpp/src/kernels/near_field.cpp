#include "kernels/near_field.hpp"

#include "kernels/multipole_jet.hpp"

namespace sphinverse::kernels {
namespace {

struct Way {
  Vec x[3], inverse;
};

// The slow square roots and divisions have a loop of their own, where they overlap.
template <Size Count, class Difference>
[[gnu::always_inline]] inline void find_ways(Way* ways, Difference difference) {
  for (Size i = 0; i < Count; ++i) {
    for (Size a = 0; a < 3; ++a) ways[i].x[a] = difference(a, i);
    ways[i].inverse = inverse_length(ways[i].x);
  }
}

template <Size First, class Series>
void sum_near(const NearTask task, const Series jet_of, const double* coefficients, double* jets) {
  constexpr Size kWidth = Series::Jet::kWidth;
  const PointLeaf& leaf = task.points[task.leaf];
  for (Size point = 0; point < kLeafPoints; point += kLanes) {
    Vec sums[kWidth] = {};
    for (Size other = 0; other < task.other_count; ++other) {
      const SourceLeaf& from = task.sources[task.others[other]];
      const double* sizes = coefficients + task.others[other] * kLeafSources;
      Way ways[kLeafSources];
      find_ways<kLeafSources>(
          ways, [&](Size a, Size s) { return load(leaf.xyz[a] + point) - from.position[a][s]; });
#pragma GCC unroll 2
      for (Size s = 0; s < kLeafSources; ++s) {
        const Vec e[3] = {splat(from.axis[0][s]), splat(from.axis[1][s]), splat(from.axis[2][s])};
        const auto jet = jet_of(e, ways[s].x, ways[s].inverse);
        for (Size k = First; k < kWidth; ++k) sums[k] += sizes[s] * jet.entry[k];
      }
    }
    for (Size k = First; k < kWidth; ++k) {
      double* target = jets + (task.leaf * kWidth + k) * kLeafPoints + point;
      store(target, load(target) + sums[k]);
    }
  }
}

template <Size First, class Series>
void adjoint_near(const NearTask task, const Series jet_of, const double* weights, double* sums) {
  constexpr Size kWidth = Series::Jet::kWidth;
  const SourceLeaf& from = task.sources[task.leaf];
  for (Size s = 0; s < kLeafSources; s += kLanes) {
    const Vec e[3] = {load(from.axis[0] + s), load(from.axis[1] + s), load(from.axis[2] + s)};
    Vec parts[kWidth] = {};
    for (Size other = 0; other < task.other_count; ++other) {
      const PointLeaf& leaf = task.points[task.others[other]];
      const double* own = weights + task.others[other] * kWidth * kLeafPoints;
      Way ways[kLeafPoints];
      find_ways<kLeafPoints>(ways, [&](Size a, Size point) {
        return leaf.xyz[a][point] - load(from.position[a] + s);
      });
#pragma GCC unroll 2
      for (Size point = 0; point < kLeafPoints; ++point) {
        const auto jet = jet_of(e, ways[point].x, ways[point].inverse);
        for (Size k = First; k < kWidth; ++k)
          parts[k] += own[k * kLeafPoints + point] * jet.entry[k];
      }
    }
    double* target = sums + task.leaf * kLeafSources + s;
    for (Size k = First; k < kWidth; ++k) store(target, load(target) + parts[k]);
  }
}

// rows[chosen tile][source][point].
template <class Series>
void fill_tile_rows(const GramTask task, const Series jet_of) {
  for (Size t = 0; t < task.chosen_count; ++t) {
    const FunctionalTile& tile = task.tiles[task.chosen[t]];
    double* rows = task.scratch + t * task.source_count * kTilePoints;
    const auto each_way = [&](auto use) {
      for (Size s = 0; s < task.source_count; ++s) {
        for (Size point = 0; point < kTilePoints; point += kLanes) {
          Vec x[3];
          for (Size a = 0; a < 3; ++a)
            x[a] = load(tile.xyz[a] + point) - task.sources[s].position[a];
          use(task.sources[s], point, x, rows + s * kTilePoints + point);
        }
      }
    };
    each_way([](const RandomSource&, Size, const Vec* x, double* row) {
      store(row, inverse_length(x));
    });
    each_way([&](const RandomSource& source, Size point, const Vec* x, double* row) {
      const Vec e[3] = {splat(source.axis[0]), splat(source.axis[1]), splat(source.axis[2])};
      const auto jet = jet_of(e, x, load(row));
      store(row, source.deviation * weighted_multipole(jet, tile.weights[0] + point, kTilePoints));
    });
  }
}

// Eight sums at a time, which every instruction set can keep in its registers.
inline void add_tile_product(const double* left, const double* right, Size depth, double* corner,
                             Size stride) {
  constexpr Size kDown = kTilePoints / kLanes;
  for (Size column = 0; column < kTilePoints; column += kLanes) {
    Vec sums[kLanes][kDown] = {};
    for (Size s = 0; s < depth * kTilePoints; s += kTilePoints) {
      for (Size j = 0; j < kLanes; ++j) {
        for (Size i = 0; i < kDown; ++i) {
          sums[j][i] += load(left + s + i * kLanes) * right[s + column + j];
        }
      }
    }
    for (Size j = 0; j < kLanes; ++j) {
      for (Size i = 0; i < kDown; ++i) {
        double* target = corner + (column + j) * stride + i * kLanes;
        store(target, load(target) + sums[j][i]);
      }
    }
  }
}

}  // namespace

template <>
void near_sum<kLevel>(const NearTask& task, const double* coefficients, double* jets) {
  with_series(task.series, task.order, [&](const auto& jet_of) {
    if (task.with_value) return sum_near<0>(task, jet_of, coefficients, jets);
    sum_near<1>(task, jet_of, coefficients, jets);
  });
}

template <>
void near_adjoint<kLevel>(const NearTask& task, const double* weights, double* sums) {
  with_series(task.series, task.order, [&](const auto& jet_of) {
    if (task.with_value) return adjoint_near<0>(task, jet_of, weights, sums);
    adjoint_near<1>(task, jet_of, weights, sums);
  });
}

template <>
void add_tile_gram<kLevel>(const GramTask& task, double* matrix, Size stride) {
  with_series(task.series, task.order, [&](const auto& jet_of) { fill_tile_rows(task, jet_of); });
  const FlushToZero flush;
  const Size step = task.source_count * kTilePoints;
  for (Size j = 0; j < task.chosen_count; ++j) {
    for (Size i = j; i < task.chosen_count; ++i) {
      add_tile_product(task.scratch + i * step, task.scratch + j * step, task.source_count,
                       matrix + (task.chosen[j] * stride + task.chosen[i]) * kTilePoints, stride);
    }
  }
}

}  // namespace sphinverse::kernels
