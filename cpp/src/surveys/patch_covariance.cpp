#include <functional>
#include <limits>

#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"
#include "surveys/layer.hpp"

namespace sphinverse::detail {
namespace {

using kernels::kTilePoints;

// Enough sources for their products to run at full speed, and few enough to stay in the cache.
constexpr std::size_t kSourcesTogether = 64;
// Masses are taken as one if their cluster's radius is this share of the grain, and that one lies
// deeper by the second share of the radius, so that its field is as smooth as theirs.
constexpr double kLumpOfGrain = 0.4, kLumpSinking = 2.0;
constexpr double kNoGrain = std::numeric_limits<double>::infinity();

// In depths: where the square of the field has fallen to about 10⁻⁴ of its peak.
double usual_range(const MultipoleLayer& layer) {
  return std::clamp(std::pow(100.0, 1.0 / (layer.highest_term() + 1)), 2.0, 8.0);
}

}  // namespace

// The matrix of one patch, with its functionals sorted into compact tiles.
class PatchCovariance::Gathering {
 public:
  Gathering(const PatchCovariance& owner, const Functionals& functionals, const Vector& grains)
      : owner_(owner),
        order_(functionals.order()),
        xyz_(cartesian_positions(functionals.points())),
        radii_(functionals.points().radius),
        grains_(grains),
        tree_(xyz_, kTilePoints),
        tiles_(tree_.leaf_count()),
        seen_(tree_.leaf_count()),
        lower_(Matrix::Zero(tree_.leaf_count() * kTilePoints, tree_.leaf_count() * kTilePoints)),
        scratch_(lower_.rows() * (kSourcesTogether + kernels::kLeafSources)) {
    const RowMatrix weights = functionals.cartesian_weights();
    for (Index place = 0; place < lower_.rows(); ++place) {
      kernels::FunctionalTile& tile = tiles_[place / kTilePoints];
      const Index row = tree_.padded_row(place), slot = place % kTilePoints;
      for (Index a = 0; a < 3; ++a) tile.xyz[a][slot] = xyz_(row, a);
      for (Index k = 0; k < weights.cols(); ++k) tile.weights[k][slot] = weights(row, k);
    }
    bounds_ = tree_.reduced<WeightBounds>(
        [&](Index place) { return weight_bounds(&weights(tree_.order()[place], 0), order_); },
        larger_bounds);
  }

  void add(std::size_t number) {
    number_ = number;
    layer_ = owner_.layers_.layers()[number].get();
    reach_ = owner_.reach_ * usual_range(*layer_);
    rows_.clear();
    for (int row = 0; row < xyz_.rows(); ++row) {
      if (!is_too_fine(row)) rows_.push_back(row);
    }
    visit(0, 0);
    multiply();
  }

  Matrix matrix() const {
    const Indices& order = tree_.order();
    Matrix found(order.size(), order.size());
    for (Index j = 0; j < order.size(); ++j) {
      for (Index i = j; i < order.size(); ++i) {
        found(order[i], order[j]) = found(order[j], order[i]) = lower_(i, j);
      }
    }
    return found;
  }

  // Of the layers since the last call.
  void take_variances(Eigen::Ref<Vector> variances) {
    for (Index place = 0; place < variances.size(); ++place) {
      const Index row = tree_.order()[place];
      variances[row] = is_too_fine(row) ? kNoGrain : lower_(place, place);
    }
    lower_.setZero();
  }

 private:
  bool are_masses() const { return layer_->highest_term() == 0; }
  bool is_too_fine(Index row) const { return !are_masses() && grains_[row] > layer_->length; }

  bool reaches(int row, const Eigen::Vector3d& place, double margin, double lowest) const {
    const double depth = std::abs(radii_[row] - lowest) + (are_masses() ? grains_[row] / 2 : 0);
    const double range = reach_ * depth + margin;
    return (xyz_.row(row).transpose() - place).squaredNorm() <= range * range;
  }

  // The rows from `first` on may want this cluster. Those that do are listed after them.
  void visit(int number, std::size_t first) {
    const Cluster& cluster = layer_->tree[number];
    const double variance = owner_.variances_[number_][number];
    if (variance == 0) return;
    const std::size_t end = rows_.size();
    double finest = kNoGrain;
    for (std::size_t k = first; k < end; ++k) {
      const int row = rows_[k];
      if (!reaches(row, cluster.centre, cluster.radius, cluster.lowest)) continue;
      rows_.push_back(row);
      finest = std::min(finest, grains_[row]);
    }
    if (rows_.size() == end) return;
    if (are_masses() && cluster.count > 1 && cluster.radius < kLumpOfGrain * finest) {
      take_as_one(cluster, variance);
    } else if (cluster.is_leaf()) {
      take_leaf(cluster, end, variance);
    } else {
      for (const int half : {number + 1, cluster.second}) visit(half, end);
    }
    rows_.resize(end);
  }

  void take_as_one(Cluster cluster, double variance) {
    const double level = (cluster.lowest + cluster.highest) / 2;
    cluster.lowest = cluster.highest = level * std::exp(-kLumpSinking * cluster.radius / level);
    const Eigen::Vector3d axis = cluster.centre.normalized();
    const Eigen::Vector3d place = cluster.centre = axis * cluster.lowest;
    sources_.push_back(
        {{place[0], place[1], place[2]}, {axis[0], axis[1], axis[2]}, std::sqrt(variance)});
    mark_seen(0, cluster, std::sqrt(variance));
    if (sources_.size() >= kSourcesTogether) multiply();
  }

  void take_leaf(const Cluster& cluster, std::size_t first, double variance) {
    const kernels::SourceLeaf& leaf = layer_->leaves[cluster.first / kernels::kLeafSources];
    const std::size_t before = sources_.size();
    for (int s = 0; s < cluster.count; ++s) {
      const Eigen::Vector3d place(leaf.position[0][s], leaf.position[1][s], leaf.position[2][s]);
      const auto wants = [&](int row) { return reaches(row, place, 0, cluster.lowest); };
      if (std::none_of(rows_.begin() + first, rows_.end(), wants)) continue;
      sources_.push_back({{place[0], place[1], place[2]},
                          {leaf.axis[0][s], leaf.axis[1][s], leaf.axis[2][s]},
                          owner_.deviations_[number_][cluster.first + s]});
    }
    if (sources_.size() > before) mark_seen(0, cluster, std::sqrt(variance));
    if (sources_.size() >= kSourcesTogether) multiply();
  }

  void mark_seen(int number, const Cluster& sources, double deviation) {
    const Cluster& own = tree_[number];
    if (own.is_leaf() && seen_[own.first / kTilePoints]) return;
    if (deviation * layer_->bound(bounds_[number], own, sources) <= owner_.tolerance_) return;
    if (own.is_leaf()) {
      seen_[own.first / kTilePoints] = true;
    } else {
      for (const int half : {number + 1, own.second}) mark_seen(half, sources, deviation);
    }
  }

  void multiply() {
    std::vector<int> chosen;
    for (int tile = 0; tile < tree_.leaf_count(); ++tile) {
      if (seen_[tile]) chosen.push_back(tile);
    }
    const kernels::GramTask task{layer_->series(),
                                 order_,
                                 sources_.data(),
                                 Index(sources_.size()),
                                 tiles_.data(),
                                 chosen.data(),
                                 static_cast<Index>(chosen.size()),
                                 scratch_.data()};
    dispatch(
        [&](auto level) { kernels::add_tile_gram<level>(task, lower_.data(), lower_.rows()); });
    sources_.clear();
    seen_.assign(seen_.size(), false);
  }

  const PatchCovariance& owner_;
  int order_;
  RowMatrix xyz_;
  const Vector &radii_, &grains_;
  ClusterTree tree_;
  std::vector<kernels::FunctionalTile> tiles_;
  std::vector<WeightBounds> bounds_;
  std::vector<bool> seen_;
  Matrix lower_;
  Vector scratch_;

  std::size_t number_ = 0;
  const MultipoleLayer* layer_ = nullptr;
  double reach_ = 0;
  std::vector<int> rows_;
  std::vector<kernels::RandomSource> sources_;
};

PatchCovariance::PatchCovariance(MultipoleLayers layers, const VectorView& deviations, double reach,
                                 double tolerance)
    : layers_(std::move(layers)), reach_(reach), tolerance_(tolerance) {
  require(deviations.size() == layers_.size() && deviations.allFinite(),
          "one finite deviation is needed for each multipole");
  require(reach > 0 && tolerance >= 0, "the reach and the tolerance must not be negative");
  for (const auto& layer : layers_.layers()) {
    const Vector& own = deviations_.emplace_back(layer->sorted(deviations));
    const auto square = [&](Index place) { return own[place] * own[place]; };
    variances_.push_back(layer->tree.reduced<double>(square, std::plus<>()));
  }
}

std::vector<Matrix> PatchCovariance::of(const std::vector<const Functionals*>& patches,
                                        const std::vector<Vector>& grains) const {
  require(grains.size() == patches.size(), "each patch needs its grains");
  std::vector<Matrix> matrices(patches.size());
  parallel_for(static_cast<Index>(patches.size()), [&](Index item, int /*worker*/) {
    const Functionals* patch = patches[item];
    require(patch != nullptr && patch->components() == 1 && grains[item].size() == patch->size(),
            "a patch needs one functional and one grain at each point");
    Gathering gathering(*this, *patch, grains[item]);
    for (std::size_t number = 0; number < variances_.size(); ++number) gathering.add(number);
    matrices[item] = gathering.matrix();
  });
  return matrices;
}

Matrix PatchCovariance::variances(const Functionals& functionals, const VectorView& grains) const {
  require(functionals.components() == 1 && grains.size() == functionals.size(),
          "there must be one functional and one grain at each point");
  Matrix found(grains.size(), variances_.size());
  parallel_for(ceil_divide(grains.size(), kTilePoints), [&](Index tile, int /*worker*/) {
    const Index first = tile * kTilePoints, count = std::min(kTilePoints, grains.size() - first);
    const Functionals own = functionals.segment(first, count);
    const Vector own_grains = grains.segment(first, count);
    Gathering gathering(*this, own, own_grains);
    for (Index number = 0; number < found.cols(); ++number) {
      gathering.add(number);
      gathering.take_variances(found.col(number).segment(first, count));
    }
  });
  return found;
}

}  // namespace sphinverse::detail
