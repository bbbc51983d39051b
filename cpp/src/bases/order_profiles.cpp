#include "bases/order_profiles.hpp"

#include "harmonics/recurrence.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"

namespace sphinverse {

using kernels::kProfileTile;

ProfileTile::ProfileTile(const Points& points, Index first)
    : count(std::min<Index>(kProfileTile, points.size() - first)) {
  for (Index p = 0; p < kProfileTile; ++p) {
    const Index i = first + std::min(p, count - 1);
    cos_theta[p] = points.cos_theta[i];
    sin_theta[p] = points.sin_theta[i];
    cos_phi[p] = points.cos_phi[i];
    sin_phi[p] = points.sin_phi[i];
    radius[p] = points.radius[i];
  }
}

OrderProfiles::OrderProfiles(const HarmonicSpace& space, int order, const Matrix* mixing,
                             Index functions, const kernels::Entries& entries, Part part)
    : space_(space),
      order_(order),
      mixing_(mixing),
      functions_(mixing == nullptr ? space.count(order) : functions),
      entries_(entries),
      part_(part),
      sectoral_(kFirstHarmonic),
      a_(Vector::Zero(space.highest_degree() + 2)),
      b_(a_) {
  for (int m = 1; m <= order; ++m) sectoral_ *= sectoral_factor(m);
  for (Index l = order + 1; l < a_.size(); ++l) {
    a_[l] = recurrence_factor(l, order);
    if (l > order + 1) b_[l] = a_[l] / a_[l - 1];
  }
}

const double* OrderProfiles::at(const ProfileTile& tile, Vector& scratch) const {
  const Index harmonics = space_.count(order_);
  const Index per_function = entries_.count * kProfileTile;
  if (scratch.size() < (harmonics + functions_) * per_function) {
    scratch.resize((harmonics + functions_) * per_function);
  }
  for (const bool external : {false, true}) {
    if ((external ? space_.external_count(order_) : space_.internal_count(order_)) == 0) continue;
    const bool hidden = part_ == (external ? Part::internal : Part::external);
    const kernels::HarmonicsTask task{
        order_,
        std::max(order_, external ? 1 : space_.min_degree),
        external ? space_.external_degree : space_.degree,
        external,
        external ? space_.external_radius : space_.radius,
        hidden ? 0 : sectoral_,
        a_.data(),
        b_.data(),
        entries_,
        tile.cos_theta.data(),
        tile.sin_theta.data(),
        tile.radius.data(),
        harmonics,
        scratch.data() + (external ? space_.internal_count(order_) * kProfileTile : 0)};
    dispatch([&](auto level) { kernels::harmonic_profiles<level>(task); });
  }
  if (mixing_ == nullptr) return scratch.data();
  const kernels::MixTask task{entries_.count, harmonics,
                              functions_,     mixing_->data(),
                              scratch.data(), scratch.data() + harmonics * per_function};
  dispatch([&](auto level) { kernels::mix_profiles<level>(task); });
  return task.output;
}

Matrix OrderProfiles::at(const Points& points) const {
  const Index padded = ceil_divide(points.size(), kProfileTile) * kProfileTile;
  Matrix profiles(entries_.count * padded, functions_);
  Vector scratch;
  for (Index first = 0; first < padded; first += kProfileTile) {
    const double* tile = at(ProfileTile(points, first), scratch);
    for (Index e = 0; e < entries_.count; ++e, tile += functions_ * kProfileTile) {
      profiles.middleRows(e * padded + first, kProfileTile) =
          Eigen::Map<const Matrix>(tile, kProfileTile, functions_);
    }
  }
  return profiles;
}

}  // namespace sphinverse
