#include "sphinverse/condensation.hpp"

#include "bases/order_products.hpp"
#include "support/chebyshev.hpp"
#include "support/dense.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"
#include "support/stage.hpp"

namespace sphinverse {
namespace {

// Interpolation errors, beside a function's size on the whole sphere. Slepian functions are far
// smaller than that within their cap, hence the margin in colatitude.
constexpr double kColatitudeError = 1e-22;
constexpr double kRadiusError = 1e-15;
// Weights that differ by less than this share are equal but for the rounding of a rotation.
constexpr double kSameWeight = 1e-14;
// A diagonal entry is trusted above these shares of the largest, and of the terms summed for it.
constexpr double kLeastOfLargest = 1e-19;
constexpr double kLeastOfSummed = 1e-4;
// Fewer multiply-adds than this are not worth saving.
constexpr double kLeastSaving = 3e8;
constexpr Index kPointsPerProduct = 512;

// Σ over components of weight_a * weight_b, for each pair of jet entries a and b in use. Pairs
// share a field where they can: with one sigma for a whole vector, one field serves all.
struct PairWeights {
  explicit PairWeights(const Functionals& functionals) {
    std::vector<Vector> sizes;
    for (int entry = 0; entry < functionals.width(); ++entry) {
      Vector squares = field_of(functionals, entry, entry);
      if (squares.maxCoeff() == 0) continue;
      entries.list[entries.count++] = entry;
      sizes.emplace_back(squares.cwiseSqrt());
    }
    for (Index a = 0; a < entries.count; ++a) {
      for (Index b = 0; b <= a; ++b) {
        const Vector weights = field_of(functionals, entries.list[a], entries.list[b]);
        const Eigen::ArrayXd rounding = kSameWeight * sizes[a].cwiseProduct(sizes[b]);
        if ((weights.array().abs() <= rounding).all()) continue;
        const auto same = std::find_if(fields.begin(), fields.end(), [&](const Vector& known) {
          return ((known - weights).array().abs() <= rounding).all();
        });
        const Index field = same - fields.begin();
        if (same == fields.end()) fields.push_back(weights);
        terms.push_back({a, b, field});
        if (a != b) terms.push_back({b, a, field});
      }
    }
  }

  static Vector field_of(const Functionals& functionals, int a, int b) {
    const RowMatrix& weights = functionals.weights();
    Vector field = Vector::Zero(weights.rows());
    for (Index i = 0; i < field.size(); ++i) {
      for (Index k = 0; k < weights.cols(); k += functionals.width()) {
        field[i] += weights(i, k + a) * weights(i, k + b);
      }
    }
    return field;
  }

  kernels::Entries entries;
  std::vector<NodeMoments::Term> terms;
  std::vector<Vector> fields;
};

// The nodes, colatitude by colatitude within each radius, and the data's place among them.
class NodeGrid {
 public:
  NodeGrid(const Points& points, const HarmonicSpace& space, int derivatives)
      : theta_(points.sin_theta.binaryExpr(points.cos_theta,
                                           [](double s, double c) { return std::atan2(s, c); })),
        radius_(points.radius[0]),
        height_(points.radius.unaryExpr(
            [this](double r) { return std::log1p((r - radius_) / radius_); })),
        lowest_power_(-2.0 * (space.degree + 1 + derivatives)),
        highest_power_(2.0 * (space.external_degree > 0 ? space.external_degree : -1)),
        across_(theta_.minCoeff(), theta_.maxCoeff(), 2.0 * space.highest_degree(), true,
                kColatitudeError),
        upward_(height_.minCoeff(), height_.maxCoeff(), (highest_power_ - lowest_power_) / 2, false,
                kRadiusError) {}

  Index size() const {
    return ceil_divide(across_.size() * upward_.size(), kernels::kProfileTile) *
           kernels::kProfileTile;
  }

  Points nodes() const {
    Points nodes{Vector(size()), Vector(size()), Vector::Ones(size()), Vector::Zero(size()),
                 Vector(size())};
    for (Index k = 0; k < size(); ++k) {
      nodes.cos_theta[k] = std::cos(across_.node(k % across_.size()));
      nodes.sin_theta[k] = std::sin(across_.node(k % across_.size()));
      nodes.radius[k] = radius_ * std::exp(upward_.node(k / across_.size() % upward_.size()));
    }
    return nodes;
  }

  // One column for each point from `first`: how its value follows from those at the nodes. The
  // middle power of the radius is taken out beforehand, which halves the range left to interpolate.
  void interpolate(Index first, Eigen::Ref<Matrix> shares) const {
    const double power = (lowest_power_ + highest_power_) / 2;
    const Vector node_factors = Vector::NullaryExpr(
        upward_.size(), [&](Index k) { return std::exp(-power * upward_.node(k)); });
    Vector across, upward;
    for (Index i = 0; i < shares.cols(); ++i) {
      across_.lagrange(theta_[first + i], across);
      upward_.lagrange(height_[first + i], upward);
      upward *= std::exp(power * height_[first + i]);
      for (Index k = 0; k < upward.size(); ++k) {
        shares.col(i).segment(k * across.size(), across.size()) =
            upward[k] * node_factors[k] * across;
      }
    }
  }

 private:
  Vector theta_;
  double radius_;
  Vector height_;  // log(r / radius_)
  double lowest_power_, highest_power_;
  Chebyshev across_, upward_;
};

std::vector<Matrix> data_moments(const Points& points, const std::vector<Vector>& fields,
                                 const NodeGrid& grid, Index orders, const Lapack& lapack,
                                 const Progress& progress) {
  std::vector<Matrix> moments(fields.size(), Matrix::Zero(grid.size(), 2 * orders));
  Matrix shares = Matrix::Zero(grid.size(), kPointsPerProduct);
  Matrix waves(kPointsPerProduct, 2 * orders);
  for (Index first = 0; first < points.size(); first += kPointsPerProduct) {
    const Index count = std::min(kPointsPerProduct, points.size() - first);
    const double* cos = &points.cos_phi[first];
    const double* sin = &points.sin_phi[first];
    grid.interpolate(first, shares.leftCols(count));
    for (std::size_t field = 0; field < fields.size(); ++field) {
      waves.col(0).head(count) = fields[field].segment(first, count) / 2;
      waves.col(1).setZero();
      for (Index k = 2; k < waves.cols(); k += 2) {
        for (Index i = 0; i < count; ++i) {
          waves(i, k) = waves(i, k - 2) * cos[i] - waves(i, k - 1) * sin[i];
          waves(i, k + 1) = waves(i, k - 1) * cos[i] + waves(i, k - 2) * sin[i];
        }
      }
      add_product(shares.leftCols(count), waves.topRows(count), moments[field], lapack);
    }
    if (progress) progress(1.0 * (first + count) / points.size());
  }
  return moments;
}

}  // namespace

std::optional<Matrix> condensed_normal_matrix(const OrderBasis& basis, Index count,
                                              const Functionals& functionals, const Lapack& lapack,
                                              const Progress& progress) {
  require(count >= 1 && count <= basis.size(), "count must lie between 1 and the basis's size");
  const double pairs = 0.5 * count * count;
  const double by_rows = functionals.size() * pairs;
  if (by_rows < kLeastSaving) return std::nullopt;
  const Functionals local = functionals.rotated(basis.rotation());
  const PairWeights weights(local);
  if (weights.terms.empty()) return std::nullopt;
  const NodeGrid grid(local.points(), basis.space(), local.order());
  const Index orders = 2 * basis.orders().head(count).cwiseAbs().maxCoeff() + 1;

  // In multiply-adds at the speed of a matrix product, which the pairs' kernel does not reach.
  const double moments = 2.0 * grid.size() * orders * weights.fields.size();
  const double condensing = local.points().size() * (moments + 30.0 * grid.size());
  const double pairing =
      grid.size() * (1.5 * pairs * weights.entries.count + count * orders * weights.terms.size());
  if (condensing + pairing > by_rows - kLeastSaving ||
      16 * pairs + 8 * moments + 1e8 > available_memory()) {
    return std::nullopt;
  }
  const double split = condensing / (condensing + pairing);
  Products products = order_products(basis, count,
                                     {grid.nodes(), weights.entries, weights.terms,
                                      data_moments(local.points(), weights.fields, grid, orders,
                                                   lapack, stage(progress, 0, split))},
                                     stage(progress, split, 1));
  const Vector diagonal = products.lower.diagonal();
  const Vector least =
      (kLeastOfSummed * products.summed).cwiseMax(kLeastOfLargest * diagonal.maxCoeff());
  if (!diagonal.allFinite() || !(diagonal.array() > least.array()).all()) return std::nullopt;
  return std::move(products.lower);
}

}  // namespace sphinverse
