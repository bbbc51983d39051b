#include "sphinverse/scattered.hpp"

#include "check.hpp"
#include "sampling.hpp"

using namespace sphinverse;

// Each instruction set lays out the bands in its own way, and each accuracy has its own stencil.
TEST(rings_and_interpolation_match_the_direct_sum_and_their_adjoints) {
  const int degree = 37;
  const Index count = 403;
  const Vector lon = 200 * sampling::normal(count);
  Vector lat = Vector::LinSpaced(count, -90, 90);
  Vector radii = 1 + 0.1 * lon.array().sin();
  lat.segment(50, 300).setConstant(-31);
  radii.segment(50, 300).setConstant(1);
  const Points points = Points::from_lon_lat(lon, lat, radii);
  const Vector coefficients = sampling::normal(coefficient_count(degree));
  for (const Sources sources : {Sources::internal, Sources::external}) {
    for (const auto& [order, accuracy] : {std::pair(0, 1e-12), {1, 1e-8}, {2, 1e-5}}) {
      const RowMatrix exact = synthesize(coefficients, 1, sources, points, order);
      const RowMatrix weights = sampling::normal(exact.size()).reshaped(count, exact.cols());
      for (const auto method : {SynthesisMethod::rings, SynthesisMethod::interpolation}) {
        const ScatteredSynthesis plan(degree, 1, sources, lon, lat, radii,
                                      {order, 0, accuracy, method});
        CHECK(plan.method() == method);
        const RowMatrix jets = plan.forward(coefficients);
        CHECK_NEAR((jets - exact).cwiseAbs().maxCoeff(), 0, accuracy * exact.cwiseAbs().maxCoeff());
        CHECK_NEAR(plan.adjoint(weights).dot(coefficients), jets.cwiseProduct(weights).sum(),
                   1e-12 * jets.norm());
      }
    }
  }
}

TEST(every_method_of_synthesis_can_be_cancelled) {
  const Vector ones = Vector::Ones(20);
  const Progress cancel = [](double /*done*/) { throw std::range_error("cancelled"); };
  for (const auto method :
       {SynthesisMethod::direct, SynthesisMethod::rings, SynthesisMethod::interpolation}) {
    const ScatteredSynthesis plan(3, 1, Sources::internal, ones, ones, ones, {0, 0, 1e-6, method});
    CHECK_THROWS(std::range_error, plan.forward(Vector::Ones(16), cancel));
    CHECK_THROWS(std::range_error, plan.adjoint(RowMatrix::Ones(20, 1), cancel));
  }
}
