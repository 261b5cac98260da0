#include "models/dipoles.hpp"

#include "models/arrays.hpp"

namespace fewfield {
namespace {

using std::size_t;

constexpr double kPi = 3.141592653589793238, kSpeedOfLight = 299792458, kImpedance = 376.730313412;
// In radians of phase.
constexpr double kLeastDistance = 1e-6, kGreatestDistance = 1e12;
constexpr const char* kOverflow = "the moments are too large: their field overflows";

double wavenumber(const Dipoles& dipoles) {
  require(dipoles.freq_hz > 0 && std::isfinite(dipoles.freq_hz),
          "freq_hz must be finite and above zero");
  return 2 * kPi * (dipoles.freq_hz / kSpeedOfLight);
}

void require_in_reach(Points points, double k) {
  require(std::all_of(points.xyz, points.xyz + 3 * points.count,
                      [k](double x) { return std::abs(x) * k <= kGreatestDistance; }),
          "a point is too far from the origin to hold its phase; check the units");
}

// The sums over the electric and the magnetic moments, complex (targets, 3).
struct Sums {
  Reals electric, magnetic;

  Sums(const Kernels& kernels, const Workers& workers, Zone zone, const Dipoles& dipoles,
       Points targets)
      : electric(6 * targets.count), magnetic(6 * targets.count) {
    const double k = wavenumber(dipoles);
    require_in_reach(dipoles.positions, k);
    if (zone == Zone::near) require_in_reach(targets, k);
    const SumJob job{k,
                     dipoles.positions,
                     targets,
                     {dipoles.electric, dipoles.magnetic},
                     {electric.data(), magnetic.data()}};
    require(radiate(kernels, workers, zone, job) * k >= kLeastDistance,
            "a point is on or too near a dipole; move one of them");
    for (double& part : electric) part *= kImpedance;
  }
};

std::complex<double> along(const double (&unit)[3], const double* field) {
  return {unit[0] * field[0] + unit[1] * field[2] + unit[2] * field[4],
          unit[0] * field[1] + unit[1] * field[3] + unit[2] * field[5]};
}

}  // namespace

void near_field(const Kernels& kernels, const Workers& workers, const Dipoles& dipoles,
                Points points, double* field) {
  const Sums sums(kernels, workers, Zone::near, dipoles, points);
  for (size_t i = 0; i < 6 * points.count; ++i) field[i] = sums.electric[i] + sums.magnetic[i];
  require(all_finite(field, 6 * points.count), kOverflow);
}

void far_field(const Kernels& kernels, const Workers& workers, const Dipoles& dipoles, size_t count,
               const double* theta_deg, const double* phi_deg, double* e_theta, double* e_phi) {
  struct Across {
    double theta[3], phi[3];
  };
  Reals radial(3 * count);
  std::vector<Across> across(count);
  for (size_t i = 0; i < count; ++i) {
    const double theta = theta_deg[i] * (kPi / 180), phi = phi_deg[i] * (kPi / 180);
    const double sin_t = std::sin(theta), cos_t = std::cos(theta);
    const double sin_p = std::sin(phi), cos_p = std::cos(phi);
    radial[3 * i] = sin_t * cos_p;
    radial[3 * i + 1] = sin_t * sin_p;
    radial[3 * i + 2] = cos_t;
    across[i] = {{cos_t * cos_p, cos_t * sin_p, -sin_t}, {-sin_p, cos_p, 0}};
  }
  const Sums sums(kernels, workers, Zone::far, dipoles, {radial.data(), count});
  // r E = -jk / (4 pi) (eta J - r x M), across r.
  const double unit = wavenumber(dipoles) / (4 * kPi);
  const auto store = [unit](std::complex<double> sum, double* out) {
    out[0] = unit * sum.imag();
    out[1] = -unit * sum.real();
  };
  for (size_t i = 0; i < count; ++i) {
    const double *j = &sums.electric[6 * i], *m = &sums.magnetic[6 * i];
    store(along(across[i].theta, j) + along(across[i].phi, m), e_theta + 2 * i);
    store(along(across[i].phi, j) - along(across[i].theta, m), e_phi + 2 * i);
  }
  require(all_finite(e_theta, 2 * count) && all_finite(e_phi, 2 * count), kOverflow);
}

}  // namespace fewfield
