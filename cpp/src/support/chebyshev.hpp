// Polynomial interpolation on an interval, from Chebyshev nodes.
#pragma once

#include <cmath>

#include "sphinverse/types.hpp"

namespace sphinverse {

class Chebyshev {
 public:
  // Enough nodes for e^(ikx), or e^(kx) if not `oscillating`, with |k| <= rate. The error is below
  // `tolerance` times the function's smallest size; the bounds are Bernstein's.
  Chebyshev(double low, double high, double rate, bool oscillating, double tolerance)
      : middle_((low + high) / 2), half_((high - low) / 2) {
    const double z = rate * half_;
    const auto log_error = [&](double n) {
      return oscillating ? std::sqrt(n * n - z * z) - n * std::acosh(n / z)
                         : z + std::hypot(n, z) - n * std::asinh(n / z);
    };
    Index count = 1 + static_cast<Index>(z);
    while (z > 1e-13 && log_error(count) > std::log(tolerance)) ++count;
    nodes_.resize(count);
    weights_.resize(count);
    for (Index k = 0; k < count; ++k) {
      const double angle = (k + 0.5) * kPi / count;
      nodes_[k] = std::cos(angle);
      weights_[k] = k % 2 == 0 ? std::sin(angle) : -std::sin(angle);
    }
  }

  Index size() const { return nodes_.size(); }
  double node(Index k) const { return middle_ + half_ * nodes_[k]; }

  // The Lagrange polynomials at x, by the barycentric formula.
  void lagrange(double x, Vector& values) const {
    const double scaled = half_ > 0 ? (x - middle_) / half_ : 0;
    values.resize(size());
    for (Index k = 0; k < size(); ++k) {
      const double gap = scaled - nodes_[k];
      values[k] = weights_[k] / (gap == 0 ? 1e-100 : gap);
    }
    values *= 1 / values.sum();
  }

 private:
  double middle_, half_;
  Vector nodes_, weights_;
};

}  // namespace sphinverse
