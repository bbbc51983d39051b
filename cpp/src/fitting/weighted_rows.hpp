// The design rows and the data of a fit, divided by sigma, in blocks. Missing data are zero rows.
#pragma once

#include <functional>

#include "sphinverse/fit.hpp"

namespace sphinverse {

// Calls visit(block, places) for runs of points. places[row] numbers that row in `functionals`.
void for_each_block(
    const Functionals& functionals,
    const std::function<void(const Functionals&, const std::vector<Index>&)>& visit);

// The values that are not missing. Throws for data that cannot be fitted.
Index checked_value_count(const std::vector<Observations>& data);

class WeightedRows {
 public:
  struct Block {
    Functionals functionals;
    std::size_t data_set;
    std::vector<Index> places;
    Vector factors;  // 1 / sigma, or 0 if the value is missing
    Vector values;
    Matrix rows;  // empty once the memory for keeping rows is spent
  };

  WeightedRows(const Basis& basis, Index count, const std::vector<Observations>& data);

  void pass(const std::function<void(const Block&, const Matrix& rows)>& visit) const;

 private:
  Matrix rows_of(const Block& block) const;

  const Basis& basis_;
  Index count_;
  std::vector<Block> blocks_;
};

}  // namespace sphinverse
