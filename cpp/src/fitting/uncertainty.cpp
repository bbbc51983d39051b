// What a Fit says about the field: its values, and their errors.
#include "fitting/weighted_rows.hpp"
#include "support/dense.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

double known_noise(const Fit& fit) {
  if (fit.noise_scale) return *fit.noise_scale;
  throw std::runtime_error("the fit leaves no residuals to estimate the noise from; give sigma");
}

// One number for each functional, from its design row.
Vector of_rows(const Basis& basis, Index count, const Functionals& functionals,
               const std::function<Vector(const Matrix&)>& reduce) {
  require(count >= 1 && count <= basis.size(), "this is not the basis that was fitted");
  Vector result(functionals.size());
  for_each_block(functionals, [&](const Functionals& block, const std::vector<Index>& places) {
    Matrix rows(block.size(), count);
    basis.fill_rows(block, 0, rows);
    const Vector values = reduce(rows);
    for (Index i = 0; i < values.size(); ++i) result[places[i]] = values[i];
  });
  return result;
}

}  // namespace

Matrix Fit::covariance() const {
  const double noise = known_noise(*this);
  Matrix result = Matrix::Zero(covariance_root.rows(), covariance_root.rows());
  add_gram(Matrix(noise * covariance_root.transpose()), result, {});
  mirror_lower(result);
  return result;
}

Vector Fit::predict(const Basis& basis, const Functionals& functionals) const {
  return of_rows(basis, coefficients.size(), functionals,
                 [&](const Matrix& rows) { return times(rows, coefficients); });
}

Vector Fit::standard_deviations(const Basis& basis, const Functionals& functionals) const {
  const double noise = known_noise(*this);
  return of_rows(basis, covariance_root.rows(), functionals, [&](const Matrix& rows) -> Vector {
    Matrix spread(rows.rows(), covariance_root.cols());
    multiply(rows, covariance_root, spread, {});
    return noise * spread.rowwise().norm();
  });
}

}  // namespace sphinverse
