// The radiation kernels on whole problems: checked, and shared out among threads.
#pragma once

#include "kernels/jobs.hpp"
#include "runtime/threads.hpp"

namespace fewfield {

enum class Zone { near, far };

// Both return the least distance in metres between a target and a source in the near zone, where
// the caller must reject what is too close, and infinity in the far zone.
double radiate(const Kernels& kernels, const Workers& workers, Zone zone, const SumJob& job);

// Fills `job.fresh` itself. Throws std::invalid_argument if the cells are not valid.
double assemble(const Kernels& kernels, const Workers& workers, Zone zone, AssemblyJob job,
                std::size_t columns);

// Throws std::invalid_argument if a side's grid is narrower than the window.
void radiate_aperture(const Kernels& kernels, const Workers& workers, const ApertureJob& job);

void in_cones(const Kernels& kernels, const Workers& workers, const ConesJob& job);

}  // namespace fewfield
