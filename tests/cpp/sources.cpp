#include "sphinverse/sources.hpp"

#include "check.hpp"
#include "sphinverse/harmonics.hpp"

namespace {

using namespace sphinverse;

// Eleven sensors, which fill no whole number of vectors.
RowMatrix sensors_around_ball() {
  RowMatrix xyz(11, 3);
  for (Index i = 0; i < xyz.rows(); ++i) {
    xyz.row(i) = unit_vector(137.5 * static_cast<double>(i), 80 - 13.0 * static_cast<double>(i));
  }
  return xyz;
}

RowMatrix source_in_ball() { return Eigen::RowVector3d(0.3, -0.2, 0.4); }

void check_source_derivatives(const LeadField& field) {
  const double step = 1e-5;
  const RowMatrix all = field.evaluate(source_in_ball(), true);
  const double size = all.cwiseAbs().maxCoeff();
  for (Index j = 0; j < 3; ++j) {
    RowMatrix ahead = source_in_ball(), behind = ahead;
    ahead(0, j) += step;
    behind(0, j) -= step;
    const RowMatrix after = field.evaluate(ahead, false), before = field.evaluate(behind, false);
    for (Index c = 0; c < field.components(); ++c) {
      for (Index i = 0; i < field.channels(); ++i) {
        CHECK_NEAR(all(4 * c, i), (after(c, i) + before(c, i)) / 2, 1e-7 * size);
        CHECK_NEAR(all(4 * c + 1 + j, i), (after(c, i) - before(c, i)) / (2 * step), 1e-7 * size);
      }
    }
  }
}

}  // namespace

TEST(lead_field_derivatives_match_differences) {
  const RowMatrix xyz = sensors_around_ball();
  for (int order = 0; order <= 2; ++order) {
    const Functionals functionals(Points::from_cartesian(xyz), order,
                                  RowMatrix::Random(xyz.rows(), 2 * jet_width(order)));
    check_source_derivatives(FreeSpaceField(functionals, SourceKind::monopole));
    check_source_derivatives(FreeSpaceField(functionals, SourceKind::dipole));
  }
  const Shells shells{Eigen::Vector3d(0.8, 0.9, 1.1), Eigen::Vector3d(0.3, 0.01, 0.4)};
  check_source_derivatives(ElectrodeField(xyz, shells));
  check_source_derivatives(CoilField(xyz, RowMatrix::Random(11, 3), {0, 1, 5, 11}));
}

TEST(source_coefficients_sum_to_the_potential) {
  const RowMatrix xyz = sensors_around_ball(), moment = Eigen::RowVector3d(1, 2, -1);
  const Vector coefficients = source_coefficients(source_in_ball(), moment, 60, 0.9);
  const RowMatrix sums =
      synthesize(coefficients, 0.9, Sources::internal, Points::from_cartesian(xyz), 0);
  for (Index i = 0; i < xyz.rows(); ++i) {
    const Eigen::RowVector3d offset = xyz.row(i) - source_in_ball().row(0);
    CHECK_NEAR(sums(i, 0), offset.dot(moment.row(0)) / std::pow(offset.norm(), 3), 1e-12);
  }
}

TEST(rational_functions_are_their_own_approximants) {
  const std::complex<double> a(0.5, 0.2), b(-0.3, -0.4);
  ComplexRows simple(1, 80), triple(1, 80);
  for (int k = 0; k < 80; ++k) {
    simple(0, k) = std::pow(a, k) + 0.5 * std::pow(b, k);
    triple(0, k) = (1.0 + k * (0.3 + 0.7 * k)) * std::pow(a, k);
  }
  const RationalApproximants one = add_pole(simple, ComplexRows(1, 0), 1);
  const RationalApproximants two = add_pole(simple, one.poles, 1);
  CHECK(one.errors[0] > 0.01);
  CHECK_NEAR(std::abs(two.poles(0, 0) + two.poles(0, 1) - a - b), 0, 1e-12);
  CHECK_NEAR(std::abs(two.poles(0, 0) * two.poles(0, 1) - a * b), 0, 1e-12);
  CHECK_NEAR(std::abs(add_pole(triple, ComplexRows(1, 0), 3).poles(0, 0) - a), 0, 1e-12);
  CHECK(add_pole(ComplexRows::Zero(1, 5), ComplexRows(1, 0), 3).sensitivities(0, 0) == 1e15);
  const ComplexRows near = ComplexRows::Constant(1, 1, a + 0.01);
  CHECK_NEAR(std::abs(move_poles(triple, near, 3).poles(0, 0) - a), 0, 1e-12);
}

TEST(source_arguments_are_checked) {
  const RowMatrix xyz = sensors_around_ball();
  const Shells small{Eigen::Vector2d(0.25, 0.5), Eigen::Vector2d(1, 1)};
  CHECK_THROWS(std::invalid_argument, ElectrodeField(xyz, small).evaluate(source_in_ball(), false));
  CHECK_THROWS(std::invalid_argument, ElectrodeField(xyz, Shells{}));
  CHECK_THROWS(std::invalid_argument, CoilField(xyz, xyz, {0, 12}));
  CHECK_THROWS(std::invalid_argument,
               add_pole(ComplexRows::Ones(1, 4), ComplexRows::Ones(1, 1), 1));
}
