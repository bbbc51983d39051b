#include "sphinverse/slepian.hpp"

#include "bases/symmetric.hpp"
#include "support/low_rank.hpp"
#include "support/require.hpp"
#include "support/stage.hpp"

namespace sphinverse {
namespace {

// Refuses a hopeless size before the cap's functions are computed. Their number is at least the
// cap's share of the harmonics, unless the altitude has damped the high degrees away.
void require_room(const Zones& cap, const SlepianOptions& options) {
  double degree = options.space.degree;
  if (options.altitude_cognizant && options.tolerance > 0 &&
      options.data_radius > options.space.radius) {
    const double decay = 2 * std::log(options.space.radius / options.data_radius);
    degree = std::min(degree, std::log(options.tolerance) / decay);
  }
  const double share = std::pow(std::sin(cap.zones[0].outer * kRadiansPerDegree / 2), 2);
  const double least = (options.tolerance == 0 ? 1 : share) *
                       std::max(0.0, degree * degree - std::pow(options.space.min_degree, 2));
  require_memory(
      32 * least * least,
      "A Slepian basis of degree " + std::to_string(options.space.degree) + " for this region",
      "lower the degree, or take a smaller region or a cap");
}

}  // namespace

SlepianBasis::SlepianBasis(const Region& region, const SlepianOptions& options)
    : lapack_(options.lapack), solution_(solve(region, options)) {}

SlepianBasis::Solution SlepianBasis::solve(const Region& region, const SlepianOptions& options) {
  options.space.validate();
  require(std::isfinite(options.data_radius) && options.data_radius > 0,
          "data_radius must be positive and finite");
  require(options.tolerance >= 0 && options.tolerance < 1, "tolerance must lie from 0 to below 1");
  require(options.count >= 0 && options.count <= options.space.dimension(),
          "count must not exceed the number of harmonics");
  if (const std::optional<Zones> zones = region.zones()) {
    SymmetricFunctions functions = symmetric_functions(*zones, options);
    return {std::move(functions.basis), {}, std::move(functions.eigenvalues)};
  }
  // The region's matrix is bounded by its enclosing cap's, so what is negligible there is here too.
  const Zones cap = region.enclosing_cap();
  require_room(cap, options);
  SlepianOptions of_cap = options;
  of_cap.count = 0;
  of_cap.progress = stage(options.progress, 0, 0.1);
  OrderBasis parent = symmetric_functions(cap, of_cap).basis;
  require_memory(32.0 * parent.size() * parent.size(),
                 "An eigenproblem of size " + std::to_string(parent.size()),
                 "lower the degree, raise the tolerance, or take a smaller region or a cap");
  Matrix matrix = concentration_matrix(parent, region, options.integrand, options.data_radius,
                                       stage(options.progress, 0.1, 0.25));
  const Progress solving = stage(options.progress, 0.25, 1);
  Eigenpairs pairs =
      leading_eigenpairs(std::move(matrix), options.tolerance, options.lapack, solving);
  const Index kept =
      std::min(options.count > 0 ? options.count : parent.size(), pairs.values.size());
  require(kept > 0, "the region is too small to hold any function");
  pairs.vectors.conservativeResize(Eigen::NoChange, kept);
  fix_signs(pairs.vectors);
  return {std::move(parent), std::move(pairs.vectors), pairs.values.head(kept)};
}

void SlepianBasis::fill_rows(const Functionals& functionals, Index first,
                             Eigen::Ref<Matrix> rows) const {
  if (mixing().size() == 0) return parent().fill_rows(functionals, first, rows);
  require(rows.rows() == functionals.size() && first >= 0 && first + rows.cols() <= size(),
          "the design matrix needs one row per functional, and columns within the basis");
  multiply(parent().rows(functionals), mixing().middleCols(first, rows.cols()), rows, lapack_);
}

Expansion SlepianBasis::expand(const VectorView& coefficients) const {
  require(coefficients.size() <= size(), "there are more coefficients than functions");
  Vector padded = Vector::Zero(size());
  padded.head(coefficients.size()) = coefficients;
  return parent().expand(mixing().size() == 0 ? padded : Vector(mixing() * padded));
}

}  // namespace sphinverse
