#include "sphinverse/harmonics.hpp"

#include <array>
#include <vector>

#include "harmonics/harmonic_derivative.hpp"
#include "harmonics/recurrence.hpp"
#include "kernels/series.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

using kernels::kSeriesTile;

// Jet entry k > 0 is the derivative of entry `parent` along `axis`.
struct Derivation {
  int parent, axis;
};
constexpr std::array<Derivation, 10> kDerivations = {
    {{0, 0}, {0, 0}, {0, 1}, {0, 2}, {1, 0}, {1, 1}, {1, 2}, {2, 1}, {2, 2}, {3, 2}}};

// The series of all Cartesian jet entries: their recurrence, and the kernels' layout of them.
class Series {
 public:
  Series(int degree, double radius, Sources sources, int order)
      : model_degree_(degree),
        degree_(degree + (sources == Sources::internal ? order : 0)),
        width_(jet_width(order)),
        radius_(radius),
        sources_(sources) {
    require(std::isfinite(radius) && radius > 0, "the reference radius must be positive");
    require_memory(8.0 * coefficient_count(degree_) * (2 * width_ + 1),
                   "Synthesis to degree " + std::to_string(degree), "lower the degree");
    sectoral_ = Vector::Zero(degree_ + 1);
    alpha_ = Vector::Zero(term_count() + 1);
    norm_.resize(term_count());
    for (Index m = 0, k = 0; m <= degree_; ++m) {
      if (m > 0) sectoral_[m] = sectoral_factor(m);
      norm_[k++] = 1;
      double last = 0;
      for (Index l = m + 1; l <= degree_; ++l, ++k) {
        const double a = recurrence_factor(l, m);
        norm_[k] = l == m + 1 ? 1 : norm_[k - 2] * a / last;
        alpha_[k] = a * norm_[k - 1] / norm_[k];
        last = a;
      }
    }
  }

  Index term_count() const { return (degree_ + 1) * (degree_ + 2) / 2; }
  Vector zero_terms() const { return Vector::Zero(term_count() * 2 * width_); }

  Vector terms_of(const VectorView& coefficients) const {
    Matrix entries = Matrix::Zero(coefficient_count(degree_), width_);
    entries.col(0).head(coefficients.size()) = coefficients;
    for (Index k = 1; k < width_; ++k) {
      derive(k, [&](Index target, Index source, double factor) {
        entries(target, k) += factor * entries(source, kDerivations[k].parent);
      });
    }
    Vector terms = zero_terms();
    for_each_term([&](Index term, Index index, Index k, double norm) {
      terms[term] = entries(index, k) * norm;
    });
    return terms;
  }

  Vector terms_of_transposed(const Vector& terms) const {
    Matrix entries(coefficient_count(degree_), width_);
    for_each_term([&](Index term, Index index, Index k, double norm) {
      entries(index, k) = terms[term] * norm;
    });
    for (Index k = width_ - 1; k > 0; --k) {
      derive(k, [&](Index target, Index source, double factor) {
        entries(source, kDerivations[k].parent) += factor * entries(target, k);
      });
    }
    return entries.col(0).head(coefficient_count(model_degree_));
  }

  // Runs `kernel` on at most kSeriesTile points; `values` has one column per jet entry.
  template <class Kernel>
  void run(const Points& tile, double* terms, Matrix& values, double* scratch,
           Kernel kernel) const {
    const Index n = tile.size();
    Matrix padded = Matrix::Zero(kSeriesTile, 6);
    padded.topLeftCorner(n, 4) << tile.cos_theta, tile.sin_theta, tile.cos_phi, tile.sin_phi;
    for (Index i = 0; i < n; ++i) {
      const bool internal = sources_ == Sources::internal;
      padded(i, 4) = internal ? radius_ / tile.radius[i] : tile.radius[i] / radius_;
      padded(i, 5) = kFirstHarmonic * (internal ? padded(i, 4) : 1);
    }
    for (Index first = 0; first < width_; first += fields_from(first)) {
      kernel(kernels::SeriesTask{degree_, fields_from(first), sectoral_.data(), alpha_.data(), n,
                                 &padded(0, 0), &padded(0, 1), &padded(0, 2), &padded(0, 3),
                                 &padded(0, 4), &padded(0, 5), terms + term_count() * 2 * first,
                                 &values(0, first), scratch});
    }
  }

  Index scratch_size() const { return (degree_ + 1) * 12 * kernels::kMaxLanes; }

 private:
  // The Hessian takes a pass of its own: ten fields would not fit in the registers.
  Index fields_from(Index first) const { return first == 0 ? std::min<Index>(width_, 4) : 6; }

  template <class Term>
  void derive(Index k, Term term) const {
    const bool grown = kDerivations[k].parent > 0 && sources_ == Sources::internal;
    const double per_metre = 1 / radius_;
    for_each_derivative_term(
        model_degree_ + (grown ? 1 : 0), sources_, kDerivations[k].axis,
        [&](Index target, Index source, double f) { term(target, source, f * per_metre); });
  }

  // Calls visit(place in the terms, coefficient index, jet entry, rescaling of the recurrence).
  template <class Visit>
  void for_each_term(Visit visit) const {
    for (Index first = 0; first < width_; first += fields_from(first)) {
      Index place = term_count() * 2 * first;
      for (Index m = 0, term = 0; m <= degree_; ++m) {
        for (Index l = m; l <= degree_; ++l, ++term) {
          for (Index k = first; k < first + fields_from(first); ++k, place += 2) {
            visit(place, coefficient_index(l, m), k, norm_[term]);
            if (m > 0) visit(place + 1, coefficient_index(l, -m), k, norm_[term]);
          }
        }
      }
    }
  }

  Index model_degree_, degree_, width_;
  double radius_;
  Sources sources_;
  Vector sectoral_, alpha_, norm_;
};

// Points per tile: fewer than a full tile where that keeps every thread busy.
Index tile_size(Index points) {
  const Index share = ceil_divide(points, thread_count() * 16) * 16;
  return std::clamp<Index>(share, 16, kSeriesTile);
}

}  // namespace

int degree_of(Index count) {
  const int degree = static_cast<int>(std::lround(std::sqrt(static_cast<double>(count)))) - 1;
  require(count > 0 && coefficient_count(degree) == count,
          "a coefficient vector must have (L+1)^2 entries");
  return degree;
}

RowMatrix synthesize(const VectorView& coefficients, double radius, Sources sources,
                     const Points& points, int order) {
  require(order >= 0 && order <= 2, "the derivative order must be 0, 1 or 2");
  const Series series(degree_of(coefficients.size()), radius, sources, order);
  Vector terms = series.terms_of(coefficients);
  RowMatrix jets(points.size(), jet_width(order));
  const Index step = tile_size(points.size());
  parallel_for(ceil_divide(points.size(), step), [&](Index item, int /*worker*/) {
    const Points tile = points.segment(item * step, std::min(step, points.size() - item * step));
    Matrix values(kSeriesTile, jets.cols());
    series.run(tile, terms.data(), values, nullptr, [](const kernels::SeriesTask& task) {
      dispatch([&](auto level) { kernels::sum_series<level>(task); });
    });
    auto rows = jets.middleRows(item * step, tile.size());
    rows = values.topRows(tile.size());
    cartesian_jets_to_local(tile, rows);
  });
  return jets;
}

Vector synthesize_adjoint(int degree, double radius, Sources sources, const Points& points,
                          const RowMatrixView& jet_weights) {
  require(degree >= 0, "the degree must not be negative");
  const Index width = jet_weights.cols();
  const int order = width == 1 ? 0 : width == 4 ? 1 : 2;
  require(jet_weights.rows() == points.size() && width == jet_width(order),
          "one row of 1, 4 or 10 jet weights is needed per point");
  const Series series(degree, radius, sources, order);
  const Index step = tile_size(points.size());
  const Index tiles = ceil_divide(points.size(), step);
  // Fixed shares of the tiles, so that the rounding does not depend on which thread comes first.
  const Index shares = std::clamp<Index>(tiles, 1, thread_count());
  require_memory(16.0 * shares * series.term_count() * width,
                 "The adjoint synthesis to degree " + std::to_string(degree), "use fewer threads");
  std::vector<Vector> sums(shares);
  parallel_for(shares, [&](Index share, int /*worker*/) {
    sums[share] = series.zero_terms();
    Vector scratch(series.scratch_size());
    for (Index first = share * step; first < points.size(); first += shares * step) {
      const Index count = std::min(step, points.size() - first);
      const Functionals tile(points.segment(first, count), order,
                             jet_weights.middleRows(first, count));
      Matrix values = Matrix::Zero(kSeriesTile, width);
      values.topRows(count) = tile.cartesian_weights();
      series.run(tile.points(), sums[share].data(), values, scratch.data(),
                 [](const kernels::SeriesTask& task) {
                   dispatch([&](auto level) { kernels::sum_series_adjoint<level>(task); });
                 });
    }
  });
  for (Index share = 1; share < shares; ++share) sums[0] += sums[share];
  return series.terms_of_transposed(sums[0]);
}

}  // namespace sphinverse
