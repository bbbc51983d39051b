#include "binding.hpp"
#include "sphinverse/markov_noise.hpp"

namespace sphinverse::bindings {
namespace {

const Topic noise_topic("noise", [](py::module_& m) {
  py::class_<MarkovNoise>(m, "MarkovNoise")
      .def(py::init<RowMatrix, RowMatrix, const VectorView&, const MatrixView&>(), Compute())
      .def_property_readonly("states", &MarkovNoise::states)
      .def("whiten", &MarkovNoise::whiten, Compute())
      .def("whiten_transposed", &MarkovNoise::whiten_transposed, Compute())
      .def("colour", &MarkovNoise::colour, Compute())
      .def("colour_transposed", &MarkovNoise::colour_transposed, Compute())
      .def("precision_diagonal", &MarkovNoise::precision_diagonal, Compute());
});

}  // namespace
}  // namespace sphinverse::bindings
