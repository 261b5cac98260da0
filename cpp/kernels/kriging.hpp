// The Kriging kernels on whole problems: checked, and shared out among threads.
#pragma once

#include <string_view>

#include "kernels/jobs.hpp"
#include "runtime/threads.hpp"

namespace fewfield {

// Throws std::invalid_argument unless the name is that of a Correlation.
Correlation correlation_named(std::string_view name);

// Both throw std::invalid_argument if there are more than kMaxInputs inputs.
void correlate(const Kernels& kernels, const Workers& workers, const CorrelationJob& job);
void weighted_sum(const Kernels& kernels, const Workers& workers, const WeightedSumJob& job);

}  // namespace fewfield
