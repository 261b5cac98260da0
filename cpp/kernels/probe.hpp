// Matrix assembly for a real probe. A lane is a reading. By reciprocity the probe transmits: the
// fields of all its equivalent dipoles are summed at each node, and only then meet the basis
// functions.
#pragma once

#include "kernels/assembly.hpp"
#include "kernels/sums.hpp"

namespace fewfield::FEWFIELD_VARIANT {

struct Frame {
  Vector x, y, z;
};

struct PlacedPoint {
  Vector point;  // in radians
  Field on_e, on_h;
};

// `origin` plus the vector whose parts in the frame lie `stride` doubles apart.
FEWFIELD_INLINE Vector placed(const Vector& origin, const Frame& f, const double* parts,
                              size_t stride, double scale) {
  const Real a(scale * parts[0]), b(scale * parts[stride]), c(scale * parts[2 * stride]);
  return {fma(a, f.x.x, fma(b, f.y.x, fma(c, f.z.x, origin.x))),
          fma(a, f.x.y, fma(b, f.y.y, fma(c, f.z.y, origin.y))),
          fma(a, f.x.z, fma(b, f.y.z, fma(c, f.z.z, origin.z)))};
}

FEWFIELD_INLINE Field placed_weights(const Frame& frame, const double* weights, double scale) {
  const Vector none{Real(0.0), Real(0.0), Real(0.0)};
  const Vector re = placed(none, frame, weights, 2, scale);
  const Vector im = placed(none, frame, weights + 1, 2, scale);
  return {{re.x, im.x}, {re.y, im.y}, {re.z, im.z}};
}

FEWFIELD_INLINE void add_dot(Complex& sum, const Field& field, const Vector& moment) {
  add_product(sum, field.x, moment.x);
  add_product(sum, field.y, moment.y);
  add_product(sum, field.z, moment.z);
}

template <size_t Pieces>
double probe_pieces(const AssemblyJob& job, size_t begin, size_t end) {
  const Cells& cells = job.cells;
  const double k = job.wavenumber, unit = near_unit(k);
  const size_t nodes = cells.nodes_per_cell, run = (kAssemblyRun + nodes - 1) / nodes;
  Real closest(kHuge);
  PlacedPoint dipoles[kMaxProbePoints];
  NearPair pairs[kMaxNodesPerCell];
  Field fields[kMaxNodesPerCell][2];  // on eta J, and on M
  for (size_t row = begin; row < end; row += kLanes) {
    const Vector target = load_rows(job.targets.xyz, row, end, k);
    const Vector x = load_rows(job.polarization, row, end, 1.0);
    const Vector z = load_rows(job.dipoles.boresight, row, end, 1.0);
    const Frame frame{x, cross(z, x), z};
    for (size_t t = 0; t < job.dipoles.count; ++t) {
      dipoles[t] = {placed(target, frame, job.dipoles.offsets + 3 * t, 1, k),
                    placed_weights(frame, job.dipoles.weights + 12 * t, unit),
                    placed_weights(frame, job.dipoles.weights + 12 * t + 6, unit)};
    }
    for (size_t first = 0; first < cells.count; first += run) {
      const size_t count = least(run, cells.count - first), points = count * nodes;
      for (size_t i = 0; i < points; ++i) fields[i][0] = fields[i][1] = {zero(), zero(), zero()};
      for (size_t t = 0; t < job.dipoles.count; ++t) {
        const PlacedPoint& dipole = dipoles[t];
        const Real minus(-1.0);
        const Field against_e{dipole.on_e.x * minus, dipole.on_e.y * minus, dipole.on_e.z * minus};
        near_pairs(dipole.point, cells.nodes + 3 * first * nodes, points, k, pairs, closest);
        // The offsets run from node to dipole, which turns the sign of both curls.
        for (size_t i = 0; i < points; ++i) {
          const NearPair pair = pairs[i];
          add_dyadic(fields[i][0], pair, dipole.on_e);
          add_curl(fields[i][0], pair, dipole.on_h);
          add_dyadic(fields[i][1], pair, dipole.on_h);
          add_curl(fields[i][1], pair, against_e);
        }
      }
      for (size_t i = 0; i < count; ++i) {
        Entries<Pieces> entries;
        for (auto& piece : entries.of) piece[0] = piece[1] = zero();
        for (size_t node = i * nodes; node < (i + 1) * nodes; ++node) {
          const double* moments = cells.moments + 3 * Pieces * (first * nodes + node);
          for (size_t piece = 0; piece < Pieces; ++piece) {
            const Vector moment = splat_vector(moments + 3 * piece);
            add_dot(entries.of[piece][0], fields[node][0], moment);
            add_dot(entries.of[piece][1], fields[node][1], moment);
          }
        }
        write_cell(job, entries, first + i, row, least(kLanes, end - row));
      }
    }
  }
  return lowest_lane(closest);
}

inline double assemble_probe(const AssemblyJob& job, size_t begin, size_t end) {
  if (job.cells.pieces == 1) return probe_pieces<1>(job, begin, end);
  if (job.cells.pieces == 3) return probe_pieces<3>(job, begin, end);
  return probe_pieces<4>(job, begin, end);
}

}  // namespace fewfield::FEWFIELD_VARIANT
