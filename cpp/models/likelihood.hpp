// The regularisation parameter of greatest marginal likelihood, as in linalg/likelihood.py.
#pragma once

#include "models/arrays.hpp"

namespace fewfield {

class Likelihood {
 public:
  // `decades` are evenly spaced trial values of log10 alpha. Costs closer than `flat` are equal.
  // With a `tilt`, each step up gains that much, and alpha is one of the trial values.
  Likelihood(const Reals& eigenvalues, std::size_t n_readings, const Reals& decades, double flat,
             double tilt);

  // Given |U^H y|^2 and the energy of y outside the modes.
  double best_alpha(const Reals& energies, double energy_outside) const;

 private:
  double largest_, n_readings_, flat_, tilt_;
  Reals decades_, trials_, log_determinants_;
  Reals precisions_;  // (trials, modes)
};

}  // namespace fewfield
