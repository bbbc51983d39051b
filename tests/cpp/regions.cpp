#include "check.hpp"
#include "sampling.hpp"

using namespace sphinverse;

TEST(regions_have_their_areas) {
  const Region octant =
      Region::polygon(Eigen::Vector3d(0, 90, 0), Eigen::Vector3d(0, 0, 90), Edges::geodesic);
  CHECK_NEAR(octant.area(), kPi / 2, 1e-13);
  const Region across_date_line =
      Region::polygon(Eigen::Vector4d(150, -150, -150, 150), Eigen::Vector4d(0, 0, 30, 30));
  CHECK_NEAR(across_date_line.area(), kPi / 6, 1e-13);
  const Region around_pole =
      Region::polygon(Eigen::Vector4d(0, 90, 180, 270), Eigen::Vector4d::Constant(-30));
  CHECK_NEAR(around_pole.area(), kPi, 1e-13);
  CHECK_NEAR((Region::belt(0, 90) - Region::cap(90, 0, 90)).area(), kPi, 1e-13);
  CHECK_NEAR((~octant | around_pole).indicator(4)[0] * std::sqrt(4 * kPi), 3.5 * kPi, 1e-13);
}

TEST(random_points_fall_inside_and_within_the_enclosing_cap) {
  const Region outer =
      Region::polygon(Eigen::Vector4d(170, -140, -150, 160), Eigen::Vector4d(0, 5, 50, 40));
  const Region hole = Region::cap(-170, 25, 8);
  const Zones cap = (outer - hole).enclosing_cap();
  const Points points = sampling::points(outer - hole, 500, 1, 1);
  for (Index i = 0; i < points.size(); ++i) {
    CHECK(outer.contains(points.direction(i)) && !hole.contains(points.direction(i)));
    CHECK(points.direction(i).dot(cap.axis) >= std::cos(cap.zones[0].outer * kRadiansPerDegree));
  }
  CHECK((outer - hole).outline(1).size() == 2);
}

TEST(a_self_crossing_polygon_is_refused) {
  CHECK_THROWS(std::invalid_argument,
               Region::polygon(Eigen::Vector4d(0, 10, 0, 10), Eigen::Vector4d(0, 0, 10, 10)));
}

TEST(a_small_loop_is_measured_and_kept) {
  Vector lon(6);
  Vector lat(6);
  lon << -20, 0, 0, 1, 1, -20;
  lat << -20, -20, 1, 1, 0, 0;
  const Region region = Region::polygon(lon, lat);
  const Loops loops = region.loops();
  CHECK_NEAR(loops.area, kRadiansPerDegree * std::sin(kRadiansPerDegree), 1e-9);
  CHECK_NEAR(std::hypot(loops.lon, loops.lat), 0, 1e-9);
  CHECK(region.contains(unit_vector(0.5, 0.5)));
}

TEST(geodetic_latitudes_move_towards_the_equator) {
  const Region arctic = Region::polygon(Eigen::Vector4d(0, 90, 180, 270),
                                        Eigen::Vector4d::Constant(45), Edges::straight, 0.1);
  CHECK_NEAR(arctic.area(), 2 * kPi * (1 - std::sin(std::atan(0.81))), 1e-13);
}

TEST(a_polygon_that_reaches_the_north_pole_holds_it) {
  Vector lon(8);
  Vector lat(8);
  lon << -180, -60, 60, 180, 180, 60, -60, -180;
  lat << 60, 60, 60, 60, 90, 90, 90, 90;
  CHECK(Region::polygon(lon, lat).contains(Eigen::Vector3d::UnitZ()));
}
