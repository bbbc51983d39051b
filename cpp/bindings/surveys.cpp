#include "sphinverse/detail/surveys.hpp"

#include "binding.hpp"

namespace sphinverse::bindings {
namespace {

const Topic surveys_topic("surveys", [](py::module_& m) {
  using namespace detail;
  m.def("cluster_order", &cluster_order, Compute());

  py::class_<MultipoleLayers>(m, "MultipoleLayers")
      .def(py::init<const std::vector<const Multipoles*>&>(), Compute());

  py::class_<FastSum>(m, "FastSum")
      .def(py::init<const MultipoleLayers&, const VectorView&, const Functionals&, double>(),
           Compute())
      .def("jets", &FastSum::jets, Compute())
      .def("values", &FastSum::values, Compute())
      .def("adjoint", &FastSum::adjoint, Compute());

  py::class_<PatchCovariance>(m, "PatchCovariance")
      .def(py::init<MultipoleLayers, const VectorView&, double, double>(), Compute())
      .def("of", &PatchCovariance::of, Compute())
      .def("variances", &PatchCovariance::variances, Compute());

  py::class_<InverseFactor>(m, "InverseFactor")
      .def(py::init<Index>())
      .def("add", &InverseFactor::add, Compute())
      .def("times", &InverseFactor::times, Compute());

  py::class_<StandIns>(m, "StandIns")
      .def(py::init<const RowMatrixView&, const VectorView&>(), Compute())
      .def(
          "seen_from",
          [](const StandIns& all, const RowMatrixView& places, double opening, Index most) {
            StandIns::Choice choice = all.seen_from(places, opening, most);
            return std::tuple(std::move(choice.values), std::move(choice.weights),
                              std::move(choice.radii));
          },
          Compute());
});

}  // namespace
}  // namespace sphinverse::bindings
