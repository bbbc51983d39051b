// Poisson multipole wavelets (Chambodut et al. 2005) and point masses.
#pragma once

#include "sphinverse/basis.hpp"

namespace sphinverse {

/// Potentials of one shape, each symmetric about its own axis through the centre:
///   f(x) = Σ_k moments[k] (length / D)^k P_k(cos γ) / D,
/// where D and γ are the distance from the source at offset * axis, and the angle to the axis
/// there. One moment makes point masses, and offsets of zero make series of zonal harmonics.
class Multipoles final : public Basis {
 public:
  /// One unit vector per row of `axes`, and one offset in metres for each.
  Multipoles(RowMatrix axes, Vector offsets, double length, Vector moments);

  /// Σ_l p(scale l) exp(-scale l) (radius / r)^(l+1) P_l in closed form, for the polynomial p with
  /// these coefficients, the constant first.
  static Multipoles poisson_series(RowMatrix axes, double radius, double scale,
                                   const VectorView& polynomial);
  /// The wavelets of eq. 4, whose squares integrate to one over the sphere of `radius`.
  static Multipoles poisson_wavelets(RowMatrix axes, double radius, double scale, int order);

  Index size() const override { return axes_.rows(); }
  void fill_rows(const Functionals& functionals, Index first,
                 Eigen::Ref<Matrix> rows) const override;

  /// The jets of the sum with these coefficients, one row per point.
  RowMatrix synthesize(const VectorView& coefficients, const Points& points, int order) const;
  /// rows(functionals)ᵀ values, without the rows.
  Vector adjoint(const Functionals& functionals, const VectorView& values) const;

 private:
  friend class MultipoleWork;
  friend struct MultipoleLayer;

  RowMatrix axes_;
  Vector offsets_;
  double length_;
  RowMatrix terms_;  // Each moment, with the factors of Legendre's recurrence there.
};

/// N of eq. 5.
double wavelet_normalisation(double radius, double scale, int order);

/// The wavelets of one order and scale, about some axes.
struct WaveletShell {
  RowMatrix axes;
  double scale;
  int order;
};

/// ∫ (Kψ) ψ' dσ over the wavelets' sphere, with a row for each ψ and a column for each ψ' (eq. 15).
/// K multiplies degree l by l^power w(l) exp(-decay l), for the polynomial w in `weights`, and
/// removes degree 0. The power may be negative, down to minus the sum of the orders.
void fill_wavelet_products(const WaveletShell& rows, const WaveletShell& columns, int power,
                           const VectorView& weights, double decay, Eigen::Ref<Matrix> products);

}  // namespace sphinverse
