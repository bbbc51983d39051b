#include "bases/order_products.hpp"

#include <algorithm>

#include "bases/order_profiles.hpp"
#include "kernels/order_products.hpp"
#include "support/dispatch.hpp"
#include "support/huge_pages.hpp"
#include "support/parallel.hpp"

namespace sphinverse {
namespace {

using kernels::kProfileTile;

// Nodes are taken in slabs whose profiles need about this many bytes, but no fewer tiles than this.
constexpr double kSlabBytes = 64e6;
constexpr Index kLeastSlabTiles = 16;
// Multiply-adds between two reports of progress.
constexpr double kWorkPerReport = 1e10;
// Shares of two functions' squares whose product is below the rounding of their sum.
constexpr double kNegligibleShares = 1e-31;

Index members_below(const OrderBasis& basis, int signed_order, Index count) {
  const std::vector<Index>& numbers = basis.members(signed_order);
  return std::lower_bound(numbers.begin(), numbers.end(), count) - numbers.begin();
}

// The profiles of one order on some tiles, laid out [tile][entry][function][node].
struct SlabProfiles {
  Index functions = 0;
  Vector values;
  // For each tile, the largest share that it has of any function's summed terms.
  Vector shares;
};

class Slab {
 public:
  Slab(const OrderBasis& basis, Index count, const NodeMoments& moments, int highest)
      : basis_(basis), count_(count), moments_(moments), profiles_(highest + 1) {}

  void load(Index first_tile, Index tiles, Vector& summed) {
    first_node_ = first_tile * kProfileTile;
    tiles_ = tiles;
    parallel_for(static_cast<Index>(profiles_.size()), [&](Index m, int /*worker*/) {
      load_order(static_cast<int>(m));
      add_term_sizes(static_cast<int>(m), summed);
    });
  }

  // For m <= n. Taking cosine and sine as the real and imaginary parts of profile * e^(imφ), times
  // i in the odd entries, the sums are those of f conj(g) and of f g, each real then imaginary.
  void add_products(int m, int n, Matrix& lower) const {
    // Near the axis high orders vanish, so tiles at either end may be left out.
    const auto matters = [&](Index tile) {
      return !(profiles_[m].shares[tile] * profiles_[n].shares[tile] < kNegligibleShares);
    };
    Index first = 0, end = tiles_;
    while (first < end && !matters(first)) ++first;
    while (first < end && !matters(end - 1)) --end;
    if (first == end) return;
    const Index node = first_node_ + first * kProfileTile;
    const auto from_first = [&](const SlabProfiles& own) {
      return own.values.data() + first * moments_.entries.count * own.functions * kProfileTile;
    };
    std::vector<kernels::ProductTerm> terms;
    for (const NodeMoments::Term& term : moments_.terms) {
      const int left = is_odd(term.left);
      const int right = is_odd(term.right);
      kernels::ProductTerm weighted{term.left, term.right, {}, {}};
      for (const Index half : {0, 1}) {
        const int quarter_turns = half == 0 ? (4 + left - right) % 4 : left + right;
        const double* cos = &moments_.fields[term.field](node, 2 * (half ? m + n : n - m));
        const double* sin = cos + moments_.fields[term.field].rows();
        const double sin_sign = half == 0 ? -1 : 1;
        const bool swapped = quarter_turns % 2 == 1;
        const double sign = quarter_turns < 2 ? 1 : -1;
        weighted.weights[2 * half] = swapped ? sin : cos;
        weighted.signs[2 * half] = swapped ? -sign * sin_sign : sign;
        weighted.weights[2 * half + 1] = swapped ? cos : sin;
        weighted.signs[2 * half + 1] = swapped ? sign : sign * sin_sign;
      }
      terms.push_back(weighted);
    }
    Matrix sums = Matrix::Zero(4, profiles_[m].functions * profiles_[n].functions);
    const kernels::ProductsTask task{end - first,
                                     moments_.entries.count,
                                     static_cast<Index>(terms.size()),
                                     terms.data(),
                                     profiles_[m].functions,
                                     profiles_[n].functions,
                                     from_first(profiles_[m]),
                                     from_first(profiles_[n]),
                                     sums.data()};
    dispatch([&](auto level) { kernels::profile_products<level>(task); });
    for (const int left : {1, -1}) {
      for (const int right : {1, -1}) {
        if ((m > 0 || left > 0) && (n > 0 || right > 0)) scatter(left * m, right * n, sums, lower);
      }
    }
  }

 private:
  int is_odd(Index place) const { return kernels::is_odd_entry(moments_.entries.list[place]); }

  void load_order(int m) {
    const Index functions = profile_count(basis_, m, count_);
    const OrderProfiles order(basis_.space(), m,
                              basis_.blocks().empty() ? nullptr : &basis_.blocks()[m], functions,
                              moments_.entries);
    const Index length = functions * kProfileTile;
    profiles_[m].functions = functions;
    profiles_[m].values.resize(tiles_ * moments_.entries.count * length);
    double* target = profiles_[m].values.data();
    Vector scratch;
    for (Index tile = 0; tile < tiles_ && functions > 0; ++tile) {
      const double* source =
          order.at(ProfileTile(moments_.nodes, first_node_ + tile * kProfileTile), scratch);
      for (Index e = 0; e < moments_.entries.count; ++e) {
        target = std::copy_n(source + e * order.functions() * kProfileTile, length, target);
      }
    }
  }

  void add_term_sizes(int m, Vector& summed) {
    const Index functions = profiles_[m].functions;
    Matrix sizes = Matrix::Zero(functions, tiles_);
    for (const NodeMoments::Term& term : moments_.terms) {
      for (Index tile = 0; tile < tiles_ && term.left == term.right; ++tile) {
        const double* weights = &moments_.fields[term.field](first_node_ + tile * kProfileTile, 0);
        const double* values =
            profiles_[m].values.data() +
            (tile * moments_.entries.count + term.left) * functions * kProfileTile;
        for (Index f = 0; f < functions; ++f, values += kProfileTile) {
          using Tile = Eigen::Map<const Eigen::Array<double, kProfileTile, 1>>;
          sizes(f, tile) += (Tile(weights).abs() * Tile(values).square()).sum();
        }
      }
    }
    profiles_[m].shares.setZero(tiles_);
    for (Index f = 0; f < functions; ++f) {
      double total = 0;
      for (Index tile = 0; tile < tiles_; ++tile) total += sizes(f, tile);
      double so_far = total;
      for (const int order : {m, -m}) {
        if (f < members_below(basis_, order, count_)) {
          so_far = summed[basis_.members(order)[f]] += total;
        }
      }
      for (Index tile = 0; tile < tiles_; ++tile) {
        double& share = profiles_[m].shares[tile];
        share = std::max(share, so_far > 0 ? sizes(f, tile) / so_far : 1);
      }
    }
  }

  // The product formulas for sines and cosines; a negative order is a sine.
  void scatter(int left, int right, const Matrix& sums, Matrix& lower) const {
    const double sign = left < 0 ? -1 : 1;
    const bool alike = (left < 0) == (right < 0);
    const Index left_count = members_below(basis_, left, count_);
    const Index right_count = members_below(basis_, right, count_);
    for (Index j = 0; j < right_count; ++j) {
      const Index column = basis_.members(right)[j];
      for (Index i = 0; i < left_count; ++i) {
        const Index row = basis_.members(left)[i];
        if (std::abs(left) == std::abs(right) && row < column) continue;
        const double* sum = &sums(0, j * profiles_[std::abs(left)].functions + i);
        lower(std::max(row, column), std::min(row, column)) +=
            alike ? sum[0] + sign * sum[2] : sum[3] - sign * sum[1];
      }
    }
  }

  const OrderBasis& basis_;
  Index count_;
  const NodeMoments& moments_;
  std::vector<SlabProfiles> profiles_;
  Index first_node_ = 0, tiles_ = 0;
};

}  // namespace

Index profile_count(const OrderBasis& basis, int m, Index count) {
  return std::max(members_below(basis, m, count), members_below(basis, -m, count));
}

Products order_products(const OrderBasis& basis, Index count, const NodeMoments& moments,
                        const Progress& progress) {
  const int highest = basis.orders().head(count).cwiseAbs().maxCoeff();
  const Index tiles = moments.nodes.size() / kProfileTile;
  const double values_per_tile = 0.5 * count * moments.entries.count * kProfileTile;
  const auto fitting = static_cast<Index>(kSlabBytes / (8 * values_per_tile));
  const Index slabs = ceil_divide(tiles, std::max(kLeastSlabTiles, fitting));
  const Index step = ceil_divide(tiles, slabs);
  std::vector<std::pair<int, int>> pairs;
  for (int m = 0; m <= highest; ++m) {
    for (int n = m; n <= highest; ++n) pairs.emplace_back(m, n);
  }
  const auto pair_count = static_cast<Index>(pairs.size());
  const auto reports = 1 + static_cast<Index>(values_per_tile * step * count / kWorkPerReport);

  Products products{large_zeros<Matrix>(count, count), Vector::Zero(count)};
  Slab slab(basis, count, moments, highest);
  for (Index first = 0; first < tiles; first += step) {
    const Index taken = std::min(step, tiles - first);
    slab.load(first, taken, products.summed);
    for (Index part = 0; part < reports; ++part) {
      parallel_for(ceil_divide(pair_count - part, reports), [&](Index item, int /*worker*/) {
        const auto [m, n] = pairs[item * reports + part];
        slab.add_products(m, n, products.lower);
      });
      if (progress) progress((first + taken * (part + 1.0) / reports) / tiles);
    }
  }
  return products;
}

}  // namespace sphinverse
