// Recovers a magnetic field at the surface, with error bars, from noisy vectors 300 to 400 km above
// a polygon. Given a folder, it writes the data, the model and the values at the surface there.
#include <cstdio>
#include <fstream>
#include <random>
#include <sphinverse/fit.hpp>
#include <sphinverse/shc.hpp>
#include <sphinverse/slepian.hpp>
#include <string>
#include <vector>

namespace sv = sphinverse;

namespace {

constexpr double kRadius = sv::kGeomagneticRadius;
constexpr int kDegree = 30;
constexpr double kSigma = 0.01;  // nT

// The three components of the magnetic field, which is -1 times the gradient of its potential.
sv::Functionals random_sites(const sv::Region& region, sv::Index count, double low, double high) {
  sv::Points points = sv::Points::from_cartesian(region.random_directions(count, count));
  points.radius = sv::Vector::LinSpaced(count, kRadius + low, kRadius + high);
  return sv::Functionals::gradient(points, -1);
}

sv::Vector field(const sv::Vector& coefficients, const sv::Functionals& at) {
  return at.apply(sv::synthesize(coefficients, kRadius, sv::Sources::internal, at.points(), 1));
}

// A line for each point: x, y, z, and then the three components of each vector.
void write_table(const std::string& path, const sv::Points& points,
                 const std::vector<sv::Vector>& vectors) {
  std::ofstream file;
  file.exceptions(std::ios::failbit | std::ios::badbit);
  file.open(path);
  file.precision(17);
  for (sv::Index i = 0; i < points.size(); ++i) {
    for (int axis = 0; axis < 3; ++axis)
      file << points.radius[i] * points.direction(i)[axis] << ' ';
    for (const sv::Vector& values : vectors) {
      for (int component = 0; component < 3; ++component) {
        file << values[component * points.size() + i] << ' ';
      }
    }
    file << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) {
  std::mt19937_64 engine(1);
  std::normal_distribution<double> normal;
  const auto draw = [&] { return normal(engine); };

  const sv::Region region =
      sv::Region::polygon(Eigen::Vector4d(-10, 50, 40, 0), Eigen::Vector4d(0, 5, 50, 45));
  sv::Vector truth = sv::Vector::NullaryExpr(sv::coefficient_count(kDegree), draw) * 1e5;
  truth[0] = 0;

  // One value in a hundred is an outlier.
  const sv::Functionals measured = random_sites(region, 4000, 300e3, 400e3);
  sv::Vector values = field(truth, measured);
  for (sv::Index i = 0; i < values.size(); ++i) values[i] += draw() * kSigma * (i % 100 ? 1 : 100);
  const sv::Vector sigma = sv::Vector::Constant(values.size(), kSigma);

  sv::SlepianOptions options;
  options.space = {kDegree, kRadius, 1};
  options.data_radius = kRadius + 350e3;
  options.tolerance = 1e-10;
  const sv::SlepianBasis basis(region, options);

  // Chooses the count and the damping, and weighs down the outliers.
  const sv::Fit fit = sv::fit(basis, {{measured, values, sigma}});
  const sv::Vector model = basis.expand(fit.coefficients).internal;

  const sv::Functionals surface = random_sites(region, 1000, 0, 0);
  const sv::Vector deviations = fit.standard_deviations(basis, surface);
  const sv::Vector errors = field(model - truth, surface);
  const double error = errors.norm() / field(truth, surface).norm();
  const double covered = (errors.array().abs() < 2 * deviations.array()).cast<double>().mean();
  std::printf("%d of %d functions, damping %.3g\n", static_cast<int>(fit.coefficients.size()),
              static_cast<int>(basis.size()), fit.damping);
  std::printf("relative error at the surface %.2g\n", error);
  std::printf("%.0f %% of the errors are within two standard deviations\n", 100 * covered);

  if (argc > 1) {
    const std::string folder = argv[1];
    write_table(folder + "/data.txt", measured.points(), {values, sigma});
    write_table(folder + "/surface.txt", surface.points(),
                {fit.predict(basis, surface), deviations});
    sv::write_shc(folder + "/model.shc", {model, kRadius, sv::Sources::internal, 2025.0});
  }
  return error < 0.01 && covered > 0.8 ? 0 : 1;
}
