#include "kernels/radiation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <vector>

namespace fewfield {
namespace {

// Below this many pairs, starting a thread costs more than it saves.
constexpr double kPairsWorthThreads = 1e5;

template <class Job>
double run(double (*kernel)(const Job&, std::size_t, std::size_t), Workers workers, Zone zone,
           const Job& job, std::size_t task_size, std::size_t sources) {
  if (!(job.wavenumber > 0) || !std::isfinite(job.wavenumber)) {
    throw std::invalid_argument("the wavenumber must be finite and above zero");
  }
  const std::size_t targets = job.targets.count;
  if (static_cast<double>(targets) * static_cast<double>(sources) < kPairsWorthThreads) {
    workers.threads = 1;
  }
  std::vector<double> closest((targets + task_size - 1) / task_size);
  parallel_for(workers, closest.size(), [&](std::size_t task) {
    closest[task] = kernel(job, task * task_size, std::min(targets, (task + 1) * task_size));
  });
  if (zone == Zone::far || !targets || !sources) return std::numeric_limits<double>::infinity();
  return std::sqrt(*std::min_element(closest.begin(), closest.end())) / job.wavenumber;
}

std::vector<unsigned char> first_meetings(const Cells& cells, std::size_t columns) {
  std::vector<unsigned char> fresh(cells.count * cells.pieces * 2), met(columns);
  for (std::size_t slot = 0; slot < fresh.size(); ++slot) {
    if (cells.columns[slot] < 0) continue;
    const auto column = static_cast<std::size_t>(cells.columns[slot]);
    if (column >= columns) throw std::invalid_argument("a cell names a column past the matrix");
    fresh[slot] = !met[column];
    met[column] = 1;
  }
  if (std::count(met.begin(), met.end(), 0)) throw std::invalid_argument("a column has no cell");
  return fresh;
}

}  // namespace

double radiate(const Kernels& kernels, const Workers& workers, Zone zone, const SumJob& job) {
  const auto kernel = zone == Zone::near ? kernels.near_sum : kernels.far_sum;
  return run(kernel, workers, zone, job, kSumTask, job.sources.count);
}

double assemble(const Kernels& kernels, const Workers& workers, Zone zone, AssemblyJob job,
                std::size_t columns) {
  const Cells& cells = job.cells;
  if (cells.pieces != 1 && cells.pieces != 3 && cells.pieces != 4) {
    throw std::invalid_argument("a cell must carry 1, 3 or 4 pieces");
  }
  if (cells.nodes_per_cell < 1 || cells.nodes_per_cell > kMaxNodesPerCell) {
    throw std::invalid_argument("a cell must have from 1 to 64 quadrature nodes");
  }
  if (job.taps.count > kMaxTaps) throw std::invalid_argument("a probe has at most 32 taps");
  const auto fresh = first_meetings(cells, columns);
  job.fresh = fresh.data();
  if (job.taps.count) {
    return run(kernels.tapped_matrix, workers, zone, job, kSumTask,
               job.taps.count * cells.count * cells.nodes_per_cell);
  }
  // Long runs down a column write fastest, but each thread needs several tasks to stay busy.
  const bool plenty = job.targets.count >= 4 * kAssemblyTask * workers.threads;
  const auto kernel = zone == Zone::near ? kernels.near_matrix : kernels.far_matrix;
  return run(kernel, workers, zone, job, plenty ? kAssemblyTask : kAssemblyTask / 4,
             cells.count * cells.nodes_per_cell);
}

}  // namespace fewfield
