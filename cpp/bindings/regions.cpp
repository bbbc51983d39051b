#include "binding.hpp"
#include "sphinverse/region.hpp"

namespace sphinverse::bindings {
namespace {

using ZoneList = std::pair<Eigen::Vector3d, std::vector<std::pair<double, double>>>;

ZoneList listed(const Zones& zones) {
  ZoneList list{zones.axis, {}};
  for (const Zone& zone : zones.zones) list.second.emplace_back(zone.inner, zone.outer);
  return list;
}

const Topic regions_topic("regions", [](py::module_& m) {
  py::class_<Region>(m, "Region")
      .def_static("cap", &Region::cap)
      .def_static("belt", &Region::belt)
      .def_static(
          "polygon",
          [](const VectorView& lon, const VectorView& lat, bool geodesic, double flattening,
             double loop_share) {
            return Region::polygon(lon, lat, geodesic ? Edges::geodesic : Edges::straight,
                                   flattening, loop_share);
          },
          py::arg("lon"), py::arg("lat"), py::arg("geodesic"), py::arg("flattening") = 0.0,
          py::arg("loop_share") = 0.01, Compute())
      .def_static("union_of", &Region::union_of)
      .def("intersection", &Region::operator&)
      .def("difference", &Region::operator-)
      .def("complement", &Region::operator~)
      .def(
          "contains",
          [](const Region& region, const Points& points) {
            Eigen::Array<bool, Eigen::Dynamic, 1> inside(points.size());
            for (Index i = 0; i < points.size(); ++i) {
              // At a pole, the longitude says from which side the point is reached.
              const double axial = std::max(points.sin_theta[i], 1e-13);
              inside[i] = region.contains(
                  {axial * points.cos_phi[i], axial * points.sin_phi[i], points.cos_theta[i]});
            }
            return inside;
          },
          Compute())
      .def("area", &Region::area, Compute())
      .def(
          "loops",
          [](const Region& region) {
            const Loops loops = region.loops();
            return std::tuple(loops.area, loops.lon, loops.lat);
          },
          Compute())
      .def("indicator", &Region::indicator, Compute())
      .def("random_directions", &Region::random_directions, Compute())
      .def("outline", &Region::outline, Compute())
      .def("zones",
           [](const Region& region) -> std::optional<ZoneList> {
             const auto zones = region.zones();
             return zones ? std::optional(listed(*zones)) : std::nullopt;
           })
      .def(
          "enclosing_cap", [](const Region& region) { return listed(region.enclosing_cap()); },
          Compute());
});

}  // namespace
}  // namespace sphinverse::bindings
