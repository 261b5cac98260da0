// Which directions lie in any of a set of three-sided cones. A lane is a direction.
#pragma once

#include "kernels/jobs.hpp"
#include "kernels/simd.hpp"

namespace fewfield::FEWFIELD_VARIANT {

inline void in_cones(const ConesJob& job, size_t begin, size_t end) {
  const Real edge(-job.slack);
  // Neighbouring directions mostly share a cone, so each search starts where the last one ended.
  size_t cone = 0;
  for (size_t row = begin; row < end; row += kLanes) {
    const Vector r = load_rows(job.directions.xyz, row, end);
    Real deepest(-kHuge);
    for (size_t tried = 0; tried < job.count; ++tried) {
      const double* walls = job.walls + 9 * cone;
      const Real depth = xsimd::min(dot(r, splat_vector(walls)), dot(r, splat_vector(walls + 3)));
      deepest = xsimd::max(deepest, xsimd::min(depth, dot(r, splat_vector(walls + 6))));
      if (xsimd::all(deepest >= edge)) break;
      if (++cone == job.count) cone = 0;
    }
    double lanes[kLanes];
    deepest.store_unaligned(lanes);
    for (size_t lane = 0; lane < least(kLanes, end - row); ++lane) {
      job.inside[row + lane] = lanes[lane] >= -job.slack;
    }
  }
}

}  // namespace fewfield::FEWFIELD_VARIANT
