// The derivative of a solid harmonic along x, y or z is a short sum of harmonics of the next degree
// (Cunningham 1970). Differentiating the coefficients therefore gives gradients and Hessians from
// plain sums, with no special case at the poles.
#pragma once

#include <cmath>

#include "sphinverse/harmonics.hpp"

namespace sphinverse {

// Calls term(target, source, factor) for each entry of the sparse matrix that maps coefficients to
// `degree` onto those of their derivative along `axis`, for a reference radius of 1.
template <class Term>
void for_each_derivative_term(Index degree, Sources sources, int axis, Term term) {
  const bool internal = sources == Sources::internal;
  for (Index l = internal ? 0 : 1; l <= degree; ++l) {
    const Index to = internal ? l + 1 : l - 1;
    const double norm = (2.0 * l + 1) / (2.0 * to + 1);
    const auto root = [norm](double a, double b) { return std::sqrt(norm * a * b); };
    // Cosine and sine of order m go to the same or, along y, to the other function of `order`.
    const auto pair = [&](Index m, Index order, double from_cosine, double from_sine) {
      const Index sign = axis == 1 ? -1 : 1;
      if (order > to) return;
      if (order > 0 || axis != 1) {
        term(coefficient_index(to, sign * order), coefficient_index(l, m), from_cosine);
      }
      if (m > 0 && (order > 0 || axis == 1)) {
        term(coefficient_index(to, -sign * order), coefficient_index(l, -m), from_sine);
      }
    };
    for (Index m = 0; m <= l; ++m) {
      if (axis == 2) {
        const double same = internal ? -root(l + 1 - m, l + 1 + m) : root(l - m, l + m);
        pair(m, m, same, same);
        continue;
      }
      const double up = (m == 0 ? -std::sqrt(0.5) : -0.5) *
                        (internal ? root(l + m + 1, l + m + 2) : root(l - m, l - m - 1));
      pair(m, m + 1, up, axis == 0 ? up : -up);
      if (m == 0) continue;
      const double down = (m == 1 ? std::sqrt(0.5) : 0.5) *
                          (internal ? root(l - m + 1, l - m + 2) : root(l + m, l + m - 1));
      pair(m, m - 1, axis == 0 ? down : -down, down);
    }
  }
}

}  // namespace sphinverse
