#include "sphinverse/harmonics.hpp"

#include "harmonics/series_sums.hpp"
#include "support/require.hpp"

namespace sphinverse {

int degree_of(Index count) {
  const int degree = static_cast<int>(std::lround(std::sqrt(static_cast<double>(count)))) - 1;
  require(count > 0 && coefficient_count(degree) == count,
          "a coefficient vector must have (L+1)^2 entries");
  return degree;
}

RowMatrix synthesize(const VectorView& coefficients, double radius, Sources sources,
                     const Points& points, int order) {
  const JetSeries jets(degree_of(coefficients.size()), radius, sources, order);
  return sum_series(jets, coefficients, points, {}, {});
}

Vector synthesize_adjoint(int degree, double radius, Sources sources, const Points& points,
                          const RowMatrixView& jet_weights) {
  const Index width = jet_weights.cols();
  const int order = width == 1 ? 0 : width == 4 ? 1 : 2;
  require(jet_weights.rows() == points.size() && width == jet_width(order),
          "one row of 1, 4 or 10 jet weights is needed per point");
  return sum_series_adjoint(JetSeries(degree, radius, sources, order), jet_weights, points, {}, {});
}

}  // namespace sphinverse
