// Over a range of radii, the radial factors of all degrees are combinations of a few functions of
// radius. A field is then a short sum of fields on the sphere, its shells, times these functions.
#pragma once

#include "sphinverse/harmonics.hpp"

namespace sphinverse::scattered {

struct RadialRange {
  double reference, lowest, highest;
  Sources sources;

  // The radius at which every degree is strongest.
  double nearest() const { return sources == Sources::internal ? lowest : highest; }
  // The logarithm of the radial factor there.
  double log_factor(Index degree) const;
  double log_width() const;
  // Puts radii on a logarithmic scale from -1, nearest to the sources, to 1.
  void to_heights(Eigen::Ref<Vector> radii) const;
  // Chebyshev terms in the height that give every degree to `accuracy` of its largest factor.
  Index terms(Index degree, double accuracy) const;
};

struct Shells {
  // Each degree's factor is kept to `accuracy` of its largest value in the range.
  Shells(const RadialRange& range, Index degree, double accuracy);

  Index size() const { return factors.cols(); }

  Matrix factors;  // For each degree and shell.
  Matrix series;   // A column of Chebyshev terms for each shell; none for points on one sphere.
};

}  // namespace sphinverse::scattered
