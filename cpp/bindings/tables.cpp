#include <pybind11/numpy.h>

#include "binding.hpp"
#include "sphinverse/detail/shc_parts.hpp"
#include "sphinverse/detail/text_rows.hpp"

namespace sphinverse::bindings {
namespace {

using Offsets = py::array_t<std::int64_t, py::array::c_style>;

py::tuple scan(const py::bytes& text, const Offsets& starts, char delimiter, char decimal,
               const std::vector<int>& columns) {
  if (starts.size() == 0) throw py::value_error("starts needs one entry more than there are lines");
  const text_rows::Format format{delimiter, decimal, columns};
  const auto lines = static_cast<std::size_t>(starts.size() - 1);
  py::array_t<bool> plain(starts.size() - 1);
  py::array_t<double> numbers({format.numbers(), lines});
  Offsets spans({2 * format.texts(), lines});
  const text_rows::Output output{plain.mutable_data(), numbers.mutable_data(),
                                 spans.mutable_data()};
  const std::string_view view = text;
  {
    const Computing computing;
    text_rows::scan(view, starts.data(), lines, format, output);
  }
  return py::make_tuple(plain, numbers, spans);
}

const Topic tables_topic("tables", [](py::module_& m) {
  m.def("scan", &scan);
  m.def("snapshot_weights", &detail::snapshot_weights);
  m.def("shc_rows", &detail::shc_rows, Compute());
});

}  // namespace
}  // namespace sphinverse::bindings
