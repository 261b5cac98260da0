// Between rings on a sphere and the coefficients of normalised Wigner functions,
// sqrt(n + 1/2) d^n_{m,s}(theta), for a spin s and its negative.
#pragma once

#include <complex>

#include "kernels/jobs.hpp"
#include "runtime/threads.hpp"

namespace fewfield {

// Up to this degree, no function that matters starts its recurrence under the range of a double.
constexpr std::size_t kMaxDegree = 1200;

struct WignerTransform {
  // The rings lie in pairs about the equator, from north to south. These are the first
  // (n_rings + 1) / 2 angles, rising within 0 to pi / 2.
  const double* theta;
  std::size_t n_rings;
  std::size_t spin;
  std::size_t max_n;
  std::size_t max_m;
  // The first axis is +spin and -spin, and the second is m from -max_m.
  std::complex<double>* rings;  // (2, 2 max_m + 1, n_rings)
  std::complex<double>* terms;  // (2, 2 max_m + 1, max_n + 1)
};

// Each fills one array from the other, and is the transpose of the other. Both throw
// std::invalid_argument unless max_m <= max_n <= kMaxDegree and the angles are as stated.
void wigner_analysis(const Kernels& kernels, const Workers& workers, const WignerTransform& job);
void wigner_synthesis(const Kernels& kernels, const Workers& workers, const WignerTransform& job);

}  // namespace fewfield
