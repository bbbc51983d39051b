// Noise that is correlated along tracks, whitened by recursion.
#pragma once

#include <vector>

#include "sphinverse/types.hpp"

namespace sphinverse {

/// Value i of a sequence has the noise loadings(i) · state + white noise of variances(i). The state
/// has the covariance `stationary` throughout. Each of its entries keeps the share decays(i) of its
/// value at i - 1, and a zero starts it afresh. With L Lᵀ the covariance of all the values, a
/// Kalman filter applies L⁻¹ in time that is linear in their number. A value of infinite variance
/// is missing, and whitens to zero.
class MarkovNoise {
 public:
  MarkovNoise(RowMatrix decays, RowMatrix loadings, const VectorView& variances,
              const MatrixView& stationary);

  Index size() const { return decays_.rows(); }
  Index states() const { return decays_.cols(); }

  /// Applies L⁻¹ to each column, in place. Value first + k is in row places[k]. `state` has one
  /// column for each of `rows`: zero when first = 0, and otherwise as the previous call left it.
  void whiten(Index first, const std::vector<Index>& places, Eigen::Ref<Matrix> rows,
              Eigen::Ref<Matrix> state) const;
  /// L⁻ᵀ values.
  Vector whiten_transposed(const VectorView& values) const;
  /// L white: noise of this covariance from independent noise of unit variance.
  Vector colour(const VectorView& white) const;
  /// Lᵀ values.
  Vector colour_transposed(const VectorView& values) const;
  /// The diagonal of the inverse covariance.
  Vector precision_diagonal() const;

 private:
  RowMatrix decays_, loadings_, gains_;
  Vector scales_;  // The reciprocals of L's diagonal.
};

}  // namespace sphinverse
