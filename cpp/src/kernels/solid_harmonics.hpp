// Tables of the solid harmonics of expansions.hpp, lane by lane. For kernel sources only.
#pragma once

#include "kernels/complex_lanes.hpp"
#include "kernels/expansions.hpp"

namespace sphinverse::kernels {
namespace {

inline Complex operator*(Complex a, Vec b) { return {a.re * b, a.im * b}; }
inline Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// Row n has room for the orders -n to n.
struct SolidTable {
  Complex* entries;

  SolidTable(double* scratch, Size number)
      : entries(as_complex(scratch + number * (kExpansionScratch / 4))) {}
  Complex* operator[](Size n) const { return entries + n * (n + 1); }
};

struct SolidDivisors {
  double of[kHighestExpansion + 1][kHighestExpansion + 1] = {};

  constexpr SolidDivisors() {
    for (int n = 1; n <= kHighestExpansion; ++n) {
      for (int m = 0; m < n; ++m) of[n][m] = 1.0 / (n * n - m * m);
      of[n][n] = 0.5 / n;
    }
  }
};
constexpr SolidDivisors kSolidDivisors;

// conj R at x, for the orders m ≥ 0.
inline void fill_regular(const Vec* x, Size degree, SolidTable table) {
  const Vec square = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
  const Complex across{x[0], -x[1]};
  table[0][0] = {splat(1), Vec{}};
  for (Size n = 1; n <= degree; ++n) {
    const double* divisors = kSolidDivisors.of[n];
    const Vec rise = (2.0 * n - 1) * x[2];
    for (Size m = 0; m < n - 1; ++m) {
      table[n][m] = (table[n - 1][m] * rise - table[n - 2][m] * square) * divisors[m];
    }
    table[n][n - 1] = table[n - 1][n - 1] * x[2];
    table[n][n] = table[n - 1][n - 1] * across * divisors[n];
  }
}

// I at x, for the orders m ≥ 0.
inline void fill_irregular(const Vec* x, Size degree, SolidTable table) {
  const Vec inverse = 1.0 / (x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
  const Complex across{x[0] * inverse, x[1] * inverse};
  table[0][0] = {square_root(inverse), Vec{}};
  for (Size n = 1; n <= degree; ++n) {
    const Vec rise = (2.0 * n - 1) * x[2] * inverse;
    Vec fall = (n - 1.0) * (n - 1.0) * inverse, step = inverse;
    for (Size m = 0; m < n - 1; ++m, fall -= step, step += 2.0 * inverse) {
      table[n][m] = table[n - 1][m] * rise - table[n - 2][m] * fall;
    }
    table[n][n - 1] = table[n - 1][n - 1] * rise;
    table[n][n] = table[n - 1][n - 1] * across * (2.0 * n - 1);
  }
}

}  // namespace
}  // namespace sphinverse::kernels
