// Matrix assembly. A lane is a reading. The Green's function of each quadrature node serves every
// basis function on its cell, and both currents.
#pragma once

#include "kernels/green.hpp"

namespace fewfield::FEWFIELD_VARIANT {

// Cells are taken in runs of about this many nodes; more would write to too many columns at once.
constexpr size_t kAssemblyRun = 16;

// The entries of one cell: for each piece of a basis function, the electric and magnetic one.
template <size_t Pieces>
struct Entries {
  Complex of[Pieces][2];
};

// `probe` is the polarisation, scaled by the unit of the field.
template <size_t Pieces>
FEWFIELD_INLINE Entries<Pieces> near_entries(const NearPair* pairs, const double* moments,
                                             size_t nodes, const Vector& probe) {
  Entries<Pieces> entries;
  for (auto& piece : entries.of) piece[0] = piece[1] = zero();
  for (size_t node = 0; node < nodes; ++node) {
    const NearFactors green = factors(pairs[node]);
    const Vector& d = pairs[node].offset;
    const Vector turned = cross(probe, d);
    const Complex radial = green.radial * dot(probe, d);
    for (size_t piece = 0; piece < Pieces; ++piece) {
      const Vector moment = splat_vector(moments + 3 * (node * Pieces + piece));
      add_product(entries.of[piece][0], green.along, dot(probe, moment));
      add_product(entries.of[piece][0], radial, dot(d, moment));
      add_product(entries.of[piece][1], green.curl, dot(turned, moment));
    }
  }
  return entries;
}

// The same for a cell with only magnetic currents, on all its pieces or a few.
template <size_t Pieces>
FEWFIELD_INLINE Entries<Pieces> magnetic_entries(const NearPair* pairs, const double* moments,
                                                 size_t nodes, const Vector& probe,
                                                 const std::int64_t* columns) {
  Entries<Pieces> entries;
  for (auto& piece : entries.of) piece[0] = piece[1] = zero();
  for (size_t node = 0; node < nodes; ++node) {
    const Complex curl = factors(pairs[node]).curl;
    const Vector turned = cross(probe, pairs[node].offset);
    for (size_t piece = 0; piece < Pieces; ++piece) {
      if (columns[2 * piece + 1] < 0) continue;
      const Vector moment = splat_vector(moments + 3 * (node * Pieces + piece));
      add_product(entries.of[piece][1], curl, dot(turned, moment));
    }
  }
  return entries;
}

template <size_t Pieces>
FEWFIELD_INLINE bool has_electric(const std::int64_t* columns) {
  bool any = false;
  for (size_t piece = 0; piece < Pieces; ++piece) any |= columns[2 * piece] >= 0;
  return any;
}

// r E = -jk / (4 pi) exp(+jk r . s) (eta J - r x M), across r. `turned` is r x probe.
template <size_t Pieces>
FEWFIELD_INLINE Entries<Pieces> far_entries(const Complex* waves, const double* moments,
                                            size_t nodes, const Vector& probe,
                                            const Vector& turned) {
  Entries<Pieces> entries;
  for (auto& piece : entries.of) piece[0] = piece[1] = zero();
  for (size_t node = 0; node < nodes; ++node) {
    const Complex wave{waves[node].im, -waves[node].re};
    for (size_t piece = 0; piece < Pieces; ++piece) {
      const Vector moment = splat_vector(moments + 3 * (node * Pieces + piece));
      add_product(entries.of[piece][0], wave, dot(probe, moment));
      add_product(entries.of[piece][1], wave, dot(turned, moment));
    }
  }
  return entries;
}

// Storing into a fresh column, and adding only later, saves a pass that clears the matrix.
FEWFIELD_INLINE void write(const Complex& entry, bool fresh, double* out, size_t count) {
  Real low, high;
  interleave(entry, low, high);
  if (count == kLanes) {
    if (!fresh) {
      low += Real::load_unaligned(out);
      high += Real::load_unaligned(out + kLanes);
    }
    low.store_unaligned(out);
    high.store_unaligned(out + kLanes);
    return;
  }
  double parts[2 * kLanes];
  low.store_unaligned(parts);
  high.store_unaligned(parts + kLanes);
  for (size_t i = 0; i < 2 * count; ++i) out[i] = fresh ? parts[i] : out[i] + parts[i];
}

template <size_t Pieces>
FEWFIELD_INLINE void write_cell(const AssemblyJob& job, const Entries<Pieces>& entries, size_t cell,
                                size_t row, size_t count) {
  for (size_t slot = 0; slot < 2 * Pieces; ++slot) {
    const size_t at = 2 * Pieces * cell + slot;
    if (job.cells.columns[at] < 0) continue;
    const auto column = static_cast<size_t>(job.cells.columns[at]);
    write(entries.of[slot / 2][slot % 2], job.fresh[at],
          job.matrix + 2 * (column * job.targets.count + row), count);
  }
}

template <bool Near, class Pair, size_t Pieces>
double assemble_pieces(const AssemblyJob& job, size_t begin, size_t end) {
  const Cells& cells = job.cells;
  const double k = job.wavenumber, unit = Near ? near_unit(k) : k / (4 * kPi);
  const size_t groups = (end - begin + kLanes - 1) / kLanes, nodes = cells.nodes_per_cell;
  Vector targets[kAssemblyTask / kLanes], probes[kAssemblyTask / kLanes];
  for (size_t g = 0; g < groups; ++g) {
    targets[g] = load_rows(job.targets.xyz, begin + g * kLanes, end, k);
    probes[g] = load_rows(job.polarization, begin + g * kLanes, end, unit);
  }

  Real closest(kHuge);
  Pair pairs[kMaxNodesPerCell];
  const size_t run = (kAssemblyRun + nodes - 1) / nodes;
  for (size_t first = 0; first < cells.count; first += run) {
    const size_t count = least(run, cells.count - first);
    const double* sources = cells.nodes + 3 * first * nodes;
    for (size_t g = 0, row = begin; g < groups; ++g, row += kLanes) {
      const Vector probe = probes[g];
      Vector turned = probe;
      if constexpr (Near) {
        near_pairs(targets[g], sources, count * nodes, k, pairs, closest);
      } else {
        far_waves(targets[g], sources, count * nodes, pairs);
        const Real inverse(1 / k);
        turned = cross(targets[g], {probe.x * inverse, probe.y * inverse, probe.z * inverse});
      }
      for (size_t i = 0; i < count; ++i) {
        const double* moments = cells.moments + 3 * Pieces * nodes * (first + i);
        Entries<Pieces> entries;
        if constexpr (Near) {
          const std::int64_t* columns = cells.columns + 2 * Pieces * (first + i);
          entries =
              has_electric<Pieces>(columns)
                  ? near_entries<Pieces>(pairs + i * nodes, moments, nodes, probe)
                  : magnetic_entries<Pieces>(pairs + i * nodes, moments, nodes, probe, columns);
        } else {
          entries = far_entries<Pieces>(pairs + i * nodes, moments, nodes, probe, turned);
        }
        write_cell(job, entries, first + i, row, least(kLanes, end - row));
      }
    }
  }
  return lowest_lane(closest);
}

template <bool Near, class Pair>
double assemble(const AssemblyJob& job, size_t begin, size_t end) {
  if (job.cells.pieces == 1) return assemble_pieces<Near, Pair, 1>(job, begin, end);
  if (job.cells.pieces == 3) return assemble_pieces<Near, Pair, 3>(job, begin, end);
  return assemble_pieces<Near, Pair, 4>(job, begin, end);
}

}  // namespace fewfield::FEWFIELD_VARIANT
