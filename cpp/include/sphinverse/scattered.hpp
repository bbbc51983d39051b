// Harmonics at many points, by the quickest of three methods.
#pragma once

#include <memory>

#include "sphinverse/harmonics.hpp"
#include "sphinverse/runtime.hpp"

namespace sphinverse {

enum class SynthesisMethod {
  quickest,
  direct,        ///< As synthesize(): every harmonic at every point.
  rings,         ///< One Legendre sum for each run of points of the same latitude and radius.
  interpolation  ///< Transforms to fine grids on a few shells, and a non-uniform FFT.
};

struct SynthesisOptions {
  int order = 0;         ///< Of the jets.
  int lowest_order = 0;  ///< Lower derivatives are not wanted, and count as zero.
  /// The error allowed in interpolation, from 1e-12 to 0.01, as a fraction of the largest value on
  /// the sphere through the point that is nearest to the sources. The other methods are exact.
  double accuracy = 1e-11;
  SynthesisMethod method = SynthesisMethod::quickest;
};

/// Synthesis at fixed points. Copies share their tables, and threads may too.
class ScatteredSynthesis {
 public:
  /// Longitude and geocentric latitude in degrees; the reference radius and the radii in metres.
  ScatteredSynthesis(int degree, double radius, Sources sources, const VectorView& lon,
                     const VectorView& lat, const VectorView& radii,
                     const SynthesisOptions& options = {});

  /// The method that was chosen.
  SynthesisMethod method() const;
  /// The jets, one row per point, of the potential with these coefficients.
  RowMatrix forward(const VectorView& coefficients, const Progress& progress = {}) const;
  /// The transpose of forward(), to rounding error whatever the accuracy.
  Vector adjoint(const RowMatrixView& jet_weights, const Progress& progress = {}) const;

 private:
  struct Plan;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace sphinverse
