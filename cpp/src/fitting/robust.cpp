#include "sphinverse/detail/robust.hpp"

#include <algorithm>
#include <cmath>

#include "support/require.hpp"

namespace sphinverse::detail {
namespace {

// Residuals within this many robust standard deviations keep their full weight.
constexpr double kThreshold = 1.5;
constexpr double kMedianAbsoluteNormal = 0.6744897501960817;
constexpr int kBinsPerOctave = 32;
constexpr int kOctaves = 256;

}  // namespace

Scheme::Scheme(int exponent) : power(exponent) {
  require(power == 1 || power == 2, "the power of a robust scheme must be 1 or 2");
  const double c = kThreshold;
  const double density = std::exp(-c * c / 2) / std::sqrt(2 * kPi);
  const double tails = std::erfc(c / std::sqrt(2.0));
  const double core = 1 - tails - 2 * c * density;         // E[z²; |z| < c]
  const double inverse_squares = 2 * density / c - tails;  // E[1/z²; |z| > c]
  slope = power == 1 ? 1 - tails : core + c * c * tails;
  variance = (core + c * c * (power == 1 ? tails : c * c * inverse_squares)) / (slope * slope);
}

Vector Scheme::weights(const VectorView& residuals, double scale) const {
  const double limit = kThreshold * scale;
  Vector result = residuals;
  for (double& value : result) {
    value = limit / std::max(std::abs(value), limit);
    if (power == 2) value *= value;
  }
  return result;
}

Vector size_histogram(const VectorView& residuals) {
  constexpr Index kLast = 2 * kOctaves * kBinsPerOctave;
  const double smallest = std::ldexp(1.0, -kOctaves);
  Vector counts = Vector::Zero(kLast + 1);
  for (Index i = 0; i < residuals.size(); ++i) {
    const double size = std::max(std::abs(residuals[i]), smallest);
    const double place = (std::log2(size) + kOctaves) * kBinsPerOctave;
    counts[place < kLast ? static_cast<Index>(place) : kLast] += 1;
  }
  return counts;
}

double robust_deviation(const VectorView& histogram) {
  const double half = histogram.sum() / 2;
  require(half > 0, "there are no residuals to take a scale from");
  Index middle = 0;
  double below = 0;
  while (middle + 1 < histogram.size() && below + histogram[middle] < half) {
    below += histogram[middle++];
  }
  const double place = middle + (half - below) / histogram[middle];
  return std::exp2(place / kBinsPerOctave - kOctaves) / kMedianAbsoluteNormal;
}

}  // namespace sphinverse::detail
