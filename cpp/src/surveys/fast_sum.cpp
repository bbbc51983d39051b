#include "support/dispatch.hpp"
#include "support/parallel.hpp"
#include "support/require.hpp"
#include "surveys/expansion_tree.hpp"
#include "surveys/sites.hpp"

namespace sphinverse::detail {
namespace {

using kernels::kLeafPoints;
using kernels::kLeafSources;

// Lengths are counted in this share of the highest point's radius.
constexpr double kLengthOfExpansions = 1e-3;

// Calls body(level, item, worker) for each item.
template <class Body>
void parallel_kernels(Index count, Body body) {
  dispatch([&](auto level) {
    parallel_for(count, [&](Index item, int worker) { body(level, item, worker); });
  });
}

}  // namespace

class FastSum::Plan {
 public:
  Plan(const MultipoleLayers& layers, const VectorView& sizes, const Functionals& given,
       double tolerance)
      : functionals(given), layers_(layers), sites_(given.points()) {
    const std::vector<WeightBounds> weights = sites_.bounds(given);
    with_value_ = weights[0][0] > 0 || given.order() == 0;

    const double unit = 1 / (kLengthOfExpansions * sites_.tree[0].highest);
    const auto count = static_cast<Index>(layers.layers().size());
    links_.resize(count);
    parallel_for(count, [&](Index item, int /*worker*/) {
      const MultipoleLayer& own = layer(count - 1 - item);  // The last is usually the largest.
      links_[count - 1 - item] = find_interactions(sites_.tree, weights, own, own.sorted(sizes),
                                                   given.order(), unit, tolerance);
    });
    std::vector<const Links*> of_points;
    for (Index number = 0; number < count; ++number) {
      const Interactions& own = links_[number];
      of_points.insert(of_points.end(), {&own.distant.of_points, &own.expansion.of_points});
      of_sources_.emplace_back(layer(number).tree, std::vector{&own.expansion.of_sources},
                               kFewestDividedSources, unit);
    }
    of_points_ = std::make_unique<ExpansionTree>(sites_.tree, of_points, 0, unit);
  }

  RowMatrix jets(const VectorView& all) const {
    require(all.size() == layers_.size(), "one coefficient is needed for each multipole");
    ExpansionScratch scratch;
    Vector sums = Vector::Zero(sites_.tree.leaf_count() * leaf_stride()),
           local = of_points_->zeros();
    for (Index number = 0; number < static_cast<Index>(links_.size()); ++number) {
      send(number, layer(number).sorted(all), local, sums, scratch);
    }
    of_points_->hand_down(local, scratch);
    each_end_leaf(
        *of_points_, sites_.tree, kLeafPoints, [&](auto level, int end, Index leaf, int worker) {
          kernels::add_to_points<level>(
              of_points_->task(end, scratch.of(worker)), functionals.order(), sites_.leaves[leaf],
              &local[of_points_->start(end)], &sums[leaf * leaf_stride()]);
        });
    RowMatrix found = sites_.by_point(sums, functionals.width());
    cartesian_jets_to_local(functionals.points(), found);
    return found;
  }

  Vector adjoint(const VectorView& values) const {
    const Functionals combined(functionals.points(), functionals.order(),
                               functionals.combine(values));
    const Vector weights = sites_.by_site(combined.cartesian_weights());
    ExpansionScratch scratch;
    Vector moments = of_points_->zeros();
    each_end_leaf(
        *of_points_, sites_.tree, kLeafPoints, [&](auto level, int end, Index leaf, int worker) {
          kernels::expand_points<level>(
              of_points_->task(end, scratch.of(worker)), functionals.order(), sites_.leaves[leaf],
              &weights.coeffRef(leaf * leaf_stride()), &moments[of_points_->start(end)]);
        });
    of_points_->gather(moments, scratch);
    Vector all(layers_.size());
    for (Index number = 0; number < static_cast<Index>(links_.size()); ++number) {
      const MultipoleLayer& own = layer(number);
      const Vector sums = sent_back(number, moments, weights, scratch);
      for (Index k = 0; k < own.size(); ++k) all[own.first + own.tree.order()[k]] = sums[k];
    }
    return all;
  }

  const Functionals functionals;

 private:
  const MultipoleLayer& layer(Index number) const { return *layers_.layers()[number]; }
  Index leaf_stride() const { return functionals.width() * kLeafPoints; }

  // Calls body(level, end, leaf, worker) for the leaves within each end.
  template <class Body>
  static void each_end_leaf(const ExpansionTree& expansions, const ClusterTree& tree,
                            Index leaf_size, Body body) {
    const std::vector<int>& ends = expansions.ends();
    parallel_kernels(static_cast<Index>(ends.size()), [&](auto level, Index item, int worker) {
      const Cluster& end = tree[ends[item]];
      for (Index leaf = end.first / leaf_size; leaf * leaf_size < end.first + end.count; ++leaf) {
        body(level, ends[item], leaf, worker);
      }
    });
  }

  kernels::NearTask near_task(const MultipoleLayer& own, const Links& links, Index leaf) const {
    return {own.series(),
            functionals.order(),
            with_value_,
            own.leaves.data(),
            sites_.leaves.data(),
            leaf,
            links.others.data() + links.starts[leaf],
            links.count(leaf)};
  }

  kernels::ExpansionTask distant_task(int cluster, int degree, double* scratch) const {
    kernels::ExpansionTask task = of_points_->task(cluster, scratch);
    task.degree = degree;
    return task;
  }

  // Adds one layer's field to the points' local expansions and jets.
  void send(Index number, const Vector& coefficients, Vector& local, Vector& sums,
            ExpansionScratch& scratch) const {
    const MultipoleLayer& own = layer(number);
    const Interactions& links = links_[number];
    const ExpansionTree& expansions = of_sources_[number];
    Vector moments = expansions.zeros();
    each_end_leaf(
        expansions, own.tree, kLeafSources, [&](auto level, int end, Index leaf, int worker) {
          kernels::expand_sources<level>(
              expansions.task(end, scratch.of(worker)), own.series(), own.leaves[leaf], false,
              &coefficients.coeffRef(leaf * kLeafSources), &moments[expansions.start(end)]);
        });
    expansions.gather(moments, scratch);
    of_points_->receive(links.expansion.of_points, expansions, moments, local, scratch);
    const Links& distant = links.distant.of_points;
    parallel_kernels(sites_.tree.size(), [&](auto level, Index item, int worker) {
      const auto cluster = static_cast<int>(item);
      for (int k = distant.starts[cluster]; k < distant.starts[cluster + 1]; ++k) {
        const Index leaf = distant.others[k];
        kernels::expand_sources<level>(
            distant_task(cluster, distant.degrees[k], scratch.of(worker)), own.series(),
            own.leaves[leaf], true, &coefficients.coeffRef(leaf * kLeafSources),
            &local[of_points_->start(cluster)]);
      }
    });
    parallel_kernels(sites_.tree.leaf_count(), [&](auto level, Index leaf, int /*worker*/) {
      if (links.near.of_points.count(leaf) == 0) return;
      kernels::near_sum<level>(near_task(own, links.near.of_points, leaf), coefficients.data(),
                               sums.data());
    });
  }

  // The transpose of `send`.
  Vector sent_back(Index number, const Vector& moments, const Vector& weights,
                   ExpansionScratch& scratch) const {
    const MultipoleLayer& own = layer(number);
    const Interactions& links = links_[number];
    const ExpansionTree& expansions = of_sources_[number];
    Vector sums = Vector::Zero(own.tree.leaf_count() * kLeafSources), local = expansions.zeros();
    expansions.receive(links.expansion.of_sources, *of_points_, moments, local, scratch);
    expansions.hand_down(local, scratch);
    each_end_leaf(
        expansions, own.tree, kLeafSources, [&](auto level, int end, Index leaf, int worker) {
          kernels::add_to_sources<level>(expansions.task(end, scratch.of(worker)), own.series(),
                                         own.leaves[leaf], false, &local[expansions.start(end)],
                                         &sums[leaf * kLeafSources]);
        });
    const Links& distant = links.distant.of_sources;
    parallel_kernels(own.tree.leaf_count(), [&](auto level, Index leaf, int worker) {
      for (int k = distant.starts[leaf]; k < distant.starts[leaf + 1]; ++k) {
        const int cluster = distant.others[k];
        kernels::add_to_sources<level>(
            distant_task(cluster, distant.degrees[k], scratch.of(worker)), own.series(),
            own.leaves[leaf], true, &moments.coeffRef(of_points_->start(cluster)),
            &sums[leaf * kLeafSources]);
      }
      if (links.near.of_sources.count(leaf) == 0) return;
      kernels::near_adjoint<level>(near_task(own, links.near.of_sources, leaf), weights.data(),
                                   sums.data());
    });
    return sums;
  }

  MultipoleLayers layers_;
  SortedSites sites_;
  bool with_value_ = true;
  std::vector<Interactions> links_;
  std::vector<ExpansionTree> of_sources_;
  std::unique_ptr<ExpansionTree> of_points_;
};

FastSum::FastSum(const MultipoleLayers& layers, const VectorView& sizes,
                 const Functionals& functionals, double tolerance) {
  require(sizes.size() == layers.size() && sizes.allFinite(),
          "one finite size is needed for each multipole");
  require(tolerance >= 0, "the tolerance must not be negative");
  plan_ = std::make_shared<Plan>(layers, sizes, functionals, tolerance);
}

RowMatrix FastSum::jets(const VectorView& coefficients) const { return plan_->jets(coefficients); }

Vector FastSum::values(const VectorView& coefficients) const {
  return plan_->functionals.apply(plan_->jets(coefficients));
}

Vector FastSum::adjoint(const VectorView& values) const { return plan_->adjoint(values); }

}  // namespace sphinverse::detail
