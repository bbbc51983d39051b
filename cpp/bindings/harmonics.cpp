#include "sphinverse/harmonics.hpp"

#include <pybind11/functional.h>

#include "binding.hpp"
#include "sphinverse/legendre.hpp"
#include "sphinverse/rotation.hpp"
#include "sphinverse/scattered.hpp"

namespace sphinverse::bindings {
namespace {

Sources sources(bool external) { return external ? Sources::external : Sources::internal; }

const Topic harmonics_topic("harmonics", [](py::module_& m) {
  m.def(
      "legendre",
      [](int degree, int order, double colatitude) {
        const Legendre functions = legendre(degree, order, colatitude);
        return std::pair(functions.value, functions.derivative);
      },
      Compute());
  m.def(
      "synthesize",
      [](const VectorView& coefficients, double radius, bool external, const Points& points,
         int order) { return synthesize(coefficients, radius, sources(external), points, order); },
      Compute());
  m.def(
      "synthesize_adjoint",
      [](int degree, double radius, bool external, const Points& points,
         const RowMatrixView& weights) {
        return synthesize_adjoint(degree, radius, sources(external), points, weights);
      },
      Compute());
  py::class_<ScatteredSynthesis>(m, "ScatteredSynthesis")
      .def(py::init([](int degree, double radius, bool external, const VectorView& lon,
                       const VectorView& lat, const VectorView& radii, int order, int lowest_order,
                       double accuracy, int method) {
        const Computing computing;
        return ScatteredSynthesis(
            degree, radius, sources(external), lon, lat, radii,
            {order, lowest_order, accuracy, static_cast<SynthesisMethod>(method)});
      }))
      .def("method", [](const ScatteredSynthesis& plan) { return static_cast<int>(plan.method()); })
      .def("forward", &ScatteredSynthesis::forward, Compute())
      .def("adjoint", &ScatteredSynthesis::adjoint, Compute());
  m.def("rotate", &rotate, Compute());
});

}  // namespace
}  // namespace sphinverse::bindings
