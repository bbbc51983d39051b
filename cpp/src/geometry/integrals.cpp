// Integrals over a region, as integrals along its boundary.
#include <cmath>
#include <map>

#include "geometry/node.hpp"
#include "sphinverse/harmonics.hpp"
#include "sphinverse/quadrature.hpp"
#include "sphinverse/runtime.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace regions {
namespace {

// Gauss-Legendre nodes that integrate exp(iκt) over (-1, 1) to rounding error, which falls as
// (eκ/4n)^2n.
Index nodes_for(double kappa) {
  Index n = 2;
  while (2.0 * n * std::log(std::exp(1.0) * kappa / (4.0 * n)) > std::log(1e-17)) ++n;
  return n;
}

// Calls visit(position, velocity times weight) at nodes that are exact to the given degree.
template <class Visit>
void integrate_along(const Boundary& boundary, int degree, Visit visit) {
  std::map<Index, Quadrature> rules;
  for (const BoundaryArc& piece : boundary) {
    const Index n = nodes_for((degree + 2) * piece.arc.sweep() / 2);
    if (rules.count(n) == 0) rules[n] = gauss_legendre(n, 0, 1);
    const Quadrature& rule = rules[n];
    for (Index k = 0; k < n; ++k) {
      visit(piece.arc.position(rule.nodes[k]), piece.arc.velocity(rule.nodes[k]) * rule.weights[k]);
    }
  }
}

}  // namespace
}  // namespace regions

double Region::area() const {
  using namespace regions;
  const Boundary& boundary = root_->boundary();
  if (boundary.empty()) return contains(oblique_direction()) ? 4 * kPi : 0;
  // ∮ (1 - cos θ) dφ about an axis whose far end, where the form is singular, avoids the boundary.
  const Vector3d axis = -remotest_direction(*root_, false);
  double area = contains(-axis) ? 4 * kPi : 0;
  constexpr int kResolvedDegree = 60;
  integrate_along(boundary, kResolvedDegree, [&](const Vector3d& at, const Vector3d& step) {
    area += axis.dot((at - axis).cross(step)) / (1 + axis.dot(at));
  });
  return area;
}

Vector Region::indicator(int degree) const {
  return rotated_indicator(degree, Eigen::Matrix3d::Identity());
}

// Green's theorem with ∇²Y = -l(l+1)Y: the integral of Y is ∮ ∂Y/∂n ds / l(l+1), with n inward.
Vector Region::rotated_indicator(int degree, const Eigen::Matrix3d& rotation) const {
  using namespace regions;
  require(degree >= 0, "the degree must not be negative");
  require_memory(150.0 * coefficient_count(degree),
                 "A region's expansion to degree " + std::to_string(degree), "lower the degree");
  std::vector<Vector3d> positions;
  std::vector<Vector3d> normals;
  integrate_along(root_->boundary(), degree, [&](const Vector3d& at, const Vector3d& step) {
    positions.emplace_back(rotation * at);
    normals.emplace_back(rotation * at.cross(step));
  });
  RowMatrix xyz(positions.size(), 3);
  for (Index i = 0; i < xyz.rows(); ++i) xyz.row(i) = positions[i];
  Points nodes = Points::from_cartesian(xyz);
  nodes.radius.setOnes();
  RowMatrix weights = RowMatrix::Zero(nodes.size(), 4);
  for (Index i = 0; i < nodes.size(); ++i) {
    weights.row(i).tail<2>() = normals[i].transpose() * nodes.frame(i).rightCols<2>();
  }
  Vector coefficients = synthesize_adjoint(degree, 1, Sources::internal, nodes, weights);
  coefficients[0] = area() / std::sqrt(4 * kPi);
  for (Index l = 1; l <= degree; ++l) coefficients.segment(l * l, 2 * l + 1) /= l * (l + 1.0);
  return coefficients;
}

}  // namespace sphinverse
