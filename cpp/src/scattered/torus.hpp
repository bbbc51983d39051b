// Scalar fields at fixed points, by interpolation from fine grids; see kernels/torus.hpp.
#pragma once

#include "scattered/sorted_points.hpp"
#include "transforms/grid_plan.hpp"
#include "transforms/order_batch.hpp"

namespace sphinverse::scattered {

struct Torus {
  Torus(const Window& grid_window, Shells radial_shells, SortedPoints sorted);

  // A column of coefficients for each field, and a column of values in the sorted points' order.
  Matrix forward(const MatrixView& coefficients, const Progress& progress) const;
  Matrix adjoint(const MatrixView& values, const Progress& progress) const;

  Window window;
  Shells shells;
  SortedPoints points;
  transforms::GridPlan rings;  // Where the Legendre series are summed.
  transforms::DegreeTables degrees;
  transforms::FftTables coarse, fine;
  Matrix polynomials;
  // They divide by the window's spectrum: along the meridians, and along the rings.
  transforms::ComplexTable filter;
  Vector order_factors;
};

// Rings on which the Legendre series to a degree are summed.
Index coarse_rings(Index degree);

// The bytes that a transform needs at least, apart from the arrays over its points.
double torus_bytes(const Window& window, Index bands);

}  // namespace sphinverse::scattered
