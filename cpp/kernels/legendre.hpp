// Sums of Wigner functions over degrees or over rings, by their recurrence in the degree.
#pragma once

#include "kernels/jobs.hpp"
#include "kernels/simd.hpp"

namespace fewfield::FEWFIELD_VARIANT {

FEWFIELD_INLINE Real next_degree(const double* step, const Real& x, const Real& last,
                                 const Real& before) {
  return fms(fma(Real(step[0]), x, Real(step[1])), last, Real(step[2]) * before);
}

// The rings are the inner loop, so the sums stay in registers and no step waits for another.
inline void sum_over_rings(const WignerJob& job) {
  Rings& rings = *job.rings;
  double *last = rings.last, *before = rings.before;
  for (size_t degree = 0; degree < job.n_degrees; ++degree) {
    const double step[3] = {job.steps[3 * degree], job.steps[3 * degree + 1],
                            job.steps[3 * degree + 2]};
    Real sums[kRingColumns];
    for (Real& sum : sums) sum = Real(0.0);
    for (size_t ring = 0; ring < job.n_rings; ring += kLanes) {
      const Real value = Real::load_aligned(last + ring);
      for (size_t column = 0; column < kRingColumns; ++column) {
        sums[column] = fma(value, Real::load_aligned(rings.values[column] + ring), sums[column]);
      }
      next_degree(step, Real::load_aligned(rings.cosines + ring), value,
                  Real::load_aligned(before + ring))
          .store_aligned(before + ring);
    }
    double* const newest = before;
    before = last;
    last = newest;
    for (size_t column = 0; column < kRingColumns; ++column) {
      job.terms[kRingColumns * degree + column] += xsimd::reduce_add(sums[column]);
    }
  }
}

inline void sum_over_degrees(const WignerJob& job) {
  Rings& rings = *job.rings;
  for (size_t ring = 0; ring < job.n_rings; ring += kLanes) {
    const Real x = Real::load_aligned(rings.cosines + ring);
    Real last = Real::load_aligned(rings.last + ring), before(0.0), sums[kRingColumns];
    for (Real& sum : sums) sum = Real(0.0);
    for (size_t degree = 0; degree < job.n_degrees; ++degree) {
      for (size_t column = 0; column < kRingColumns; ++column) {
        sums[column] = fma(last, Real(job.terms[kRingColumns * degree + column]), sums[column]);
      }
      const Real next = next_degree(job.steps + 3 * degree, x, last, before);
      before = last;
      last = next;
    }
    for (size_t column = 0; column < kRingColumns; ++column) {
      sums[column].store_aligned(rings.values[column] + ring);
    }
  }
}

}  // namespace fewfield::FEWFIELD_VARIANT
