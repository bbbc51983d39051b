#include "kernels/series.hpp"

#include "kernels/scaled.hpp"

namespace sphinverse::kernels {
namespace {

// What each point carries from one order to the next.
struct Sectorals {
  double value[kSeriesTile], scale[kSeriesTile], cos[kSeriesTile], sin[kSeriesTile];

  explicit Sectorals(const SeriesTask& task) {
    for (Size p = 0; p < kSeriesTile; ++p) {
      value[p] = task.first[p];
      scale[p] = sin[p] = 0;
      cos[p] = 1;
    }
  }

  void advance(const SeriesTask& task, Size m) {
    for (Size p = 0; p < task.count; p += kLanes) {
      const Vec next =
          load(value + p) * load(task.ratio + p) * load(task.sin_theta + p) * task.sectoral[m];
      Vec next_scale = load(scale + p);
      store(value + p, next * rescaling(next, next_scale));
      store(scale + p, next_scale);
      const Vec c = load(cos + p);
      const Vec s = load(sin + p);
      store(cos + p, c * load(task.cos_phi + p) - s * load(task.sin_phi + p));
      store(sin + p, s * load(task.cos_phi + p) + c * load(task.sin_phi + p));
    }
  }
};

// Calls use(step, U) for each degree of one order, with U at Group vectors of points from `first`.
template <Size Group, class Use>
[[gnu::always_inline]] inline void walk_degrees(const SeriesTask& task, const Sectorals& sectorals,
                                                Size first, const double* alpha, Size steps,
                                                Use use) {
  Vec current[Group], previous[Group], scale[Group], linear[Group], squared[Group];
  for (Size g = 0; g < Group; ++g) {
    const Size p = first + g * kLanes;
    current[g] = load(sectorals.value + p);
    previous[g] = Vec{};
    scale[g] = load(sectorals.scale + p);
    linear[g] = load(task.ratio + p) * load(task.cos_theta + p);
    squared[g] = -load(task.ratio + p) * load(task.ratio + p);
  }
  const auto recur = [&](Size step) {
    for (Size g = 0; g < Group; ++g) {
      const Vec older = squared[g] * previous[g];
      previous[g] = current[g];
      current[g] = alpha[step + 1] * linear[g] * current[g] + older;
    }
  };
  Size step = 0;
  while (step < steps) {
    Vec visible[Group];
    Vec any_scale{};
    Vec any_visible{};
    for (Size g = 0; g < Group; ++g) {
      visible[g] = visibility(scale[g]);
      any_scale += absolute(scale[g]);
      any_visible += visible[g];
    }
    if (!any_scaled(any_scale)) break;
    const bool contributes = sum_lanes(any_visible) > 0;
    for (const Size end = smaller(steps, step + kStepsPerCheck); step < end; ++step) {
      if (contributes) {
        Vec shown[Group];
        for (Size g = 0; g < Group; ++g) shown[g] = current[g] * visible[g];
        use(step, shown);
      }
      recur(step);
    }
    for (Size g = 0; g < Group; ++g) {
      const Vec factor = lifting(current[g], scale[g]);
      current[g] *= factor;
      previous[g] *= factor;
    }
  }
  for (; step < steps; ++step) {
    use(step, current);
    recur(step);
  }
}

// Calls visit(the amplitude, its place in a vector) for one order at a vector of rings from p.
template <Size Fields, class Visit>
void for_each_amplitude(const SeriesTask& task, Size p, Size m, Visit visit) {
  for (Size i = 0; i < kLanes; ++i) {
    double* amplitudes = task.amplitudes + ((p + i) * (task.degree + 1) + m) * 2 * Fields;
    for (Size k = 0; k < 2 * Fields; ++k) visit(amplitudes[k], k * kLanes + i);
  }
}

template <Size Fields, Size Group>
void forward(const SeriesTask& task) {
  std::memset(task.values, 0, sizeof(double) * Fields * kSeriesTile);
  Sectorals sectorals(task);
  Size offset = 0;
  for (Size m = 0; m <= task.degree; offset += task.degree - m + 1, ++m) {
    if (m > 0) sectorals.advance(task, m);
    const double* terms = task.terms + offset * 2 * Fields;
    for (Size first = 0; first < task.count; first += Group * kLanes) {
      Vec sums[Group][2 * Fields] = {};
      walk_degrees<Group>(task, sectorals, first, task.alpha + offset, task.degree - m + 1,
                          [&](Size step, const Vec* u) {
                            for (Size k = 0; k < 2 * Fields; ++k) {
                              const double term = terms[step * 2 * Fields + k];
                              for (Size g = 0; g < Group; ++g) sums[g][k] += term * u[g];
                            }
                          });
      for (Size g = 0; g < Group; ++g) {
        const Size p = first + g * kLanes;
        if (task.amplitudes != nullptr) {
          double lanes[2 * Fields * kLanes];
          for (Size k = 0; k < 2 * Fields; ++k) store(lanes + k * kLanes, sums[g][k]);
          for_each_amplitude<Fields>(task, p, m, [&](double& kept, Size j) { kept = lanes[j]; });
          continue;
        }
        for (Size f = 0; f < Fields; ++f) {
          double* value = task.values + f * kSeriesTile + p;
          store(value, load(value) + sums[g][2 * f] * load(sectorals.cos + p) +
                           sums[g][2 * f + 1] * load(sectorals.sin + p));
        }
      }
    }
  }
}

template <Size Fields, Size Group>
void adjoint(const SeriesTask& task) {
  Sectorals sectorals(task);
  double* const sums = task.scratch;
  Size offset = 0;
  for (Size m = 0; m <= task.degree; offset += task.degree - m + 1, ++m) {
    if (m > 0) sectorals.advance(task, m);
    const Size steps = task.degree - m + 1;
    std::memset(sums, 0, sizeof(Vec) * steps * 2 * Fields);
    for (Size first = 0; first < task.count; first += Group * kLanes) {
      Vec weights[Group][2 * Fields];
      for (Size g = 0; g < Group; ++g) {
        const Size p = first + g * kLanes;
        if (task.amplitudes != nullptr) {
          double lanes[2 * Fields * kLanes];
          for_each_amplitude<Fields>(task, p, m, [&](double kept, Size j) { lanes[j] = kept; });
          for (Size k = 0; k < 2 * Fields; ++k) weights[g][k] = load(lanes + k * kLanes);
          continue;
        }
        for (Size f = 0; f < Fields; ++f) {
          weights[g][2 * f] = load(task.values + f * kSeriesTile + p) * load(sectorals.cos + p);
          weights[g][2 * f + 1] = load(task.values + f * kSeriesTile + p) * load(sectorals.sin + p);
        }
      }
      walk_degrees<Group>(task, sectorals, first, task.alpha + offset, steps,
                          [&](Size step, const Vec* u) {
                            for (Size k = 0; k < 2 * Fields; ++k) {
                              double* target = sums + (step * 2 * Fields + k) * kLanes;
                              Vec sum = load(target);
                              for (Size g = 0; g < Group; ++g) sum += weights[g][k] * u[g];
                              store(target, sum);
                            }
                          });
    }
    double* terms = task.terms + offset * 2 * Fields;
    for (Size k = 0; k < steps * 2 * Fields; ++k) terms[k] += sum_lanes(load(sums + k * kLanes));
  }
}

}  // namespace

template <>
void sum_series<kLevel>(const SeriesTask& task) {
  const FlushToZero flush;
  if (task.fields == 1) return forward<1, 2>(task);
  if (task.fields == 4) return forward<4, 1>(task);
  forward<6, 1>(task);
}

template <>
void sum_series_adjoint<kLevel>(const SeriesTask& task) {
  const FlushToZero flush;
  if (task.fields == 1) return adjoint<1, 2>(task);
  if (task.fields == 4) return adjoint<4, 1>(task);
  adjoint<6, 1>(task);
}

}  // namespace sphinverse::kernels
