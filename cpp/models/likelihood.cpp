#include "models/likelihood.hpp"

#include <numeric>

namespace fewfield {
namespace {

using std::size_t;

// Trial dampings run from 1e-14 to 1e2 times the largest power.
constexpr size_t kTrials = 65;
constexpr double kFirstDecade = -14, kStep = 0.25, kFlat = 1e-6;

double decade_of(size_t trial) { return kFirstDecade + kStep * static_cast<double>(trial); }

}  // namespace

Likelihood::Likelihood(const Reals& powers, size_t n_readings)
    : largest_(powers[0]), n_readings_(static_cast<double>(n_readings)) {
  const auto spare = static_cast<double>(n_readings - powers.size());
  precisions_.reserve(kTrials * powers.size());
  for (size_t i = 0; i < kTrials; ++i) {
    const double trial = std::pow(10.0, decade_of(i));
    // The damping follows from small differences of these sums, so they are compensated (Kahan).
    double sum = 0, lost = 0;
    for (const double power : powers) {
      const double variance = power / largest_ + trial;
      precisions_.push_back(1 / variance);
      const double term = std::log(variance) - lost, next = sum + term;
      lost = (next - sum) - term;
      sum = next;
    }
    trials_.push_back(trial);
    log_determinants_.push_back(sum + spare * std::log(trial));
  }
}

double Likelihood::best_damping(const Reals& energies, double energy_outside) const {
  double cost[kTrials];
  for (size_t i = 0; i < kTrials; ++i) {
    const double* precisions = &precisions_[i * energies.size()];
    const double energy = std::inner_product(energies.begin(), energies.end(), precisions, 0.0);
    cost[i] = n_readings_ * std::log(energy + energy_outside / trials_[i]) + log_determinants_[i];
  }
  // Where the readings cannot tell signal from noise the cost is flat: then trust them.
  const double enough = *std::min_element(cost, cost + kTrials) + kFlat;
  size_t best = 0;
  while (best + 1 < kTrials && cost[best] > enough) ++best;
  double decade = decade_of(best);
  if (0 < best && best + 1 < kTrials) {
    const double before = cost[best - 1], here = cost[best], after = cost[best + 1];
    const double vertex = (before - after) / (2 * std::max(before - 2 * here + after, kFlat));
    decade += std::clamp(vertex, -1.0, 1.0) * kStep;
  }
  return largest_ * std::pow(10.0, decade);
}

}  // namespace fewfield
