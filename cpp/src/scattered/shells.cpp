#include "scattered/shells.hpp"

#include "scattered/chebyshev_series.hpp"

namespace sphinverse::scattered {
namespace {

// Weaker degrees are left out: they would give subnormal numbers, which are very slow.
constexpr double kSmallestLogFactor = -500;

double radial_power(Sources sources, Index degree) {
  return sources == Sources::internal ? degree + 1.0 : degree;
}

// |log(a / b)|, with all its digits where the radii are close.
double log_distance(double a, double b) { return std::log1p(std::abs(a - b) / std::min(a, b)); }

}  // namespace

double RadialRange::log_factor(Index degree) const {
  const bool grows = (nearest() < reference) == (sources == Sources::internal);
  return (grows ? 1 : -1) * radial_power(sources, degree) * log_distance(nearest(), reference);
}

double RadialRange::log_width() const { return log_distance(lowest, highest); }

void RadialRange::to_heights(Eigen::Ref<Vector> radii) const {
  const double scale = 2 / log_width();
  for (double& radius : radii) radius = scale * log_distance(radius, nearest()) - 1;
}

// Term n of exp(-z (1 + x)) is 2 exp(-z) I_n(z), which Debye's formula bounds.
Index RadialRange::terms(Index degree, double accuracy) const {
  const double z = radial_power(sources, degree) * log_width() / 2;
  if (z <= accuracy) return 1;
  Index n = 2;
  while (std::hypot(n, z) - z - n * std::asinh(n / z) > std::log(accuracy / 2)) ++n;
  return n;
}

// Gram and Schmidt's method, which takes the degree that is worst represented at each step.
Shells::Shells(const RadialRange& range, Index degree, double accuracy) {
  const Index nodes = range.terms(degree, accuracy / 2);
  Matrix left(nodes, degree + 1);
  for (Index k = 0; k < nodes; ++k) {
    const double distance = (chebyshev_node(k, nodes) + 1) / 2 * range.log_width();
    for (Index l = 0; l <= degree; ++l) {
      left(k, l) = std::exp(-radial_power(range.sources, l) * distance);
    }
  }
  Vector largest(degree + 1);
  for (Index l = 0; l <= degree; ++l) {
    const double log_factor = range.log_factor(l);
    largest[l] = log_factor < kSmallestLogFactor ? 0 : std::exp(log_factor);
  }
  Matrix functions(nodes, nodes);
  factors.resize(degree + 1, nodes);
  Index count = 0;
  for (Index worst = 0; count < nodes && left.cwiseAbs().maxCoeff() > accuracy / 2; ++count) {
    left.colwise().squaredNorm().maxCoeff(&worst);
    functions.col(count) = left.col(worst).normalized();
    for (Index l = 0; l <= degree; ++l) {
      const double share = functions.col(count).dot(left.col(l));
      left.col(l) -= share * functions.col(count);
      factors(l, count) = share * largest[l];
    }
  }
  factors.conservativeResize(Eigen::NoChange, count);
  if (nodes > 1) series = chebyshev_series(functions.leftCols(count));
}

}  // namespace sphinverse::scattered
