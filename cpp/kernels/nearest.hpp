// Nearest sites for Voronoi volumes. A lane is a sample, and meets the sites in their order.
#pragma once

#include "kernels/jobs.hpp"
#include "kernels/simd.hpp"

namespace fewfield::FEWFIELD_VARIANT {

// Independent chains of multiply-adds, enough to hide their latency.
constexpr size_t kNearestVectors = 4;

// Inputs is 0 if their number is known only at run time; otherwise the samples stay in registers.
template <size_t Inputs>
void nearest_in(const NearestJob& job) {
  const size_t inputs = Inputs ? Inputs : job.inputs;
  for (size_t first = 0; first < job.n_samples; first += kNearestVectors * kLanes) {
    Real x[Inputs ? Inputs : kMaxInputs][kNearestVectors];
    for (size_t axis = 0; axis < inputs; ++axis) {
      for (size_t v = 0; v < kNearestVectors; ++v) {
        x[axis][v] = Real::load_unaligned(job.samples + axis * kStratum + first + v * kLanes);
      }
    }
    Real score[kNearestVectors], best[kNearestVectors], owner[kNearestVectors];
    const auto measure = [&](const double* row) {
      for (Real& one : score) one = Real(row[inputs]);
      for (size_t axis = 0; axis < inputs; ++axis) {
        const Real along(row[axis]);
        for (size_t v = 0; v < kNearestVectors; ++v) score[v] = fnma(along, x[axis][v], score[v]);
      }
    };

    for (size_t v = 0; v < kNearestVectors; ++v) best[v] = Real(kHuge), owner[v] = Real(0.0);
    Real index(0.0);
    for (size_t site = 0; site < job.n_sites; ++site, index += Real(1.0)) {
      measure(job.rows + site * (inputs + 1));
      for (size_t v = 0; v < kNearestVectors; ++v) {
        owner[v] = xsimd::select(score[v] < best[v], index, owner[v]);
        best[v] = xsimd::min(best[v], score[v]);
      }
    }

    // Lanes past the last sample count for nobody.
    double owners[kNearestVectors * kLanes], bests[kNearestVectors * kLanes];
    for (size_t v = 0; v < kNearestVectors; ++v) {
      owner[v].store_unaligned(owners + v * kLanes);
      best[v].store_unaligned(bests + v * kLanes);
    }
    for (size_t lane = 0; lane < kNearestVectors * kLanes; ++lane) {
      if (first + lane < job.n_samples) {
        job.counts[static_cast<std::int64_t>(owners[lane])] += 1;
      } else {
        bests[lane] = -kHuge;
      }
    }
    for (size_t v = 0; v < kNearestVectors; ++v) best[v] = Real::load_unaligned(bests + v * kLanes);

    for (size_t row = job.n_sites; row < job.n_sites + job.n_candidates; ++row) {
      measure(job.rows + row * (inputs + 1));
      Real won(0.0);
      for (size_t v = 0; v < kNearestVectors; ++v) {
        won = xsimd::select(score[v] < best[v], won + Real(1.0), won);
      }
      job.counts[row] += xsimd::reduce_add(won);
    }
  }
}

template <size_t Inputs = 8>
void nearest(const NearestJob& job) {
  if constexpr (Inputs > 0) {
    if (job.inputs != Inputs) return nearest<Inputs - 1>(job);
  }
  nearest_in<Inputs>(job);
}

}  // namespace fewfield::FEWFIELD_VARIANT
