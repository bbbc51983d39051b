// Quadrature rings, and the functions of one order on them.
#pragma once

#include "bases/order_profiles.hpp"
#include "sphinverse/concentration.hpp"

namespace sphinverse {

// Gauss-Legendre rings within some zones, padded to whole tiles with rings of zero weight.
struct ZoneRings {
  ZoneRings(const std::vector<Zone>& zones, Index per_zone, double radius);

  Points points;
  Vector weights;  // in cos θ
};

inline kernels::Entries entries_of(Integrand integrand) {
  return integrand == Integrand::potential ? kernels::Entries{1, {0}}
                                           : kernels::Entries{3, {1, 2, 3}};
}

inline double dimensionless(Integrand integrand, const HarmonicSpace& space) {
  return integrand == Integrand::potential ? 1 : space.radius * space.radius;
}

}  // namespace sphinverse
