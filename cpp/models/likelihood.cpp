#include "models/likelihood.hpp"

#include <numeric>

namespace fewfield {

using std::size_t;

Likelihood::Likelihood(const Reals& eigenvalues, size_t n_readings, const Reals& decades,
                       double flat, double tilt)
    : largest_(eigenvalues[0]),
      n_readings_(static_cast<double>(n_readings)),
      flat_(flat),
      tilt_(tilt),
      decades_(decades) {
  const auto spare = static_cast<double>(n_readings - eigenvalues.size());
  for (const double decade : decades) {
    const double trial = std::pow(10.0, decade);
    // Alpha follows from small differences of these sums, so they are compensated (Kahan).
    double sum = 0, lost = 0;
    for (const double eigenvalue : eigenvalues) {
      const double variance = eigenvalue / largest_ + trial;
      precisions_.push_back(1 / variance);
      const double term = std::log(variance) - lost, next = sum + term;
      lost = (next - sum) - term;
      sum = next;
    }
    trials_.push_back(trial);
    log_determinants_.push_back(sum + spare * std::log(trial));
  }
}

double Likelihood::best_alpha(const Reals& energies, double energy_outside) const {
  Reals cost(trials_.size());
  for (size_t i = 0; i < cost.size(); ++i) {
    const double* precisions = &precisions_[i * energies.size()];
    const double energy = std::inner_product(energies.begin(), energies.end(), precisions, 0.0);
    cost[i] = n_readings_ * std::log(energy + energy_outside / trials_[i]) + log_determinants_[i];
    cost[i] -= tilt_ * static_cast<double>(i);
  }
  // Where the readings cannot tell signal from noise the cost is flat: then take it as signal.
  const double enough = *std::min_element(cost.begin(), cost.end()) + (tilt_ > 0 ? 0 : flat_);
  size_t best = 0;
  while (best + 1 < cost.size() && cost[best] > enough) ++best;
  double decade = decades_[best];
  if (tilt_ == 0 && 0 < best && best + 1 < cost.size()) {
    const double before = cost[best - 1], here = cost[best], after = cost[best + 1];
    const double vertex = (before - after) / (2 * std::max(before - 2 * here + after, flat_));
    decade += std::clamp(vertex, -1.0, 1.0) * (decades_[1] - decades_[0]);
  }
  return largest_ * std::pow(10.0, decade);
}

}  // namespace fewfield
