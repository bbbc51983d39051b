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
    std::optional<scattered::Window> window;
    const auto choose_window = [&](Index shells) {
      double least = to_beat;
      window.reset();
      for (const Index width : {8, 12, 16}) {
        const auto tried = scattered::Window::reaching(accuracy, jets.degree, width);
        const double cost = tried ? scattered::torus_cost(*tried, size, fields, shells) : HUGE_VAL;
        if (cost >= least) continue;
        least = cost;
        window = tried;
      }
      return window.has_value();
    };
    // There are never fewer shells than this, and finding them takes time.
    if (!choose_window(static_cast<Index>(std::sqrt(range.terms(jets.degree, accuracy))))) return;
    scattered::Shells shells(range, jets.degree, accuracy);
    if (!choose_window(shells.size())) return;
    const Index bands = window->circle / 2 / kernels::kBandRings + 2 * thread_count();
    const double bytes = scattered::torus_bytes(*window, bands) + 8.0 * size * (9 + 2 * jets.width);
    if (bytes > 1e8 && bytes > available_memory()) return;
    torus.emplace(lon, lat, radii, *window, range, std::move(shells));
    if (jets.width == 1) return;
    points = {Vector(size), Vector(size), Vector(size), Vector(size), Vector(size)};
    parallel_ranges(size, [&](Index first, Index end) {
      const auto numbers = torus->points.original.segment(first, end - first);
      const Points part =
          Points::from_lon_lat(lon(numbers), lat(numbers), Vector::Ones(end - first));
      for (Vector Points::* array : {&Points::cos_theta, &Points::sin_theta, &Points::cos_phi,
                                     &Points::sin_phi, &Points::radius}) {
        (points.*array).segment(first, end - first) = part.*array;
      }
    });
  }

  RowMatrix interpolate(const VectorView& coefficients, const Progress& progress) const {
    const Matrix values =
        jets.width == 1
            ? torus->forward(coefficients, progress)
            : torus->forward(jets.entries_of(coefficients).middleCols(first_entry, fields),
                             progress);
    RowMatrix result(size, jets.width);
    const Eigen::VectorXi& original = torus->points.original;
    parallel_ranges(size, [&](Index first, Index end) {
      if (jets.width == 1) {
        for (Index i = first; i < end; ++i) result(original[i], 0) = values(i, 0);
        return;
      }
      RowMatrix part = RowMatrix::Zero(end - first, jets.width);
      part.middleCols(first_entry, fields) = values.middleRows(first, end - first);
      if (jets.width > kJetZZ) part.col(kJetZZ) = -part.col(kJetXX) - part.col(kJetYY);
      cartesian_jets_to_local(points.segment(first, end - first), part);
      for (Index i = first; i < end; ++i) result.row(original[i]) = part.row(i - first);
    });
    return result;
  }

  Vector interpolate_transposed(const RowMatrixView& weights, const Progress& progress) const {
    Matrix values(size, fields);
    const Eigen::VectorXi& original = torus->points.original;
    parallel_ranges(size, [&](Index first, Index end) {
      if (jets.width == 1) {
        for (Index i = first; i < end; ++i) values(i, 0) = weights(original[i], 0);
        return;
      }
      RowMatrix part(end - first, jets.width);
      for (Index i = first; i < end; ++i) part.row(i - first) = weights.row(original[i]);
      part = Functionals(points.segment(first, end - first), options.order, std::move(part))
                 .cartesian_weights();
      for (const Index k : {kJetXX, kJetYY}) {
        if (jets.width > kJetZZ) part.col(k) -= part.col(kJetZZ);
      }
      values.middleRows(first, end - first) = part.middleCols(first_entry, fields);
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
  Points points;              // With a torus, their directions in its order, if it needs them.
  RingStarts rings;
  std::optional<scattered::Torus> torus;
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
