#include "sphinverse/order_basis.hpp"

#include <algorithm>
#include <utility>

#include "bases/order_profiles.hpp"
#include "sphinverse/rotation.hpp"
#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

using kernels::kProfileTile;

// Calls visit(row in the order's block, whether external, degree) for the harmonics of an order.
template <class Visit>
void for_each_harmonic(const HarmonicSpace& space, int order, Visit visit) {
  Index row = 0;
  for (int l = std::max(order, space.min_degree); l <= space.degree; ++l) visit(row++, false, l);
  for (int l = std::max(order, 1); l <= space.external_degree; ++l) visit(row++, true, l);
}

// Only the jet entries that some functional weighs are worth computing.
kernels::Entries weighted_entries(const Functionals& functionals) {
  kernels::Entries entries;
  for (int entry = 0; entry < functionals.width(); ++entry) {
    bool used = false;
    for (Index k = entry; k < functionals.weights().cols() && !used; k += functionals.width()) {
      used = (functionals.weights().col(k).array() != 0).any();
    }
    if (used) entries.list[entries.count++] = entry;
  }
  return entries;
}

// The functions of one order, and the columns of the design matrix that they go to.
struct OrderColumns {
  OrderProfiles profiles;
  std::vector<double*> cosines, sines;
};

void fill_tile(const Functionals& functionals, Index first, const kernels::Entries& entries,
               const std::vector<OrderColumns>& orders, Vector& scratch) {
  const ProfileTile tile(functionals.points(), first);
  Matrix weights = Matrix::Zero(kProfileTile, functionals.components() * entries.count);
  for (Index k = 0; k < weights.cols(); ++k) {
    const Index source = k / entries.count * functionals.width() + entries.list[k % entries.count];
    weights.col(k).head(tile.count) = functionals.weights().col(source).segment(first, tile.count);
  }
  using Lanes = decltype(ProfileTile::cos_phi);
  Lanes cos = Lanes::Ones();
  Lanes sin = Lanes::Zero();
  for (const OrderColumns& order : orders) {
    const kernels::RowsTask task{entries,
                                 order.profiles.functions(),
                                 functionals.components(),
                                 tile.count,
                                 order.profiles.at(tile, scratch),
                                 weights.data(),
                                 cos.data(),
                                 sin.data(),
                                 order.cosines.data(),
                                 order.sines.data(),
                                 first,
                                 functionals.points().size()};
    dispatch([&](auto level) { kernels::profiles_to_rows<level>(task); });
    const Lanes next = cos * tile.cos_phi - sin * tile.sin_phi;
    sin = sin * tile.cos_phi + cos * tile.sin_phi;
    cos = next;
  }
}

}  // namespace

Index HarmonicSpace::internal_count(int order) const {
  return std::max(0, degree - std::max(order, min_degree) + 1);
}

Index HarmonicSpace::external_count(int order) const {
  return std::max(0, external_degree - std::max(order, 1) + 1);
}

Index HarmonicSpace::dimension() const {
  return coefficient_count(degree) - coefficient_count(min_degree - 1) +
         coefficient_count(external_degree) - 1;
}

void HarmonicSpace::validate() const {
  require(0 <= min_degree && min_degree <= degree && external_degree >= 0,
          "need 0 <= min_degree <= degree and external_degree >= 0");
  require(radius > 0 && external_radius > 0 && std::isfinite(radius + external_radius),
          "the reference radii must be positive and finite");
  require_memory(24.0 * dimension(), "A basis of degree " + std::to_string(highest_degree()),
                 "lower the degree");
}

OrderBasis::OrderBasis(const HarmonicSpace& space)
    : space_(space), rotation_(Eigen::Matrix3d::Identity()) {
  space.validate();
  orders_.resize(space.dimension());
  Index j = 0;
  for_each_harmonic(space, 0, [&](Index /*row*/, bool /*external*/, int l) {
    for (int m = -l; m <= l; ++m) orders_[j++] = m;
  });
  index_members();
}

OrderBasis::OrderBasis(const HarmonicSpace& space, const Eigen::Matrix3d& rotation,
                       std::vector<Matrix> blocks, Eigen::VectorXi orders)
    : space_(space), rotation_(rotation), blocks_(std::move(blocks)), orders_(std::move(orders)) {
  space.validate();
  require((rotation.transpose() * rotation).isIdentity(1e-9), "rotation must be orthogonal");
  const Index limit = std::min<Index>(blocks_.size(), space.highest_degree() + 1);
  require(size() > 0 && orders_.maxCoeff() < limit && orders_.minCoeff() > -limit,
          "every function's order needs a block, and there must be at least one function");
  index_members();
  for (int m = -highest_order(); m <= highest_order(); ++m) {
    const Matrix& given = blocks_[std::abs(m)];
    require(given.rows() == space.count(std::abs(m)) && given.allFinite() &&
                given.cols() >= static_cast<Index>(members(m).size()),
            "a block needs one finite row per harmonic and one column per function of its order");
  }
}

void OrderBasis::index_members() {
  const int highest = orders_.cwiseAbs().maxCoeff();
  members_.resize(2 * highest + 1);
  for (Index j = 0; j < size(); ++j) members_[orders_[j] + highest].push_back(j);
}

void OrderBasis::fill_rows(const Functionals& functionals, Index first,
                           Eigen::Ref<Matrix> rows) const {
  fill_part_rows(functionals, first, Part::whole, rows);
}

void OrderBasis::fill_part_rows(const Functionals& functionals, Index first, Part part,
                                Eigen::Ref<Matrix> rows) const {
  const Index end = first + rows.cols();
  require(rows.rows() == functionals.size() && first >= 0 && end <= size(),
          "the design matrix needs one row per functional, and columns within the basis");
  if (rows.size() == 0) return;
  const bool turned = rotation_ != Eigen::Matrix3d::Identity();
  const Functionals local = turned ? functionals.rotated(rotation_) : functionals;
  const kernels::Entries entries = weighted_entries(local);
  if (entries.count == 0) {
    rows.setZero();
    return;
  }
  std::vector<OrderColumns> orders;
  const int highest = orders_.segment(first, rows.cols()).cwiseAbs().maxCoeff();
  for (int m = 0; m <= highest; ++m) {
    const auto needed = [&](int order) -> Index {
      const std::vector<Index>& numbers = members(order);
      return std::lower_bound(numbers.begin(), numbers.end(), end) - numbers.begin();
    };
    OrderProfiles profiles(space_, m, blocks_.empty() ? nullptr : &blocks_[m],
                           std::max(needed(m), needed(-m)), entries, part);
    const auto columns = [&](int order, Index count) {
      std::vector<double*> targets(profiles.functions());
      for (Index k = 0; k < count; ++k) {
        if (members(order)[k] >= first) targets[k] = &rows(0, members(order)[k] - first);
      }
      return targets;
    };
    orders.push_back({profiles, columns(m, needed(m)), columns(-m, m > 0 ? needed(-m) : 0)});
  }
  std::vector<Vector> scratch(thread_count());
  // Several tiles at a time, so that two threads seldom write into one cache line or page.
  const Index points = local.points().size();
  const Index step = kProfileTile * std::clamp<Index>(points / (256 * thread_count()), 1, 8);
  parallel_for(ceil_divide(points, step), [&](Index item, int worker) {
    for (Index p = item * step; p < std::min(points, (item + 1) * step); p += kProfileTile) {
      fill_tile(local, p, entries, orders, scratch[worker]);
    }
  });
}

Expansion OrderBasis::expand(const VectorView& coefficients) const {
  require(coefficients.size() == size(), "one coefficient is needed for each function");
  Expansion local{Vector::Zero(coefficient_count(space_.degree)),
                  Vector::Zero(coefficient_count(space_.external_degree))};
  for (int m = -highest_order(); m <= highest_order(); ++m) {
    if (members(m).empty()) continue;
    Vector values = coefficients(members(m));
    if (!blocks_.empty()) values = blocks_[std::abs(m)].leftCols(values.size()) * values;
    for_each_harmonic(space_, std::abs(m), [&](Index row, bool external, int l) {
      (external ? local.external : local.internal)[coefficient_index(l, m)] = values[row];
    });
  }
  return {rotate(local.internal, rotation_.transpose()),
          rotate(local.external, rotation_.transpose())};
}

Vector OrderBasis::project(const Expansion& expansion) const {
  require(expansion.internal.size() == coefficient_count(space_.degree) &&
              expansion.external.size() == coefficient_count(space_.external_degree),
          "the coefficient vectors must have the degrees of the basis");
  const Expansion local{rotate(expansion.internal, rotation_),
                        rotate(expansion.external, rotation_)};
  Vector coefficients(size());
  for (int m = -highest_order(); m <= highest_order(); ++m) {
    Vector values(space_.count(std::abs(m)));
    for_each_harmonic(space_, std::abs(m), [&](Index row, bool external, int l) {
      values[row] = (external ? local.external : local.internal)[coefficient_index(l, m)];
    });
    for (std::size_t k = 0; k < members(m).size(); ++k) {
      coefficients[members(m)[k]] =
          blocks_.empty() ? values[k] : blocks_[std::abs(m)].col(k).dot(values);
    }
  }
  return coefficients;
}

Matrix OrderBasis::spectral_products(Index count, const VectorView& internal_weights,
                                     const VectorView& external_weights) const {
  require(count >= 0 && count <= size(), "count must not exceed the number of functions");
  require(
      internal_weights.size() > space_.degree && external_weights.size() > space_.external_degree,
      "one weight is needed for each degree");
  require_memory(8.0 * count * count, "A penalty matrix", "use fewer functions");
  Matrix products = Matrix::Zero(count, count);
  for (int m = -highest_order(); m <= highest_order(); ++m) {
    const std::vector<Index> kept(members(m).begin(),
                                  std::lower_bound(members(m).begin(), members(m).end(), count));
    Vector weights(space_.count(std::abs(m)));
    for_each_harmonic(space_, std::abs(m), [&](Index row, bool external, int l) {
      weights[row] = external ? external_weights[l] : internal_weights[l];
    });
    const Index n = static_cast<Index>(kept.size());
    const Matrix vectors = blocks_.empty() ? Matrix(Matrix::Identity(weights.size(), n))
                                           : Matrix(blocks_[std::abs(m)].leftCols(n));
    const Matrix weighted = weights.asDiagonal() * vectors;
    const Matrix block = vectors.transpose() * weighted;
    products(kept, kept) = block;
  }
  return products;
}

}  // namespace sphinverse
