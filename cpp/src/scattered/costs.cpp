#include "scattered/costs.hpp"

#include "scattered/torus.hpp"
#include "support/dispatch.hpp"

namespace sphinverse::scattered {
namespace {

// One multiply-add in each lane of a vector, over the number of lanes.
double lane_cost() {
  switch (active_level()) {
    case kernels::Level::avx512:
      return 0.04;
    case kernels::Level::avx2:
      return 0.06;
    default:
      return 0.2;
  }
}

// Each pass over the series has a recurrence of its own.
double steps_per_term(const JetSeries& jets) { return 2.0 * jets.width + (jets.width > 4 ? 8 : 4); }

}  // namespace

double direct_cost(const JetSeries& jets, Index points) {
  const double orders = jets.degree + 1.0;
  const double terms = orders * orders / 2;
  return terms * (15 + 20.0 * jets.width) +
         points * (60 + (terms + 10 * orders) * steps_per_term(jets) * lane_cost());
}

double ring_cost(const JetSeries& jets, Index points, Index rings) {
  const double along = (jets.degree + 1.0) * steps_per_term(jets) * lane_cost();
  return direct_cost(jets, rings) + rings * (1000 + 16 * along) + points * (60 + along);
}

double torus_cost(const Window& window, Index points, Index fields, Index shells) {
  const double orders = window.degree + 1.0;
  const double cells = 0.5 * window.circle * window.circle;
  const double grid = 0.75 * coarse_rings(window.degree) * orders * orders * lane_cost() +
                      cells * (3 + 60 * lane_cost());
  const double stencil = 2.0 * window.width * (window.width + 8) * lane_cost();
  return 3e5 + points * (fields > 1 ? 110 : 40) +
         fields * (points * 15.0 + shells * (grid + points * stencil));
}

}  // namespace sphinverse::scattered
