// Point sources in a ball: their fields, and the rational approximants that find them.
#pragma once

#include <complex>
#include <vector>

#include "sphinverse/functionals.hpp"

namespace sphinverse {

/// A monopole m at S has the potential m / |x - S|, a dipole p has p·(x - S) / |x - S|³.
enum class SourceKind { monopole, dipole };

/// What a set of channels measures of a unit source.
class LeadField {
 public:
  virtual ~LeadField() = default;

  Index channels() const { return channels_; }
  /// Numbers in a source's strength: 1 or 3.
  Index components() const { return components_; }

  /// One column per channel. Each row of `positions` (x, y, z) gives a row for each component.
  /// With `derivatives`, that row is followed by its derivatives along x, y and z of the position.
  RowMatrix evaluate(const RowMatrixView& positions, bool derivatives) const;

 protected:
  LeadField(Index channels, Index components) : channels_(channels), components_(components) {}

 private:
  /// Writes the rows of one source.
  virtual void fill(const Eigen::Vector3d& position, bool derivatives, double* rows) const = 0;

  Index channels_, components_;
};

/// Any functionals of the potential of a source in free space, in their own order.
class FreeSpaceField final : public LeadField {
 public:
  FreeSpaceField(const Functionals& functionals, SourceKind kind);

 private:
  void fill(const Eigen::Vector3d& position, bool derivatives, double* rows) const override;

  int order_;
  Matrix table_;  // per channel: its position, then the jet weights with a traceless Hessian part
};

/// Concentric shells around the origin, from the innermost outwards, with an insulator outside.
struct Shells {
  Vector radii;           ///< Outer radius of each, in metres.
  Vector conductivities;  ///< In S/m.

  /// By degree from 0: the potential on the outer boundary of shell number `boundary`, over that
  /// which the same sources in the innermost shell would have there in an unbounded medium of its
  /// conductivity. Degree 0, which no current source excites, gets 0.
  Vector transfer(int degree, Index boundary) const;
};

/// EEG: volts per A·m of a current dipole in the innermost shell, against the surface's mean.
/// Farther out the same series is continued, as if that shell bulged there.
class ElectrodeField final : public LeadField {
 public:
  /// Each electrode (x, y, z) is moved radially onto the outer surface.
  ElectrodeField(const RowMatrixView& electrodes, const Shells& shells);

 private:
  void fill(const Eigen::Vector3d& position, bool derivatives, double* rows) const override;

  Matrix directions_;
  Vector series_;
  double radius_;
};

/// MEG: tesla per A·m of a current dipole in a conductor that is spherical about the origin.
class CoilField final : public LeadField {
 public:
  /// Channel c sums B·normal over the points from starts[c] to starts[c + 1]. The length of a
  /// normal is its point's weight.
  CoilField(const RowMatrixView& points, const RowMatrixView& normals, std::vector<Index> starts);

 private:
  void fill(const Eigen::Vector3d& position, bool derivatives, double* rows) const override;

  Matrix table_;  // per point: position, normal, radius, and the normal's radial part
  std::vector<Index> starts_;
};

/// Two rows for each vector: unit vectors that make a right-handed orthogonal frame with it. They
/// span the moments that MEG can see of a dipole there. The zero vector counts as pointing up.
RowMatrix tangent_frames(const RowMatrixView& vectors);

/// The harmonic coefficients (see harmonics.hpp) of the potential outside `radius`. `strengths`
/// has one column for monopoles and three for dipoles.
Vector source_coefficients(const RowMatrixView& positions, const RowMatrixView& strengths,
                           int degree, double radius);

using ComplexRows =
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// One row per function.
struct RationalApproximants {
  ComplexRows poles;
  /// How far each pole can move for each unit of relative change in the function; at most 1e15.
  RowMatrix sensitivities;
  /// The L² error on the unit circle, relative to the function's norm.
  Vector errors;
};

/// Best L² approximants on the unit circle with poles in the disk, all of one multiplicity.
/// Row i of `series` holds the coefficients of z⁻¹, z⁻², ... of a function, and row i of `poles`
/// those of its approximant with one pole fewer, from which several descents start.
RationalApproximants add_pole(const ComplexRows& series, const ComplexRows& poles,
                              int multiplicity);

/// As add_pole(), but with as many poles as are given, and one descent that starts at them.
RationalApproximants move_poles(const ComplexRows& series, const ComplexRows& poles,
                                int multiplicity);

}  // namespace sphinverse
