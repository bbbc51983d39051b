#include "harmonics/series_sums.hpp"

#include <algorithm>

#include "harmonics/recurrence.hpp"
#include "kernels/series.hpp"
#include "support/dispatch.hpp"
#include "support/huge_pages.hpp"
#include "support/parallel.hpp"

namespace sphinverse {
namespace {

using kernels::kSeriesTile;

// Each ring of a tile keeps its amplitudes, so fewer go at once than points do.
constexpr Index kRingsInTile = 64;
// Coefficients lie by degree and terms by order; with this many orders, both stay in the cache.
constexpr Index kOrdersAtOnce = 32;
// Terms that a thread sums between two reports of progress: about a tenth of a second.
constexpr double kTermsPerReport = 2e8;

// The recurrence of the series, and the kernels' layout of their terms.
class SeriesTables {
 public:
  explicit SeriesTables(const JetSeries& jets) : jets_(jets), degree_(jets.degree) {
    sectoral_ = Vector::Zero(degree_ + 1);
    alpha_ = Vector::Zero(term_count() + 1);
    norm_.resize(term_count());
    for_each_orders([&](Index first_order, Index end_order) {
      for (Index m = first_order, k = first_term(m); m < end_order; ++m) {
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
    });
  }

  Index term_count() const { return first_term(degree_ + 1); }
  Vector zero_terms() const { return large_zeros<Vector>(term_count() * 2 * jets_.width, 1); }

  Vector terms_of(const VectorView& coefficients) const {
    const Matrix entries = jets_.entries_of(coefficients);
    Vector terms = zero_terms();
    for_each_term([&](Index term, Index index, Index k, double norm) {
      terms[term] = entries(index, k) * norm;
    });
    return terms;
  }

  Vector terms_of_transposed(const Vector& terms) const {
    Matrix entries(coefficient_count(degree_), jets_.width);
    for_each_term([&](Index term, Index index, Index k, double norm) {
      entries(index, k) = terms[term] * norm;
    });
    return jets_.entries_of_transposed(std::move(entries));
  }

  // Calls pass(first jet entry, entries). The Hessian takes a pass of its own: ten fields would not
  // fit in the registers.
  template <class Pass>
  void for_each_pass(Pass pass) const {
    pass(0, std::min<Index>(jets_.width, 4));
    if (jets_.width > 4) pass(4, 6);
  }

  // The task for a pass, without its values, scratch or amplitudes.
  kernels::SeriesTask task(const Matrix& places, Index count, double* terms, Index first,
                           Index fields) const {
    return {degree_,       fields,        sectoral_.data(), alpha_.data(),
            count,         &places(0, 0), &places(0, 1),    &places(0, 2),
            &places(0, 3), &places(0, 4), &places(0, 5),    terms + term_count() * 2 * first,
            nullptr,       nullptr,       nullptr};
  }

  // The arrays of a task over points number_of(0) to number_of(count - 1).
  template <class Numbers>
  Matrix places(const Points& points, Index count, Numbers number_of) const {
    const bool internal = jets_.sources == Sources::internal;
    Matrix padded = Matrix::Zero(kSeriesTile, 6);
    for (Index i = 0; i < count; ++i) {
      const Index p = number_of(i);
      const double r = points.radius[p];
      const double ratio = internal ? jets_.radius / r : r / jets_.radius;
      padded.row(i) << points.cos_theta[p], points.sin_theta[p], points.cos_phi[p],
          points.sin_phi[p], ratio, kFirstHarmonic * (internal ? ratio : 1);
    }
    return padded;
  }

 private:
  Index first_term(Index m) const { return m * (2 * degree_ + 3 - m) / 2; }

  // Calls body(first order, end of the orders) on all threads.
  template <class Body>
  void for_each_orders(Body body) const {
    parallel_for(ceil_divide(degree_ + 1, kOrdersAtOnce), [&](Index item, int /*worker*/) {
      body(item * kOrdersAtOnce, std::min((item + 1) * kOrdersAtOnce, degree_ + 1));
    });
  }

  // Calls visit(place in the terms, coefficient index, jet entry, rescaling of the recurrence).
  template <class Visit>
  void for_each_term(Visit visit) const {
    for_each_orders([&](Index first_order, Index end_order) {
      for_each_pass([&](Index first, Index fields) {
        for (Index l = first_order; l <= degree_; ++l) {
          for (Index m = first_order; m < std::min(end_order, l + 1); ++m) {
            const Index term = first_term(m) + l - m;
            Index place = 2 * (term_count() * first + term * fields);
            for (Index k = first; k < first + fields; ++k, place += 2) {
              visit(place, coefficient_index(l, m), k, norm_[term]);
              if (m > 0) visit(place + 1, coefficient_index(l, -m), k, norm_[term]);
            }
          }
        }
      });
    });
  }

  const JetSeries& jets_;
  Index degree_;
  Vector sectoral_, alpha_, norm_;
};

// The sums go over tiles of sites, which are the rings if there are any, and otherwise the points.
class SeriesTiles {
 public:
  SeriesTiles(const JetSeries& jets, const Points& points, const RingStarts& rings)
      : tables(jets),
        jets_(jets),
        points_(points),
        rings_(rings),
        sites_(rings.empty() ? points.size() : static_cast<Index>(rings.size()) - 1),
        // Less than a full tile where that keeps every thread busy.
        step_(std::clamp<Index>(ceil_divide(sites_, thread_count() * 16) * 16, 16,
                                rings.empty() ? kSeriesTile : kRingsInTile)) {}

  Index shares() const { return std::clamp<Index>(ceil_divide(sites_, step_), 1, thread_count()); }

  // Calls body(share, first site, sites). The shares of the tiles are fixed, so that the rounding
  // of their sums does not depend on which thread comes first.
  template <class Body>
  void for_each(const Progress& progress, Body body) const {
    const Index count = shares();
    const double along = rings_.empty() ? 0 : (jets_.degree + 1.0) * points_.size() / sites_;
    const auto turns = static_cast<Index>(kTermsPerReport / step_ / (tables.term_count() + along));
    for (Index done = 0, end = 0; done < sites_; done = end) {
      end = std::min(sites_, done + (turns + 1) * count * step_);
      parallel_for(count, [&](Index share, int /*worker*/) {
        for (Index first = done + share * step_; first < end; first += count * step_) {
          body(share, first, std::min(step_, end - first));
        }
      });
      if (progress) progress(1.0 * end / sites_);
    }
  }

  void forward(Index first, Index count, double* terms, RowMatrix& result) const {
    Tile tile(*this, first, count);
    for_each_task(tile, terms, [](const kernels::SeriesTask& task) {
      dispatch([&](auto level) { kernels::sum_series<level>(task); });
    });
    for_each_run(tile, [&](Index ring, Index start, const Points& run) {
      along_ring(tile, ring, run, [](const kernels::AlongRingTask& task) {
        dispatch([&](auto level) { kernels::sum_along_ring<level>(task); });
      });
      auto rows = result.middleRows(start, run.size());
      rows = tile.values.topRows(run.size());
      cartesian_jets_to_local(run, rows);
    });
  }

  void adjoint(Index first, Index count, const RowMatrixView& weights, double* terms) const {
    Tile tile(*this, first, count);
    tile.amplitudes.setZero();
    const int order = jets_.width == 1 ? 0 : jets_.width == 4 ? 1 : 2;
    for_each_run(tile, [&](Index ring, Index start, const Points& run) {
      tile.values.topRows(run.size()) =
          Functionals(run, order, weights.middleRows(start, run.size())).cartesian_weights();
      tile.values.bottomRows(kSeriesTile - run.size()).setZero();
      along_ring(tile, ring, run, [](const kernels::AlongRingTask& task) {
        dispatch([&](auto level) { kernels::sum_along_ring_adjoint<level>(task); });
      });
    });
    Vector scratch((jets_.degree + 1) * 12 * kernels::kMaxLanes);
    for_each_task(tile, terms, [&](kernels::SeriesTask task) {
      task.scratch = scratch.data();
      dispatch([&](auto level) { kernels::sum_series_adjoint<level>(task); });
    });
  }

  const SeriesTables tables;

 private:
  struct Tile {
    Tile(const SeriesTiles& tiles, Index first_site, Index sites)
        : first(first_site),
          count(sites),
          values(kSeriesTile, tiles.jets_.width),
          amplitudes(tiles.rings_.empty() ? 0 : tiles.step_ * 2 * (tiles.jets_.degree + 1),
                     tiles.jets_.width) {}

    Index first, count;
    Matrix values;
    Matrix amplitudes;  // A pass has the columns of its jet entries, in the kernels' layout.
  };

  template <class Kernel>
  void for_each_task(Tile& tile, double* terms, Kernel kernel) const {
    const Matrix places = tables.places(points_, tile.count, [&](Index i) {
      return rings_.empty() ? tile.first + i : rings_[tile.first + i];
    });
    tables.for_each_pass([&](Index first, Index fields) {
      kernels::SeriesTask task = tables.task(places, tile.count, terms, first, fields);
      task.values = &tile.values(0, first);
      if (!rings_.empty()) task.amplitudes = &tile.amplitudes(0, first);
      kernel(task);
    });
  }

  // Calls visit(ring in the tile, first point, points) for at most kSeriesTile points at a time.
  template <class Visit>
  void for_each_run(const Tile& tile, Visit visit) const {
    if (rings_.empty()) return visit(0, tile.first, points_.segment(tile.first, tile.count));
    for (Index ring = 0; ring < tile.count; ++ring) {
      const Index end = rings_[tile.first + ring + 1];
      for (Index start = rings_[tile.first + ring]; start < end; start += kSeriesTile) {
        visit(ring, start, points_.segment(start, std::min(kSeriesTile, end - start)));
      }
    }
  }

  template <class Kernel>
  void along_ring(Tile& tile, Index ring, const Points& run, Kernel kernel) const {
    if (rings_.empty()) return;
    Matrix phases = Matrix::Zero(kSeriesTile, 2);
    phases.topRows(run.size()) << run.cos_phi, run.sin_phi;
    tables.for_each_pass([&](Index first, Index fields) {
      double* amplitudes = &tile.amplitudes(0, first) + ring * (jets_.degree + 1) * 2 * fields;
      kernel({jets_.degree, fields, run.size(), &phases(0, 0), &phases(0, 1), amplitudes,
              &tile.values(0, first)});
    });
  }

  const JetSeries& jets_;
  const Points& points_;
  const RingStarts& rings_;
  Index sites_, step_;
};

}  // namespace

RowMatrix sum_series(const JetSeries& jets, const VectorView& coefficients, const Points& points,
                     const RingStarts& rings, const Progress& progress) {
  const SeriesTiles tiles(jets, points, rings);
  Vector terms = tiles.tables.terms_of(coefficients);
  RowMatrix result(points.size(), jets.width);
  prefer_huge_pages(result.data(), result.size());
  tiles.for_each(progress, [&](Index /*share*/, Index first, Index count) {
    tiles.forward(first, count, terms.data(), result);
  });
  return result;
}

Vector sum_series_adjoint(const JetSeries& jets, const RowMatrixView& jet_weights,
                          const Points& points, const RingStarts& rings, const Progress& progress) {
  const SeriesTiles tiles(jets, points, rings);
  require_memory(16.0 * tiles.shares() * tiles.tables.term_count() * jets.width,
                 "The adjoint synthesis to degree " + std::to_string(jets.model_degree),
                 "use fewer threads");
  std::vector<Vector> sums(tiles.shares());
  for (Vector& sum : sums) sum = tiles.tables.zero_terms();
  tiles.for_each(progress, [&](Index share, Index first, Index count) {
    tiles.adjoint(first, count, jet_weights, sums[share].data());
  });
  for (Index share = 1; share < tiles.shares(); ++share) sums[0] += sums[share];
  return tiles.tables.terms_of_transposed(sums[0]);
}

}  // namespace sphinverse
