// Each entry of a potential's jet along x, y and z is a harmonic series of its own.
#pragma once

#include "sphinverse/harmonics.hpp"

namespace sphinverse {

struct JetSeries {
  JetSeries(int potential_degree, double reference_radius, Sources kind, int order);

  // A column of coefficients for each entry; and the transpose.
  Matrix entries_of(const VectorView& coefficients) const;
  Vector entries_of_transposed(Matrix entries) const;

  Index model_degree;
  Index degree;  // Of the entries.
  Index width;
  double radius;
  Sources sources;
};

}  // namespace sphinverse
