#include "bases/symmetric.hpp"

#include <algorithm>
#include <numeric>

#include "bases/commuting.hpp"
#include "bases/rings.hpp"
#include "sphinverse/rotation.hpp"
#include "support/low_rank.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

class BlockSolver {
 public:
  BlockSolver(const std::vector<Zone>& zones, const SlepianOptions& options)
      : options_(options),
        space_(options.space),
        entries_(entries_of(options.integrand)),
        rings_(zones, space_.highest_degree() + 1, options.data_radius) {
    const bool plain_scalar = options.integrand == Integrand::potential && space_.min_degree == 0 &&
                              space_.external_degree == 0 && options.data_radius == space_.radius;
    if (plain_scalar) commuting_ = CommutingOperator::of(zones);
  }

  Eigenpairs solve(int order) const {
    Eigenpairs pairs =
        commuting_ ? by_commuting_operator(*commuting_, order) : by_quadrature(order);
    fix_signs(pairs.vectors);
    return pairs;
  }

 private:
  // B such that BᵀB is the concentration matrix of the given combinations of harmonics.
  Matrix weighted_profiles(int order, const Matrix* mixing) const {
    const double around = (order == 0 ? 2 : 1) * kPi * dimensionless(options_.integrand, space_);
    const Vector roots = (around * rings_.weights).cwiseSqrt().replicate(entries_.count, 1);
    Matrix profiles =
        OrderProfiles(space_, order, mixing, space_.count(order), entries_).at(rings_.points);
    profiles.array().colwise() *= roots.array();
    return profiles;
  }

  Eigenpairs by_commuting_operator(const CommutingOperator& commuting, int order) const {
    const Matrix vectors = commuting.eigenvectors(space_.degree, order);
    const Vector values = weighted_profiles(order, &vectors).colwise().squaredNorm();
    std::vector<Index> ranked(values.size());
    std::iota(ranked.begin(), ranked.end(), 0);
    std::sort(ranked.begin(), ranked.end(),
              [&](Index a, Index b) { return values[a] > values[b]; });
    return {values(ranked), vectors(Eigen::all, ranked)};
  }

  Eigenpairs by_quadrature(int order) const {
    Matrix profiles = weighted_profiles(order, nullptr);
    const Vector scales = harmonic_scales(order);
    profiles.array().rowwise() *= scales.transpose().array();
    Matrix matrix = Matrix::Zero(profiles.cols(), profiles.cols());
    add_gram(profiles, matrix, {});
    require(matrix.allFinite(),
            "the harmonics overflow at data_radius; bring it nearer the reference radii");
    Eigenpairs pairs = leading_eigenpairs(std::move(matrix), options_.tolerance);
    pairs.vectors.array().colwise() *= scales.array();
    return pairs;
  }

  // One, or for the classical functions the reciprocal of each harmonic's norm at the data.
  Vector harmonic_scales(int order) const {
    Vector scales = Vector::Ones(space_.count(order));
    const double r = options_.data_radius;
    for (Index row = 0; row < scales.size() && !options_.altitude_cognizant; ++row) {
      const bool internal = row < space_.internal_count(order);
      const double l = internal ? space_.degree + 1 - space_.internal_count(order) + row
                                : space_.external_degree + 1 - scales.size() + row;
      const double power = internal ? -l - 1 : l;
      double norm = std::pow(r / (internal ? space_.radius : space_.external_radius), power);
      if (options_.integrand == Integrand::gradient) {
        norm *= space_.radius / r * std::sqrt(std::abs(power) * (2 * l + 1));
      }
      scales[row] = 1 / norm;
    }
    return scales;
  }

  const SlepianOptions& options_;
  const HarmonicSpace& space_;
  kernels::Entries entries_;
  ZoneRings rings_;
  std::optional<CommutingOperator> commuting_;
};

struct Member {
  double eigenvalue;
  int signed_order;
};

// The functions that pass the options' tolerance and count, best first.
std::vector<Member> ranking(const std::vector<Eigenpairs>& blocks, const SlepianOptions& options) {
  std::vector<Member> members;
  for (int m = 0; m < static_cast<int>(blocks.size()); ++m) {
    for (const double value : blocks[m].values) {
      members.push_back({value, m});
      if (m > 0) members.push_back({value, -m});
    }
  }
  std::stable_sort(members.begin(), members.end(),
                   [](const Member& a, const Member& b) { return a.eigenvalue > b.eigenvalue; });
  require(!members.empty(), "the harmonics vanish at data_radius; bring it nearer the radius");
  const double least = options.tolerance * members.front().eigenvalue;
  while (members.back().eigenvalue < least) members.pop_back();
  if (options.count > 0 && options.count < static_cast<Index>(members.size())) {
    members.resize(options.count);
  }
  return members;
}

// Frees the vectors that no member uses.
void prune(std::vector<Eigenpairs>& blocks, const std::vector<Member>& members) {
  std::vector<Index> used(blocks.size());
  for (const Member& member : members) {
    if (member.signed_order >= 0) ++used[member.signed_order];
  }
  for (std::size_t m = 0; m < blocks.size(); ++m) {
    blocks[m].values.conservativeResize(used[m]);
    blocks[m].vectors.conservativeResize(Eigen::NoChange, used[m]);
  }
}

void require_room_for_blocks(const Zones& region, const SlepianOptions& options) {
  const HarmonicSpace& space = options.space;
  const double size = space.highest_degree() + 1.0;
  // A block's rank is about the number of half waves across the zones, and high orders have none.
  double across = 0;
  for (const Zone& zone : region.zones) across += (zone.outer - zone.inner) / 180;
  double functions =
      space.dimension() * (options.tolerance == 0 ? 1 : std::min(1.0, 2 * across * across));
  if (options.count > 0) functions = std::min<double>(functions, options.count);
  require_memory(3 * functions * size + 80 * size * size * region.zones.size() * thread_count(),
                 "Slepian functions of degree " + std::to_string(space.highest_degree()),
                 "lower the degree or the count");
}

}  // namespace

void fix_signs(Matrix& vectors) {
  for (auto vector : vectors.colwise()) {
    if (-vector.minCoeff() > vector.maxCoeff()) vector = -vector;
  }
}

SymmetricFunctions symmetric_functions(const Zones& region, const SlepianOptions& options) {
  require(!region.zones.empty(), "the region is empty");
  require_room_for_blocks(region, options);
  const BlockSolver solver(region.zones, options);
  const int orders = options.space.highest_degree() + 1;
  const bool keeps_all = options.tolerance == 0 && options.count == 0;
  std::vector<Eigenpairs> blocks;
  // Concentration falls with the order, so the first batch that ends with no function is the last.
  for (int first = 0; first < orders && (first == 0 || blocks.back().values.size() > 0);) {
    const int batch = std::min(4 * thread_count(), orders - first);
    blocks.resize(first + batch);
    parallel_for(batch, [&](Index item, int /*worker*/) {
      blocks[first + item] = solver.solve(first + static_cast<int>(item));
    });
    first += batch;
    if (!keeps_all) prune(blocks, ranking(blocks, options));
    if (options.progress) options.progress(1.0 * first / orders);
  }
  const std::vector<Member> members = ranking(blocks, options);
  Vector eigenvalues(members.size());
  Eigen::VectorXi signed_orders(members.size());
  for (Index j = 0; j < eigenvalues.size(); ++j) {
    eigenvalues[j] = members[j].eigenvalue;
    signed_orders[j] = members[j].signed_order;
  }
  std::vector<Matrix> vectors(signed_orders.maxCoeff() + 1);
  for (std::size_t m = 0; m < vectors.size(); ++m) vectors[m] = std::move(blocks[m].vectors);
  return {
      OrderBasis(options.space, rotation_to_pole(region.axis), std::move(vectors), signed_orders),
      eigenvalues};
}

}  // namespace sphinverse
