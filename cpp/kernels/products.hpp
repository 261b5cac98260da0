// A real matrix meets two vectors in one pass, which is what a complex product comes down to.
#pragma once

#include "kernels/jobs.hpp"
#include "kernels/simd.hpp"

namespace fewfield::FEWFIELD_VARIANT {

inline void dot_rows(const RealMatrix& matrix, const double* first, const double* second,
                     double* dots) {
  const size_t width = matrix.width, whole = width - width % (2 * kLanes);
  for (size_t row = 0; row < matrix.rows; ++row) {
    const double* entries = matrix.entries + row * width;
    Real a0(0.0), a1(0.0), b0(0.0), b1(0.0);
    for (size_t i = 0; i < whole; i += 2 * kLanes) {
      const Real low = Real::load_unaligned(entries + i);
      const Real high = Real::load_unaligned(entries + i + kLanes);
      a0 = fma(low, Real::load_unaligned(first + i), a0);
      b0 = fma(low, Real::load_unaligned(second + i), b0);
      a1 = fma(high, Real::load_unaligned(first + i + kLanes), a1);
      b1 = fma(high, Real::load_unaligned(second + i + kLanes), b1);
    }
    double a = xsimd::reduce_add(a0 + a1), b = xsimd::reduce_add(b0 + b1);
    for (size_t i = whole; i < width; ++i) {
      a += entries[i] * first[i];
      b += entries[i] * second[i];
    }
    dots[2 * row] = a;
    dots[2 * row + 1] = b;
  }
}

inline void add_rows(const RealMatrix& matrix, const double* weights, double* first,
                     double* second) {
  const size_t width = matrix.width, whole = width - width % kLanes;
  for (size_t row = 0; row < matrix.rows; ++row) {
    const double* entries = matrix.entries + row * width;
    const double a = weights[2 * row], b = weights[2 * row + 1];
    for (size_t i = 0; i < whole; i += kLanes) {
      const Real entry = Real::load_unaligned(entries + i);
      fma(entry, Real(a), Real::load_unaligned(first + i)).store_unaligned(first + i);
      fma(entry, Real(b), Real::load_unaligned(second + i)).store_unaligned(second + i);
    }
    for (size_t i = whole; i < width; ++i) {
      first[i] += entries[i] * a;
      second[i] += entries[i] * b;
    }
  }
}

}  // namespace fewfield::FEWFIELD_VARIANT
