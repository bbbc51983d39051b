#include "sphinverse/detail/surveys.hpp"

#include "check.hpp"
#include "sampling.hpp"

using namespace sphinverse;
using namespace sphinverse::detail;

namespace {

const Region& survey_strip() {
  static const Region strip = Region::belt(88, 90);
  return strip;
}

Multipoles survey_wavelets(Index count, double scale) {
  return Multipoles::poisson_wavelets(survey_strip().random_directions(count, 2), 1, scale, 3);
}

Multipoles survey_masses(Index count) {
  return {survey_strip().random_directions(count, 3), Vector::LinSpaced(count, 0.995, 0.998), 1,
          Vector::Ones(1)};
}

// One at each point, with weights on every entry of the jet.
Functionals survey_functionals(Index count, int order) {
  const Vector drawn = sampling::normal(count * jet_width(order));
  RowMatrix weights = Eigen::Map<const RowMatrix>(drawn.data(), count, jet_width(order));
  for (Index k = 1; k < weights.cols(); ++k) weights.col(k) *= k < 4 ? 3e-3 : 1e-5;
  return {sampling::points(survey_strip(), count, 1, 1.001), order, weights};
}

}  // namespace

TEST(fast_sums_meet_their_tolerance_and_are_their_own_transpose) {
  const Multipoles coarse = survey_wavelets(20, 0.2), fine = survey_wavelets(400, 0.003);
  const Multipoles masses = survey_masses(700);
  const MultipoleLayers layers({&coarse, &fine, &masses});
  const Vector coefficients = sampling::normal(layers.size());
  for (int order = 0; order <= 2; ++order) {
    const Functionals functionals = survey_functionals(601, order);
    const Points& points = functionals.points();
    const Vector exact =
        functionals.apply(coarse.synthesize(coefficients.head(20), points, order) +
                          fine.synthesize(coefficients.segment(20, 400), points, order) +
                          masses.synthesize(coefficients.tail(700), points, order));
    const Vector values = sampling::normal(functionals.size());
    const double size = exact.cwiseAbs().maxCoeff();
    for (const double tolerance : {1e-3 * size, 1e-7 * size}) {
      const FastSum fast(layers, coefficients, functionals, tolerance);
      const Vector sums = fast.values(coefficients);
      CHECK_NEAR((sums - exact).cwiseAbs().maxCoeff(), 0, tolerance);
      CHECK_NEAR(fast.adjoint(values).dot(coefficients), sums.dot(values), 1e-11 * size);
    }
  }
}

TEST(a_patch_with_endless_reach_has_the_whole_covariance) {
  const Multipoles wavelets = survey_wavelets(150, 0.01), masses = survey_masses(41);
  const Functionals functionals = survey_functionals(37, 1);
  Matrix rows(37, 191);
  rows << wavelets.rows(functionals), masses.rows(functionals);
  const Vector deviations = Vector::LinSpaced(191, 1, 2), grains = Vector::Zero(37);
  rows = rows * deviations.asDiagonal();
  const PatchCovariance patches(MultipoleLayers({&wavelets, &masses}), deviations, 1e6, 0);
  const Matrix found = patches.of({&functionals}, {grains})[0];
  const Matrix variances = patches.variances(functionals, grains);
  for (Index i = 0; i < 37; ++i) {
    const double size = rows.row(i).squaredNorm();
    CHECK_NEAR(variances(i, 1), rows.row(i).tail(41).squaredNorm(), 1e-12 * size);
    for (Index j = 0; j < 37; ++j) {
      CHECK_NEAR(found(i, j), rows.row(i).dot(rows.row(j)), 1e-12 * (size + found(j, j)));
    }
  }
}

// Each value of such a chain depends on the one before it alone.
TEST(the_sparse_inverse_of_a_markov_chain_is_exact) {
  const auto covariance = [](Index count) -> Matrix {
    return Matrix::NullaryExpr(count, count,
                               [](Index i, Index j) { return std::pow(0.5, std::abs(i - j)); });
  };
  InverseFactor inverse(7);
  inverse.add({Indices::LinSpaced(4, 0, 3), Indices::LinSpaced(4, 3, 6)}, {4, 3},
              {covariance(4), covariance(4)});
  const Vector values = sampling::normal(7);
  CHECK_NEAR((inverse.times(covariance(7) * values) - values).norm(), 0, 1e-6);
  CHECK_THROWS(std::invalid_argument, inverse.add({Indices::Constant(1, 7)}, {1}, {covariance(1)}));
}

TEST(stand_ins_keep_the_weight_and_are_single_nearby) {
  const RowMatrix xyz = survey_strip().random_directions(900, 4);
  const Vector weights = Vector::LinSpaced(900, 1, 3);
  const StandIns all(xyz, weights);
  const StandIns::Choice choice = all.seen_from(xyz.topRows(1), 0.3, 900);
  CHECK(choice.values.size() < 300 && (choice.values.array() == 0).count() == 1);
  CHECK_NEAR(choice.weights.sum(), weights.sum(), 1e-9);
  for (Index k = 0; k < choice.values.size(); ++k) {
    const double distance = (xyz.row(choice.values[k]) - xyz.row(0)).norm();
    CHECK(choice.radii[k] <= 0.3 / 0.7 * distance);
  }
  CHECK(all.seen_from(xyz.topRows(1), 0.3, 10).values.size() == 0);
}
