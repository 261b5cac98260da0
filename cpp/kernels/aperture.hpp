// The far field of a plane, by way of a uniform grid in (u, v). The four complex moments of a point
// lie side by side, so here the lanes are the parts of one point.
#pragma once

#include "kernels/sums.hpp"

namespace fewfield::FEWFIELD_VARIANT {

constexpr size_t kPointVectors = kPointSize / kLanes;

template <size_t Rows>
FEWFIELD_INLINE void transform_rows(const LinesJob& job, size_t line, size_t first) {
  const double* points = job.points + kPointSize * line * job.length;
  const double* waves = job.waves + 2 * first * job.length;
  double parts[Rows][2][kPointSize];
  for (size_t at = 0; at < kPointSize; at += kLanes) {
    Complex sums[Rows];
    for (auto& each : sums) each = zero();
    for (size_t i = 0; i < job.length; ++i) {
      const Real point = Real::load_unaligned(points + kPointSize * i + at);
      for (size_t row = 0; row < Rows; ++row) {
        add_product(sums[row], splat_complex(waves + 2 * (row * job.length + i)), point);
      }
    }
    for (size_t row = 0; row < Rows; ++row) {
      sums[row].re.store_unaligned(parts[row][0] + at);
      sums[row].im.store_unaligned(parts[row][1] + at);
    }
  }
  // The sums over cosines and over sines serve a row and its mirror image.
  for (size_t row = 0; row < Rows; ++row) {
    const double *even = parts[row][0], *odd = parts[row][1];
    double* above = job.spectra + kPointSize * ((job.rows - 1 + first + row) * job.lines + line);
    double* below = job.spectra + kPointSize * ((job.rows - 1 - first - row) * job.lines + line);
    for (size_t re = 0, im = 1; re < kPointSize; re += 2, im += 2) {
      above[re] = even[re] - odd[im];
      above[im] = even[im] + odd[re];
      below[re] = even[re] + odd[im];
      below[im] = even[im] - odd[re];
    }
  }
}

inline void transform_lines(const LinesJob& job, size_t begin, size_t end) {
  size_t row = 0;
  for (; row + 4 <= job.rows; row += 4) {
    for (size_t line = begin; line < end; ++line) transform_rows<4>(job, line, row);
  }
  for (; row < job.rows; ++row) {
    for (size_t line = begin; line < end; ++line) transform_rows<1>(job, line, row);
  }
}

// For each lane, the first grid line under the window, and the weight of each line from there.
struct Window {
  double first[kLanes];
  double weights[kWindow][kLanes];
};

FEWFIELD_INLINE void place(Window& window, const Real& steps, size_t rows) {
  const Real half(0.5 * kWindow), one(1.0), middle(static_cast<double>(rows - 1));
  // Whatever the direction holds, even NaN, the window stays on the grid.
  const Real inside = xsimd::select(xsimd::abs(steps) <= middle - half, steps, Real(0.0));
  const Real start = xsimd::floor(inside) - (half - one);
  (start + middle).store_unaligned(window.first);
  for (size_t i = 0; i < kWindow; ++i) {
    const Real z = (start + Real(static_cast<double>(i)) - inside) * Real(2.0 / kWindow);
    const Real height = xsimd::sqrt(xsimd::max(fnma(z, z, one), Real(0.0)));
    decay(Real(kWindowShape) * (one - height)).store_unaligned(window.weights[i]);
  }
}

FEWFIELD_INLINE void gather(const double* corner, size_t stride, const Window& u, const Window& v,
                            size_t lane, double (&parts)[kPointSize][kLanes]) {
  Real total[kPointVectors];
  for (auto& each : total) each = Real(0.0);
  for (size_t i = 0; i < kWindow; ++i) {
    for (size_t part = 0; part < kPointVectors; ++part) {
      const double* row = corner + i * stride + part * kLanes;
      Real sums[2] = {Real(0.0), Real(0.0)};
      for (size_t j = 0; j < kWindow; ++j) {
        sums[j % 2] =
            fma(Real::load_unaligned(row + j * kPointSize), Real(v.weights[j][lane]), sums[j % 2]);
      }
      total[part] = fma(sums[0] + sums[1], Real(u.weights[i][lane]), total[part]);
    }
  }
  double point[kPointSize];
  for (size_t part = 0; part < kPointVectors; ++part) {
    total[part].store_unaligned(point + part * kLanes);
  }
  for (size_t part = 0; part < kPointSize; ++part) parts[part][lane] = point[part];
}

inline void interpolate_pattern(const ApertureJob& job, const double* grid, size_t begin,
                                size_t end) {
  const size_t stride = kPointSize * (2 * job.sides[1].rows - 1);
  const Vector axes[2] = {splat_vector(job.axes), splat_vector(job.axes + 3)};
  for (size_t row = begin; row < end; row += kLanes) {
    const Vector r = load_rows(job.directions.xyz, row, end);
    Window u, v;
    place(u, dot(r, axes[0]) * Real(job.sides[0].density), job.sides[0].rows);
    place(v, dot(r, axes[1]) * Real(job.sides[1].density), job.sides[1].rows);
    double parts[kPointSize][kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const double* corner = grid + static_cast<size_t>(u.first[lane]) * stride +
                             static_cast<size_t>(v.first[lane]) * kPointSize;
      gather(corner, stride, u, v, lane, parts);
    }

    const Complex shift = polar<+1>(Real(1.0), dot(r, splat_vector(job.centre)));
    const Vector ways[4] = {axes[0], axes[1], cross(axes[0], r), cross(axes[1], r)};
    Field field{zero(), zero(), zero()};
    for (size_t i = 0; i < 4; ++i) {
      const Complex moment = shift * Complex{Real::load_unaligned(parts[2 * i]),
                                             Real::load_unaligned(parts[2 * i + 1])};
      add_product(field.x, moment, ways[i].x);
      add_product(field.y, moment, ways[i].y);
      add_product(field.z, moment, ways[i].z);
    }
    store_field(field, 1.0, job.field + 6 * row, least(kLanes, end - row));
  }
}

}  // namespace fewfield::FEWFIELD_VARIANT
