#include "surveys/sites.hpp"

#include <algorithm>

namespace sphinverse {
namespace {

using kernels::kLeafPoints;

Index jet_place(Index site, Index entry, Index width) {
  return (site / kLeafPoints * width + entry) * kLeafPoints + site % kLeafPoints;
}

}  // namespace

SortedSites::Distinct SortedSites::distinct(const RowMatrix& xyz) {
  using Place = std::array<double, 3>;
  std::vector<std::pair<Place, Index>> sorted(xyz.rows());
  for (Index i = 0; i < xyz.rows(); ++i) sorted[i] = {{xyz(i, 0), xyz(i, 1), xyz(i, 2)}, i};
  std::sort(sorted.begin(), sorted.end());
  Distinct sites{RowMatrix(xyz.rows(), 3), std::vector<Index>(xyz.rows())};
  Index count = 0;
  for (std::size_t k = 0; k < sorted.size(); ++k) {
    const auto& [place, point] = sorted[k];
    if (k == 0 || place != sorted[k - 1].first) sites.xyz.row(count++) = xyz.row(point);
    sites.of_point[point] = count - 1;
  }
  sites.xyz.conservativeResize(count, Eigen::NoChange);
  return sites;
}

SortedSites::SortedSites(Distinct sites)
    : tree(sites.xyz, kLeafPoints), leaves(tree.leaf_count()), places_(std::move(sites.of_point)) {
  std::vector<Index> place_of_site(sites.xyz.rows());
  for (Index place = tree.leaf_count() * kLeafPoints - 1; place >= 0; --place) {
    const Index site = tree.padded_row(place);
    place_of_site[site] = place;
    for (Index a = 0; a < 3; ++a) {
      leaves[place / kLeafPoints].xyz[a][place % kLeafPoints] = sites.xyz(site, a);
    }
  }
  for (Index& place : places_) place = place_of_site[place];
}

std::vector<WeightBounds> SortedSites::bounds(const Functionals& functionals) const {
  const RowMatrix weights = functionals.cartesian_weights();
  std::vector<WeightBounds> of_sites(tree.order().size());
  for (Index point = 0; point < weights.rows(); ++point) {
    WeightBounds& own = of_sites[places_[point]];
    for (Index first = 0; first < weights.cols(); first += functionals.width()) {
      own = larger_bounds(own, weight_bounds(&weights(point, first), functionals.order()));
    }
  }
  return tree.reduced<WeightBounds>([&](Index place) { return of_sites[place]; }, larger_bounds);
}

Vector SortedSites::by_site(const RowMatrix& weights) const {
  Vector sums = Vector::Zero(tree.leaf_count() * kLeafPoints * weights.cols());
  for (Index point = 0; point < weights.rows(); ++point) {
    for (Index entry = 0; entry < weights.cols(); ++entry) {
      sums[jet_place(places_[point], entry, weights.cols())] += weights(point, entry);
    }
  }
  return sums;
}

RowMatrix SortedSites::by_point(const Vector& jets, Index width) const {
  RowMatrix rows(places_.size(), width);
  for (Index point = 0; point < rows.rows(); ++point) {
    for (Index entry = 0; entry < width; ++entry) {
      rows(point, entry) = jets[jet_place(places_[point], entry, width)];
    }
  }
  return rows;
}

}  // namespace sphinverse
