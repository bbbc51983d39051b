// Rough times in nanoseconds on one thread, by which a method is chosen. Only their ratios matter.
#pragma once

#include "harmonics/jet_series.hpp"
#include "scattered/window.hpp"

namespace sphinverse::scattered {

double direct_cost(const JetSeries& jets, Index points);
double ring_cost(const JetSeries& jets, Index points, Index rings);
double torus_cost(const Window& window, Index points, Index fields, Index shells);

}  // namespace sphinverse::scattered
