#include "sphinverse/points.hpp"

#include "geometry/angles.hpp"
#include "support/require.hpp"

namespace sphinverse {

Points Points::from_lon_lat(const VectorView& lon, const VectorView& lat,
                            const VectorView& radius) {
  const Index n = lon.size();
  require(lat.size() == n && radius.size() == n, "lon, lat and radius must have the same length");
  require(lon.allFinite() && lat.allFinite() && radius.allFinite(),
          "coordinates must be finite; drop the points with NaN or infinity");
  require((lat.array().abs() <= 90).all(), "latitude must lie between -90 and 90 degrees");
  require((radius.array() > 0).all(), "radius must be positive: the distance from the centre");
  Points points{Vector(n), Vector(n), Vector(n), Vector(n), radius};
  for (Index i = 0; i < n; ++i) {
    const CosSin latitude = cos_sin_degrees(lat[i]);
    const CosSin longitude = cos_sin_degrees(lon[i]);
    points.cos_theta[i] = latitude.sin;
    points.sin_theta[i] = std::abs(latitude.cos);
    points.cos_phi[i] = longitude.cos;
    points.sin_phi[i] = longitude.sin;
  }
  return points;
}

Points Points::from_cartesian(const RowMatrixView& xyz) {
  require(xyz.cols() == 3, "xyz must have three columns");
  const Index n = xyz.rows();
  Points points{Vector(n), Vector(n), Vector(n), Vector(n), Vector(n)};
  for (Index i = 0; i < n; ++i) {
    const double axial = std::sqrt(xyz(i, 0) * xyz(i, 0) + xyz(i, 1) * xyz(i, 1));
    const double r = std::sqrt(axial * axial + xyz(i, 2) * xyz(i, 2));
    require(std::isfinite(r) && r > 0, "points must be finite and away from the centre");
    points.radius[i] = r;
    points.cos_theta[i] = xyz(i, 2) / r;
    points.sin_theta[i] = axial / r;
    points.cos_phi[i] = axial > 0 ? xyz(i, 0) / axial : 1;
    points.sin_phi[i] = axial > 0 ? xyz(i, 1) / axial : 0;
  }
  return points;
}

Points Points::segment(Index first, Index count) const {
  require(first >= 0 && count >= 0 && first + count <= size(), "the segment leaves the points");
  return {cos_theta.segment(first, count), sin_theta.segment(first, count),
          cos_phi.segment(first, count), sin_phi.segment(first, count),
          radius.segment(first, count)};
}

Eigen::Vector3d Points::direction(Index i) const {
  return {sin_theta[i] * cos_phi[i], sin_theta[i] * sin_phi[i], cos_theta[i]};
}

Eigen::Matrix3d Points::frame(Index i) const {
  Eigen::Matrix3d axes;
  axes.col(0) = direction(i);
  axes.col(1) << cos_theta[i] * cos_phi[i], cos_theta[i] * sin_phi[i], -sin_theta[i];
  axes.col(2) << -sin_phi[i], cos_phi[i], 0;
  return axes;
}

Eigen::Vector3d unit_vector(double lon, double lat) {
  const CosSin latitude = cos_sin_degrees(lat);
  const CosSin longitude = cos_sin_degrees(lon);
  return {latitude.cos * longitude.cos, latitude.cos * longitude.sin, latitude.sin};
}

}  // namespace sphinverse
