#include "kernels/kriging.hpp"

#include <algorithm>
#include <stdexcept>

namespace fewfield {
namespace {

// Below this many pairs, starting a thread costs more than it saves.
constexpr double kPairsWorthThreads = 2e5;
// So many columns of weights cost as much as the correlation itself.
constexpr double kColumnsPerPair = 40;

template <class Job>
void run(void (*kernel)(const Job&, std::size_t, std::size_t), Workers workers, const Job& job,
         std::size_t columns) {
  const Pairs& pairs = job.pairs;
  if (pairs.inputs > kMaxInputs) throw std::invalid_argument("there may be at most 64 inputs");
  const double work = static_cast<double>(pairs.n_queries) * static_cast<double>(pairs.n_points) *
                      (1 + static_cast<double>(columns) / kColumnsPerPair);
  if (work < kPairsWorthThreads) workers.threads = 1;
  parallel_for(workers, (pairs.n_queries + kSumTask - 1) / kSumTask, [&](std::size_t task) {
    kernel(job, task * kSumTask, std::min(pairs.n_queries, (task + 1) * kSumTask));
  });
}

}  // namespace

Correlation correlation_named(std::string_view name) {
  if (name == "matern52") return Correlation::matern52;
  if (name == "matern32") return Correlation::matern32;
  if (name == "gaussian") return Correlation::gaussian;
  throw std::invalid_argument("the correlation must be matern52, matern32 or gaussian");
}

void correlate(const Kernels& kernels, const Workers& workers, const CorrelationJob& job) {
  run(kernels.correlate, workers, job, 0);
}

void weighted_sum(const Kernels& kernels, const Workers& workers, const WeightedSumJob& job) {
  run(kernels.weighted_sum, workers, job, job.columns);
}

}  // namespace fewfield
