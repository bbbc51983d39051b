// A transform has two stages for each component: Legendre series order by order, and Fourier
// series ring by ring.
#include <algorithm>
#include <array>
#include <thread>

#include "kernels/ring_fourier.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"
#include "transforms/grid_plan.hpp"
#include "transforms/order_batch.hpp"

namespace sphinverse::transforms {
namespace {

using kernels::kTileRow;

constexpr const char* kNotFinite = "the values must be finite, and small enough not to overflow";

Size component_count(const Transform& transform) { return transform.vector ? 3 : 1; }

// A spare order to prefetch, and an odd number of cache lines to spread the tiles over the cache.
Size tile_stride(const Transform& transform) {
  return (transform.degree + Size{2}) * kernels::kOrderStride + 8;
}

Size scratch_size(const GridPlan& plan, const Transform& transform) {
  return std::max({2 * kernels::kMaxLanes * plan.ring_fft.plan().padded,
                   kernels::kStepArrays * (transform.degree / 2 + 1 + kernels::kStepPadding),
                   transform.weighted && plan.meridians ? plan.meridians->scratch_size() : 0});
}

void check(const Grid& grid, const Transform& transform, Size coefficients, Size values) {
  require(transform.degree >= 0, "the degree must not be negative");
  if (transform.weighted) grid.require_degree(transform.degree);
  const Size components = component_count(transform);
  require(coefficients == components * set_size(transform),
          "the number of coefficients does not match the degree");
  require(values == components * grid.rows() * grid.columns(),
          "the number of values does not match the grid");
  const double each = scratch_size(grid.plan(), transform) + OrderBatch::workspace_size(transform);
  require_memory(8 * (1.0 * grid.plan().tiles() * tile_stride(transform) + thread_count() * each),
                 "A transform to degree " + std::to_string(transform.degree),
                 "lower the degree or use fewer rings");
}

// Zeroes the entries of tables that belong to no harmonic.
void clear_unused(const Transform& transform, double* tables) {
  const Size size = transform.degree + Size{1};
  const Size rows = 2 * component_count(transform) * size;
  // Long stretches, so that the threads fault in different pages.
  const Size stretch = ceil_divide(rows, thread_count());
  parallel_for(thread_count(), [&](Size item, int /*worker*/) {
    for (Size row = item * stretch; row < std::min(rows, (item + 1) * stretch); ++row) {
      if (row / size % 2 == 1) tables[row * size] = 0;
      std::fill(tables + row * size + row % size + 1, tables + (row + 1) * size, 0.0);
    }
  });
}

struct Worker {
  Worker(const GridPlan& plan, const Transform& transform, const DegreeTables& tables)
      : batch(transform, tables),
        scratch(scratch_size(plan, transform)),
        powers(plan.cos_theta.size(), 2) {}

  OrderBatch batch;
  Workspace scratch;
  Matrix powers;
};

class Pipeline {
 public:
  Pipeline(const Grid& grid, const Transform& transform, const Progress& progress)
      : grid_(grid),
        plan_(grid.plan()),
        transform_(transform),
        progress_(progress),
        tables_(transform.degree),
        storage_(plan_.tiles() * tile_stride(transform)),
        spectra_{storage_.data(), tile_stride(transform)},
        workers_(thread_count()) {
    const double first_lon = std::remainder(plan_.layout.first_lon, 360.0);
    for (Size m = 0; m <= transform.degree; ++m) {
      const double angle = m * first_lon;
      append_phase(phases_, std::remainder(angle, 360.0) + std::fma(m, first_lon, -angle));
    }
  }

  void to_grid(Component component, const double* coefficients, double* values) {
    for_each_batch(component, [&](Worker& worker) {
      worker.batch.read(coefficients);
      for_each_order(worker, [&](Size m, const kernels::RingLegendreTask& task) {
        worker.batch.make_series(m);
        dispatch([&](auto level) { kernels::series_to_spectra<level>(task); });
      });
      weigh_meridians(component, worker);
    });
    for_each_tile(component, [&](auto level, const kernels::RingFourierTask& task) {
      return kernels::spectra_to_rings<decltype(level)::value>(task, values);
    });
  }

  void from_grid(Component component, const double* values, double* coefficients) {
    for_each_tile(component, [&](auto level, const kernels::RingFourierTask& task) {
      return kernels::rings_to_spectra<decltype(level)::value>(task, values);
    });
    for_each_batch(component, [&](Worker& worker) {
      weigh_meridians(component, worker);
      for_each_order(worker, [&](Size m, const kernels::RingLegendreTask& task) {
        dispatch([&](auto level) { kernels::spectra_to_series<level>(task); });
        worker.batch.absorb_series(m);
      });
      worker.batch.write(coefficients);
    });
  }

 private:
  Worker& worker_at(int index) {
    if (!workers_[index]) workers_[index] = std::make_unique<Worker>(plan_, transform_, tables_);
    return *workers_[index];
  }

  template <class Body>
  void for_each_batch(Component component, Body body) {
    const Size batches = ceil_divide(transform_.degree + Size{1}, kBatchOrders);
    const auto caller = std::this_thread::get_id();
    parallel_for(batches, [&](Size item, int index) {
      Worker& worker = worker_at(index);
      worker.batch.select(component, item * kBatchOrders);
      body(worker);
      if (!progress_ || std::this_thread::get_id() != caller) return;
      const double left = 1 - (item + 1.0) / batches;
      progress_((static_cast<int>(component) + 1 - left * left) / component_count(transform_));
    });
  }

  template <class Body>
  void for_each_order(Worker& worker, Body body) const {
    kernels::RingLegendreTask task{};
    task.pairs = plan_.ring_pairs();
    task.sines = {-1, &worker.powers(0, 0), &worker.powers(0, 1)};
    task.spectra = spectra_;
    task.scratch = worker.scratch.data();
    for (Size m = worker.batch.first_order(); m < worker.batch.end_order(); ++m) {
      const Size power = worker.batch.describe(m, task);
      dispatch([&](auto level) { kernels::raise_sines<level>(task.pairs, power, task.sines); });
      body(m, task);
    }
  }

  // Batches start at even orders, and south and east reverse over a pole.
  void weigh_meridians(Component component, const Worker& worker) const {
    if (!transform_.weighted || !plan_.meridians) return;
    const Size first = worker.batch.first_order();
    const kernels::MeridianTask task{plan_.meridians->plan(),
                                     spectra_,
                                     first,
                                     worker.batch.end_order() - first,
                                     component != Component::radial,
                                     worker.scratch.data()};
    dispatch([&](auto level) { kernels::weigh_meridians<level>(task); });
  }

  double ring_factor(Size pair) const {
    if (!transform_.weighted) return 1;
    return (plan_.meridians ? 1 : plan_.weights[pair]) * 2 * kPi / plan_.layout.longitudes;
  }

  template <class Kernel>
  void for_each_tile(Component component, Kernel kernel) {
    const Size stride = component_count(transform_);
    const double seam = !plan_.layout.repeat_lon ? 0 : transform_.weighted ? 0.5 : 1;
    parallel_for(plan_.tiles(), [&](Size tile, int index) {
      std::array<double, kTileRow> factors{};
      std::array<Size, 2 * kTileRow> rows{};
      for (Size i = 0; i < kTileRow; ++i) factors[i] = ring_factor(tile * kTileRow + i);
      for (Size i = 0; i < 2 * kTileRow; ++i) {
        const Size row = plan_.row(tile * kTileRow + i / 2, i % 2 == 1);
        rows[i] = row < 0 ? -1 : row * grid_.columns() * stride + static_cast<Size>(component);
      }
      const kernels::RingFourierTask task{plan_.ring_fft.plan(),
                                          spectra_,
                                          tile * kTileRow,
                                          transform_.degree + Size{1},
                                          phases_.data(),
                                          factors.data(),
                                          rows.data(),
                                          stride,
                                          seam,
                                          worker_at(index).scratch.data()};
      dispatch([&](auto level) { require(kernel(level, task), kNotFinite); });
    });
  }

  const Grid& grid_;
  const GridPlan& plan_;
  Transform transform_;
  const Progress& progress_;
  DegreeTables tables_;
  ComplexTable phases_;
  Workspace storage_;
  kernels::RingSpectra spectra_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace

void to_grid(const Grid& grid, const Transform& transform, const VectorView& coefficients,
             Eigen::Ref<Vector> values, const Progress& progress) {
  check(grid, transform, coefficients.size(), values.size());
  Pipeline pipeline(grid, transform, progress);
  for (Size c = 0; c < component_count(transform); ++c) {
    pipeline.to_grid(static_cast<Component>(c), coefficients.data(), values.data());
  }
}

void from_grid(const Grid& grid, const Transform& transform, const VectorView& values,
               Eigen::Ref<Vector> coefficients, const Progress& progress) {
  check(grid, transform, coefficients.size(), values.size());
  Pipeline pipeline(grid, transform, progress);
  if (transform.tables) clear_unused(transform, coefficients.data());
  for (Size c = 0; c < component_count(transform); ++c) {
    pipeline.from_grid(static_cast<Component>(c), values.data(), coefficients.data());
  }
}

}  // namespace sphinverse::transforms
