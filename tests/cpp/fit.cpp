#include "sphinverse/fit.hpp"

#include <vector>

#include "check.hpp"
#include "sampling.hpp"
#include "sphinverse/detail/paths.hpp"
#include "sphinverse/detail/robust.hpp"
#include "sphinverse/slepian.hpp"

namespace {

using namespace sphinverse;

// Plain loops: they share nothing with the library, and compile quickly.
Matrix plain_product(const Matrix& a, const Matrix& b) {
  Matrix c = Matrix::Zero(a.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index k = 0; k < b.rows(); ++k) c.col(j) += a.col(k) * b(k, j);
  }
  return c;
}

Matrix gauss_jordan_inverse(Matrix a) {
  for (Index k = 0; k < a.rows(); ++k) {
    Vector column = a.col(k);
    a.col(k) = Vector::Unit(a.rows(), k);
    a.row(k) /= column[k];
    column[k] = 0;
    for (Index j = 0; j < a.cols(); ++j) a.col(j) -= column * double{a(k, j)};
  }
  return a;
}

Matrix gram_of(const Matrix& rows) { return plain_product(rows.transpose(), rows); }

Matrix random_rows(Index rows, Index columns) {
  return Eigen::Map<const Matrix>(sampling::normal(rows * columns).data(), rows, columns);
}

struct Textbook {
  Textbook(const Matrix& rows, const Vector& data, const Matrix& prior, double damping)
      : gain(
            plain_product(gauss_jordan_inverse(gram_of(rows) + damping * prior), rows.transpose())),
        solution(plain_product(gain, data)),
        misfit((data - plain_product(rows, solution)).squaredNorm()),
        freedom(plain_product(gain, rows).trace()),
        penalty(solution.dot(plain_product(prior, solution).col(0))),
        score(misfit / std::pow(data.size() - freedom, 2)) {}

  void check(const detail::Trace& trace, Index k) const {
    CHECK_NEAR(trace.misfit[k], misfit, 1e-9 * misfit);
    CHECK_NEAR(trace.freedom[k], freedom, 1e-9 * freedom);
    CHECK_NEAR(trace.penalty[k], penalty, 1e-9 * penalty);
  }

  Matrix gain;
  Vector solution;
  double misfit, freedom, penalty, score;
};

struct Survey {
  static SlepianOptions options() {
    SlepianOptions chosen;
    chosen.space = {8, 1, 1};
    chosen.data_radius = 1.1;
    chosen.count = 40;
    return chosen;
  }

  Region region = Region::belt(45, 90);
  SlepianBasis basis{region, options()};
  Functionals at = Functionals::gradient(sampling::points(region, 100, 1.05, 1.15), -1);
  Matrix rows = basis.rows(at);
  Vector exact = plain_product(rows.leftCols(20), sampling::normal(20));
  Vector values = exact + 0.1 * sampling::normal(300);
};

}  // namespace

TEST(paths_match_a_solve_for_each_candidate) {
  const Index size = 37;
  const Matrix rows = random_rows(90, size);
  const Matrix normal = gram_of(rows);
  const Vector data = sampling::normal(90);
  const Vector centre = 0.1 * sampling::normal(size);
  const Vector residuals = data - plain_product(rows, centre);
  const detail::Quadratic misfit{centre, plain_product(rows.transpose(), residuals),
                                 residuals.squaredNorm()};
  const Matrix singular = gram_of(random_rows(20, size));
  for (const Matrix& given : {singular, Matrix(singular.diagonal())}) {
    const Matrix prior = given.cols() > 1 ? given : Matrix(given.col(0).asDiagonal());
    detail::CountPath path(normal, given, 0.7, {});
    const detail::Trace counts = path.trace(misfit);
    for (const Index n : {1, 9, 37}) {
      const Textbook expected(rows.leftCols(n), data, prior.topLeftCorner(n, n), 0.7);
      expected.check(counts, n - 1);
      CHECK_NEAR((path.solutions(misfit).col(n - 1).head(n) - expected.solution).norm(), 0, 1e-12);
    }
    const detail::Pencil pencil(normal, given, {});
    const Vector weights = (1 - pencil.seen.array()) / pencil.balance;
    const detail::Trace dampings = detail::filter_trace(
        pencil.seen, weights, pencil.diagonalised(misfit), Eigen::Vector3d(1e-3, 1, 50));
    for (Index k = 0; k < 3; ++k)
      Textbook(rows, data, prior, dampings.values[k]).check(dampings, k);
  }
}

TEST(singular_matrices_are_truncated_or_mended) {
  Matrix rows = random_rows(60, 40);
  rows.col(35) = rows.col(0) - rows.col(3);
  const Matrix normal = gram_of(rows);
  CHECK(detail::CountPath(normal, Vector::Ones(40), 0, {}).size() == 35);
  CHECK(detail::rounding_ridge(normal.topLeftCorner(35, 35), {}) == 0);
  const detail::Pencil pencil(normal, Vector::Ones(40), {});
  CHECK(pencil.ridge > 0 && pencil.ridge < 1e-13 && pencil.seen[0] > 0);
  Matrix factor = normal;
  detail::semidefinite_cholesky(factor, {});
  for (Index k = 1; k < 40; ++k) factor.col(k).head(k).setZero();
  CHECK_NEAR((gram_of(factor.transpose()) - normal).norm(), 0, 1e-11 * normal.norm());
  factor = -normal;
  CHECK_THROWS(std::invalid_argument, detail::semidefinite_cholesky(factor, {}));
}

TEST(cross_validation_distrusts_a_dip_near_interpolation) {
  const Vector score = detail::generalised_cross_validation(
      Eigen::Vector4d(50, 1, 2, 1e-3), Eigen::Vector4d(50, 85, 90, 98), 100, 0);
  CHECK_NEAR(score[0], 2, 1e-15);
  CHECK_NEAR(score[1], 100.0 / 225, 1e-15);
  CHECK(std::isinf(score[2]) && std::isinf(score[3]));
}

TEST(fit_takes_the_lowest_cross_validation_score) {
  const Survey survey;
  FitOptions options;
  options.robust = Robust::none;
  const Fit found = fit(survey.basis, {{survey.at, survey.values, {}}}, options);
  const auto textbook = [&](Index n, double damping) {
    return Textbook(survey.rows.leftCols(n), survey.values, Matrix::Identity(n, n), damping);
  };
  const Index count = found.coefficients.size();
  CHECK(count > 5 && count < 40 && found.damping > 0);
  const double undamped = textbook(count, 0).score;
  for (Index n = 1; n <= 40; ++n) CHECK(textbook(n, 0).score >= undamped);
  const Textbook best = textbook(count, found.damping);
  for (const double factor : {0.01, 0.5, 2.0, 100.0}) {
    CHECK(textbook(count, factor * found.damping).score > best.score);
  }

  const double variance = best.misfit / (300 - best.freedom);
  const Matrix covariance = variance * gram_of(best.gain.transpose());
  CHECK_NEAR((found.coefficients - best.solution).norm(), 0, 1e-8);
  CHECK_NEAR(found.degrees_of_freedom, best.freedom, 1e-8);
  CHECK_NEAR((found.covariance() - covariance).norm(), 0, 1e-8 * covariance.norm());
  const Matrix rows = survey.rows.leftCols(count);
  const Vector spread = plain_product(plain_product(rows, covariance), rows.transpose()).diagonal();
  CHECK_NEAR((found.standard_deviations(survey.basis, survey.at).cwiseAbs2() - spread).norm(), 0,
             1e-8 * spread.norm());
  CHECK_NEAR((found.predict(survey.basis, survey.at) - plain_product(rows, best.solution)).norm(),
             0, 1e-8);
}

TEST(fit_weighs_data_sets_and_takes_a_penalty) {
  const Survey survey;
  Vector sigma = Vector::LinSpaced(300, 0.05, 0.2);
  Vector first = survey.values, second = survey.values;
  first.head(120).setConstant(std::nan(""));
  second.tail(180).setConstant(std::nan(""));
  const FitOptions options{30, 0.3, Robust::none, gram_of(random_rows(50, 40)), {}};
  const Fit found =
      fit(survey.basis, {{survey.at, first, sigma}, {survey.at, second, sigma}}, options);
  const Textbook expected(sigma.cwiseInverse().asDiagonal() * survey.rows.leftCols(30),
                          survey.values.cwiseQuotient(sigma), options.penalty.topLeftCorner(30, 30),
                          0.3);
  CHECK_NEAR((found.coefficients - expected.solution).norm(), 0, 1e-10);
  CHECK_NEAR(found.degrees_of_freedom, expected.freedom, 1e-9);
  CHECK_NEAR(found.misfit, std::sqrt(expected.misfit / 300), 1e-10);
  CHECK_NEAR((found.covariance() - gram_of(expected.gain.transpose())).norm(), 0, 1e-10);
  CHECK(found.weights[0].sum() == 180 && found.weights[1].head(120).sum() == 120);
}

TEST(robust_fits_ignore_outliers) {
  const Survey survey;
  Vector values = survey.values;
  for (Index i = 7; i < 300; i += 20) values[i] += 30;
  const auto error = [&](const Fit& found) {
    return (found.predict(survey.basis, survey.at) - survey.exact).norm();
  };
  FitOptions options;
  options.robust = Robust::none;
  const double clean = error(fit(survey.basis, {{survey.at, survey.values, {}}}, options));
  CHECK(error(fit(survey.basis, {{survey.at, values, {}}}, options)) > 10 * clean);
  for (const Robust scheme : {Robust::huber, Robust::inverse_residual}) {
    options.robust = scheme;
    const Fit found = fit(survey.basis, {{survey.at, values, {}}}, options);
    CHECK(found.converged && error(found) < 2 * clean);
    for (Index i = 7; i < 300; i += 20) CHECK(found.weights[0][i] < 0.02);
  }
}

TEST(robust_scale_is_the_median_size) {
  const Vector residuals = Vector::LinSpaced(4001, -6, 6);
  CHECK_NEAR(detail::robust_deviation(detail::size_histogram(residuals)), 3 / 0.67449, 0.01);
}

TEST(fit_refuses_what_it_cannot_do) {
  const Survey survey;
  const Observations good{survey.at, survey.values, {}};
  const auto fitted = [&](const std::vector<Observations>& data, const FitOptions& options = {}) {
    return fit(survey.basis, data, options);
  };
  CHECK_THROWS(std::invalid_argument, fitted({}));
  CHECK_THROWS(std::invalid_argument, fitted({{survey.at, Vector::Ones(5), {}}}));
  CHECK_THROWS(std::invalid_argument, fitted({{survey.at, survey.values, Vector::Zero(300)}}));
  CHECK_THROWS(std::invalid_argument, fitted({good, {survey.at, good.values, Vector::Ones(300)}}));
  CHECK_THROWS(std::invalid_argument, fitted({good}, {41, {}, Robust::none, {}, {}}));
  CHECK_THROWS(std::invalid_argument, fitted({good}, {{}, -1, Robust::none, {}, {}}));
  CHECK_THROWS(std::invalid_argument,
               fitted({good}, {{}, 1, Robust::none, random_rows(40, 40), {}}));
  const Observations few{survey.at.segment(0, 2), sampling::normal(6), {}};
  CHECK_THROWS(std::runtime_error, fitted({few}, {20, 0, Robust::none, {}, {}}));
  CHECK_THROWS(std::runtime_error, fitted({few}, {20, 1e-9, Robust::none, {}, {}}).covariance());
}
