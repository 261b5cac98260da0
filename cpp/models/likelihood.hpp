// The damping of greatest marginal likelihood, as linalg/weighting.py chooses it.
#pragma once

#include "models/arrays.hpp"

namespace fewfield {

class Likelihood {
 public:
  Likelihood(const Reals& powers, std::size_t n_readings);

  // Given |U^H y|^2 and the energy of y outside the modes.
  double best_damping(const Reals& energies, double energy_outside) const;

 private:
  double largest_, n_readings_;
  Reals trials_, log_determinants_;
  Reals precisions_;  // (trials, modes)
};

}  // namespace fewfield
