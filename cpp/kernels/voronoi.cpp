// The box is halved again and again into strata, each with samples in proportion to its volume.
// On the way down, points that cannot be nearest anywhere in a part are dropped, so the vector
// kernel meets only the neighbours of a stratum.
#include "kernels/voronoi.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <mutex>
#include <new>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace fewfield {
namespace {

using std::size_t;
using std::uint64_t;
using Rows = std::vector<size_t>;

// A task is a part with at most so many samples: few enough to share out and to stop soon.
constexpr uint64_t kSmallestTask = 4096, kLargestTask = 32768, kTasksWanted = 64;
// So many samples fill whole tiles at every vector width.
constexpr uint64_t kTile = 32;

// Number `index` of the SplitMix64 sequence, which needs no state.
uint64_t random_bits(uint64_t key, uint64_t index) {
  uint64_t z = key + (index + 1) * 0x9E3779B97F4A7C15;
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
  return z ^ (z >> 31);
}

// A box, with the samples from `first` to `first + count`.
struct Part {
  std::array<double, kMaxInputs> center, half;
  uint64_t first, count;

  // One of the two pieces, across the longest side.
  Part piece(size_t inputs, bool upper) const {
    const auto axis = std::max_element(half.begin(), half.begin() + inputs) - half.begin();
    const uint64_t lower = (count + kTile) / (2 * kTile) * kTile;
    Part part = *this;
    part.first += upper ? lower : 0;
    part.count = upper ? count - lower : lower;
    part.half[axis] *= static_cast<double>(part.count) / static_cast<double>(count);
    part.center[axis] += (upper ? 1 : -1) * (half[axis] - part.half[axis]);
    return part;
  }
};

// The work of one task, with its buffers. Inputs is 0 if their number is known only at run time.
template <size_t Inputs>
class Tally {
 public:
  Tally(const Kernels& kernels, const VoronoiJob& job)
      : kernels_(kernels),
        job_(job),
        counts_(job.n_sites + job.n_candidates),
        samples_(job.inputs * kStratum) {}

  // `rows` ascend, and hold every point that may win a sample of the part.
  void visit(const Part& part, const Rows& rows) {
    const Rows kept = rivals(part, rows);
    if (part.count <= kStratum) return count(part, kept);
    // Dropping points at every second halving costs half as much, and loses little.
    for (const bool upper : {false, true}) {
      const Part piece = part.piece(inputs(), upper);
      if (piece.count <= kStratum) {
        visit(piece, kept);
      } else {
        for (const bool again : {false, true}) visit(piece.piece(inputs(), again), kept);
      }
    }
  }

  std::vector<std::int64_t> take_counts() { return std::move(counts_); }

 private:
  size_t inputs() const { return Inputs ? Inputs : job_.inputs; }
  const double* point(size_t row) const { return job_.points + row * inputs(); }

  size_t sites_among(const Rows& rows) const {
    return std::lower_bound(rows.begin(), rows.end(), job_.n_sites) - rows.begin();
  }

  // Those that, somewhere in the part, are as near as the site nearest to its centre.
  Rows rivals(const Part& part, const Rows& rows) {
    squares_.resize(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) {
      const double* p = point(rows[i]);
      double square = 0;
      for (size_t axis = 0; axis < inputs(); ++axis) {
        square += (p[axis] - part.center[axis]) * (p[axis] - part.center[axis]);
      }
      squares_[i] = square;
    }
    const auto least = std::min_element(squares_.begin(), squares_.begin() + sites_among(rows));
    const double* anchor = point(rows[least - squares_.begin()]);
    Rows kept(rows.size());
    size_t n_kept = 0;
    for (size_t i = 0; i < rows.size(); ++i) {
      const double* p = point(rows[i]);
      double reach = 0;
      for (size_t axis = 0; axis < inputs(); ++axis) {
        reach += part.half[axis] * std::abs(p[axis] - anchor[axis]);
      }
      kept[n_kept] = rows[i];
      n_kept += squares_[i] <= *least + 2 * reach;
    }
    kept.resize(n_kept);
    return kept;
  }

  // Coordinates are taken from the centre of the stratum, which keeps close points apart.
  void count(const Part& part, const Rows& rows) {
    const size_t n_samples = part.count, n_sites = sites_among(rows);
    const uint64_t key = random_bits(job_.seed, 0);
    for (size_t axis = 0; axis < inputs(); ++axis) {
      double* along = &samples_[axis * kStratum];
      const double step = part.half[axis] * 0x1p-31;
      // One draw serves two samples. A stratum starts at an even one.
      for (size_t i = 0; i < n_samples; i += 2) {
        const uint64_t bits = random_bits(key, (part.first + i) / 2 * inputs() + axis);
        along[i] = (static_cast<std::int32_t>(bits) + 0.5) * step;
        along[i + 1] = (static_cast<std::int32_t>(bits >> 32) + 0.5) * step;
      }
    }
    table_.resize(rows.size() * (inputs() + 1));
    double* entry = table_.data();
    for (const size_t row : rows) {
      double square = 0;
      for (size_t axis = 0; axis < inputs(); ++axis, ++entry) {
        *entry = point(row)[axis] - part.center[axis];
        square += *entry * *entry;
      }
      *entry++ = square / 2;
    }
    won_.assign(rows.size(), 0.0);
    kernels_.nearest({inputs(), samples_.data(), n_samples, table_.data(), n_sites,
                      rows.size() - n_sites, won_.data()});
    for (size_t i = 0; i < rows.size(); ++i) counts_[rows[i]] += static_cast<std::int64_t>(won_[i]);
  }

  const Kernels& kernels_;
  const VoronoiJob& job_;
  std::vector<std::int64_t> counts_;
  std::vector<double> samples_, squares_, table_, won_;
};

template <size_t Inputs = 8>
std::vector<std::int64_t> count_part(const Kernels& kernels, const VoronoiJob& job,
                                     const Part& part, const Rows& rows) {
  if constexpr (Inputs > 0) {
    if (job.inputs != Inputs) return count_part<Inputs - 1>(kernels, job, part, rows);
  }
  Tally<Inputs> tally(kernels, job);
  tally.visit(part, rows);
  return tally.take_counts();
}

void require_valid(const VoronoiJob& job) {
  if (job.inputs < 1 || job.inputs > kMaxInputs) {
    throw std::invalid_argument("there must be 1 to 64 inputs");
  }
  const auto modest = [](double x) { return std::abs(x) <= 1e100; };
  const double* end = job.points + (job.n_sites + job.n_candidates) * job.inputs;
  if (!std::all_of(job.points, end, modest)) throw std::invalid_argument("points must be finite");
  if (!std::all_of(job.sides, job.sides + job.inputs,
                   [&](double side) { return side > 0 && modest(side); })) {
    throw std::invalid_argument("sides must be finite and above zero");
  }
  if (job.n_samples > uint64_t{1} << 53) throw std::invalid_argument("there are too many samples");
}

}  // namespace

void count_cells(const Kernels& kernels, const Workers& workers, const VoronoiJob& job) {
  require_valid(job);
  Rows all(job.n_sites + job.n_candidates);
  std::iota(all.begin(), all.end(), size_t{0});
  // With no site, each candidate alone would have the whole box.
  std::fill_n(job.counts, all.size(), job.n_sites ? 0 : static_cast<std::int64_t>(job.n_samples));
  if (!job.n_sites || !job.n_samples) return;

  Part box{{}, {}, 0, job.n_samples};
  for (size_t axis = 0; axis < job.inputs; ++axis) {
    box.center[axis] = box.half[axis] = job.sides[axis] / 2;
  }
  const uint64_t most = std::clamp(job.n_samples / kTasksWanted, kSmallestTask, kLargestTask);
  size_t depth = 0;
  while (job.n_samples >> depth > most) ++depth;

  std::mutex adding;
  std::atomic<bool> out_of_memory{false};
  parallel_for(workers, size_t{1} << depth, [&](size_t task) {
    Part part = box;
    for (size_t level = depth; level-- > 0;) part = part.piece(job.inputs, task >> level & 1);
    try {
      const auto counts = count_part(kernels, job, part, all);
      // Whole numbers add up alike in any order.
      const std::lock_guard<std::mutex> lock(adding);
      for (size_t row = 0; row < counts.size(); ++row) job.counts[row] += counts[row];
    } catch (const std::bad_alloc&) {
      out_of_memory = true;
    }
  });
  if (out_of_memory) throw std::bad_alloc();
}

}  // namespace fewfield
