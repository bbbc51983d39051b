#include "surveys/expansion_tree.hpp"

#include "support/dispatch.hpp"
#include "support/parallel.hpp"

namespace sphinverse {
namespace {

constexpr Index kClustersShiftedTogether = 32;

// Runs the shifts that list(item, shifts) adds for each item. No two items may write to one place.
template <class List>
void run_shifts(kernels::Shifting kind, Index items, ExpansionScratch& scratch, List list) {
  parallel_for(ceil_divide(items, kClustersShiftedTogether), [&](Index group, int worker) {
    std::vector<kernels::Shift> shifts;
    const Index end = std::min(items, (group + 1) * kClustersShiftedTogether);
    for (Index item = group * kClustersShiftedTogether; item < end; ++item) list(item, shifts);
    std::stable_sort(shifts.begin(), shifts.end(),
                     [](const auto& a, const auto& b) { return a.degree > b.degree; });
    dispatch([&](auto level) {
      kernels::shift_expansions<level>(kind, shifts.data(), static_cast<Index>(shifts.size()),
                                       scratch.of(worker));
    });
  });
}

}  // namespace

ExpansionScratch::ExpansionScratch() : columns_(kernels::kExpansionScratch, thread_count()) {}

ExpansionTree::ExpansionTree(const ClusterTree& tree, const std::vector<const Links*>& links,
                             int fewest_divided, double unit)
    : tree_(&tree), unit_(unit), degrees_(tree.size(), -1), starts_(tree.size() + 1) {
  std::vector<std::size_t> depths(tree.size());
  for (int number = 0; number < tree.size(); ++number) {
    int& degree = degrees_[number];
    for (const Links* own : links) {
      for (int k = own->starts[number]; k < own->starts[number + 1]; ++k) {
        degree = std::max<int>(degree, own->degrees[k]);
      }
    }
    starts_[number + 1] = starts_[number] + kernels::expansion_size(degree);
    if (tree[number].is_leaf() || tree[number].count < fewest_divided) {
      if (degree >= 0) ends_.push_back(number);
      continue;
    }
    for (const int half : {number + 1, tree[number].second}) {
      degrees_[half] = degree;
      depths[half] = depths[number] + 1;
    }
    parents_.resize(std::max(parents_.size(), depths[number] + 1));
    if (degree >= 0) parents_[depths[number]].push_back(number);
  }
}

kernels::Shift ExpansionTree::shift(const ExpansionTree& other, int from, const Vector& given,
                                    int to, Vector& result, int degree) const {
  const Eigen::Vector3d way = ((*tree_)[to].centre - (*other.tree_)[from].centre) * unit_;
  return {&given.coeffRef(other.start(from)), &result[start(to)], {way[0], way[1], way[2]}, degree};
}

void ExpansionTree::pass(kernels::Shifting kind, const std::vector<int>& parents,
                         Vector& expansions, ExpansionScratch& scratch) const {
  run_shifts(kind, static_cast<Index>(parents.size()), scratch, [&](Index item, auto& shifts) {
    const int parent = parents[item];
    const bool upwards = kind == kernels::Shifting::moments;
    for (const int half : {parent + 1, (*tree_)[parent].second}) {
      shifts.push_back(shift(*this, upwards ? half : parent, expansions, upwards ? parent : half,
                             expansions, degrees_[parent]));
    }
  });
}

void ExpansionTree::gather(Vector& moments, ExpansionScratch& scratch) const {
  for (auto level = parents_.rbegin(); level != parents_.rend(); ++level) {
    pass(kernels::Shifting::moments, *level, moments, scratch);
  }
}

void ExpansionTree::receive(const Links& links, const ExpansionTree& other, const Vector& moments,
                            Vector& local, ExpansionScratch& scratch) const {
  if (links.others.empty()) return;
  const auto kind = kernels::Shifting::moments_to_local;
  run_shifts(kind, tree_->size(), scratch, [&](Index own, auto& shifts) {
    for (int k = links.starts[own]; k < links.starts[own + 1]; ++k) {
      shifts.push_back(
          shift(other, links.others[k], moments, static_cast<int>(own), local, links.degrees[k]));
    }
  });
}

void ExpansionTree::hand_down(Vector& local, ExpansionScratch& scratch) const {
  for (const auto& level : parents_) pass(kernels::Shifting::local, level, local, scratch);
}

}  // namespace sphinverse
