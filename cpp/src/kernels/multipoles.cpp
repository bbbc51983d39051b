#include "kernels/multipoles.hpp"

#include "kernels/multipole_jet.hpp"

namespace sphinverse::kernels {
namespace {

// Calls visit(source, point, jet). The slow square roots and divisions have a loop of their own,
// where they overlap. The task is copied, so that the compiler knows that no store changes it.
template <class Series, class Visit>
void visit_multipole_jets(const MultipoleTask task, const Series jet_of, Visit visit) {
  double inverses[kMostMultipolePoints];
  for (Size source = 0; source < task.sources; ++source) {
    const double* axis = task.axes + 3 * source;
    const Vec e[3] = {splat(axis[0]), splat(axis[1]), splat(axis[2])};
    const double offset = task.offsets[source];
    const auto from_source = [&](Size a, Size point) {
      return load(task.xyz + a * task.stride + point) - offset * e[a];
    };
    for (Size point = 0; point < task.points; point += kLanes) {
      const Vec x[3] = {from_source(0, point), from_source(1, point), from_source(2, point)};
      store(inverses + point, inverse_length(x));
    }
    for (Size point = 0; point < task.points; point += kLanes) {
      const Vec x[3] = {from_source(0, point), from_source(1, point), from_source(2, point)};
      visit(source, point, jet_of(e, x, load(inverses + point)));
    }
  }
}

template <class Visit>
void visit_multipoles(const MultipoleTask& task, Visit visit) {
  with_series(task.series, task.order,
              [&](const auto& jet_of) { visit_multipole_jets(task, jet_of, visit); });
}

}  // namespace

template <>
void multipole_rows<kLevel>(const MultipoleTask& task, double* rows, Size component_stride,
                            Size column_stride) {
  visit_multipoles(task, [=](Size source, Size point, const auto& jet) {
    for (Size c = 0; c < task.components; ++c) {
      const double* weights = task.weights + c * jet.kWidth * task.stride + point;
      store_some(rows + source * column_stride + c * component_stride + point,
                 weighted_multipole(jet, weights, task.stride), task.points - point);
    }
  });
}

template <>
void multipole_sum<kLevel>(const MultipoleTask& task, const double* coefficients, double* jets) {
  visit_multipoles(task, [=](Size source, Size point, const auto& jet) {
    const double coefficient = coefficients[source];
    for (Size k = 0; k < jet.kWidth; ++k) {
      double* sum = jets + k * task.stride + point;
      store(sum, load(sum) + coefficient * jet.entry[k]);
    }
  });
}

template <>
void multipole_adjoint<kLevel>(const MultipoleTask& task, double* sums) {
  Vec sum{};
  visit_multipoles(task, [&sum, task, sums](Size source, Size point, const auto& jet) {
    sum += weighted_multipole(jet, task.weights + point, task.stride);
    if (point + kLanes < task.points) return;
    sums[source] += sum_lanes(sum);
    sum = Vec{};
  });
}

}  // namespace sphinverse::kernels
