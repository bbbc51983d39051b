// The profiles (see kernels/profiles.hpp) of combinations of the harmonics of one order.
#pragma once

#include "kernels/profiles.hpp"
#include "sphinverse/order_basis.hpp"

namespace sphinverse {

// A whole tile of points; the last is repeated to fill it.
struct ProfileTile {
  ProfileTile(const Points& points, Index first);

  Index count;
  Eigen::Array<double, kernels::kProfileTile, 1> cos_theta, sin_theta, cos_phi, sin_phi, radius;
};

class OrderProfiles {
 public:
  // `mixing` has one column per function and must outlive this; null stands for the harmonics.
  OrderProfiles(const HarmonicSpace& space, int order, const Matrix* mixing, Index functions,
                const kernels::Entries& entries, Part part = Part::whole);

  Index functions() const { return functions_; }
  // The profiles at a tile, somewhere in `scratch`, which grows as needed.
  const double* at(const ProfileTile& tile, Vector& scratch) const;
  // One column per function, holding entry after entry at the points padded to whole tiles.
  Matrix at(const Points& points) const;

 private:
  HarmonicSpace space_;
  int order_;
  const Matrix* mixing_;
  Index functions_;
  kernels::Entries entries_;
  Part part_;
  double sectoral_;
  Vector a_, b_;
};

}  // namespace sphinverse
