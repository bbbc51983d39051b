// SHC, the format of Swarm products, CHAOS and IGRF.
#pragma once

#include <optional>
#include <string>

#include "sphinverse/harmonics.hpp"

namespace sphinverse {

/// The radius in metres that SHC files assume.
inline constexpr double kGeomagneticRadius = 6371.2e3;

/// A magnetic potential at one time.
struct MagneticModel {
  /// Orthonormal coefficients in nT m from degree 0, as synthesize() takes them. Files hold
  /// Schmidt semi-normalised Gauss coefficients in nT instead.
  Vector coefficients;
  double radius = kGeomagneticRadius;
  Sources sources = Sources::internal;
  /// In decimal years.
  std::optional<double> epoch;
};

/// The model at `epoch`, which is needed if the file varies in time. Throws std::runtime_error,
/// with the line, for a file that cannot be read, and std::invalid_argument for a missing epoch or
/// one that the file does not cover.
MagneticModel read_shc(const std::string& path, std::optional<double> epoch = {});

/// Writes one snapshot, and replaces `path` only once the file is whole. A model within a tenth of
/// the Earth's radius is referred to kGeomagneticRadius. Any other radius goes into a comment that
/// only this library reads. SHC has no degree 0, so an internal monopole is refused.
void write_shc(const std::string& path, const MagneticModel& model);

}  // namespace sphinverse
