// The fields of a point moment in plain scalar arithmetic, as kernels/jobs.hpp defines them.
#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <vector>

namespace textbook {

using Complex = std::complex<double>;
using Field = std::array<Complex, 3>;
using Reals = std::vector<double>;
constexpr double kPi = 3.141592653589793238;

inline Field field_at(const double* p) {
  return {Complex(p[0], p[1]), Complex(p[2], p[3]), Complex(p[4], p[5])};
}

inline void add(double* sum, const Field& field, double scale = 1) {
  for (const Complex& part : field) {
    *sum++ += scale * part.real();
    *sum++ += scale * part.imag();
  }
}

struct Ray {
  double length, unit[3];
  Complex green;

  Ray(double k, const double* from, const double* to)
      : length(std::hypot(to[0] - from[0], to[1] - from[1], to[2] - from[2])),
        unit{(to[0] - from[0]) / length, (to[1] - from[1]) / length, (to[2] - from[2]) / length},
        green(std::polar(1 / (4 * kPi * length), -k * length)) {}
};

inline Field dyadic(double k, const double* from, const double* to, const Field& p) {
  const Ray ray(k, from, to);
  const Complex u(0, -1 / (k * ray.length)), size = Complex(0, -k) * ray.green;
  const Complex radial = ray.unit[0] * p[0] + ray.unit[1] * p[1] + ray.unit[2] * p[2];
  Field field;
  for (int i = 0; i < 3; ++i) {
    field[i] = size * ((1.0 + u + u * u) * p[i] - (1.0 + 3.0 * (u + u * u)) * radial * ray.unit[i]);
  }
  return field;
}

inline Field curl(double k, const double* from, const double* to, const Field& p) {
  const Ray ray(k, from, to);
  const Complex size = Complex(1 / ray.length, k) * ray.green;
  const double* r = ray.unit;
  return {size * (r[1] * p[2] - r[2] * p[1]), size * (r[2] * p[0] - r[0] * p[2]),
          size * (r[0] * p[1] - r[1] * p[0])};
}

inline Field plane_wave(double k, const double* from, const double* toward, const Field& p) {
  const Complex wave =
      std::polar(1.0, k * (from[0] * toward[0] + from[1] * toward[1] + from[2] * toward[2]));
  return {wave * p[0], wave * p[1], wave * p[2]};
}

// To a share of the largest wanted value. A NaN never agrees.
inline bool agree(const Reals& found, const Reals& wanted, double share) {
  double peak = 0;
  for (const double value : wanted) peak = std::fmax(peak, std::abs(value));
  bool close = found.size() == wanted.size() && peak > 0;
  for (std::size_t i = 0; close && i < found.size(); ++i) {
    close = std::abs(found[i] - wanted[i]) <= share * peak;
  }
  return close;
}

}  // namespace textbook
