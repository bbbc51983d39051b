#include "sphinverse/detail/paths.hpp"
#include "sphinverse/detail/surveys.hpp"
#include "support/cholesky.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse::detail {

// With L Lᵀ the members' covariance, the block's columns of U are the last ones of L⁻ᵀ. Single
// precision halves their memory, and U Uᵀ is positive whatever the rounding.
void InverseFactor::add(const std::vector<Indices>& members, const std::vector<Index>& counts,
                        const std::vector<Matrix>& covariances) {
  require(counts.size() == members.size() && covariances.size() == members.size(),
          "each block needs its members, its count and its covariance");
  std::vector<Eigen::MatrixXf> found(members.size());
  parallel_for(static_cast<Index>(members.size()), [&](Index item, int /*worker*/) {
    const Indices& own = members[item];
    const Index count = counts[item];
    require(count > 0 && count <= own.size() && covariances[item].rows() == own.size() &&
                own.minCoeff() >= 0 && own.maxCoeff() < size_,
            "a block does not match its members");
    Matrix factor = covariances[item], columns = Matrix::Zero(own.size(), count);
    semidefinite_cholesky(factor, {});
    columns.bottomRows(count).setIdentity();
    solve_transposed(factor, columns, {});
    found[item] = columns.cast<float>();
  });
  members_.insert(members_.end(), members.begin(), members.end());
  for (Eigen::MatrixXf& columns : found) columns_.push_back(std::move(columns));
}

Vector InverseFactor::times(const VectorView& values) const {
  require(values.size() == size_, "there must be one number for each value");
  std::vector<Vector> parts(members_.size());
  parallel_for(static_cast<Index>(members_.size()), [&](Index item, int /*worker*/) {
    const Indices& own = members_[item];
    Vector given(own.size()), column(own.size());
    for (Index k = 0; k < own.size(); ++k) given[k] = values[own[k]];
    parts[item].setZero(own.size());
    for (Index j = 0; j < columns_[item].cols(); ++j) {
      const float* stored = &columns_[item](0, j);
      std::copy(stored, stored + own.size(), column.data());
      parts[item] += column.dot(given) * column;
    }
  });
  Vector total = Vector::Zero(size_);
  for (std::size_t item = 0; item < parts.size(); ++item) {
    for (Index k = 0; k < parts[item].size(); ++k) total[members_[item][k]] += parts[item][k];
  }
  return total;
}

}  // namespace sphinverse::detail
