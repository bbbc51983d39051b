#pragma once

#include <cmath>

#include "sphinverse/types.hpp"

namespace sphinverse::scattered {

inline double chebyshev_node(Index k, Index count) { return std::cos((k + 0.5) * kPi / count); }

// The Chebyshev series that take the values of each column at the nodes.
inline Matrix chebyshev_series(const Matrix& values) {
  const Index count = values.rows();
  Vector cosines(4 * count);
  for (Index j = 0; j < cosines.size(); ++j) cosines[j] = std::cos(j * kPi / (2 * count));
  Matrix series = Matrix::Zero(count, values.cols());
  for (Index n = 0; n < count; ++n) {
    for (Index k = 0; k < count; ++k) {
      series.row(n) += cosines[n * (2 * k + 1) % (4 * count)] * values.row(k);
    }
    series.row(n) *= (n == 0 ? 1.0 : 2.0) / count;
  }
  return series;
}

}  // namespace sphinverse::scattered
