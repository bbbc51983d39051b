#include <algorithm>
#include <utility>

#include "geometry/angles.hpp"
#include "sphinverse/quadrature.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"
#include "transforms/grid_plan.hpp"
#include "transforms/workspace.hpp"

namespace sphinverse::transforms {
namespace {

// Both poles together tell as much as one ring.
Index rings_for(Index degree, GridKind kind) { return degree + (kind == GridKind::nodes ? 2 : 1); }

GridLayout checked(const GridLayout& layout) {
  require(layout.rings >= rings_for(0, layout.kind),
          "a grid needs at least one ring, and two if it includes the poles");
  require(layout.longitudes >= 1, "a grid needs at least one longitude");
  require(std::isfinite(layout.first_lon), "the first longitude must be finite");
  require_memory(2000.0 * layout.rings + 400.0 * layout.longitudes, "The grid",
                 "use fewer rings or longitudes");
  return layout;
}

// The meridian matrix times a constant: the rules of Clenshaw and Curtis and of Fejér.
Vector equiangular_weights(const GridPlan& plan, const MeridianTables& meridians) {
  Vector ones = Vector::Ones(plan.tiles() * kernels::kOrderStride);
  const kernels::RingSpectra spectra{ones.data(), kernels::kOrderStride};
  const Workspace scratch(meridians.scratch_size());
  const kernels::MeridianTask task{meridians.plan(), spectra, 0, 1, false, scratch.data()};
  dispatch([&](auto level) { kernels::weigh_meridians<level>(task); });
  Vector weights = Vector::Zero(plan.cos_theta.size());
  for (Size pair = 0; pair < plan.pairs; ++pair) weights[pair] = *kernels::entry(spectra, pair, 0);
  return weights;
}

Vector by_row(const GridPlan& plan, const Vector& by_pair, double southern_sign) {
  Vector values(plan.layout.rings);
  for (Size pair = 0; pair < plan.pairs; ++pair) {
    values[plan.row(pair, false)] = by_pair[pair];
    if (const Size row = plan.row(pair, true); row >= 0)
      values[row] = southern_sign * by_pair[pair];
  }
  return values;
}

}  // namespace

MeridianTables::MeridianTables(Size rings, bool has_poles)
    : rings_(rings),
      has_poles_(has_poles),
      circle_(2 * (has_poles ? rings - 1 : rings)),
      convolution_(smooth_length(2 * circle_.plan().size)) {
  const Size n = circle_.plan().size;
  const Size length = convolution_.plan().size;
  for (Size k = -n / 2; k <= n / 2; ++k) {
    append_phase(shifts_, has_poles ? 0 : -180.0 * k / n, (2 * std::abs(k) == n ? 0.5 : 1.0) / n);
  }
  ComplexTable integrals(2 * length);
  for (Size k = 0; k <= n; k += 2) {
    integrals[2 * k] = integrals[2 * ((length - k) % length)] = 2 / (1 - 1.0 * k * k);
  }
  filter_ = convolution_.filter_of(std::move(integrals));
}

kernels::MeridianPlan MeridianTables::plan() const {
  return {rings_, has_poles_, circle_.plan(), convolution_.plan(), shifts_.data(), filter_.data()};
}

Size MeridianTables::scratch_size() const {
  return 2 * kernels::kMaxLanes * (circle_.plan().padded + convolution_.plan().padded);
}

GridPlan::GridPlan(const GridLayout& grid_layout)
    : layout(checked(grid_layout)), pairs((layout.rings + 1) / 2), ring_fft(layout.longitudes) {
  const Size padded = ceil_divide(pairs, kernels::kPairPadding) * kernels::kPairPadding;
  lat = sin_theta = weights = Vector::Zero(padded);
  cos_theta = Vector::Ones(padded);
  if (layout.kind == GridKind::gauss_legendre) {
    const Rings rings = gauss_legendre_rings(layout.rings);
    cos_theta.head(pairs) = rings.cos_theta.head(pairs).reverse();
    sin_theta.head(pairs) = rings.sin_theta.head(pairs).reverse();
    weights.head(pairs) = rings.weights.head(pairs).reverse();
    for (Size pair = 0; pair < pairs; ++pair) {
      lat[pair] = std::atan2(cos_theta[pair], sin_theta[pair]) / kRadiansPerDegree;
    }
    return;
  }
  const bool has_poles = layout.kind == GridKind::nodes;
  const Size intervals = has_poles ? layout.rings - 1 : layout.rings;
  for (Size pair = 0; pair < pairs; ++pair) {
    const Size half_steps = 2 * pair + 1 - layout.rings % 2;
    lat[pair] = 90.0 * half_steps / intervals;
    cos_theta[pair] = cos_sin_degrees(lat[pair]).sin;
    sin_theta[pair] = cos_sin_degrees(90.0 * (intervals - half_steps) / intervals).sin;
  }
  weights = equiangular_weights(*this, meridians.emplace(layout.rings, has_poles));
}

Size GridPlan::row(Size pair, bool south) const {
  const Size from_pole = pairs - 1 - pair;
  const Size mirror = layout.rings - 1 - from_pole;
  if (from_pole < 0 || (south && mirror == from_pole)) return -1;
  return south == layout.south_first ? from_pole : mirror;
}

Grid::Grid(const GridLayout& layout) : plan_(std::make_shared<GridPlan>(layout)) {}

GridLayout Grid::layout_for(int degree, GridKind kind) {
  require(degree >= 0, "the degree must not be negative");
  return {kind, rings_for(degree, kind), 2 * smooth_length(Size{degree} + 1)};
}

const GridLayout& Grid::layout() const { return plan_->layout; }

int Grid::max_degree() const {
  return std::min(rows() - rings_for(0, layout().kind), (layout().longitudes - 1) / 2);
}

Vector Grid::lat() const { return by_row(*plan_, plan_->lat, -1); }

Vector Grid::lon() const {
  Vector lon(columns());
  for (Index j = 0; j < columns(); ++j)
    lon[j] = layout().first_lon + 360.0 * j / layout().longitudes;
  return lon;
}

Vector Grid::weights() const {
  return by_row(*plan_, plan_->weights, 1) * (2 * kPi / layout().longitudes);
}

void Grid::require_degree(int degree) const {
  if (degree <= max_degree()) return;
  const auto size = [](Index rings, Index longitudes) {
    return std::to_string(rings) + " rings and " + std::to_string(longitudes) + " longitudes";
  };
  throw std::invalid_argument(
      "the grid is too coarse for degree " + std::to_string(degree) + ", which needs at least " +
      size(rings_for(degree, layout().kind), 2 * Index{degree} + 1) + "; its " +
      size(rows(), layout().longitudes) + " resolve degree " + std::to_string(max_degree()) +
      ". Use a finer grid or a lower degree");
}

}  // namespace sphinverse::transforms
