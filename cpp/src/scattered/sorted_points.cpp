#include "scattered/sorted_points.hpp"

#include <algorithm>
#include <numeric>

#include "support/parallel.hpp"

namespace sphinverse::scattered {
namespace {

using kernels::kBandRings;

// Points are sorted no finer than this many columns.
constexpr Index kBucketColumns = 4;
// A band's Fourier transforms cost about as much as this many points for each column.
constexpr double kPointsPerColumn = 1;

// Coordinates in cells of the fine grid.
struct GridPlace {
  GridPlace(double lon, double lat, double circle) : south((90 - lat) * (circle / 360)) {
    if (std::abs(lon) >= 360) lon = std::fmod(lon, 360.0);
    east = lon * (circle / 360) + (lon < 0) * circle;
    if (east >= circle || east < 0) east = 0;
  }

  double south, east;
};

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
                           const Window& window, const RadialRange* range)
    : original(lon.size()), cells(lon.size()) {
  const Index n = size();
  const Index buckets = window.circle / kBucketColumns;
  std::vector<Index> band_ends(window.circle / 2 / kBandRings + 1);
  Eigen::VectorXi& keys = cells;
  parallel_ranges(n, [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) {
      const GridPlace place(lon[i], lat[i], window.circle);
      keys[i] = static_cast<int>(place.south) / kBandRings * buckets +
                static_cast<int>(place.east) / kBucketColumns;
    }
  });
  std::vector<int> starts(band_ends.size() * buckets + 1);
  for (Index i = 0; i < n; ++i) ++starts[keys[i] + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (std::size_t b = 0; b < band_ends.size(); ++b) band_ends[b] = starts[(b + 1) * buckets];
  for (Index i = 0; i < n; ++i) original[starts[keys[i]]++] = i;
  share_bands(band_ends, window, *this);

  for (Vector* padded : {&south, &east, &height}) {
    padded->resize((padded == &height && range == nullptr ? 0 : n) + kernels::kMaxLanes);
    padded->tail(kernels::kMaxLanes).setZero();
  }
  parallel_ranges(n, [&](Index first, Index end) {
    // A loop of loads alone keeps many of them in flight.
    for (Index i = first; i < end; ++i) {
      east[i] = lon[original[i]];
      south[i] = lat[original[i]];
    }
    for (Index i = first; i < end; ++i) {
      const GridPlace place(east[i], south[i], window.circle);
      const int ring = static_cast<int>(place.south);
      const int column = static_cast<int>(place.east);
      cells[i] = column * kBandRings + ring % kBandRings;
      south[i] = 2 * (place.south - ring) - 1;
      east[i] = 2 * (place.east - column) - 1;
    }
    if (range == nullptr) return;
    for (Index i = first; i < end; ++i) height[i] = radius[original[i]];
    for (Index i = first; i < end; ++i) height[i] = range->height(height[i]);
  });
}

}  // namespace sphinverse::scattered
