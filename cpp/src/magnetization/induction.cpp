#include "magnetization/induction.hpp"

#include <algorithm>

#include "harmonics/harmonic_derivative.hpp"
#include "support/require.hpp"

namespace sphinverse::magnetization {
namespace {

int reaching_degree(const MatrixView& inducing, int degree, int field_degree) {
  require(field_degree >= 1, "the degree of the field must be at least 1");
  return std::min(degree, field_degree + degree_of(inducing.rows()));
}

BatchGrid induction_grid(const MatrixView& inducing, int degree, int field_degree) {
  const int reaching = reaching_degree(inducing, degree, field_degree);
  return {std::max(reaching, field_degree - 1),
          reaching + degree_of(inducing.rows()) + field_degree};
}

}  // namespace

Induction::Induction(const MatrixView& inducing, int degree, int field_degree)
    : field_degree_(field_degree),
      shared_(coefficient_count(reaching_degree(inducing, degree, field_degree))),
      grid_(induction_grid(inducing, degree, field_degree)) {
  const transforms::Grid& grid = grid_.grid();
  const RowMatrix local = transforms::synthesize_vector(grid, inducing);
  const Vector weights = grid_.weights();
  const Vector lon = grid.lon();
  const Vector lat = grid.lat();
  const Vector ones = Vector::Ones(lon.size());
  for (Vector& component : weighted_field_) component.resize(grid_.size());
  for (Index row = 0, point = 0; row < grid.rows(); ++row) {
    const Points ring = Points::from_lon_lat(lon, Vector::Constant(lon.size(), lat[row]), ones);
    for (Index column = 0; column < grid.columns(); ++column, ++point) {
      const Eigen::Vector3d field = ring.frame(column) * Eigen::Vector3d(local.data() + 3 * point);
      for (int axis = 0; axis < 3; ++axis) {
        weighted_field_[axis][point] = weights[point] * field[axis];
      }
    }
  }
  for (int axis = 0; axis < 3; ++axis) {
    const auto keep = [&](Index component, Index potential, double factor) {
      const double l = std::floor(std::sqrt(potential));
      gradient_[axis].push_back({component, potential, factor / (2 * l + 1)});
    };
    for_each_derivative_term(field_degree, Sources::external, axis, keep);
  }
}

Induction::Worker::Worker(const Induction& induction)
    : induction_(induction),
      fields_(induction.grid_),
      coefficients_(coefficient_count(induction.grid_.degree()), kBatch) {}

void Induction::Worker::apply(const Batch& susceptibilities, Batch& potentials) {
  const Index shared = induction_.shared_;
  coefficients_.topRows(shared) = susceptibilities.topRows(shared);
  coefficients_.bottomRows(coefficients_.rows() - shared).setZero();
  fields_.synthesize(coefficients_);
  potentials.setZero(coefficient_count(induction_.field_degree_), kBatch);
  for (int axis = 0; axis < 3; ++axis) {
    fields_.project(coefficients_, induction_.weighted_field_[axis].data());
    for (const Term& term : induction_.gradient_[axis]) {
      potentials.row(term.potential) += term.factor * coefficients_.row(term.component);
    }
  }
}

void Induction::Worker::add_transpose(const Batch& potentials, Batch& susceptibilities) {
  for (int axis = 0; axis < 3; ++axis) {
    coefficients_.setZero();
    for (const Term& term : induction_.gradient_[axis]) {
      coefficients_.row(term.component) += term.factor * potentials.row(term.potential);
    }
    fields_.synthesize(coefficients_, induction_.weighted_field_[axis].data(), axis > 0);
  }
  fields_.project(coefficients_);
  susceptibilities.topRows(induction_.shared_) += coefficients_.topRows(induction_.shared_);
}

}  // namespace sphinverse::magnetization
