// Arrays of the models, and the check that all of them make.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <stdexcept>
#include <vector>

namespace fewfield {

using Reals = std::vector<double>;
using Complexes = std::vector<std::complex<double>>;

inline bool all_finite(const double* values, std::size_t count) {
  return std::all_of(values, values + count, [](double value) { return std::isfinite(value); });
}

// For faults of the caller.
inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

}  // namespace fewfield
