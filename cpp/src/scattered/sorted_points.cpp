#include "scattered/sorted_points.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/huge_pages.hpp"
#include "support/parallel.hpp"

namespace sphinverse::scattered {
namespace {

using kernels::kBandRings;

// A band's Fourier transforms cost about as much as this many points for each column.
constexpr double kPointsPerColumn = 1;

// Coordinates in cells of the fine grid.
double cells_south(double lat, double circle) { return (90 - lat) * (circle / 360); }

double cells_east(double lon, double circle) {
  if (std::abs(lon) >= 360) lon = std::fmod(lon, 360.0);
  const double east = lon * (circle / 360) + static_cast<int>(lon < 0) * circle;
  return east < circle && east > 0 ? east : 0;
}

void make_padded(Vector& array, Index count) {
  array.resize(count + kernels::kMaxLanes);
  prefer_huge_pages(array.data(), count);
  array.tail(kernels::kMaxLanes).setZero();
}

// Sorting in two steps spares a cache miss for each coordinate. This one deals the points out to
// their bands, with coordinates in cells and radii for heights. It returns the end of each band.
std::vector<Index> deal_to_bands(const VectorView& lon, const VectorView& lat,
                                 const VectorView& radius, double circle, SortedPoints& points) {
  const Index hands = thread_count();
  const Index bands = static_cast<Index>(circle) / 2 / kBandRings + 1;
  const bool with_heights = points.height.size() > 0;
  const auto for_each_point = [&](auto visit) {
    parallel_for(hands, [&](Index hand, int /*worker*/) {
      const Index end = lon.size() * (hand + 1) / hands;
      for (Index i = lon.size() * hand / hands; i < end; ++i) {
        const double south = cells_south(lat[i], circle);
        visit(i, south, hand * (bands + 16) + static_cast<int>(south) / kBandRings);
      }
    });
  };
  // Each hand's counters have cache lines of their own.
  std::vector<int> next(hands * (bands + 16));
  for_each_point([&](Index /*i*/, double /*south*/, Index counter) { ++next[counter]; });
  std::vector<Index> ends(bands);
  int total = 0;
  for (Index band = 0; band < bands; ++band) {
    for (Index hand = 0; hand < hands; ++hand) {
      total += std::exchange(next[hand * (bands + 16) + band], total);
    }
    ends[band] = total;
  }
  for_each_point([&](Index i, double south, Index counter) {
    const int place = next[counter]++;
    points.original[place] = static_cast<int>(i);
    points.south[place] = south;
    points.east[place] = cells_east(lon[i], circle);
    if (with_heights) points.height[place] = radius[i];
  });
  return ends;
}

// The second step sorts a band by column, and then by the vector of rings that a stencil starts in.
void sort_band(Index first, Index count, Index circle, SortedPoints& points) {
  constexpr int kRowRings = 4;
  constexpr int kRows = kBandRings / kRowRings;
  auto places = points.cells.segment(first, count);
  std::vector<int> next(kRows * circle + 1);
  for (Index i = 0; i < count; ++i) {
    places[i] = static_cast<int>(points.east[first + i]) * kRows +
                static_cast<unsigned>(points.south[first + i]) / kRowRings % kRows;
    ++next[places[i] + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (int& place : places) place = next[place]++;
  const auto reorder = [&](auto& array) {
    const auto before = array.segment(first, count).eval();
    for (Index i = 0; i < count; ++i) array[first + places[i]] = before[i];
  };
  reorder(points.original);
  reorder(points.south);
  reorder(points.east);
  if (points.height.size() > 0) reorder(points.height);
}

// `ends` holds the end of each band's points.
void share_bands(const std::vector<Index>& ends, const Window& window, SortedPoints& points) {
  const double band_work = kPointsPerColumn * window.circle;
  double work = points.size();
  for (std::size_t b = 0; b < ends.size(); ++b)
    work += ends[b] > (b ? ends[b - 1] : 0) ? band_work : 0;
  const double share = work / thread_count() + 1;
  std::vector<kernels::Band>& bands = points.bands;
  double room = share;
  bool open = false;  // Whether the last band is empty, and belongs to the present share.
  Index first = 0;
  for (std::size_t b = 0; b < ends.size(); ++b) {
    const Index ring = b * kBandRings - (window.width / 2 - 1);
    if (first < ends[b]) room -= band_work;
    while (first < ends[b]) {
      if (room <= 0 && open) {
        points.share_ends.push_back(bands.size());
        room += share;
        open = false;
      }
      const Index end = std::min(ends[b], first + 1 + static_cast<Index>(std::max(room, 0.0)));
      if (open && bands.back().first_ring == ring) bands.pop_back();
      bands.push_back({ring, first, end});
      bands.push_back({ring + kBandRings, end, end});
      open = true;
      room -= end - first;
      first = end;
    }
  }
  points.share_ends.push_back(bands.size());
}

}  // namespace

SortedPoints::SortedPoints(const VectorView& lon, const VectorView& lat, const VectorView& radius,
                           const Window& window, const RadialRange* range, bool with_directions)
    : original(lon.size()), cells(lon.size()) {
  const Index n = size();
  make_padded(south, n);
  make_padded(east, n);
  if (range != nullptr) make_padded(height, n);
  const std::vector<Index> ends = deal_to_bands(lon, lat, radius, window.circle, *this);
  parallel_for(ends.size(), [&](Index band, int /*worker*/) {
    const Index first = band == 0 ? 0 : ends[band - 1];
    if (first < ends[band]) sort_band(first, ends[band] - first, window.circle, *this);
  });
  share_bands(ends, window, *this);

  if (with_directions) directions = {Vector(n), Vector(n), Vector(n), Vector(n), Vector::Ones(n)};
  const double cell = 2 * kPi / window.circle;
  parallel_ranges(n, [&](Index first, Index end) {
    for (Index i = first; i < end && with_directions; ++i) {
      const double theta = south[i] * cell;
      const double phi = east[i] * cell;
      directions.cos_theta[i] = std::cos(theta);
      directions.sin_theta[i] = std::sin(theta);
      directions.cos_phi[i] = std::cos(phi);
      directions.sin_phi[i] = std::sin(phi);
    }
    for (Index i = first; i < end; ++i) {
      const int ring = static_cast<int>(south[i]);
      const int column = static_cast<int>(east[i]);
      cells[i] = column * kBandRings + ring % kBandRings;
      south[i] = 2 * (south[i] - ring) - 1;
      east[i] = 2 * (east[i] - column) - 1;
    }
    if (range != nullptr) range->to_heights(height.segment(first, end - first));
  });
}

}  // namespace sphinverse::scattered
