// Harmonics summed term by term: at each point, or once for each ring and then along it.
#pragma once

#include <vector>

#include "harmonics/jet_series.hpp"
#include "sphinverse/runtime.hpp"

namespace sphinverse {

// Where each run of points of one latitude and radius starts, and then the number of points. If it
// is empty, each point is summed by itself.
using RingStarts = std::vector<Index>;

RowMatrix sum_series(const JetSeries& jets, const VectorView& coefficients, const Points& points,
                     const RingStarts& rings, const Progress& progress);

Vector sum_series_adjoint(const JetSeries& jets, const RowMatrixView& jet_weights,
                          const Points& points, const RingStarts& rings, const Progress& progress);

}  // namespace sphinverse
