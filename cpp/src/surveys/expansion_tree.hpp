// The expansions of a tree's clusters, and the shifts between them.
#pragma once

#include "kernels/expansions.hpp"
#include "surveys/interactions.hpp"

namespace sphinverse {

// Scratch memory of the expansion kernels for each worker.
class ExpansionScratch {
 public:
  ExpansionScratch();
  double* of(int worker) { return columns_.col(worker).data(); }

 private:
  Matrix columns_;
};

// Where each cluster's expansion lies within one vector. That holds the moments or the local
// expansions, as the direction of the sum requires.
class ExpansionTree {
 public:
  // A cluster gets the highest degree that its links or its parent have. One of fewer than
  // `fewest_divided` members is an end, and exchanges its expansion with those members.
  ExpansionTree(const ClusterTree& tree, const std::vector<const Links*>& links, int fewest_divided,
                double unit);

  Vector zeros() const { return Vector::Zero(starts_.back()); }
  Index start(int cluster) const { return starts_[cluster]; }
  const std::vector<int>& ends() const { return ends_; }
  kernels::ExpansionTask task(int cluster, double* scratch) const {
    return {tree_->operator[](cluster).centre.data(), unit_, degrees_[cluster], scratch};
  }

  // From the ends to all their ancestors.
  void gather(Vector& moments, ExpansionScratch& scratch) const;
  // From the moments of another tree's clusters, by the links of this tree's.
  void receive(const Links& links, const ExpansionTree& other, const Vector& moments, Vector& local,
               ExpansionScratch& scratch) const;
  // From all clusters to the ends.
  void hand_down(Vector& local, ExpansionScratch& scratch) const;

 private:
  kernels::Shift shift(const ExpansionTree& other, int from, const Vector& given, int to,
                       Vector& result, int degree) const;
  void pass(kernels::Shifting kind, const std::vector<int>& parents, Vector& expansions,
            ExpansionScratch& scratch) const;

  const ClusterTree* tree_;
  double unit_;
  std::vector<int> degrees_;  // -1 for none.
  std::vector<Index> starts_;
  std::vector<int> ends_;
  std::vector<std::vector<int>> parents_;  // By depth.
};

}  // namespace sphinverse
