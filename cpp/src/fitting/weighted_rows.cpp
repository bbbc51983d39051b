#include "fitting/weighted_rows.hpp"

#include "sphinverse/runtime.hpp"
#include "support/require.hpp"

namespace sphinverse {

void for_each_block(
    const Functionals& functionals,
    const std::function<void(const Functionals&, const std::vector<Index>&)>& visit) {
  constexpr Index kRows = 2048;
  const Index points = functionals.points().size();
  const Index step = std::max<Index>(1, kRows / functionals.components());
  for (Index first = 0; first < points; first += step) {
    const Index count = std::min(step, points - first);
    const Functionals block = functionals.segment(first, count);
    std::vector<Index> places(block.size());
    for (Index row = 0; row < block.size(); ++row) {
      places[row] = row / count * points + first + row % count;
    }
    visit(block, places);
  }
}

Index checked_value_count(const std::vector<Observations>& data) {
  Index count = 0;
  for (const auto& [functionals, values, sigma] : data) {
    const bool stated = sigma.size() > 0;
    require(values.size() == functionals.size() && (!stated || sigma.size() == values.size()),
            "one value and one sigma are needed for each component of each point");
    require(stated == (data.front().sigma.size() > 0),
            "give sigma for every data set or for none, so that they can be weighed");
    for (Index i = 0; i < values.size(); ++i) {
      if (std::isnan(values[i])) continue;
      require(std::isfinite(values[i]) && (!stated || (sigma[i] > 0 && std::isfinite(sigma[i]))),
              "values must be finite or NaN, and sigma must be positive");
      ++count;
    }
  }
  require(count > 0, "there are no data to fit");
  return count;
}

WeightedRows::WeightedRows(const Basis& basis, Index count, const std::vector<Observations>& data)
    : basis_(basis), count_(count) {
  // Robust weights take several passes, and building the rows is most of the cost of each.
  constexpr double kMostBytesKept = 1e9;
  double room = std::min(kMostBytesKept, available_memory() / 8);
  for (std::size_t set = 0; set < data.size(); ++set) {
    const Observations& given = data[set];
    for_each_block(given.functionals, [&](const Functionals& part, const auto& places) {
      const Vector zero = Vector::Zero(part.size());
      Block block{part, set, places, zero, zero, {}};
      for (Index row = 0; row < part.size(); ++row) {
        if (std::isnan(given.values[places[row]])) continue;
        block.factors[row] = given.sigma.size() > 0 ? 1 / given.sigma[places[row]] : 1;
        block.values[row] = given.values[places[row]] * block.factors[row];
      }
      room -= 8.0 * part.size() * count;
      if (room > 0) block.rows = rows_of(block);
      blocks_.push_back(std::move(block));
    });
  }
}

void WeightedRows::pass(const std::function<void(const Block&, const Matrix&)>& visit) const {
  for (const Block& block : blocks_) {
    if (block.rows.size() > 0) {
      visit(block, block.rows);
    } else {
      visit(block, rows_of(block));
    }
  }
}

Matrix WeightedRows::rows_of(const Block& block) const {
  Matrix rows(block.functionals.size(), count_);
  basis_.fill_rows(block.functionals, 0, rows);
  rows.array().colwise() *= block.factors.array();
  return rows;
}

}  // namespace sphinverse
