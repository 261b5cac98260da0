#include "kernels/radiation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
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

constexpr std::size_t kLinesTask = 8, kDirectionsTask = 1024;

// Calls work(begin, end) on runs that make up `count`, where each item costs about `pairs`.
template <class Work>
void in_runs(Workers workers, std::size_t count, std::size_t run, std::size_t pairs, Work work) {
  if (static_cast<double>(count) * static_cast<double>(pairs) < kPairsWorthThreads) {
    workers.threads = 1;
  }
  parallel_for(workers, (count + run - 1) / run,
               [&](std::size_t task) { work(task * run, std::min(count, (task + 1) * run)); });
}

// Aligned, so that loading a point touches one cache line.
struct alignas(64) GridPoint {
  double parts[kPointSize];
};

std::unique_ptr<GridPoint[]> transformed(const Kernels& kernels, const Workers& workers,
                                         const double* points, std::size_t lines,
                                         const ApertureSide& side) {
  if (side.rows <= kWindow / 2) throw std::invalid_argument("a grid is narrower than the window");
  std::unique_ptr<GridPoint[]> spectra(new GridPoint[(2 * side.rows - 1) * lines]);
  const LinesJob job{points,     lines,     side.nodes,
                     side.waves, side.rows, reinterpret_cast<double*>(spectra.get())};
  in_runs(workers, lines, kLinesTask, side.rows * side.nodes / 4,
          [&](std::size_t begin, std::size_t end) { kernels.transform_lines(job, begin, end); });
  return spectra;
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
  if (job.dipoles.count > kMaxProbePoints)
    throw std::invalid_argument("a probe has at most 32 points");
  const auto fresh = first_meetings(cells, columns);
  job.fresh = fresh.data();
  if (job.dipoles.count) {
    return run(kernels.probe_matrix, workers, zone, job, kSumTask,
               job.dipoles.count * cells.count * cells.nodes_per_cell);
  }
  // Long runs down a column write fastest, but each thread needs several tasks to stay busy.
  const bool plenty = job.targets.count >= 4 * kAssemblyTask * workers.threads;
  const auto kernel = zone == Zone::near ? kernels.near_matrix : kernels.far_matrix;
  return run(kernel, workers, zone, job, plenty ? kAssemblyTask : kAssemblyTask / 4,
             cells.count * cells.nodes_per_cell);
}

void radiate_aperture(const Kernels& kernels, const Workers& workers, const ApertureJob& job) {
  auto grid = transformed(kernels, workers, job.moments, job.sides[0].nodes, job.sides[1]);
  const auto parts = [&] { return reinterpret_cast<const double*>(grid.get()); };
  grid = transformed(kernels, workers, parts(), 2 * job.sides[1].rows - 1, job.sides[0]);
  in_runs(workers, job.directions.count, kDirectionsTask, kWindow * kWindow / 2,
          [&](std::size_t begin, std::size_t end) {
            kernels.interpolate_pattern(job, parts(), begin, end);
          });
}

void in_cones(const Kernels& kernels, const Workers& workers, const ConesJob& job) {
  in_runs(workers, job.directions.count, kDirectionsTask, job.count / 4,
          [&](std::size_t begin, std::size_t end) { kernels.in_cones(job, begin, end); });
}

}  // namespace fewfield
