#include "sphinverse/scattered.hpp"

#include <limits>
#include <optional>
#include <utility>

#include "harmonics/series_sums.hpp"
#include "scattered/costs.hpp"
#include "scattered/torus.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

// Beyond exp() of this, a radial factor may overflow although its coefficients are small or zero.
constexpr double kLargestLogFactor = 500;
// The Hessian has no trace, so that V_zz needs no grid.
constexpr Index kJetXX = 4, kJetYY = 7, kJetZZ = 9;

void check_synthesis(const VectorView& lon, const VectorView& lat, const VectorView& radii,
                     const SynthesisOptions& options) {
  require(options.lowest_order >= 0 && options.lowest_order <= options.order,
          "the lowest order must lie between 0 and the order");
  require(options.accuracy >= 1e-12 && options.accuracy <= 0.01,
          "the accuracy must lie between 1e-12 and 0.01");
  require(lat.size() == lon.size() && radii.size() == lon.size(),
          "lon, lat and radius must have the same length");
  require(lon.size() <= std::numeric_limits<int>::max(), "take at most 2^31 - 1 points at a time");
  parallel_ranges(lon.size(), [&](Index first, Index end) {
    bool valid = true;
    for (Index i = first; i < end; ++i) {
      valid &= std::isfinite(lon[i] + radii[i]) && std::abs(lat[i]) <= 90 && radii[i] > 0;
    }
    require(valid,
            "points need finite coordinates, latitudes within 90 degrees and positive radii");
  });
}

bool starts_ring(const VectorView& lat, const VectorView& radii, Index i) {
  return i == 0 || lat[i] != lat[i - 1] || radii[i] != radii[i - 1];
}

}  // namespace

struct ScatteredSynthesis::Plan {
  Plan(const JetSeries& series, const VectorView& lon, const VectorView& lat,
       const VectorView& radii, const SynthesisOptions& given)
      : jets(series),
        options(given),
        size(lon.size()),
        first_entry(given.lowest_order == 0 ? 0 : jet_width(given.lowest_order - 1)),
        fields(std::min(jets.width, kJetZZ) - first_entry) {
    Index ring_count = 0;
    for (Index i = 0; i < size; ++i) ring_count += starts_ring(lat, radii, i) ? 1 : 0;
    const double by_points = scattered::direct_cost(jets, size);
    const double by_rings = scattered::ring_cost(jets, size, ring_count);
    SynthesisMethod& method = options.method;
    const bool choose = method == SynthesisMethod::quickest;
    if (size > 0 && (choose || method == SynthesisMethod::interpolation)) {
      plan_torus(lon, lat, radii, choose ? std::min(by_points, by_rings) : HUGE_VAL);
    }
    if (torus) {
      method = SynthesisMethod::interpolation;
      return;
    }
    points = Points::from_lon_lat(lon, lat, radii);
    const bool on_rings = choose ? by_rings < by_points : method == SynthesisMethod::rings;
    method = on_rings ? SynthesisMethod::rings : SynthesisMethod::direct;
    for (Index i = 0; i <= size && on_rings && size > 0; ++i) {
      if (i == size || starts_ring(lat, radii, i)) rings.push_back(i);
    }
  }

  // Makes the torus, if it costs less than `to_beat` and fits in memory.
  void plan_torus(const VectorView& lon, const VectorView& lat, const VectorView& radii,
                  double to_beat) {
    const scattered::RadialRange range{jets.radius, radii.minCoeff(), radii.maxCoeff(),
                                       jets.sources};
    if (range.log_factor(jets.degree) > kLargestLogFactor) return;
    // Half of the error is the window's, and half that of the shells.
    const double accuracy = options.accuracy / 2;
    const auto best_window = [&](Index shells) {
      std::optional<scattered::Window> best;
      double least = to_beat;
      for (const Index width : {8, 12, 16}) {
        const auto tried = scattered::Window::reaching(accuracy, jets.degree, width);
        const double cost = tried ? scattered::torus_cost(*tried, size, fields, shells) : HUGE_VAL;
        if (cost >= least) continue;
        least = cost;
        best = tried;
      }
      return best;
    };
    // Finding the shells takes time, so first try with a low guess at their number.
    if (!best_window(static_cast<Index>(std::sqrt(range.terms(jets.degree, accuracy))))) return;
    scattered::Shells shells(range, jets.degree, accuracy);
    const std::optional<scattered::Window> window = best_window(shells.size());
    if (!window) return;
    const Index bands = window->circle / 2 / kernels::kBandRings + 2 * thread_count();
    const double bytes = scattered::torus_bytes(*window, bands) + 8.0 * size * (9 + 2 * jets.width);
    if (bytes > 1e8 && bytes > available_memory()) return;
    scattered::SortedPoints sorted(lon, lat, radii, *window,
                                   shells.series.size() > 0 ? &range : nullptr, jets.width > 1);
    torus = std::make_unique<scattered::Torus>(*window, std::move(shells), std::move(sorted));
  }

  // Calls visit(i, row) for the rows of the sorted points from `first`, which lie far apart.
  template <class Number, class Visit>
  void for_each_row(Number* rows, Index stride, Index first, Index count, Visit visit) const {
    constexpr Index kAhead = 16;
    const int* original = torus->points.original.data() + first;
    for (Index i = 0; i < count; ++i) {
      kernels::prefetch_line(rows + original[std::min(i + kAhead, count - 1)] * stride);
      visit(i, rows + original[i] * stride);
    }
  }

  RowMatrix interpolate(const VectorView& coefficients, const Progress& progress) const {
    const Matrix values =
        jets.width == 1
            ? torus->forward(coefficients, progress)
            : torus->forward(jets.entries_of(coefficients).middleCols(first_entry, fields),
                             progress);
    RowMatrix result(size, jets.width);
    prefer_huge_pages(result.data(), result.size());
    const Index width = jets.width;
    parallel_ranges(size, [&](Index first, Index end) {
      const Index count = end - first;
      RowMatrix part = RowMatrix::Zero(count, width);
      for (Index k = 0; k < fields; ++k)
        part.col(first_entry + k) = values.col(k).segment(first, count);
      if (width > kJetZZ) part.col(kJetZZ) = -part.col(kJetXX) - part.col(kJetYY);
      if (width > 1) cartesian_jets_to_local(torus->points.directions.segment(first, count), part);
      for_each_row(result.data(), width, first, count, [&](Index i, double* row) {
        for (Index k = 0; k < width; ++k) row[k] = part(i, k);
      });
    });
    return result;
  }

  Vector interpolate_transposed(const RowMatrixView& weights, const Progress& progress) const {
    Matrix values(size, fields);
    prefer_huge_pages(values.data(), values.size());
    const Index width = jets.width;
    parallel_ranges(size, [&](Index first, Index end) {
      const Index count = end - first;
      RowMatrix part(count, width);
      for_each_row(weights.data(), weights.outerStride(), first, count,
                   [&](Index i, const double* row) {
                     for (Index k = 0; k < width; ++k) part(i, k) = row[k];
                   });
      if (width > 1) {
        part = Functionals(torus->points.directions.segment(first, count), options.order,
                           std::move(part))
                   .cartesian_weights();
      }
      for (const Index k : {kJetXX, kJetYY}) {
        if (width > kJetZZ) part.col(k) -= part.col(kJetZZ);
      }
      for (Index k = 0; k < fields; ++k)
        values.col(k).segment(first, count) = part.col(first_entry + k);
    });
    if (jets.width == 1) return torus->adjoint(values, progress);
    Matrix entries = Matrix::Zero(coefficient_count(jets.degree), jets.width);
    entries.middleCols(first_entry, fields) = torus->adjoint(values, progress);
    return jets.entries_of_transposed(std::move(entries));
  }

  JetSeries jets;
  SynthesisOptions options;
  Index size;
  Index first_entry, fields;  // The jet entries that are interpolated.
  Points points;              // Unless the torus has them.
  RingStarts rings;
  std::unique_ptr<const scattered::Torus> torus;
};

ScatteredSynthesis::ScatteredSynthesis(int degree, double radius, Sources sources,
                                       const VectorView& lon, const VectorView& lat,
                                       const VectorView& radii, const SynthesisOptions& options) {
  const JetSeries jets(degree, radius, sources, options.order);
  check_synthesis(lon, lat, radii, options);
  plan_ = std::make_shared<Plan>(jets, lon, lat, radii, options);
}

SynthesisMethod ScatteredSynthesis::method() const { return plan_->options.method; }

RowMatrix ScatteredSynthesis::forward(const VectorView& coefficients,
                                      const Progress& progress) const {
  const Plan& plan = *plan_;
  require(coefficients.size() == coefficient_count(plan.jets.model_degree),
          "the number of coefficients does not match the degree");
  if (plan.torus) return plan.interpolate(coefficients, progress);
  RowMatrix jets = sum_series(plan.jets, coefficients, plan.points, plan.rings, progress);
  jets.leftCols(plan.first_entry).setZero();
  return jets;
}

Vector ScatteredSynthesis::adjoint(const RowMatrixView& jet_weights,
                                   const Progress& progress) const {
  const Plan& plan = *plan_;
  require(jet_weights.rows() == plan.size && jet_weights.cols() == plan.jets.width,
          "one row of jet weights of the plan's order is needed per point");
  if (plan.torus) return plan.interpolate_transposed(jet_weights, progress);
  RowMatrix wanted = jet_weights;
  wanted.leftCols(plan.first_entry).setZero();
  return sum_series_adjoint(plan.jets, wanted, plan.points, plan.rings, progress);
}

}  // namespace sphinverse
