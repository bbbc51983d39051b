// Slepian functions of zones about an axis, where the problem splits by order.
#pragma once

#include "sphinverse/slepian.hpp"

namespace sphinverse {

struct SymmetricFunctions {
  OrderBasis basis;
  Vector eigenvalues;
};

SymmetricFunctions symmetric_functions(const Zones& region, const SlepianOptions& options);

// Makes the largest entry of each column positive, so that signs do not depend on the eigensolver.
void fix_signs(Matrix& vectors);

}  // namespace sphinverse
