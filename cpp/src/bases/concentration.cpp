// Products of two functions of degree L are band-limited to 2L, so only that much of the region's
// indicator matters, and 2L + 1 rings integrate the triple product exactly.
#include "sphinverse/concentration.hpp"

#include "bases/order_products.hpp"
#include "bases/rings.hpp"
#include "sphinverse/quadrature.hpp"
#include "support/dense.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

// The indicator as a field of NodeMoments.
Matrix ring_moments(const Vector& indicator, const ZoneRings& rings, int highest_order) {
  const HarmonicSpace space{degree_of(indicator.size()), rings.points.radius[0]};
  Matrix moments(rings.weights.size(), 2 * (highest_order + 1));
  parallel_for(highest_order + 1, [&](Index m, int /*worker*/) {
    const int order = static_cast<int>(m);
    Matrix series(space.count(order), 2);
    for (Index l = m; l <= space.degree; ++l) {
      series(l - m, 0) = indicator[coefficient_index(l, m)] * (m == 0 ? kPi : kPi / 2);
      series(l - m, 1) = indicator[coefficient_index(l, -m)] * (m == 0 ? 0 : kPi / 2);
    }
    const OrderProfiles profiles(space, order, &series, 2, entries_of(Integrand::potential));
    moments.middleCols(2 * m, 2) = rings.weights.asDiagonal() * profiles.at(rings.points);
  });
  return moments;
}

}  // namespace

ZoneRings::ZoneRings(const std::vector<Zone>& zones, Index per_zone, double radius) {
  const Index count = static_cast<Index>(zones.size()) * per_zone;
  const Index padded = ceil_divide(count, kernels::kProfileTile) * kernels::kProfileTile;
  const Vector zeros = Vector::Zero(padded);
  points = {zeros, Vector::Ones(padded), Vector::Ones(padded), zeros,
            Vector::Constant(padded, radius)};
  weights = zeros;
  for (Index first = 0; first < count; first += per_zone) {
    const Zone& zone = zones[first / per_zone];
    const Rings rule = gauss_legendre_rings(per_zone, zone.inner, zone.outer);
    points.cos_theta.segment(first, per_zone) = rule.cos_theta;
    points.sin_theta.segment(first, per_zone) = rule.sin_theta;
    weights.segment(first, per_zone) = rule.weights;
  }
}

Matrix concentration_matrix(const OrderBasis& basis, const Region& region, Integrand integrand,
                            double data_radius, const Progress& progress) {
  require(std::isfinite(data_radius) && data_radius > 0, "data_radius must be positive");
  const int bandwidth = 2 * basis.space().highest_degree();
  const int highest = basis.highest_order();
  require_memory(8.0 * basis.size() * (basis.size() + 2.0 * bandwidth),
                 "A concentration matrix of " + std::to_string(basis.size()) + " functions",
                 "lower the degree or take a smaller region");
  const ZoneRings rings({{0, 180}}, bandwidth + 1, data_radius);
  NodeMoments moments{rings.points, entries_of(integrand), {}, {}};
  for (Index e = 0; e < moments.entries.count; ++e) moments.terms.push_back({e, e, 0});
  moments.fields.emplace_back(
      dimensionless(integrand, basis.space()) *
      ring_moments(region.rotated_indicator(bandwidth, basis.rotation()), rings, 2 * highest));
  Matrix matrix = order_products(basis, basis.size(), moments, progress).lower;
  mirror_lower(matrix);
  return matrix;
}

}  // namespace sphinverse
