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
constexpr double kRadiusError = 1e-13;
// Weights that differ by less than this share are equal but for the rounding of a rotation.
constexpr double kSameWeight = 1e-14;
// A diagonal entry is trusted above these shares of the largest, and of the terms summed for it.
constexpr double kLeastOfLargest = 1e-19;
constexpr double kLeastOfSummed = 1e-4;
// Fewer multiply-adds than this are not worth saving.
constexpr double kLeastSaving = 3e8;
constexpr Index kPointsPerPanel = 512;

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

// The nodes, radius by radius within each colatitude, and the data's place among them.
//
// The colatitudes are cut into panels. Data are first shared among the few nodes of their own
// panel, and those among all the nodes.
class NodeGrid {
 public:
  NodeGrid(const Points& points, const HarmonicSpace& space, int derivatives)
      : points_(points),
        theta_(points.sin_theta.binaryExpr(points.cos_theta,
                                           [](double s, double c) { return std::atan2(s, c); })),
        radius_(points.radius[0]),
        height_(points.radius.unaryExpr(
            [this](double r) { return std::log1p((r - radius_) / radius_); })),
        lowest_power_(-2.0 * (space.degree + 1 + derivatives)),
        highest_power_(2.0 * (space.external_degree > 0 ? space.external_degree : -1)),
        rate_(2.0 * space.highest_degree()),
        least_(theta_.minCoeff()),
        range_(theta_.maxCoeff() - least_),
        panels_(1 + std::min(points.size() / kPointsPerPanel, static_cast<Index>(rate_ * range_))),
        across_(least_, least_ + range_, rate_, true, kColatitudeError),
        upward_(height_.minCoeff(), height_.maxCoeff(), (highest_power_ - lowest_power_) / 2, false,
                kRadiusError) {}

  Index size() const { return ceil_divide(used(), kernels::kProfileTile) * kernels::kProfileTile; }
  // The nodes among which one datum is shared.
  Index panel_size() const { return panel(0).size() * upward_.size(); }

  Points nodes() const {
    Points nodes{Vector(size()), Vector(size()), Vector::Ones(size()), Vector::Zero(size()),
                 Vector(size())};
    for (Index k = 0; k < size(); ++k) {
      const double theta = across_.node(std::min(k, used() - 1) / upward_.size());
      nodes.cos_theta[k] = std::cos(theta);
      nodes.sin_theta[k] = std::sin(theta);
      nodes.radius[k] = radius_ * std::exp(upward_.node(k % upward_.size()));
    }
    return nodes;
  }

  // Each field as `NodeMoments` has it.
  std::vector<Matrix> moments(const std::vector<Vector>& fields, Index orders, const Lapack& lapack,
                              const Progress& progress) const {
    std::vector<std::vector<Index>> members(panels_);
    for (Index i = 0; i < theta_.size(); ++i) {
      const double place = range_ > 0 ? (theta_[i] - least_) / range_ * panels_ : 0;
      members[std::min(static_cast<Index>(place), panels_ - 1)].push_back(i);
    }
    const Index height = 2 * orders * upward_.size();
    std::vector<Matrix> sums(fields.size(), Matrix::Zero(height, across_.size()));
    Index done = 0;
    for (Index number = 0; number < panels_; ++number) {
      if (members[number].empty()) continue;
      const Chebyshev own = panel(number);
      const Matrix to_all =
          lagrange_rows(across_, own.size(), [&](Index k) { return own.node(k); });
      const std::vector<Matrix> local = panel_moments(own, members[number], fields, orders, lapack);
      for (std::size_t field = 0; field < fields.size(); ++field) {
        add_product(Eigen::Map<const Matrix>(local[field].data(), height, own.size()), to_all,
                    sums[field], lapack);
      }
      done += static_cast<Index>(members[number].size());
      if (progress) progress(1.0 * done / theta_.size());
    }
    for (Matrix& sum : sums) {
      Matrix by_node = Matrix::Zero(size(), 2 * orders);
      by_node.topRows(used()) = Eigen::Map<const RowMatrix>(sum.data(), used(), 2 * orders);
      sum = std::move(by_node);
    }
    return sums;
  }

 private:
  Index used() const { return across_.size() * upward_.size(); }

  Chebyshev panel(Index number) const {
    const double width = range_ / panels_;
    return {least_ + number * width, least_ + (number + 1) * width, rate_, true, kColatitudeError};
  }

  template <class Place>
  static Matrix lagrange_rows(const Chebyshev& nodes, Index count, Place place) {
    Matrix rows(count, nodes.size());
    Vector values;
    for (Index i = 0; i < count; ++i) {
      nodes.lagrange(place(i), values);
      for (Index k = 0; k < values.size(); ++k) rows(i, k) = values[k];
    }
    return rows;
  }

  // One row for each point: how its value follows from those at the panel's nodes. The middle power
  // of the radius is taken out beforehand, which halves the range left to interpolate.
  void interpolate(const Chebyshev& own, const Index* points, Eigen::Ref<Matrix> shares) const {
    const double power = (lowest_power_ + highest_power_) / 2;
    const Index count = shares.rows();
    const Matrix across = lagrange_rows(own, count, [&](Index i) { return theta_[points[i]]; });
    const Matrix upward =
        lagrange_rows(upward_, count, [&](Index i) { return height_[points[i]]; });
    Vector growth(count);
    for (Index i = 0; i < count; ++i) growth[i] = std::exp(power * height_[points[i]]);
    for (Index k = 0; k < upward_.size(); ++k) {
      const Vector radial = std::exp(-power * upward_.node(k)) * growth.cwiseProduct(upward.col(k));
      for (Index a = 0; a < own.size(); ++a) {
        shares.col(a * upward_.size() + k) = radial.cwiseProduct(across.col(a));
      }
    }
  }

  // For each field, a row for each cosine and sine, and a column for each of the panel's nodes.
  std::vector<Matrix> panel_moments(const Chebyshev& own, const std::vector<Index>& members,
                                    const std::vector<Vector>& fields, Index orders,
                                    const Lapack& lapack) const {
    const Index width = own.size() * upward_.size(), total = static_cast<Index>(members.size());
    std::vector<Matrix> sums(fields.size(), Matrix::Zero(2 * orders, width));
    const Index step = ceil_divide(total, ceil_divide(total, kPointsPerPanel));
    Matrix shares(step, width), waves(2 * orders, step);
    for (Index first = 0; first < total; first += step) {
      const Index count = std::min(step, total - first);
      const Index* points = &members[first];
      interpolate(own, points, shares.topRows(count));
      for (std::size_t field = 0; field < fields.size(); ++field) {
        for (Index i = 0; i < count; ++i) {
          const double cos = points_.cos_phi[points[i]], sin = points_.sin_phi[points[i]];
          double real = fields[field][points[i]] / 2, imaginary = 0;
          for (Index k = 0; k < waves.rows(); k += 2) {
            waves(k, i) = real;
            waves(k + 1, i) = imaginary;
            real = real * cos - imaginary * sin;
            imaginary = imaginary * cos + waves(k, i) * sin;
          }
        }
        add_product(waves.leftCols(count), shares.topRows(count), sums[field], lapack);
      }
    }
    return sums;
  }

  const Points& points_;
  Vector theta_;
  double radius_;
  Vector height_;  // log(r / radius_)
  double lowest_power_, highest_power_, rate_, least_, range_;
  Index panels_;
  Chebyshev across_, upward_;
};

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
  const double condensing =
      local.points().size() * (moments / grid.size() + 30) * grid.panel_size();
  const double pairing =
      grid.size() * (1.5 * pairs * weights.entries.count + count * orders * weights.terms.size());
  if (condensing + pairing > by_rows - kLeastSaving ||
      16 * pairs + 8 * moments + 1e8 > available_memory()) {
    return std::nullopt;
  }
  const double split = condensing / (condensing + pairing);
  Products products =
      order_products(basis, count,
                     {grid.nodes(), weights.entries, weights.terms,
                      grid.moments(weights.fields, orders, lapack, stage(progress, 0, split))},
                     stage(progress, split, 1));
  const Vector diagonal = products.lower.diagonal();
  const Vector least =
      (kLeastOfSummed * products.summed).cwiseMax(kLeastOfLargest * diagonal.maxCoeff());
  if (!diagonal.allFinite() || !(diagonal.array() > least.array()).all()) return std::nullopt;
  return std::move(products.lower);
}

}  // namespace sphinverse
