// What a fit needs from a set of potentials.
#pragma once

#include "sphinverse/functionals.hpp"

namespace sphinverse {

class Basis {
 public:
  virtual ~Basis() = default;

  virtual Index size() const = 0;
  /// Fills one row per functional and one column per function, from function number `first` on.
  virtual void fill_rows(const Functionals& functionals, Index first,
                         Eigen::Ref<Matrix> rows) const = 0;
  /// Whether the functions go from the best determined to the worst, so that a fit may truncate.
  virtual bool ranked() const { return false; }

  /// The whole design matrix.
  Matrix rows(const Functionals& functionals) const;
};

}  // namespace sphinverse
