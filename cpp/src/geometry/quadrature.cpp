#include "sphinverse/quadrature.hpp"

#include <cmath>

#include "geometry/angles.hpp"
#include "sphinverse/runtime.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

// Stieltjes's series reaches double precision once n sin θ exceeds this. The few nodes nearer an
// end take the O(n) recurrence, so the whole rule stays O(n).
constexpr double kSeriesThreshold = 30;

struct ValueAndSlope {
  double value, slope;  // P_n(cos θ) and its derivative in θ
};

// The recurrence on differences P_l - P_{l-1}, which keeps its precision beside θ = 0.
ValueAndSlope by_recurrence(Index n, double theta) {
  const double half_sine = std::sin(theta / 2);
  const double gap = 2 * half_sine * half_sine;
  double value = 1;
  double difference = 0;
  for (Index l = 1; l <= n; ++l) {
    difference = ((l - 1) * difference - (2 * l - 1) * gap * value) / l;
    value += difference;
  }
  return {value, n * (difference - gap * value) / std::sin(theta)};
}

// (2/√π) Γ(n+1)/Γ(n+3/2), by the asymptotic series of the logarithm in z = n + 3/4.
double stieltjes_factor(Index n) {
  const double z = n + 0.75;
  const double u = 1 / (z * z);
  const double series =
      u * (-1.0 / 64 + u * (5.0 / 2048 + u * (-61.0 / 49152 + u * (1385.0 / 1048576))));
  return 2 / std::sqrt(kPi * z) * std::exp(series);
}

// P_n(cos θ) = C_n Σ_k h_k cos((n+k+½)θ - (k+½)π/2) / (2 sin θ)^(k+½).
ValueAndSlope by_series(Index n, double theta) {
  const double s = std::sin(theta);
  const double c = std::cos(theta);
  const double phase = (n + 0.5) * theta - kPi / 4;
  double cosine = std::cos(phase);
  double sine = std::sin(phase);
  ValueAndSlope sum{0, 0};
  double term = 1;
  for (int k = 0; term > 1e-18; ++k) {
    sum.value += term * cosine;
    sum.slope -= term * ((n + k + 0.5) * sine + (k + 0.5) * cosine * c / s);
    term *= (k + 0.5) * (k + 0.5) / ((k + 1) * (n + k + 1.5) * 2 * s);
    const double turned = cosine * s + sine * c;
    sine = sine * s - cosine * c;
    cosine = turned;
  }
  const double factor = stieltjes_factor(n) / std::sqrt(2 * s);
  return {sum.value * factor, sum.slope * factor};
}

// The zeros of P_n(cos θ) as ascending angles in (0, π/2], with their weights.
Quadrature half_rule(Index n) {
  require(n >= 1, "a quadrature rule needs at least one node");
  require_memory(48.0 * n, "A rule with " + std::to_string(n) + " nodes", "use fewer nodes");
  Quadrature rule{Vector((n + 1) / 2), Vector((n + 1) / 2)};
  for (Index k = 0; k < rule.nodes.size(); ++k) {
    const double first_guess = kPi * (k + 0.75) / (n + 0.5);
    double theta = first_guess + 1 / (8 * (n + 0.5) * (n + 0.5) * std::tan(first_guess));
    const auto legendre = n * std::sin(theta) > kSeriesThreshold ? by_series : by_recurrence;
    ValueAndSlope p = legendre(n, theta);
    for (int iteration = 0; iteration < 10; ++iteration) {
      const double step = p.value / p.slope;
      theta -= step;
      p = legendre(n, theta);
      if (std::abs(step) * n < 1e-8) break;
    }
    rule.nodes[k] = theta;
    rule.weights[k] = 2 / (p.slope * p.slope);
  }
  return rule;
}

}  // namespace

Quadrature gauss_legendre(Index count, double lower, double upper) {
  require(std::isfinite(upper - lower) && lower < upper,
          "the interval must be finite, with its lower end first");
  const Quadrature half = half_rule(count);
  const double middle = (lower + upper) / 2;
  const double reach = (upper - lower) / 2;
  Quadrature rule{Vector(count), Vector(count)};
  for (Index k = 0; k < half.nodes.size(); ++k) {
    const Index mirror = count - 1 - k;
    const double offset = k == mirror ? 0 : reach * std::cos(half.nodes[k]);
    rule.nodes[k] = middle - offset;
    rule.nodes[mirror] = middle + offset;
    rule.weights[k] = rule.weights[mirror] = reach * half.weights[k];
  }
  return rule;
}

Rings gauss_legendre_rings(Index count, double colatitude_min, double colatitude_max) {
  require(0 <= colatitude_min && colatitude_min < colatitude_max && colatitude_max <= 180,
          "the colatitudes must ascend within 0 to 180 degrees");
  const Quadrature half = half_rule(count);
  // Distances in cos θ: from the north pole to the band, across it, and on to the south pole.
  const double above = 2 * std::pow(cos_sin_degrees(colatitude_min / 2).sin, 2);
  const double below = 2 * std::pow(cos_sin_degrees(colatitude_max / 2).cos, 2);
  const double across = 2 * cos_sin_degrees((colatitude_max + colatitude_min) / 2).sin *
                        cos_sin_degrees((colatitude_max - colatitude_min) / 2).sin;
  Rings rings{Vector(count), Vector(count), Vector(count)};
  for (Index i = 0; i < count; ++i) {
    const Index k = std::min(i, count - 1 - i);
    const double near = 2 * k + 1 == count ? 0.5 : std::pow(std::sin(half.nodes[k] / 2), 2);
    const double from_north = above + across * (i == k ? near : 1 - near);
    const double from_south = below + across * (i == k ? 1 - near : near);
    rings.cos_theta[i] = (from_south - from_north) / 2;
    rings.sin_theta[i] = std::sqrt(from_north * from_south);
    rings.weights[i] = half.weights[k] * across / 2;
  }
  return rings;
}

QuadratureGrid gauss_legendre_grid(Index rings, Index longitudes, double radius, double lat_min,
                                   double lat_max) {
  require(longitudes >= 1, "a grid needs at least one longitude");
  require(std::isfinite(radius) && radius > 0, "radius must be positive and finite");
  require_memory(48.0 * rings * longitudes, "The grid", "use fewer rings or longitudes");
  const Rings rule = gauss_legendre_rings(rings, 90 - lat_max, 90 - lat_min);
  const Index n = rings * longitudes;
  QuadratureGrid grid{{Vector(n), Vector(n), Vector(n), Vector(n), Vector::Constant(n, radius)},
                      Vector(n)};
  for (Index i = 0; i < n; ++i) {
    const Index ring = i / longitudes;
    const CosSin phi = cos_sin_degrees(360.0 * (i % longitudes) / longitudes);
    grid.points.cos_theta[i] = rule.cos_theta[ring];
    grid.points.sin_theta[i] = rule.sin_theta[ring];
    grid.points.cos_phi[i] = phi.cos;
    grid.points.sin_phi[i] = phi.sin;
    grid.weights[i] = rule.weights[ring] * 2 * kPi / longitudes;
  }
  return grid;
}

}  // namespace sphinverse
