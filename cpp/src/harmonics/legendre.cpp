#include "sphinverse/legendre.hpp"

#include "geometry/angles.hpp"
#include "harmonics/recurrence.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr int kRescaleBits = 400;

// P_lm for l = 0 to `degree`, zero below m, at a colatitude of at most 90°.
//
// The recurrence runs on the difference between P_lm and its polar limit's prediction from
// P_(l-1)m (Reinsch's device), which loses no digits beside the pole. A separate exponent keeps
// sin^m θ from underflowing.
Vector northern_values(int degree, int m, double colatitude) {
  Vector values = Vector::Zero(degree + 1);
  const double sine = cos_sin_degrees(colatitude).sin;
  const double gap = 2 * std::pow(cos_sin_degrees(colatitude / 2).sin, 2);
  double value = kFirstHarmonic;
  int exponent = 0;
  for (int k = 1; k <= m; ++k) {
    int bits = 0;
    value = std::frexp(value * sine * sectoral_factor(k), &bits);
    exponent += bits;
  }
  const double large = std::ldexp(1.0, kRescaleBits);
  double difference = 0;
  for (int l = m; l <= degree; ++l) {
    if (l > m) {
      const double a = recurrence_factor(l, m);
      difference = a * ((l - m - 1.0) / (2.0 * l - 1) * difference - gap * value);
      value = a * (l + m) / (2.0 * l - 1) * value + difference;
    }
    if (std::abs(value) > large) {
      value /= large;
      difference /= large;
      exponent += kRescaleBits;
    }
    values[l] = std::ldexp(value, exponent);
  }
  return values;
}

}  // namespace

Legendre legendre(int degree, int order, double colatitude) {
  require(0 <= order && order <= degree && degree <= 1000000,
          "need 0 <= order <= degree <= 1000000");
  require(0 <= colatitude && colatitude <= 180, "colatitude must lie between 0 and 180 degrees");
  const bool southern = colatitude > 90;
  const double northern = southern ? 180 - colatitude : colatitude;
  const double m = order;
  const Vector above = northern_values(degree, order + 1, northern);
  const Vector below = northern_values(degree, std::abs(order - 1), northern);
  Legendre result{northern_values(degree, order, northern).tail(degree - order + 1),
                  Vector(degree - order + 1)};
  // The derivative comes from the neighbouring orders, so nothing is divided by sin θ.
  const double down = order == 0 ? 0 : order == 1 ? std::sqrt(0.5) : 0.5;
  const double up = order == 0 ? std::sqrt(0.5) : 0.5;
  for (int l = order; l <= degree; ++l) {
    const double slope = down * std::sqrt((l + m) * (l - m + 1)) * below[l] -
                         up * std::sqrt((l - m) * (l + m + 1)) * above[l];
    const double parity = southern && (l - order) % 2 == 1 ? -1 : 1;
    result.value[l - order] *= parity;
    result.derivative[l - order] = slope * (southern ? -parity : 1);
  }
  return result;
}

}  // namespace sphinverse
