#include "transforms/order_batch.hpp"

#include <algorithm>

#include "harmonics/recurrence.hpp"
#include "support/require.hpp"

namespace sphinverse::transforms {
namespace {

constexpr Size kSeries = 2;
// How far ahead coefficients are prefetched.
constexpr Size kDegreesAhead = 6;
// dP_l0/dθ = -√(l(l+1)/2) P_l1
constexpr double kZonalSlope = -0.70710678118654752440;

// An odd number of cache lines, so that the columns spread over the cache.
Size column_length(const Transform& transform) {
  return ((transform.degree + 2 + kernels::kSeriesPadding) / 16 + 1) * 16 + 8;
}

}  // namespace

Size set_size(const Transform& transform) {
  return coefficient_count(transform.degree) * (transform.tables ? 2 : 1);
}

DegreeTables::DegreeTables(Size degree)
    : sectoral(degree + 2),
      root(2 * degree + 3),
      eps_factor(degree + 3),
      gradient_norm(degree + 3) {
  sectoral[0] = kFirstHarmonic;
  for (Size m = 1; m < sectoral.size(); ++m) sectoral[m] = sectoral[m - 1] * sectoral_factor(m);
  for (Size n = 0; n < root.size(); ++n) root[n] = std::sqrt(n);
  eps_factor[0] = gradient_norm[0] = 0;
  for (Size l = 1; l < eps_factor.size(); ++l) {
    eps_factor[l] = 1 / std::sqrt(4.0 * l * l - 1);
    gradient_norm[l] = 1 / std::sqrt(l * (l + 1.0));
  }
}

OrderBatch::OrderBatch(const Transform& transform, const DegreeTables& tables)
    : transform_(transform), tables_(tables), columns_(workspace_size(transform)) {}

Size OrderBatch::workspace_size(const Transform& transform) {
  return 2 * (transform.vector ? 2 * kBatchOrders + 1 : kBatchOrders) * column_length(transform);
}

void OrderBatch::select(Component component, Size first_order) {
  component_ = component;
  first_ = first_order;
  end_ = std::min<Size>(first_ + kBatchOrders, transform_.degree + 1);
}

double* OrderBatch::column(Size set, Size m, Size sine) const {
  const Size place = set * kBatchOrders + (set == kSeries ? 0 : m - first_);
  return columns_.data() + (2 * place + sine) * column_length(transform_);
}

inline double OrderBatch::eps(Size l, Size m) const {
  return tables_.root[l - m] * tables_.root[l + m] * tables_.eps_factor[l];
}

// Calls visit(place among all coefficients, its entry in the columns).
template <class Visit>
void OrderBatch::for_each_coefficient(const double* coefficients, Visit visit) const {
  const Size size = transform_.degree + 1;
  const Size stride = 2 * column_length(transform_);
  const Size sine_step = transform_.tables ? 1 : -1;
  for (Size set = 0; set < (component_ == Component::radial ? 1 : 2); ++set) {
    const Size part = set == 0 ? static_cast<Size>(component_) : 3 - static_cast<Size>(component_);
    double* cosines = column(set, first_, 0);
    double* sines = column(set, first_, 1);
    const Size start = part * set_size(transform_);
    const auto row = [&](Size l) { return start + (transform_.tables ? l * size : l * l + l); };
    const Size to_sines = transform_.tables ? size * size : 0;
    for (Size l = first_; l < size; ++l) {
      const double* ahead = coefficients + row(std::min(l + kDegreesAhead, size - 1));
      for (const Size m : {first_, (first_ + end_) / 2, end_ - 1}) {
        kernels::prefetch_line(ahead + std::min(m, l));
        kernels::prefetch_line(ahead + to_sines + sine_step * std::min(m, l));
      }
      const Size cosine = row(l);
      const Size sine = cosine + to_sines;
      const Size end = std::min(end_, l + 1);
      for (Size m = first_; m < end; ++m) visit(cosine + m, cosines[(m - first_) * stride + l]);
      for (Size m = std::max<Size>(first_, 1); m < end; ++m) {
        visit(sine + sine_step * m, sines[(m - first_) * stride + l]);
      }
    }
  }
}

void OrderBatch::read(const double* coefficients) {
  bool finite = true;
  for_each_coefficient(coefficients, [&](Size place, double& entry) {
    entry = coefficients[place];
    finite &= std::isfinite(entry);
  });
  require(finite, "the coefficients must be finite");
}

void OrderBatch::write(double* coefficients) {
  if (component_ == Component::east) {
    for_each_coefficient(coefficients,
                         [=](Size place, double entry) { coefficients[place] += entry; });
  } else {
    for_each_coefficient(coefficients,
                         [=](Size place, double entry) { coefficients[place] = entry; });
  }
}

Size OrderBatch::describe(Size m, kernels::RingLegendreTask& task) {
  const bool radial = component_ == Component::radial;
  task.frequency = m;
  task.order = radial ? m : std::max<Size>(m, 1);
  task.degree = transform_.degree + (radial ? 0 : 1);
  task.sectoral = tables_.sectoral[task.order];
  task.cos_terms = column(radial ? 0 : kSeries, m, 0) + task.order;
  task.sin_terms = column(radial ? 0 : kSeries, m, 1) + task.order;
  return radial ? m : std::abs(m - 1);
}

// South is ∂S/∂θ - ∂T/∂φ / sin θ, and east is ∂T/∂θ + ∂S/∂φ / sin θ.
void OrderBatch::make_series(Size m) {
  const Size degree = transform_.degree;
  const bool radial = component_ == Component::radial;
  const double* norm = tables_.gradient_norm.data();
  for (Size sine = 0; sine < 2; ++sine) {
    double* series = column(radial ? 0 : kSeries, m, sine);
    const bool absent = m == 0 && sine == 1;
    std::fill(series + (absent ? 0 : degree + 1), series + column_length(transform_), 0.0);
    if (radial || absent) continue;
    const double* along = column(0, m, sine);
    if (m == 0) {
      for (Size l = 1; l <= degree; ++l) series[l] = kZonalSlope * along[l];
      continue;
    }
    const double* across = column(1, m, 1 - sine);
    const double turn = (component_ == Component::east) == (sine == 0) ? m : -m;
    for (Size l = m; l <= degree; ++l) series[l] = turn * norm[l] * across[l];
    for (Size l = m; l <= degree; ++l) series[l + 1] += l * eps(l + 1, m) * norm[l] * along[l];
    for (Size l = m + 1; l <= degree; ++l) {
      series[l - 1] -= (l + 1) * eps(l, m) * norm[l] * along[l];
    }
  }
}

void OrderBatch::absorb_series(Size m) {
  if (component_ == Component::radial) return;
  const Size degree = transform_.degree;
  const double* norm = tables_.gradient_norm.data();
  if (m == 0) {
    const double* series = column(kSeries, 0, 0);
    double* along = column(0, 0, 0);
    for (Size l = 0; l <= degree; ++l) along[l] = l == 0 ? 0 : kZonalSlope * series[l];
    std::fill_n(column(1, 0, 0), degree + 1, 0.0);
    return;
  }
  for (Size sine = 0; sine < 2; ++sine) {
    double* series = column(kSeries, m, sine);
    double* along = column(0, m, sine);
    double* across = column(1, m, 1 - sine);
    const double turn = (component_ == Component::east) == (sine == 0) ? m : -m;
    series[m - 1] = 0;
    for (Size l = m; l <= degree; ++l) {
      across[l] = turn * norm[l] * series[l];
      along[l] =
          norm[l] * (l * eps(l + 1, m) * series[l + 1] - (l + 1) * eps(l, m) * series[l - 1]);
    }
  }
}

}  // namespace sphinverse::transforms
