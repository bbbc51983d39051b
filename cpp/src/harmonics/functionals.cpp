#include "sphinverse/functionals.hpp"

#include <utility>

#include "support/require.hpp"

namespace sphinverse {
namespace {

// A Hessian's off-diagonal entry stands once in a jet, so its weight is the sum of two.
constexpr double kJet = 1;
constexpr double kWeights = 2;

// Re-expresses one jet, or one set of jet weights, after the change of axes v -> turn * v.
void change_axes(const Eigen::Matrix3d& turn, double off_diagonal, Index width, double* entries) {
  if (width == 1) return;
  Eigen::Map<Eigen::Vector3d> gradient(entries + 1);
  gradient = turn * Eigen::Vector3d(gradient);
  if (width == 4) return;
  Eigen::Matrix3d hessian;
  for (Index a = 0, k = 4; a < 3; ++a) {
    for (Index b = a; b < 3; ++b, ++k) {
      hessian(a, b) = hessian(b, a) = entries[k] / (a == b ? 1 : off_diagonal);
    }
  }
  hessian = turn * hessian * turn.transpose();
  for (Index a = 0, k = 4; a < 3; ++a) {
    for (Index b = a; b < 3; ++b, ++k) entries[k] = hessian(a, b) * (a == b ? 1 : off_diagonal);
  }
}

template <class TurnAt>
RowMatrix turned_weights(RowMatrix weights, Index width, TurnAt turn_at) {
  for (Index i = 0; i < weights.rows() && width > 1; ++i) {
    const Eigen::Matrix3d turn = turn_at(i);
    for (Index k = 0; k < weights.cols(); k += width) {
      change_axes(turn, kWeights, width, &weights(i, k));
    }
  }
  return weights;
}

}  // namespace

Functionals::Functionals(Points points, int order, RowMatrix weights)
    : points_(std::move(points)), order_(order), weights_(std::move(weights)) {
  require(order >= 0 && order <= 2, "the derivative order must be 0, 1 or 2");
  const Index n = points_.size();
  require(points_.cos_theta.size() == n && points_.sin_theta.size() == n &&
              points_.cos_phi.size() == n && points_.sin_phi.size() == n,
          "the arrays of Points must have the same length");
  require(weights_.rows() == n && weights_.cols() > 0 && weights_.cols() % width() == 0,
          "weights need one row per point, holding whole jets");
}

Functionals Functionals::potential(Points points) {
  RowMatrix weights = RowMatrix::Ones(points.size(), 1);
  return {std::move(points), 0, std::move(weights)};
}

Functionals Functionals::gradient(Points points, double factor) {
  RowMatrix weights = RowMatrix::Zero(points.size(), 12);
  for (Index c = 0; c < 3; ++c) weights.col(4 * c + 1 + c).setConstant(factor);
  return {std::move(points), 1, std::move(weights)};
}

Functionals Functionals::segment(Index first, Index count) const {
  Points part = points_.segment(first, count);
  return {std::move(part), order_, weights_.middleRows(first, count)};
}

Functionals Functionals::rotated(const Eigen::Matrix3d& rotation) const {
  RowMatrix xyz(points_.size(), 3);
  for (Index i = 0; i < xyz.rows(); ++i) xyz.row(i) = rotation * points_.direction(i);
  Points moved = Points::from_cartesian(xyz);
  moved.radius = points_.radius;
  RowMatrix weights = turned_weights(weights_, width(), [&](Index i) -> Eigen::Matrix3d {
    // Up stays exactly up: rounding would give radial quantities horizontal terms to evaluate.
    Eigen::Matrix3d turn = Eigen::Matrix3d::Identity();
    turn.bottomRightCorner<2, 2>() =
        moved.frame(i).rightCols<2>().transpose() * rotation * points_.frame(i).rightCols<2>();
    return turn;
  });
  return {std::move(moved), order_, std::move(weights)};
}

RowMatrix Functionals::cartesian_weights() const {
  return turned_weights(weights_, width(), [&](Index i) { return points_.frame(i); });
}

Vector Functionals::apply(const RowMatrixView& jets) const {
  const Index n = points_.size();
  require(jets.rows() == n && jets.cols() == width(), "one jet of the same order per point");
  Vector values(size());
  for (Index c = 0; c < components(); ++c) {
    values.segment(c * n, n) =
        weights_.middleCols(c * width(), width()).cwiseProduct(jets).rowwise().sum();
  }
  return values;
}

RowMatrix Functionals::combine(const VectorView& values) const {
  require(values.size() == size(), "one value is needed for each component of each point");
  const Index n = points_.size();
  RowMatrix combined = RowMatrix::Zero(n, width());
  for (Index c = 0; c < components(); ++c) {
    combined += values.segment(c * n, n).asDiagonal() * weights_.middleCols(c * width(), width());
  }
  return combined;
}

void cartesian_jets_to_local(const Points& points, Eigen::Ref<RowMatrix> jets) {
  const Index width = jets.cols();
  require(jets.rows() == points.size() && (width == 1 || width == 4 || width == 10),
          "one jet of 1, 4 or 10 entries is needed per point");
  for (Index i = 0; i < jets.rows() && width > 1; ++i) {
    change_axes(points.frame(i).transpose(), kJet, width, &jets(i, 0));
  }
}

}  // namespace sphinverse
