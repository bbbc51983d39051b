#pragma once

#include <cmath>

#include "sphinverse/types.hpp"

namespace sphinverse {

struct CosSin {
  double cos, sin;
};

// Reduces in degrees first, so that poles and right angles are exact.
inline CosSin cos_sin_degrees(double angle) {
  int quadrant = 0;
  const double rest = std::remquo(angle, 90.0, &quadrant) * kRadiansPerDegree;
  const double c = std::cos(rest);
  const double s = std::sin(rest);
  switch (quadrant & 3) {
    case 0:
      return {c, s};
    case 1:
      return {-s, c};
    case 2:
      return {-c, -s};
    default:
      return {s, -c};
  }
}

}  // namespace sphinverse
