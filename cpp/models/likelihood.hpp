// The regularisation parameter of greatest marginal likelihood, as in linalg/likelihood.py.
#pragma once

#include "models/arrays.hpp"

namespace fewfield {

class Likelihood {
 public:
  // `decades` are evenly spaced trial values of log10 alpha. Costs closer than `flat` are equal.
  Likelihood(const Reals& eigenvalues, std::size_t n_readings, const Reals& decades, double flat);

  // Given |U^H y|^2 and the energy of y outside the modes.
  double best_alpha(const Reals& energies, double energy_outside) const;

 private:
  double largest_, n_readings_, flat_;
  Reals decades_, trials_, log_determinants_;
  Reals precisions_;  // (trials, modes)
};

}  // namespace fewfield
