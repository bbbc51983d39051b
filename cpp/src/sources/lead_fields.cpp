#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/source_fields.hpp"
#include "sphinverse/harmonics.hpp"
#include "sphinverse/sources.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr double kPermeabilityOver4Pi = 1e-7;
// The series of a dipole converges ever more slowly towards the electrodes' sphere.
constexpr double kShallowestDipole = 0.995;
// Fewer values than this are computed sooner than threads wake.
constexpr Index kLeadValuesPerTask = 50000;

// A table whose rows fill whole vectors. The caller sets the first `count`, then calls repeat_last.
Matrix lane_table(Index count, Index columns) {
  return Matrix::Zero(ceil_divide(count, kernels::kMaxLanes) * kernels::kMaxLanes, columns);
}

void repeat_last(Matrix& table, Index count) {
  for (Index i = count; i < table.rows(); ++i) table.row(i) = table.row(count - 1);
}

kernels::SourceTask source_task(const Matrix& table, Index count, const Eigen::Vector3d& position,
                                bool derivatives, double* rows) {
  return {table.data(), table.rows(), count, position.data(), derivatives, rows};
}

// Where ratio^l, times the powers of l that derivatives bring, is below rounding.
int dipole_series_degree(double ratio) { return 8 + static_cast<int>(-44 / std::log(ratio)); }

}  // namespace

RowMatrix LeadField::evaluate(const RowMatrixView& positions, bool derivatives) const {
  require(positions.cols() == 3, "positions must have three columns");
  require(positions.allFinite(), "positions must be finite");
  const Index height = components_ * (derivatives ? 4 : 1), count = positions.rows();
  RowMatrix result(count * height, channels_);
  if (result.size() == 0) return result;
  const Index step = ceil_divide(kLeadValuesPerTask, height * channels_);
  parallel_for(ceil_divide(count, step), [&](Index task, int) {
    for (Index i = task * step; i < std::min(count, (task + 1) * step); ++i) {
      fill(positions.row(i).transpose(), derivatives, &result(i * height, 0));
    }
  });
  return result;
}

FreeSpaceField::FreeSpaceField(const Functionals& functionals, SourceKind kind)
    : LeadField(functionals.size(), kind == SourceKind::dipole ? 3 : 1),
      order_(functionals.order()),
      table_(lane_table(functionals.size(), 3 + functionals.width())) {
  const Points& points = functionals.points();
  const RowMatrix weights = functionals.cartesian_weights();
  const Index width = functionals.width();
  for (Index row = 0; row < channels(); ++row) {
    const Index i = row % points.size();
    const double* w = &weights(i, row / points.size() * width);
    const Eigen::Vector3d position = points.radius[i] * points.direction(i);
    for (Index j = 0; j < 3; ++j) table_(row, j) = position[j];
    for (Index j = 0; j < width; ++j) table_(row, 3 + j) = w[j];
    if (order_ < 2) continue;
    for (const Index j : {4, 7, 9}) table_(row, 3 + j) = 3 * w[j] - (w[4] + w[7] + w[9]);
    for (const Index j : {5, 6, 8}) table_(row, 3 + j) = 1.5 * w[j];
  }
  repeat_last(table_, channels());
}

void FreeSpaceField::fill(const Eigen::Vector3d& position, bool derivatives, double* rows) const {
  const auto task = source_task(table_, channels(), position, derivatives, rows);
  dispatch([&](auto level) { kernels::free_space_field<level>(task, order_, components() == 3); });
}

Vector Shells::transfer(int degree, Index boundary) const {
  const Index count = radii.size();
  require(count > 0 && conductivities.size() == count, "give one conductivity for each radius");
  require(degree >= 0, "the degree must not be negative");
  require(boundary >= 0 && boundary < count, "there is no such shell");
  for (Index j = 0; j < count; ++j) {
    require(radii[j] > (j == 0 ? 0 : radii[j - 1]), "radii must be positive and increase");
    require(conductivities[j] > 0, "conductivities must be positive");
  }
  Vector result = Vector::Zero(degree + 1);
  for (int l = 1; l <= degree; ++l) {
    // Going inwards: `growing` is the part in r^l over the part in r^-(l+1), and `admittance` is
    // σ r (∂V/∂r) / V, which is continuous, and zero at the surface.
    double admittance = 0, factor = 1;
    for (Index j = count - 1; j >= 0; --j) {
      const double slope = admittance / conductivities[j];
      double growing = (l + 1 + slope) / (l - slope);
      if (j <= boundary) factor *= 1 + growing;
      if (j == 0) break;
      growing *= std::pow(radii[j - 1] / radii[j], 2 * l + 1);
      if (j <= boundary) factor /= 1 + growing;
      admittance = conductivities[j] * (l * growing - (l + 1)) / (1 + growing);
    }
    result[l] = factor;
  }
  return result;
}

ElectrodeField::ElectrodeField(const RowMatrixView& electrodes, const Shells& shells)
    : LeadField(electrodes.rows(), 3), directions_(lane_table(electrodes.rows(), 3)) {
  require(electrodes.cols() == 3, "electrodes must have three columns");
  const Index outermost = shells.radii.size() - 1;
  shells.transfer(0, outermost);  // checks the shells
  radius_ = shells.radii[outermost];
  series_ = shells.transfer(dipole_series_degree(kShallowestDipole) + 5, outermost);
  series_ /= 4 * kPi * shells.conductivities[0] * radius_ * radius_;
  for (Index i = 0; i < channels(); ++i) {
    const double distance = electrodes.row(i).norm();
    require(distance > 0, "an electrode lies at the centre of the head");
    directions_.row(i) = electrodes.row(i) / distance;
  }
}

void ElectrodeField::fill(const Eigen::Vector3d& position, bool derivatives, double* rows) const {
  const Eigen::Vector3d scaled = position / radius_;
  require(scaled.norm() <= kShallowestDipole, "a dipole must lie within 0.995 of the scalp");
  const auto task = source_task(directions_, channels(), scaled, derivatives, rows);
  const int degree = dipole_series_degree(std::max(scaled.norm(), 1e-3));
  dispatch([&](auto level) { kernels::zonal_series_field<level>(task, series_.data(), degree); });
  if (!derivatives) return;
  for (Index component = 0; component < 3; ++component) {
    Eigen::Map<Vector>(rows + (4 * component + 1) * channels(), 3 * channels()) /= radius_;
  }
}

CoilField::CoilField(const RowMatrixView& points, const RowMatrixView& normals,
                     std::vector<Index> starts)
    : LeadField(static_cast<Index>(starts.size()) - 1, 3),
      table_(lane_table(points.rows(), 8)),
      starts_(std::move(starts)) {
  require(points.cols() == 3 && normals.cols() == 3 && normals.rows() == points.rows(),
          "points and normals must have three columns and as many rows");
  require(!starts_.empty() && starts_.front() == 0 && starts_.back() == points.rows() &&
              std::is_sorted(starts_.begin(), starts_.end()),
          "starts must rise from 0 to the number of points");
  for (Index i = 0; i < points.rows(); ++i) {
    const double radius = points.row(i).norm();
    require(radius > 0, "a coil lies at the centre of the head");
    for (Index j = 0; j < 3; ++j) {
      table_(i, j) = points(i, j);
      table_(i, 3 + j) = kPermeabilityOver4Pi * normals(i, j);
      table_(i, 7) += table_(i, j) * table_(i, 3 + j) / radius;
    }
    table_(i, 6) = radius;
  }
  repeat_last(table_, points.rows());
}

void CoilField::fill(const Eigen::Vector3d& position, bool derivatives, double* rows) const {
  RowMatrix at_points(derivatives ? 12 : 3, starts_.back());
  const auto task = source_task(table_, starts_.back(), position, derivatives, at_points.data());
  dispatch([&](auto level) { kernels::conductor_field<level>(task); });
  for (Index row = 0; row < at_points.rows(); ++row) {
    for (Index channel = 0; channel < channels(); ++channel) {
      double sum = 0;
      for (Index i = starts_[channel]; i < starts_[channel + 1]; ++i) sum += at_points(row, i);
      rows[row * channels() + channel] = sum;
    }
  }
}

RowMatrix tangent_frames(const RowMatrixView& vectors) {
  require(vectors.cols() == 3, "vectors must have three columns");
  RowMatrix frames(2 * vectors.rows(), 3);
  for (Index i = 0; i < vectors.rows(); ++i) {
    const double length = vectors.row(i).norm(), scale = length > 0 ? 1 / length : 0;
    const double x = scale * vectors(i, 0), y = scale * vectors(i, 1), z = scale * vectors(i, 2);
    const double sign = z < 0 ? -1 : 1, a = -1 / (sign + z);
    frames.middleRows(2 * i, 2) << 1 + sign * a * x * x, sign * a * x * y, -sign * x,  //
        a * x * y, sign + a * y * y, -y;
  }
  return frames;
}

// 1/|x - S| = Σ 4π/(2l+1) |S|^l Y(Ŝ) Y(x̂) / |x|^(l+1), and a dipole is its derivative along S.
Vector source_coefficients(const RowMatrixView& positions, const RowMatrixView& strengths,
                           int degree, double radius) {
  const bool dipoles = strengths.cols() == 3;
  require(positions.cols() == 3 && strengths.rows() == positions.rows() &&
              (dipoles || strengths.cols() == 1),
          "give three coordinates and one or three strengths for each source");
  RowMatrix off_centre = positions;
  for (Index i = 0; i < positions.rows(); ++i) {
    // The centre has no direction; a shift far below rounding gives it one.
    if (positions.row(i).norm() < 1e-30 * radius) off_centre(i, 0) = 1e-30 * radius;
  }
  const Points points = Points::from_cartesian(off_centre);
  RowMatrix weights = RowMatrix::Zero(points.size(), dipoles ? 4 : 1);
  for (Index i = 0; i < points.size(); ++i) {
    const Eigen::Matrix3d frame = points.frame(i);
    if (!dipoles) weights(i, 0) = strengths(i, 0);
    for (Index j = 0; dipoles && j < 3; ++j) weights(i, 1 + j) = strengths.row(i).dot(frame.col(j));
  }
  Vector coefficients = synthesize_adjoint(degree, radius, Sources::external, points, weights);
  for (Index l = 0; l <= degree; ++l) {
    coefficients.segment(l * l, 2 * l + 1) *= 4 * kPi / (static_cast<double>(2 * l + 1) * radius);
  }
  return coefficients;
}

}  // namespace sphinverse
