// What a fit of many wavelets or point masses needs in place of a matrix. Not a stable interface.
#pragma once

#include <memory>
#include <vector>

#include "sphinverse/wavelets.hpp"

namespace sphinverse {

struct MultipoleLayer;

namespace detail {

using Indices = Eigen::Matrix<Index, Eigen::Dynamic, 1>;

/// The order of a k-d tree of the rows (x, y, z). Each run of `leaf_size` is a compact cluster.
Indices cluster_order(const RowMatrixView& xyz, Index leaf_size);

/// Several sets of multipoles, each sorted into a tree. Their functions follow one another.
class MultipoleLayers {
 public:
  explicit MultipoleLayers(const std::vector<const Multipoles*>& sets);

  Index size() const { return size_; }
  const std::vector<std::shared_ptr<const MultipoleLayer>>& layers() const { return layers_; }

 private:
  std::vector<std::shared_ptr<const MultipoleLayer>> layers_;
  Index size_ = 0;
};

/// Sums of multipoles at fixed functionals, by the fast multipole method, and their exact
/// transpose. The time is linear in the numbers of both.
class FastSum {
 public:
  /// For coefficients of about these `sizes`, no pair of clusters errs by more than `tolerance` in
  /// any of the functionals. That bound is cautious: the whole error is usually below it.
  FastSum(const MultipoleLayers& layers, const VectorView& sizes, const Functionals& functionals,
          double tolerance);

  /// The jets along r, t and p, one row per point. Entries without any weight are not accurate.
  RowMatrix jets(const VectorView& coefficients) const;
  Vector values(const VectorView& coefficients) const;
  Vector adjoint(const VectorView& values) const;

 private:
  class Plan;
  std::shared_ptr<const Plan> plan_;
};

/// The covariance that multipoles with independent coefficients give to a few functionals, from
/// those multipoles alone that are near them.
class PatchCovariance {
 public:
  /// A multipole counts if some functional is within `reach` times its usual range. Its effect on
  /// any other is left out if it is below `tolerance`.
  PatchCovariance(MultipoleLayers layers, const VectorView& deviations, double reach,
                  double tolerance);

  /// A matrix for each patch, which has one functional at each point. A functional takes no
  /// interest in wavelets that are finer than its grain, in metres, and takes point masses
  /// that are closer together as one.
  std::vector<Matrix> of(const std::vector<const Functionals*>& patches,
                         const std::vector<Vector>& grains) const;
  /// The diagonal of such a matrix, with a column for each layer's share. That is infinite where
  /// the layer is finer than the grain. Quickest if neighbours in space follow one another.
  Matrix variances(const Functionals& functionals, const VectorView& grains) const;

 private:
  class Gathering;

  MultipoleLayers layers_;
  std::vector<Vector> deviations_;              // By layer, in the order of its tree.
  std::vector<std::vector<double>> variances_;  // By layer, the sum over each cluster.
  double reach_, tolerance_;
};

/// A sparse U for which U Uᵀ is near the inverse of a covariance (Vecchia 1988). Values come in
/// blocks, and each block is predicted from some that came before it.
class InverseFactor {
 public:
  explicit InverseFactor(Index size) : size_(size) {}

  /// Each block has the last `counts` of its `members`, whose whole covariance is given.
  void add(const std::vector<Indices>& members, const std::vector<Index>& counts,
           const std::vector<Matrix>& covariances);
  /// U Uᵀ values.
  Vector times(const VectorView& values) const;

 private:
  Index size_;
  std::vector<Indices> members_;
  std::vector<Eigen::MatrixXf> columns_;
};

/// Values that stand for all of a survey as seen from a few places: each for itself nearby, and
/// each for a wider cluster further away.
class StandIns {
 public:
  struct Choice {
    Indices values;
    Vector weights;  ///< The sum over each one's cluster.
    Vector radii;    ///< Of that cluster.
  };

  StandIns(const RowMatrixView& xyz, const VectorView& weights);

  /// No cluster's radius is more than `opening` times its distance from a place. The search gives
  /// up, with no values, if there are more than `most`.
  Choice seen_from(const RowMatrixView& places, double opening, Index most) const;

 private:
  struct Tree;
  std::shared_ptr<const Tree> tree_;
};

}  // namespace detail
}  // namespace sphinverse
