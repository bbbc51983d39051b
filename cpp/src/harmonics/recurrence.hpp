// Coefficients of the recurrence P_lm = a_lm cos θ P_(l-1)m - (a_lm / a_(l-1)m) P_(l-2)m.
#pragma once

#include <cmath>

namespace sphinverse {

inline constexpr double kFirstHarmonic = 0.28209479177387814347;  // Y_00 = 1 / √(4π)

// For l > m.
inline double recurrence_factor(double l, double m) {
  return std::sqrt((2 * l - 1) * (2 * l + 1) / ((l - m) * (l + m)));
}

// P_mm / (sin θ P_(m-1)(m-1)), for m > 0. Order 1 gains the √2 of the real harmonics.
inline double sectoral_factor(double m) { return std::sqrt((2 * m + 1) / (m == 1 ? 1 : 2 * m)); }

}  // namespace sphinverse
