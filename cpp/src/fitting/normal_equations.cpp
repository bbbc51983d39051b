#include "sphinverse/normal_equations.hpp"

#include "support/cholesky.hpp"
#include "support/dense.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr Index kRowsPerBlock = 2048;
constexpr Index kColumnsPerTask = 64;

}  // namespace

Matrix Basis::rows(const Functionals& functionals) const {
  require_memory(8.0 * functionals.size() * size(), "The design matrix",
                 "use NormalEquations, which builds it in blocks");
  Matrix result(functionals.size(), size());
  fill_rows(functionals, 0, result);
  return result;
}

NormalEquations::NormalEquations(Index unknowns, const Lapack& lapack) : lapack_(lapack) {
  require(unknowns > 0, "there must be at least one unknown");
  require_memory(8.0 * unknowns * unknowns,
                 "A normal matrix of " + std::to_string(unknowns) + " unknowns",
                 "use fewer functions");
  matrix_.setZero(unknowns, unknowns);
  right_side_.setZero(unknowns);
}

void NormalEquations::add(const Basis& basis, const Functionals& functionals,
                          const VectorView& values, const VectorView& sigma) {
  require(unknowns() <= basis.size(), "the basis has fewer functions than there are unknowns");
  require(values.size() == functionals.size() && sigma.size() == functionals.size(),
          "one value and one sigma are needed for each component of each point");
  require((values.array().isNaN() || (values.array().isFinite() && sigma.array() > 0)).all(),
          "values must be finite or NaN, and sigma must be positive");
  const Index points = functionals.points().size();
  const Index step = std::max<Index>(1, kRowsPerBlock / functionals.components());
  for (Index first = 0; first < points; first += step) {
    const Index count = std::min(step, points - first);
    const Functionals block = functionals.segment(first, count);
    Vector weights(block.size());
    Vector weighted(block.size());
    for (Index row = 0; row < block.size(); ++row) {
      const Index source = row / count * points + first + row % count;
      const bool missing = std::isnan(values[source]);
      weights[row] = missing ? 0 : 1 / sigma[source];
      weighted[row] = missing ? 0 : values[source] / sigma[source];
    }
    Matrix rows(block.size(), unknowns());
    basis.fill_rows(block, 0, rows);
    rows.array().colwise() *= weights.array();
    add_rows(rows, weighted);
  }
}

void NormalEquations::add_rows(const MatrixView& rows, const VectorView& values) {
  require(rows.cols() == unknowns() && rows.rows() == values.size(),
          "rows need one column per unknown, and one value each");
  Vector product(unknowns());
  parallel_for(ceil_divide(unknowns(), kColumnsPerTask), [&](Index item, int /*worker*/) {
    const Index first = item * kColumnsPerTask;
    const Index count = std::min(kColumnsPerTask, unknowns() - first);
    for (Index k = first; k < first + count; ++k) product[k] = rows.col(k).dot(values);
  });
  require(product.allFinite(),
          "the design rows overflow: the points lie far on the sources' side of the reference "
          "radius. Check the radii, or lower the degree");
  add_gram(rows, matrix_, lapack_);
  right_side_ += product;
  sum_of_squares_ += values.squaredNorm();
}

Vector NormalEquations::solve(Index count, double damping) const {
  require(count >= 1 && count <= unknowns(), "count must lie between 1 and the number of unknowns");
  require(damping >= 0 && std::isfinite(damping), "damping must be finite and not negative");
  Matrix damped = matrix_.topLeftCorner(count, count);
  damped.diagonal().array() += damping;
  const Eigen::ArrayXd diagonal = damped.diagonal();
  if (cholesky(damped, lapack_) < count ||
      (damped.diagonal().array().square() < 1e-14 * diagonal).any()) {
    throw std::runtime_error(
        "the data do not determine this many functions; lower the count or add damping");
  }
  Vector solution = Vector::Zero(unknowns());
  solution.head(count) = right_side_.head(count);
  cholesky_solve(damped, solution.head(count), lapack_);
  return solution;
}

}  // namespace sphinverse
