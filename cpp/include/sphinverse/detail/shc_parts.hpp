// The parts of reading and writing SHC that the Python package shares.
#pragma once

#include <string>

#include "sphinverse/types.hpp"

namespace sphinverse::detail {

// The weight of each snapshot in the polynomial of the interval that holds `epoch`. An interval
// spans `step` snapshots, and its polynomial has `order` coefficients.
Vector snapshot_weights(const VectorView& times, Index order, Index step, double epoch);

// A line for each term from `min_degree` on. Row l² + l + m of `gauss` has the term's snapshots.
std::string shc_rows(const MatrixView& gauss, int min_degree);

}  // namespace sphinverse::detail
