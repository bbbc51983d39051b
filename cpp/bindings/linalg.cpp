#include "binding.hpp"
#include "scipy_lapack.hpp"
#include "sphinverse/detail/paths.hpp"
#include "sphinverse/detail/robust.hpp"

namespace sphinverse::bindings {
namespace {

auto trace_columns(detail::Trace trace) {
  return std::tuple(std::move(trace.misfit), std::move(trace.freedom), std::move(trace.penalty));
}

void bind_paths(py::module_& m) {
  using detail::CountPath;
  py::class_<CountPath>(m, "CountPath")
      .def(py::init([](const MatrixView& matrix, const MatrixView& penalty, double damping) {
        const Lapack lapack = scipy_lapack();
        const Computing computing;
        return CountPath(matrix, penalty, damping, lapack);
      }))
      .def_property_readonly("size", &CountPath::size)
      .def(
          "trace",
          [](CountPath& path, const Vector& centre, const Vector& gradient, double squares) {
            return trace_columns(path.trace({centre, gradient, squares}));
          },
          Compute())
      .def(
          "solutions",
          [](const CountPath& path, const Vector& centre, const Vector& gradient) {
            return path.solutions({centre, gradient});
          },
          Compute());

  m.def("semidefinite_cholesky", [](const Eigen::Ref<Matrix>& matrix) {
    const Lapack lapack = scipy_lapack();
    const Computing computing;
    detail::semidefinite_cholesky(matrix, lapack);
  });
  m.def("pencil", [](const MatrixView& matrix, const MatrixView& penalty) {
    const Lapack lapack = scipy_lapack();
    const Computing computing;
    detail::Pencil pencil(matrix, penalty, lapack);
    Vector dampings = pencil.dampings();
    return std::tuple(pencil.balance, pencil.ridge, std::move(pencil.factor),
                      std::move(pencil.seen), std::move(pencil.vectors), std::move(dampings));
  });
  m.def(
      "filter_trace",
      [](const VectorView& seen, const VectorView& weights, const Vector& centre,
         const Vector& gradient, double squares, const VectorView& dampings) {
        return trace_columns(
            detail::filter_trace(seen, weights, {centre, gradient, squares}, dampings));
      },
      Compute());
  m.def("generalised_cross_validation", &detail::generalised_cross_validation);
}

void bind_robust(py::module_& m) {
  m.def("robust_constants", [](int power) {
    const detail::Scheme scheme(power);
    return std::pair(scheme.slope, scheme.variance);
  });
  m.def(
      "robust_weights",
      [](int power, const VectorView& residuals, double scale) {
        return detail::Scheme(power).weights(residuals, scale);
      },
      Compute());
  m.def("size_histogram", &detail::size_histogram, Compute());
  m.def("robust_deviation", &detail::robust_deviation);
}

const Topic linalg_topic("linalg", [](py::module_& m) {
  bind_paths(m);
  bind_robust(m);
});

}  // namespace
}  // namespace sphinverse::bindings
