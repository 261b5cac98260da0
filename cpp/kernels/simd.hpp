// Vector arithmetic of one instruction set.
//
// The linker keeps one copy of each inline function, whichever instruction set it was built for.
// So the kernel headers keep everything in the variant's namespace and use nothing from std.
#pragma once

#include <cstddef>
#include <cstdint>
#include <xsimd/xsimd.hpp>

#if defined(_MSC_VER)
#define FEWFIELD_INLINE __forceinline
#elif defined(__GNUC__)
#define FEWFIELD_INLINE inline __attribute__((always_inline))
#else
#define FEWFIELD_INLINE inline
#endif

namespace fewfield::FEWFIELD_VARIANT {

using std::size_t;
using Real = xsimd::batch<double>;
using xsimd::fma;
using xsimd::fms;
using xsimd::fnma;

constexpr size_t kLanes = Real::size;
constexpr double kPi = 3.141592653589793238;
constexpr double kHuge = 1e300;

FEWFIELD_INLINE size_t least(size_t a, size_t b) { return a < b ? a : b; }

struct Complex {
  Real re, im;
};

struct Vector {
  Real x, y, z;
};

FEWFIELD_INLINE Complex zero() { return {Real(0.0), Real(0.0)}; }
FEWFIELD_INLINE Complex splat_complex(const double* z) { return {Real(z[0]), Real(z[1])}; }
FEWFIELD_INLINE Vector splat_vector(const double* v) {
  return {Real(v[0]), Real(v[1]), Real(v[2])};
}

FEWFIELD_INLINE Complex operator*(const Complex& a, const Real& b) { return {a.re * b, a.im * b}; }

FEWFIELD_INLINE Complex operator*(const Complex& a, const Complex& b) {
  return {fnma(a.im, b.im, a.re * b.re), fma(a.im, b.re, a.re * b.im)};
}

FEWFIELD_INLINE void add_product(Complex& sum, const Complex& a, const Real& b) {
  sum = {fma(a.re, b, sum.re), fma(a.im, b, sum.im)};
}

FEWFIELD_INLINE void subtract_product(Complex& sum, const Complex& a, const Real& b) {
  sum = {fnma(a.re, b, sum.re), fnma(a.im, b, sum.im)};
}

FEWFIELD_INLINE void add_product(Complex& sum, const Complex& a, const Complex& b) {
  sum = {fnma(a.im, b.im, fma(a.re, b.re, sum.re)), fma(a.im, b.re, fma(a.re, b.im, sum.im))};
}

FEWFIELD_INLINE Real dot(const Vector& a, const Vector& b) {
  return fma(a.z, b.z, fma(a.y, b.y, a.x * b.x));
}

FEWFIELD_INLINE Vector cross(const Vector& a, const Vector& b) {
  return {fnma(a.z, b.y, a.y * b.z), fnma(a.x, b.z, a.z * b.x), fnma(a.y, b.x, a.x * b.y)};
}

// Rows from `first` of an (n, 3) array, one per lane. Lanes past `end` repeat the last row.
inline Vector load_rows(const double* rows, size_t first, size_t end, double scale = 1.0) {
  double lanes[3][kLanes];
  for (size_t lane = 0; lane < kLanes; ++lane) {
    const double* row = rows + 3 * least(first + lane, end - 1);
    for (size_t axis = 0; axis < 3; ++axis) lanes[axis][lane] = scale * row[axis];
  }
  return {Real::load_unaligned(lanes[0]), Real::load_unaligned(lanes[1]),
          Real::load_unaligned(lanes[2])};
}

// The lanes as complex numbers lie in memory: the first half of them, then the second.
FEWFIELD_INLINE void interleave(const Complex& z, Real& low, Real& high) {
#if XSIMD_WITH_AVX512F
  // xsimd's zip takes several shuffles at this width.
  low = _mm512_permutex2var_pd(z.re, _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), z.im);
  high = _mm512_permutex2var_pd(z.re, _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15), z.im);
#else
  low = xsimd::zip_lo(z.re, z.im);
  high = xsimd::zip_hi(z.re, z.im);
#endif
}

FEWFIELD_INLINE Real inverse_sqrt(const Real& x) {
#if XSIMD_WITH_AVX512F
  // The divider is the bottleneck at this width. One step of fourth order takes 14 bits to 53.
  const Real guess = _mm512_maskz_rsqrt14_pd(0xFF, x);
  const Real miss = fnma(x * guess, guess, Real(1.0));
  return fma(guess * miss, fma(fma(miss, Real(5.0 / 16), Real(3.0 / 8)), miss, Real(0.5)), guess);
#else
  return Real(1.0) / xsimd::sqrt(x);
#endif
}

template <size_t N>
FEWFIELD_INLINE Real horner(const double (&falling_powers)[N], const Real& x) {
  Real sum(falling_powers[0]);
  for (size_t i = 1; i < N; ++i) sum = fma(sum, x, Real(falling_powers[i]));
  return sum;
}

// exp(-x) for x from 0 to 700, to 3e-16.
FEWFIELD_INLINE Real decay(const Real& x) {
  constexpr double kTaylor[] = {1.0 / 479001600,
                                1.0 / 39916800,
                                1.0 / 3628800,
                                1.0 / 362880,
                                1.0 / 40320,
                                1.0 / 5040,
                                1.0 / 720,
                                1.0 / 120,
                                1.0 / 24,
                                1.0 / 6,
                                0.5,
                                1.0,
                                1.0};
  // ln 2 in two parts, the first so short that its multiples are exact.
  const Real ln2_high(0.693145751953125), ln2_low(1.4286068203094173e-06);
  // The sum rounds -x / ln 2 to a whole n, and leaves the exponent of 2^n in the lowest bits.
  const Real rounder(6755399441055744.0 + 1023);
  const Real shifted = fnma(x, Real(1.4426950408889634), rounder), halvings = rounder - shifted;
  const Real rest = fma(halvings, ln2_low, fms(halvings, ln2_high, x));
  return horner(kTaylor, rest) *
         xsimd::bitwise_cast<double>(xsimd::bitwise_cast<std::uint64_t>(shifted) << 52);
}

// size * exp(j Sign phase), to 2e-15. The phase is cut down in half cycles, where that is exact,
// so a large one costs nothing extra.
template <int Sign>
FEWFIELD_INLINE Complex polar(const Real& size, const Real& phase) {
  // Chebyshev fits in t^2 of sin(pi t) / t and cos(pi t), for |t| <= 1/2.
  constexpr double kSine[] = {
      -2.113362735205297e-05, 4.659870158043378e-04, -7.3703643265304155e-03, 8.214587881631043e-02,
      -0.599264528825224,     2.5501640398618677,    -5.1677127800497855,     3.1415926535897927};
  constexpr double kCosine[] = {
      -1.004164642205389e-04, 1.9278700526981333e-03, -2.5806531975921563e-02, 0.23533058831317874,
      -1.3352627661817635,    4.058712126333295,      -4.934802200543686,      0.9999999999999981};
  // Adding 1.5 * 2^52 rounds to a whole number and leaves its parity in the lowest bit.
  const Real rounder(6755399441055744.0), to_half_cycles(Sign / kPi);
  const Real shifted = fma(phase, to_half_cycles, rounder);
  const Real t = fma(phase, to_half_cycles, rounder - shifted);
  const Real odd = xsimd::bitwise_cast<double>(xsimd::bitwise_cast<std::uint64_t>(shifted) << 63);
  const Real signed_size = size ^ odd, t2 = t * t;
  return {horner(kCosine, t2) * signed_size, horner(kSine, t2) * (t * signed_size)};
}

}  // namespace fewfield::FEWFIELD_VARIANT
