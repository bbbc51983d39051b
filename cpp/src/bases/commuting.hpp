// Scalar Slepian functions of caps and double caps from the tridiagonal operators that commute with
// their concentration matrices (Grünbaum et al. 1982; Simons and Dahlen 2006). These have well
// separated eigenvalues, so every function is well determined, however tiny its concentration.
#pragma once

#include <optional>

#include "sphinverse/region.hpp"

namespace sphinverse {

class CommutingOperator {
 public:
  // None unless the zones are one cap, or two equal and opposite ones.
  static std::optional<CommutingOperator> of(const std::vector<Zone>& zones);

  // One column per function, in no particular order, and one row per degree from `order`.
  Matrix eigenvectors(int degree, int order) const;

 private:
  CommutingOperator(double angle, bool double_cap);

  double cosine_;
  bool double_cap_;
};

}  // namespace sphinverse
