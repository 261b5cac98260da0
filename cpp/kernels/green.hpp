// The Green's function between one vector of targets and a short run of sources.
//
// Distance, phase and the sums that use them are separate loops over a buffer in the first-level
// cache. As one loop, the chain of dependent steps is too long for the CPU to overlap its turns.
#pragma once

#include "kernels/jobs.hpp"
#include "kernels/simd.hpp"

namespace fewfield::FEWFIELD_VARIANT {

// Lengths are in radians: metres times the wavenumber.
struct NearPair {
  Vector offset;  // d, from source to target
  Real inverse;   // u = 1 / |d|
  Complex wave;   // g = u exp(-j |d|)
};

// Both fields of a moment p, in units of k^2 / (4 pi).
struct NearFactors {
  Complex curl;    // curl field: this times d x p
  Complex along;   // dyadic field: this times p,
  Complex radial;  // plus this times (d . p) d
};

FEWFIELD_INLINE NearFactors factors(const NearPair& pair) {
  const Real u = pair.inverse, three(3.0);
  const Complex g = pair.wave;
  const Complex w = Complex{fms(g.re, u, g.im), fma(g.im, u, g.re)} * u;  // g u (u + j)
  return {w,
          {g.im - w.im, w.re - g.re},                                           // -j (g - w)
          Complex{fms(three, w.im, g.im), fnma(three, w.re, g.re)} * (u * u)};  // -j (3w - g) u^2
}

FEWFIELD_INLINE double near_unit(double wavenumber) { return wavenumber * wavenumber / (4 * kPi); }

// `closest` keeps the least squared distance.
FEWFIELD_INLINE void near_pairs(const Vector& targets, const double* sources, size_t count,
                                double wavenumber, NearPair* pairs, Real& closest) {
  const Real k(wavenumber);
  const Vector t = targets;
  Real nearest = closest;
  for (size_t i = 0; i < count; ++i) {
    const Vector s = splat_vector(sources + 3 * i);
    const Vector d{fnma(k, s.x, t.x), fnma(k, s.y, t.y), fnma(k, s.z, t.z)};
    const Real square = dot(d, d), inverse = inverse_sqrt(square);
    nearest = xsimd::min(nearest, square);
    pairs[i].offset = d;
    pairs[i].inverse = inverse;
    pairs[i].wave.re = square * inverse;  // the distance waits here for the next loop
  }
  closest = nearest;
  for (size_t i = 0; i < count; ++i) pairs[i].wave = polar<-1>(pairs[i].inverse, pairs[i].wave.re);
}

// exp(+j target . source), with the wavenumber already in the targets.
FEWFIELD_INLINE void far_waves(const Vector& targets, const double* sources, size_t count,
                               Complex* waves) {
  const Vector t = targets;
  for (size_t i = 0; i < count; ++i) {
    waves[i] = polar<+1>(Real(1.0), dot(t, splat_vector(sources + 3 * i)));
  }
}

inline double lowest_lane(const Real& values) {
  double lanes[kLanes], lowest = kHuge;
  values.store_unaligned(lanes);
  for (const double value : lanes) lowest = value < lowest ? value : lowest;
  return lowest;
}

}  // namespace fewfield::FEWFIELD_VARIANT
