// A matrix is built column by column: an operator acts on one kernel through fast transforms, and
// the result is projected on all kernels at once. That takes O(N L³) for N kernels of degree L,
// where a sum over quadrature nodes takes O(N² L²).
#include <algorithm>
#include <optional>
#include <thread>

#include "magnetization/induction.hpp"
#include "magnetization/shell_sampler.hpp"
#include "sphinverse/magnetization.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse::magnetization {

// The grid integrates two kernels times a weight of twice their degree.
struct KernelPlan {
  KernelPlan(const Points& centres, double h, int degree)
      : grid(degree, 4 * degree), spectrum(coefficient_count(degree)) {
    for (Index l = 0; l <= degree; ++l) {
      spectrum.segment(l * l, 2 * l + 1).setConstant(4 * kPi * std::pow(h, l));
    }
    for (Index n = 0; n < centres.size(); ++n) stencils.push_back(grid.stencil(centres, n));
  }

  Index size() const { return static_cast<Index>(stencils.size()); }

  BatchGrid grid;
  Vector spectrum;
  std::vector<Stencil> stencils;
};

namespace {

void require_localisation(double h) {
  require(0 < h && h < 1, "h must lie strictly between 0 and 1; nearer 1, kernels are narrower");
}

// One thread's batch of kernels.
struct KernelColumns {
  explicit KernelColumns(const KernelPlan& kernel_plan)
      : plan(kernel_plan), fields(plan.grid), coefficients(plan.spectrum.size(), kBatch) {}

  void select(Index first_kernel) {
    first = first_kernel;
    count = std::min<Index>(kBatch, plan.size() - first);
    fields.interpolate_harmonics(&plan.stencils[first], count, coefficients);
    smooth(coefficients);
  }

  // Adds the products of the kernels with these functions, which it overwrites, to the columns.
  void add_projections(Batch& functions, Eigen::Ref<Matrix>& lower) {
    smooth(functions);
    samples.resize(plan.size(), kBatch);
    fields.evaluate(functions, &plan.stencils[first], plan.size() - first, &samples(first, 0));
    for (Index k = 0; k < count; ++k) {
      for (Index n = first + k; n < plan.size(); ++n) lower(n, first + k) += samples(n, k);
    }
  }

  void smooth(Batch& functions) const {
    for (Index i = 0; i < functions.rows(); ++i) functions.row(i) *= plan.spectrum[i];
  }

  const KernelPlan& plan;
  BatchFields fields;
  Batch coefficients, samples;
  Index first = 0, count = 0;
};

// make_body() gives each thread the function that it calls with one batch after another.
template <class MakeBody>
void for_each_kernel_batch(const KernelPlan& plan, const Progress& progress, MakeBody make_body) {
  std::vector<std::optional<KernelColumns>> columns(thread_count());
  std::vector<std::optional<decltype(make_body())>> bodies(columns.size());
  const Index batches = ceil_divide(plan.size(), kBatch);
  const auto caller = std::this_thread::get_id();
  parallel_for(batches, [&](Index batch, int worker) {
    auto& mine = columns[worker];
    auto& body = bodies[worker];
    if (!mine) mine.emplace(plan);
    if (!body) body.emplace(make_body());
    mine->select(batch * kBatch);
    (*body)(*mine);
    if (progress && std::this_thread::get_id() == caller) progress((batch + 1.0) / batches);
  });
}

// Times the quadrature weights. Higher degrees add nothing to the integrals, and would alias.
Vector weight_on_grid(const BatchGrid& grid, const VectorView& weight) {
  const Index kept = coefficient_count(std::min(degree_of(weight.size()), 2 * grid.degree()));
  const RowMatrix values = transforms::synthesize(grid.grid(), weight.head(kept));
  return grid.weights().cwiseProduct(Vector::Map(values.data(), values.size()));
}

// `induction` may be null, and `weight` empty.
void add_kernel_matrix(const KernelPlan& plan, const Induction* induction,
                       const VectorView& degree_weights, const VectorView& weight,
                       Eigen::Ref<Matrix>& matrix, const Progress& progress) {
  require(matrix.rows() == plan.size() && matrix.cols() == plan.size(),
          "the matrix needs a row and a column for each kernel");
  const Vector factors = weight.size() > 0 ? weight_on_grid(plan.grid, weight) : Vector();
  for_each_kernel_batch(plan, progress, [&] {
    std::optional<Induction::Worker> inducer;
    if (induction != nullptr) inducer.emplace(*induction);
    return [&, inducer = std::move(inducer), images = Batch(),
            potentials = Batch()](KernelColumns& columns) mutable {
      images.setZero(columns.coefficients.rows(), kBatch);
      if (factors.size() > 0) {
        columns.fields.synthesize(columns.coefficients);
        columns.fields.project(images, factors.data());
      }
      if (inducer) {
        inducer->apply(columns.coefficients, potentials);
        for (Index l = 0; l < degree_weights.size(); ++l) {
          potentials.middleRows(l * l, 2 * l + 1) *= degree_weights[l];
        }
        inducer->add_transpose(potentials, images);
      }
      columns.add_projections(images, matrix);
    };
  });
}

}  // namespace

Points fibonacci_points(Index count) {
  require(count > 0, "the number of points must be positive");
  require_memory(48.0 * count, "The points", "use fewer");
  const double turn = (3 - std::sqrt(5.0)) / 2;
  Points points{Vector(count), Vector(count), Vector(count), Vector(count), Vector::Ones(count)};
  for (Index n = 0; n < count; ++n) {
    const double depth = (2.0 * n + 1) / count;
    const double phi = 2 * kPi * std::remainder(n * turn, 1.0);
    points.cos_theta[n] = 1 - depth;
    points.sin_theta[n] = std::sqrt(depth * (2 - depth));
    points.cos_phi[n] = std::cos(phi);
    points.sin_phi[n] = std::sin(phi);
  }
  return points;
}

Matrix abel_poisson_values(const Points& centres, double h, const Points& points) {
  require_localisation(h);
  require_memory(8.0 * centres.size() * points.size(), "The kernels' values",
                 "take the points in blocks");
  Matrix directions(points.size(), 3);
  for (Index i = 0; i < points.size(); ++i) directions.row(i) = points.direction(i);
  Matrix values(points.size(), centres.size());
  parallel_for(centres.size(), [&](Index n, int) {
    const Eigen::Vector3d centre = centres.direction(n);
    for (Index i = 0; i < points.size(); ++i) {
      const double x = directions(i, 0) - centre[0];
      const double y = directions(i, 1) - centre[1];
      const double z = directions(i, 2) - centre[2];
      // By the chord, which keeps its digits at the peak.
      const double square = (1 - h) * (1 - h) + h * (x * x + y * y + z * z);
      values(i, n) = (1 - h) * (1 + h) / (square * std::sqrt(square));
    }
  });
  return values;
}

AbelPoissonKernels::AbelPoissonKernels(const Points& centres, double h, int degree) {
  require_localisation(h);
  require(centres.size() > 0, "there must be at least one centre");
  plan_ = std::make_shared<const KernelPlan>(centres, h, degree);
}

Index AbelPoissonKernels::size() const { return plan_->size(); }

int AbelPoissonKernels::degree() const { return plan_->grid.degree(); }

Vector AbelPoissonKernels::expand(const VectorView& amplitudes) const {
  require(amplitudes.size() == size(), "there must be one amplitude for each kernel");
  const transforms::Grid& grid = plan_->grid.grid();
  RowMatrix values = RowMatrix::Zero(grid.rows(), grid.columns());
  for (Index n = 0; n < size(); ++n) {
    plan_->grid.spread(plan_->stencils[n], amplitudes[n], values.data(), 1);
  }
  return transforms::synthesize_adjoint(grid, values, degree()).cwiseProduct(plan_->spectrum);
}

Vector AbelPoissonKernels::project(const VectorView& coefficients) const {
  const Index kept = coefficient_count(std::min(degree_of(coefficients.size()), degree()));
  const Vector smoothed = coefficients.head(kept).cwiseProduct(plan_->spectrum.head(kept));
  const RowMatrix values = transforms::synthesize(plan_->grid.grid(), smoothed);
  Vector products(size());
  for (Index n = 0; n < size(); ++n) {
    products[n] = plan_->grid.interpolate(plan_->stencils[n], values.data());
  }
  return products;
}

void AbelPoissonKernels::add_gram(const VectorView& weight, Eigen::Ref<Matrix> matrix,
                                  const Progress& progress) const {
  add_kernel_matrix(*plan_, nullptr, Vector(), weight, matrix, progress);
}

void AbelPoissonKernels::add_normal_matrix(const MatrixView& inducing,
                                           const VectorView& degree_weights,
                                           const VectorView& weight, Eigen::Ref<Matrix> matrix,
                                           const Progress& progress) const {
  const Induction induction(inducing, degree(), degree_weights.size() - 1);
  add_kernel_matrix(*plan_, &induction, degree_weights, weight, matrix, progress);
}

Matrix AbelPoissonKernels::design_rows(const MatrixView& inducing, int field_degree,
                                       const Functionals& functionals,
                                       const Progress& progress) const {
  require_memory(8.0 * functionals.size() * size(), "The design rows", "take the points in blocks");
  const Induction induction(inducing, degree(), field_degree);
  const ShellSampler sampler(functionals, field_degree);
  Matrix rows(functionals.size(), size());
  for_each_kernel_batch(*plan_, progress, [&] {
    return [&, inducer = Induction::Worker(induction), shells = ShellSampler::Worker(sampler),
            potentials = Batch()](KernelColumns& columns) mutable {
      inducer.apply(columns.coefficients, potentials);
      shells.apply(potentials, rows.middleCols(columns.first, columns.count));
    };
  });
  return rows;
}

}  // namespace sphinverse::magnetization
