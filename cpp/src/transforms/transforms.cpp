// The transforms that allocate their result.
#include "sphinverse/transforms.hpp"

#include "harmonics/harmonic_derivative.hpp"
#include "support/require.hpp"

namespace sphinverse::transforms {
namespace {

constexpr bool kWeighted = true;

// Calls use() with the entries of a view as one vector, copied only if there are gaps between them.
template <class View, class Use>
void with_entries(const View& view, Use use) {
  if (view.outerStride() == view.innerSize()) return use(Vector::Map(view.data(), view.size()));
  const typename View::PlainObject packed = view;
  use(Vector::Map(packed.data(), packed.size()));
}

RowMatrix values_of(const Grid& grid, const MatrixView& coefficients, Index parts, bool weighted) {
  require(coefficients.cols() == parts,
          "a vector field needs three columns of coefficients: radial, spheroidal and toroidal");
  const Transform transform{degree_of(coefficients.rows()), parts == 3, weighted};
  require_memory(8.0 * parts * grid.rows() * grid.columns(), "The grid's values",
                 "use fewer points");
  RowMatrix values(grid.rows(), parts * grid.columns());
  with_entries(coefficients, [&](const VectorView& entries) {
    to_grid(grid, transform, entries, Vector::Map(values.data(), values.size()));
  });
  return values;
}

template <class Result>
Result coefficients_of(const Grid& grid, const RowMatrixView& values, int degree, bool weighted) {
  const Index parts = Result::IsVectorAtCompileTime ? 1 : 3;
  require(degree >= 0, "the degree must not be negative");
  if (weighted) grid.require_degree(degree);
  require(values.rows() == grid.rows() && values.cols() == parts * grid.columns(),
          "the values need a row for each ring, with every component at every longitude");
  require_memory(8.0 * parts * coefficient_count(degree), "The coefficients", "lower the degree");
  Result coefficients(coefficient_count(degree), parts);
  with_entries(values, [&](const VectorView& entries) {
    from_grid(grid, {degree, parts == 3, weighted}, entries,
              Vector::Map(coefficients.data(), coefficients.size()));
  });
  return coefficients;
}

}  // namespace

RowMatrix synthesize(const Grid& grid, const VectorView& coefficients) {
  return values_of(grid, coefficients, 1, !kWeighted);
}

Vector analyze(const Grid& grid, const RowMatrixView& values, int degree) {
  return coefficients_of<Vector>(grid, values, degree, kWeighted);
}

Vector synthesize_adjoint(const Grid& grid, const RowMatrixView& values, int degree) {
  return coefficients_of<Vector>(grid, values, degree, !kWeighted);
}

RowMatrix analyze_adjoint(const Grid& grid, const VectorView& coefficients) {
  return values_of(grid, coefficients, 1, kWeighted);
}

RowMatrix synthesize_vector(const Grid& grid, const MatrixView& coefficients) {
  return values_of(grid, coefficients, 3, !kWeighted);
}

Matrix analyze_vector(const Grid& grid, const RowMatrixView& values, int degree) {
  return coefficients_of<Matrix>(grid, values, degree, kWeighted);
}

Matrix synthesize_vector_adjoint(const Grid& grid, const RowMatrixView& values, int degree) {
  return coefficients_of<Matrix>(grid, values, degree, !kWeighted);
}

RowMatrix analyze_vector_adjoint(const Grid& grid, const MatrixView& coefficients) {
  return values_of(grid, coefficients, 3, kWeighted);
}

Vector differentiate(const VectorView& coefficients, Sources sources, int axis) {
  require(axis >= 0 && axis < 3, "the axis must be 0, 1 or 2");
  const Index degree = degree_of(coefficients.size());
  Vector derivative = Vector::Zero(coefficient_count(degree + (sources == Sources::internal)));
  for_each_derivative_term(degree, sources, axis, [&](Index target, Index source, double factor) {
    derivative[target] += factor * coefficients[source];
  });
  return derivative;
}

}  // namespace sphinverse::transforms
