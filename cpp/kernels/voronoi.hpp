// Monte-Carlo volumes of Voronoi cells in a box: checked, and shared out among threads.
#pragma once

#include "kernels/jobs.hpp"
#include "runtime/threads.hpp"

namespace fewfield {

// The box runs from 0 to `sides`. Among sites at one distance, the first takes the sample.
struct VoronoiJob {
  std::size_t inputs;
  const double* sides;   // (inputs)
  const double* points;  // (n_sites + n_candidates, inputs), the sites first
  std::size_t n_sites;
  std::size_t n_candidates;
  std::uint64_t n_samples;
  std::uint64_t seed;
  // Like `points`: the samples in the cell of each site, and in the cell that each candidate would
  // have if it alone were added to the sites.
  std::int64_t* counts;
};

// The samples depend on `sides`, `n_samples` and `seed` alone. Throws std::invalid_argument unless
// there are 1 to kMaxInputs inputs, the sides are above zero, and all numbers are within 1e100.
void count_cells(const Kernels& kernels, const Workers& workers, const VoronoiJob& job);

}  // namespace fewfield
