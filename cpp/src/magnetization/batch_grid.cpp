#include "magnetization/batch_grid.hpp"

#include <algorithm>

#include "harmonics/recurrence.hpp"
#include "sphinverse/quadrature.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse::magnetization {
namespace {

using kernels::kStencilWidth;

// Below this degree, sin^m θ underflows only where P_lm stays negligible.
constexpr int kHighestTabledDegree = 1500;
constexpr double kNegligibleLegendre = 1e-18;

transforms::GridLayout batch_layout(int degree, int exact_degree) {
  require(0 <= degree && degree <= kHighestTabledDegree,
          "the kernels' matrices reach degree 1500 at most; lower h or use fewer centres");
  const Index rings = std::max<Index>({exact_degree / 2 + 1, degree + 1, 2 * kStencilWidth});
  const Index pairs = ceil_divide(rings, 2);
  const Index longitudes = 2 * transforms::smooth_length(rings);
  const double fields = 8.0 * kBatch * 3 * rings * longitudes;
  require_memory(4.0 * pairs * coefficient_count(degree) + thread_count() * fields,
                 "Tabulating the harmonics to degree " + std::to_string(degree),
                 "lower h or use fewer centres");
  return {transforms::GridKind::gauss_legendre, 2 * pairs, longitudes};
}

// The rows of kernels::BatchOrder.
std::vector<double> tabulate_order(int degree, int m, const Rings& rings) {
  const Index length = degree + 1 - m;
  double sectoral = kFirstHarmonic;
  for (int k = 1; k <= m; ++k) sectoral *= sectoral_factor(k);
  Vector up = Vector::Ones(length);
  Vector back = Vector::Zero(length);
  for (Index k = 1; k < length; ++k) {
    up[k] = recurrence_factor(m + k, m);
    back[k] = up[k] / up[k - 1];
  }
  const Index pairs = rings.weights.size() / 2;
  std::vector<double> table;
  Vector row(length);
  for (Index pair = 0; pair < pairs; ++pair) {
    row[0] = sectoral * std::pow(rings.sin_theta[pair], m);
    for (Index k = 1; k < length; ++k) {
      row[k] = up[k] * rings.cos_theta[pair] * row[k - 1] - (k > 1 ? back[k] * row[k - 2] : 0);
    }
    if (table.empty()) {
      if (pair + 1 < pairs && row.cwiseAbs().maxCoeff() < kNegligibleLegendre) continue;
      table.reserve((pairs - pair) * length);
    }
    table.insert(table.end(), row.data(), row.data() + length);
  }
  return table;
}

}  // namespace

void lagrange_weights(const double* nodes, Index count, double x, double* weights, double* slopes) {
  for (Index j = 0; j < count; ++j) {
    double weight = 1;
    double slope = 0;
    for (Index k = 0; k < count; ++k) {
      if (k == j) continue;
      const double scale = 1 / (nodes[j] - nodes[k]);
      slope = (slope * (x - nodes[k]) + weight) * scale;
      weight *= (x - nodes[k]) * scale;
    }
    weights[j] = weight;
    if (slopes != nullptr) slopes[j] = slope;
  }
}

BatchGrid::BatchGrid(int degree, int exact_degree)
    : degree_(degree),
      grid_(batch_layout(degree, exact_degree)),
      colatitudes_(grid_.rows()),
      fft_(grid_.columns()),
      tables_(degree + 1),
      orders_(degree + 1) {
  const Rings rings = gauss_legendre_rings(grid_.rows());
  for (Index j = 0; j < grid_.rows(); ++j) {
    colatitudes_[j] = std::atan2(rings.sin_theta[j], rings.cos_theta[j]);
  }
  parallel_for(degree + 1, [&](Index m, int) {
    tables_[m] = tabulate_order(degree, m, rings);
    const Index tabled = static_cast<Index>(tables_[m].size()) / (degree + 1 - m);
    orders_[m] = {grid_.rows() / 2 - tabled, tables_[m].data()};
  });
}

Vector BatchGrid::weights() const {
  const Vector by_ring = grid_.weights();
  Vector weights(size());
  for (Index point = 0; point < size(); ++point) weights[point] = by_ring[point / grid_.columns()];
  return weights;
}

Stencil BatchGrid::stencil(const Points& points, Index i, StencilSlopes* slopes) const {
  const Index rings = grid_.rows();
  const Index longitudes = grid_.columns();
  const double theta = std::atan2(points.sin_theta[i], points.cos_theta[i]);
  const double phi = std::atan2(points.sin_phi[i], points.cos_phi[i]);
  const double step = 2 * kPi / longitudes;
  const double* first = colatitudes_.data();
  Stencil stencil{};
  stencil.first_ring = std::upper_bound(first, first + rings, theta) - first - kStencilWidth / 2;
  const Index column = static_cast<Index>(std::floor(phi / step)) + 1 - kStencilWidth / 2;
  stencil.first_column = (column + longitudes) % longitudes;
  double thetas[kStencilWidth], phis[kStencilWidth];
  for (Index j = 0; j < kStencilWidth; ++j) {
    const Index ring = stencil.first_ring + j;
    thetas[j] = ring < 0        ? -colatitudes_[-1 - ring]
                : ring >= rings ? 2 * kPi - colatitudes_[2 * rings - 1 - ring]
                                : colatitudes_[ring];
    phis[j] = (column + j) * step;
  }
  const bool sloped = slopes != nullptr;
  lagrange_weights(thetas, kStencilWidth, theta, stencil.rings, sloped ? slopes->south : nullptr);
  lagrange_weights(phis, kStencilWidth, phi, stencil.columns, sloped ? slopes->east : nullptr);
  // The eastward slope is itself smooth over the pole, and no ring lies on it.
  for (Index j = 0; sloped && j < kStencilWidth; ++j) {
    slopes->over_sine[j] = stencil.rings[j] / std::sin(thetas[j]);
  }
  return stencil;
}

template <class Visit>
void BatchGrid::for_each_node(const Stencil& stencil, Visit visit) const {
  const Index rings = grid_.rows();
  const Index longitudes = grid_.columns();
  for (Index j = 0; j < kStencilWidth; ++j) {
    const Index ring = stencil.first_ring + j;
    const Index row = ring < 0 ? -1 - ring : ring >= rings ? 2 * rings - 1 - ring : ring;
    const Index column = stencil.first_column + (row == ring ? 0 : longitudes / 2);
    for (Index k = 0; k < kStencilWidth; ++k) {
      visit(row * longitudes + (column + k) % longitudes, stencil.rings[j] * stencil.columns[k]);
    }
  }
}

void BatchGrid::spread(const Stencil& stencil, double amount, double* values, Index stride) const {
  for_each_node(stencil,
                [&](Index point, double weight) { values[point * stride] += amount * weight; });
}

double BatchGrid::interpolate(const Stencil& stencil, const double* values) const {
  double sum = 0;
  for_each_node(stencil, [&](Index point, double weight) { sum += weight * values[point]; });
  return sum;
}

// The stride is an odd number of cache lines, so that the pairs spread over the cache.
BatchFields::BatchFields(const BatchGrid& grid)
    : grid_(grid),
      pair_stride_((grid.degree_ + 1) * kernels::kBatchSpectrum + kBatch),
      values_(grid.size() * kBatch),
      spectra_(grid.grid_.rows() / 2 * pair_stride_),
      scratch_(2 * kBatch * grid.fft_.plan().padded) {}

kernels::BatchTransformTask BatchFields::task(const double* factors) const {
  const Index pairs = grid_.grid_.rows() / 2;
  return {grid_.degree_,
          pairs,
          0,
          pairs,
          grid_.orders_.data(),
          grid_.fft_.plan(),
          spectra_.data(),
          pair_stride_,
          scratch_.data(),
          factors};
}

kernels::BatchTransformTask BatchFields::task_near(const Stencil* stencils, Index count) const {
  kernels::BatchTransformTask near = task(nullptr);
  std::swap(near.first_pair, near.end_pair);
  for (Index k = 0; k < count; ++k) {
    const Index from_north = stencils[k].first_ring;
    const Index first = std::min(from_north, 2 * near.pairs - kStencilWidth - from_north);
    near.first_pair = std::min(near.first_pair, std::max<Index>(first, 0));
    near.end_pair = std::max(near.end_pair, std::min(first + kStencilWidth, near.pairs));
  }
  return near;
}

void BatchFields::synthesize(const Batch& coefficients, const double* factors, bool add) {
  dispatch([&](auto level) {
    kernels::synthesize_batch<level>(task(factors), coefficients.data(), values_.data(), add);
  });
}

void BatchFields::project(Batch& coefficients, const double* factors) const {
  dispatch([&](auto level) {
    kernels::project_batch<level>(task(factors), values_.data(), coefficients.data());
  });
}

void BatchFields::sample(const Stencil* stencils, const StencilSlopes* slopes, Index count,
                         double* samples) const {
  const kernels::BatchSampleTask sampling{grid_.grid_.rows(), grid_.grid_.columns(), stencils,
                                          slopes, count};
  dispatch([&](auto level) { kernels::sample_batch<level>(sampling, values_.data(), samples); });
}

void BatchFields::interpolate_harmonics(const Stencil* stencils, Index count, Batch& coefficients) {
  const kernels::BatchTransformTask near = task_near(stencils, count);
  const Index ring = grid_.grid_.columns() * kBatch;
  for (const Index first : {near.first_pair, 2 * near.pairs - near.end_pair}) {
    std::fill_n(values_.data() + first * ring, (near.end_pair - near.first_pair) * ring, 0.0);
  }
  for (Index k = 0; k < count; ++k) grid_.spread(stencils[k], 1, values_.data() + k, kBatch);
  dispatch([&](auto level) {
    kernels::project_batch<level>(near, values_.data(), coefficients.data());
  });
}

void BatchFields::evaluate(const Batch& coefficients, const Stencil* stencils, Index count,
                           double* samples) {
  dispatch([&](auto level) {
    kernels::synthesize_batch<level>(task_near(stencils, count), coefficients.data(),
                                     values_.data(), false);
  });
  sample(stencils, nullptr, count, samples);
}

}  // namespace sphinverse::magnetization
