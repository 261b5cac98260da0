#include "models/prepared.hpp"

#include <numeric>

namespace fewfield {
namespace {

using std::size_t;

// As in Python: added to the estimated error, the least level, and the most left unexplained.
constexpr double kCautionDb = 0.5, kFloor = 1e-15, kDoubtful = 0.7;

double* parts(Complexes& values) { return reinterpret_cast<double*>(values.data()); }
const double* parts(const Complexes& values) {
  return reinterpret_cast<const double*>(values.data());
}

Reals squared(const double* parts, size_t count) {
  Reals squares(count);
  for (size_t i = 0; i < count; ++i) {
    squares[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
  }
  return squares;
}

Reals squared(const Complexes& values) { return squared(parts(values), values.size()); }
double sum(const Reals& values) { return std::accumulate(values.begin(), values.end(), 0.0); }
double to_db(double amplitude) { return 20 * std::log10(std::max(amplitude, kFloor)); }

double peak(const Complexes& values) {
  double largest = 0;
  for (const auto& value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

RealMatrix view(const Reals& entries, size_t width) {
  return {entries.data(), entries.size() / width, width};
}

// A x, for a complex matrix.
Complexes times(const Kernels& kernels, const Reals& entries, const Complexes& x) {
  const RealMatrix matrix = view(entries, 2 * x.size());
  Complexes to_real(x.size()), to_imaginary(x.size()), product(matrix.rows);
  for (size_t i = 0; i < x.size(); ++i) {
    to_real[i] = std::conj(x[i]);
    to_imaginary[i] = {x[i].imag(), x[i].real()};
  }
  kernels.dot_rows(matrix, parts(to_real), parts(to_imaginary), parts(product));
  return product;
}

// A^H y.
Complexes adjoint_times(const Kernels& kernels, const Reals& entries, const Complexes& y) {
  const RealMatrix matrix = view(entries, entries.size() / y.size());
  Complexes a(matrix.width / 2), b(a.size());
  kernels.add_rows(matrix, parts(y), parts(a), parts(b));
  for (size_t i = 0; i < a.size(); ++i) {
    a[i] = {a[i].real() + b[i].imag(), b[i].real() - a[i].imag()};
  }
  return a;
}

// For each row of a real matrix: its product with x, and then its sum.
Reals weighted_and_plain_sums(const Kernels& kernels, const Reals& entries, const Reals& x) {
  const RealMatrix matrix = view(entries, x.size());
  Reals sums(2 * matrix.rows);
  kernels.dot_rows(matrix, x.data(), Reals(x.size(), 1.0).data(), sums.data());
  return sums;
}

Reals powers(ExportReader& file, size_t count) {
  Reals values = file.reals({count});
  if (values.front() > 0 && values.back() >= 0 && std::is_sorted(values.rbegin(), values.rend())) {
    return values;
  }
  throw BadFile("the file is damaged: its powers do not fall towards zero; export it again");
}

std::vector<size_t> indices(ExportReader& file, size_t count, size_t end) {
  std::vector<size_t> values;
  while (values.size() < count) values.push_back(file.whole(0, end - 1));
  return values;
}

}  // namespace

Regression::Regression(ExportReader& file, size_t n_readings, size_t n_outputs)
    : n_readings_(n_readings),
      n_modes_(file.whole(1, n_readings)),
      n_checks_(file.whole(1)),
      powers_(powers(file, n_modes_)),
      gap_powers_(file.reals({n_checks_})),
      rows_(indices(file, n_checks_, n_readings)),
      modes_(file.reals({n_readings, n_modes_, 2})),
      images_(file.reals({n_outputs, n_modes_, 2})),
      left_(file.reals({n_checks_, n_modes_, 2})),
      gap_images_(file.reals({n_checks_, n_modes_, 2})),
      likelihood_(powers_, n_readings),
      in_rows_(squared(left_.data(), left_.size() / 2)),
      in_gaps_(squared(gap_images_.data(), gap_images_.size() / 2)) {}

Quality Regression::apply(const Kernels& kernels, const double* readings, double* outputs) const {
  Complexes y(n_readings_), outside(n_readings_);
  std::copy_n(readings, 2 * n_readings_, parts(y));
  const double scale = peak(y);
  require(scale > 0, "every reading is zero");
  for (auto& value : y) value /= scale;

  const Complexes projection = adjoint_times(kernels, modes_, y);
  const bool spare = n_readings_ > n_modes_;
  if (spare) {
    outside = times(kernels, modes_, projection);
    for (size_t i = 0; i < n_readings_; ++i) outside[i] = y[i] - outside[i];
  }
  const Reals energies = squared(projection);
  double noise = sum(squared(outside));
  const double damping = likelihood_.best_damping(energies, noise);

  Reals gains(n_modes_), unfitted(n_modes_);
  Complexes weights(n_modes_), residue(n_modes_);
  for (size_t i = 0; i < n_modes_; ++i) {
    gains[i] = 1 / (powers_[i] + damping);
    unfitted[i] = damping * gains[i];
    weights[i] = gains[i] * projection[i];
    residue[i] = unfitted[i] * projection[i];
    noise += energies[i] * unfitted[i];
  }

  const Complexes misses = times(kernels, left_, residue);
  const Reals in_rows = weighted_and_plain_sums(kernels, in_rows_, unfitted);
  const Reals in_gaps = weighted_and_plain_sums(kernels, in_gaps_, gains);
  double all_left_out = 0, all_scaled = 0, all_products = 0;
  for (size_t i = 0; i < n_checks_; ++i) {
    const double freedom = in_rows[2 * i] + (spare ? std::max(1 - in_rows[2 * i + 1], 0.0) : 0);
    const double left_out = std::abs(outside[rows_[i]] + misses[i]) / freedom;
    const double gap_variance = std::max(gap_powers_[i] - in_gaps[2 * i], 0.0) + damping;
    const double scaled = left_out * std::sqrt(gap_variance * freedom / damping);
    all_left_out += left_out;
    all_scaled += scaled;
    all_products += left_out * scaled;
  }
  const auto checks = static_cast<double>(n_checks_), count = static_cast<double>(n_readings_);
  const double error =
      std::pow(10.0, kCautionDb / 20) * std::sqrt(all_left_out * all_scaled) / checks;
  const double top = std::max(1.0, peak(times(kernels, gap_images_, weights)));
  const double unexplained = std::sqrt(all_products / checks / (sum(squared(y)) / count));
  const Quality quality{to_db(error / top), to_db(std::sqrt(noise / count) / top),
                        unexplained > kDoubtful};

  const Complexes field = times(kernels, images_, weights);
  for (size_t i = 0; i < 2 * field.size(); ++i) outputs[i] = scale * parts(field)[i];
  require(
      all_finite(outputs, 2 * field.size()) && std::isfinite(quality.error_db + quality.noise_db),
      "the field overflows; check the unit of the readings");
  return quality;
}

Prepared::Prepared(ExportReader& file)
    : n_frequencies(file.whole(1)),
      n_readings(file.whole(1)),
      n_outputs(file.whole(1)),
      far_readings(file.whole(0, 1) != 0),
      far_outputs(file.whole(0, 1) != 0),
      freq_hz(file.positives(n_frequencies)),
      reading_places(file.reals({n_readings, 6})),
      output_places(file.reals({n_outputs, 6})) {
  while (regressions.size() < n_frequencies) regressions.emplace_back(file, n_readings, n_outputs);
}

}  // namespace fewfield
