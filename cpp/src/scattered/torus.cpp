// A pass takes a few shells of one field. It has two stages: Legendre series and meridians, order
// by order; then rings and stencils, band by band.
#include "scattered/torus.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include "support/dispatch.hpp"
#include "support/parallel.hpp"

namespace sphinverse::scattered {
namespace {

using kernels::kBandOrderStride;
using kernels::kBandRings;
using kernels::kMeridianOrders;
using transforms::Workspace;

static_assert(kMeridianOrders == transforms::kBatchOrders);

// The shells of a pass share the work on the stencils' weights, but each needs its own spectra.
constexpr double kPassBytes = 64e6;
// From here on, a pass takes so long that the caller gets chances to cancel it.
constexpr Index kLongPassDegree = 1500;

// Odd numbers of cache lines, so that bands and shells spread over the cache.
Index band_stride(Index degree) {
  return ceil_divide(degree + 1, kMeridianOrders) * kMeridianOrders * kBandOrderStride + 8;
}
Index band_columns(const Window& window) {
  return ceil_divide(window.circle + window.width, 32) * 32 + 9;
}

transforms::Transform scalar_transform(Index degree) {
  transforms::Transform transform{};
  transform.degree = static_cast<int>(degree);
  return transform;
}

// One thread's room for a batch of orders.
struct OrderRoom {
  explicit OrderRoom(const Torus& torus)
      : batch(scalar_transform(torus.window.degree), torus.degrees),
        scratch(
            std::max(2 * kernels::kMaxLanes * (torus.coarse.plan().size + torus.window.circle),
                     kernels::kStepArrays * (torus.window.degree / 2 + 1 + kernels::kStepPadding))),
        storage(torus.rings.tiles() * kTileStride),
        spectra{storage.data(), kTileStride},
        powers(torus.rings.cos_theta.size(), 2),
        terms(torus.window.degree + 1 + kernels::kSeriesPadding, 2) {
    clear();
  }

  void clear() const {
    std::fill_n(storage.data(), powers.rows() / kernels::kTileRow * kTileStride, 0.0);
  }

  static constexpr Index kTileStride = (kMeridianOrders + 1) * kernels::kOrderStride + 8;

  transforms::OrderBatch batch;
  Workspace scratch, storage;
  kernels::RingSpectra spectra;
  Matrix powers, terms;
};

class TorusPasses {
 public:
  TorusPasses(const Torus& torus, const Progress& progress)
      : torus_(torus),
        progress_(progress),
        bands_(torus.points.bands),
        degree_(torus.window.degree),
        most_shells_(shells_at_once(torus)),
        columns_(band_columns(torus.window)),
        spectra_(most_shells_ * bands_.size() * band_stride(degree_)),
        order_rooms_(thread_count()),
        grids_(thread_count()) {}

  // Calls pass(field) with each group of shells selected in turn.
  template <class Pass>
  void for_each_pass(Index fields, Pass pass) {
    const Index total = torus_.shells.size();
    for (Index field = 0; field < fields; ++field) {
      for (first_shell_ = 0; first_shell_ < total; first_shell_ += shells_) {
        shells_ = std::min(most_shells_, total - first_shell_);
        pass(field);
        done_ = (field + 1.0 * (first_shell_ + shells_) / total) / fields;
        if (progress_) progress_(done_);
      }
    }
  }

  void series_to_bands(const double* coefficients) {
    for_each_batch([&](OrderRoom& room) {
      room.batch.read(coefficients);
      if (room.batch.end_order() % kMeridianOrders != 0) room.clear();
      for (Index shell = 0; shell < shells_; ++shell) {
        for_each_order(room, shell, [&](const auto& task, auto factors, auto& cos, auto& sin) {
          const Index count = factors.size();
          room.terms.col(0).head(count) = factors.cwiseProduct(cos);
          room.terms.col(1).head(count) = factors.cwiseProduct(sin);
          if (task.order == 0) room.terms.col(1).setZero();
          room.terms.middleRows(count, kernels::kSeriesPadding).setZero();
          dispatch([&](auto level) { kernels::series_to_spectra<level>(task); });
        });
        dispatch([&](auto level) { kernels::refine_meridians<level>(refine_task(room, shell)); });
      }
    });
  }

  void bands_to_series(double* coefficients) {
    for_each_batch([&](OrderRoom& room) {
      room.batch.read(coefficients);
      for (Index shell = 0; shell < shells_; ++shell) {
        dispatch([&](auto level) {
          kernels::refine_meridians_adjoint<level>(refine_task(room, shell));
        });
        for_each_order(room, shell, [&](const auto& task, auto factors, auto& cos, auto& sin) {
          dispatch([&](auto level) { kernels::spectra_to_series<level>(task); });
          cos += factors.cwiseProduct(room.terms.col(0).head(factors.size()));
          sin += factors.cwiseProduct(room.terms.col(1).head(factors.size()));
        });
      }
      room.batch.write(coefficients);
    });
  }

  void bands_to_points(double* values) {
    for_each_share([&](Index first, Index end, double* grids) {
      for (Index band = first; band < end; ++band) {
        for (Index shell = 0; shell < shells_; ++shell) {
          const kernels::BandTask task = band_task(grids, band, shell);
          dispatch([&](auto level) { kernels::spectra_to_band<level>(task); });
        }
        if (band == first) continue;
        const kernels::StencilTask task = stencil_task(grids, band - 1);
        double* found = values + bands_[band - 1].first_point;
        if (first_shell_ == 0) std::fill_n(found, task.count, 0.0);
        dispatch([&](auto level) { kernels::gather_stencils<level>(task, found); });
      }
    });
  }

  void points_to_bands(const double* values) {
    for_each_share([&](Index first, Index end, double* grids) {
      std::fill_n(grid(grids, first), grid_size(), 0.0);
      for (Index band = first; band < end; ++band) {
        if (band + 1 < end) std::fill_n(grid(grids, band + 1), grid_size(), 0.0);
        const kernels::StencilTask stencils = stencil_task(grids, band);
        const double* given = values + bands_[band].first_point;
        dispatch([&](auto level) { kernels::spread_stencils<level>(stencils, given); });
        for (Index shell = 0; shell < shells_; ++shell) {
          const kernels::BandTask task = band_task(grids, band, shell);
          dispatch([&](auto level) { kernels::band_to_spectra<level>(task); });
        }
      }
    });
  }

 private:
  static Index shells_at_once(const Torus& torus) {
    const double each = torus_bytes(torus.window, torus.points.bands.size());
    const auto most =
        static_cast<Index>(std::clamp<double>(kPassBytes / each, 1, kernels::kMostShellsAtOnce));
    return ceil_divide(torus.shells.size(), ceil_divide(torus.shells.size(), most));
  }

  template <class Body>
  void for_each_batch(Body body) {
    const auto caller = std::this_thread::get_id();
    const bool reports = progress_ && degree_ >= kLongPassDegree;
    parallel_for(ceil_divide(degree_ + 1, kMeridianOrders), [&](Index item, int worker) {
      auto& room = order_rooms_[worker];
      if (!room) room = std::make_unique<OrderRoom>(torus_);
      room->batch.select(transforms::Component::radial, item * kMeridianOrders);
      body(*room);
      if (reports && std::this_thread::get_id() == caller) progress_(done_);
    });
  }

  // Calls body(task on the room's terms, the shell's factors, the batch's cosines, its sines).
  template <class Body>
  void for_each_order(OrderRoom& room, Index shell, Body body) const {
    kernels::RingLegendreTask task{};
    task.pairs = torus_.rings.ring_pairs();
    task.sines = {-1, &room.powers(0, 0), &room.powers(0, 1)};
    task.spectra = room.spectra;
    task.scratch = room.scratch.data();
    for (Index m = room.batch.first_order(); m < room.batch.end_order(); ++m) {
      room.batch.describe(m, task);
      const Index count = degree_ + 1 - m;
      Eigen::Map<Vector> cos(std::exchange(task.cos_terms, &room.terms(0, 0)), count);
      Eigen::Map<Vector> sin(std::exchange(task.sin_terms, &room.terms(0, 1)), count);
      task.frequency = m - room.batch.first_order();
      dispatch([&](auto level) { kernels::raise_sines<level>(task.pairs, m, task.sines); });
      body(task, torus_.shells.factors.col(first_shell_ + shell).tail(count), cos, sin);
    }
  }

  // Calls body(first band, end of the bands, room for the grids of two bands).
  template <class Body>
  void for_each_share(Body body) {
    const std::vector<Index>& ends = torus_.points.share_ends;
    parallel_for(ends.size(), [&](Index share, int worker) {
      auto& grids = grids_[worker];
      if (!grids) grids = std::make_unique<Workspace>(2 * most_shells_ * kBandRings * columns_);
      body(share == 0 ? 0 : ends[share - 1], ends[share], grids->data());
    });
  }

  Index grid_size() const { return shells_ * kBandRings * columns_; }
  double* grid(double* grids, Index band) const { return grids + band % 2 * grid_size(); }
  double* spectra(Index band, Index shell) const {
    return spectra_.data() + (shell * bands_.size() + band) * band_stride(degree_);
  }

  kernels::RefineTask refine_task(const OrderRoom& room, Index shell) const {
    return {torus_.coarse.plan(),
            torus_.fine.plan(),
            degree_,
            torus_.filter.data(),
            room.spectra,
            bands_.data(),
            static_cast<Index>(bands_.size()),
            spectra(0, shell) + room.batch.first_order() * kBandOrderStride,
            band_stride(degree_),
            room.scratch.data()};
  }

  kernels::BandTask band_task(double* grids, Index band, Index shell) const {
    return {torus_.fine.plan(),
            degree_,
            torus_.order_factors.data(),
            spectra(band, shell),
            torus_.window.width,
            columns_,
            grid(grids, band) + shell * kBandRings * columns_};
  }

  kernels::StencilTask stencil_task(double* grids, Index band) const {
    const SortedPoints& points = torus_.points;
    const Matrix& series = torus_.shells.series;
    const Index first = bands_[band].first_point;
    return {torus_.window.width,
            torus_.polynomials.data(),
            bands_[band].end_point - first,
            points.cells.data() + first,
            points.south.data() + first,
            points.east.data() + first,
            series.size() > 0 ? points.height.data() + first : nullptr,
            shells_,
            series.rows(),
            series.data() + first_shell_ * series.rows(),
            columns_,
            {grid(grids, band), grid(grids, band + 1)}};
  }

  const Torus& torus_;
  const Progress& progress_;
  double done_ = 0;
  const std::vector<kernels::Band>& bands_;
  Index degree_, most_shells_, columns_;
  Index first_shell_ = 0, shells_ = 0;
  Workspace spectra_;
  std::vector<std::unique_ptr<OrderRoom>> order_rooms_;
  std::vector<std::unique_ptr<Workspace>> grids_;
};

}  // namespace

Index coarse_rings(Index degree) { return 32 * transforms::smooth_length(degree / 32 + 1); }

double torus_bytes(const Window& window, Index bands) {
  return 8.0 * bands * band_stride(window.degree) +
         16.0 * thread_count() * kBandRings * band_columns(window);
}

Torus::Torus(const Window& grid_window, Shells radial_shells, SortedPoints sorted)
    : window(grid_window),
      shells(std::move(radial_shells)),
      points(std::move(sorted)),
      rings({transforms::GridKind::cells, coarse_rings(window.degree), 1}),
      degrees(window.degree),
      coarse(2 * rings.layout.rings),
      fine(window.circle),
      polynomials(window.polynomials()) {
  const Vector spectrum = window.spectrum();
  // The coarse rings start half a step from the pole.
  const double size = coarse.plan().size;
  for (Index k = 0; k <= window.degree; ++k) {
    transforms::append_phase(filter, -180 * k / size, 1 / (size * spectrum[k]));
  }
  // A half each for parting two orders, and for the frequencies m and -m.
  order_factors = 0.25 * spectrum.cwiseInverse();
}

Matrix Torus::forward(const MatrixView& coefficients, const Progress& progress) const {
  Matrix values(points.size(), coefficients.cols());
  prefer_huge_pages(values.data(), values.size());
  TorusPasses passes(*this, progress);
  passes.for_each_pass(values.cols(), [&](Index field) {
    passes.series_to_bands(coefficients.col(field).data());
    passes.bands_to_points(values.col(field).data());
  });
  return values;
}

Matrix Torus::adjoint(const MatrixView& values, const Progress& progress) const {
  Matrix coefficients = Matrix::Zero(coefficient_count(window.degree), values.cols());
  TorusPasses passes(*this, progress);
  passes.for_each_pass(values.cols(), [&](Index field) {
    passes.points_to_bands(values.col(field).data());
    passes.bands_to_series(coefficients.col(field).data());
  });
  return coefficients;
}

}  // namespace sphinverse::scattered
