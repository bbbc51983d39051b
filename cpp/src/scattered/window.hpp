// The interpolation window exp(β (√(1 - x²) - 1)) of Barnett, Magland and af Klinteberg (2019).
#pragma once

#include <optional>

#include "sphinverse/types.hpp"

namespace sphinverse::scattered {

struct Window {
  // The coarsest grid on which a window of this width reaches the accuracy, if there is one.
  static std::optional<Window> reaching(double accuracy, Index degree, Index width);

  // At a distance in cells.
  double operator()(double distance) const;
  // Its Fourier transform at the frequencies from 0 to the degree.
  Vector spectrum() const;
  // As kernels::StencilTask takes them.
  Matrix polynomials() const;

  Index degree;
  Index width;   // In cells.
  Index circle;  // Cells round the equator, and round a meridian through both poles.
};

}  // namespace sphinverse::scattered
