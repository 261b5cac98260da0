#include "models/prepared.hpp"

#include <numeric>

namespace fewfield {
namespace {

using std::size_t;

constexpr double kFloor = 1e-15, kQuarterPi = 0.7853981633974483;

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

Reals eigenvalues(ExportReader& file, size_t count) {
  Reals values = file.reals({count});
  if (values.front() > 0 && values.back() >= 0 && std::is_sorted(values.rbegin(), values.rend())) {
    return values;
  }
  throw BadFile("the file is damaged: its eigenvalues do not fall towards zero; export it again");
}

std::vector<size_t> indices(ExportReader& file, size_t count, size_t end) {
  std::vector<size_t> values;
  while (values.size() < count) values.push_back(file.whole(0, end - 1));
  return values;
}

Reals rows_of(const Reals& matrix, const std::vector<size_t>& rows, size_t width) {
  Reals chosen;
  for (const size_t row : rows)
    chosen.insert(chosen.end(), matrix.data() + row * width, matrix.data() + (row + 1) * width);
  return chosen;
}

}  // namespace

Method::Method(ExportReader& file, size_t n_readings) {
  if (file.version() == 1) {  // which held neither
    for (int quarter = -56; quarter <= 8; ++quarter) decades.push_back(quarter / 4.0);
    flat = 1e-6, caution = std::pow(10.0, 0.5 / 20), failed = 0.7, few_rows = HUGE_VAL, tilt = 0;
    widest_gap = std::pow(10.0, 7.0 / 20), negligible = 1e-4;
    for (size_t i = 0; i < n_readings; ++i) groups.push_back(i);
  } else {
    decades = file.reals({file.whole(2, 1000)});
    const Reals constants = file.positives(7);
    flat = constants[0], caution = constants[1], failed = constants[2];
    few_rows = constants[3], tilt = constants[4];
    widest_gap = constants[5], negligible = constants[6];
    groups = indices(file, n_readings, n_readings);
  }
  counts.resize(*std::max_element(groups.begin(), groups.end()) + 1);
  for (const size_t group : groups) ++counts[group];
}

Regression::Regression(ExportReader& file, const Method& method, size_t n_outputs)
    : n_readings_(method.counts.size()),
      n_modes_(file.whole(1, n_readings_)),
      n_checks_(file.whole(1)),
      eigenvalues_(eigenvalues(file, n_modes_)),
      prior_(file.reals({n_checks_})),
      rows_(indices(file, n_checks_, n_readings_)),
      modes_(file.reals({n_readings_, n_modes_, 2})),
      images_(file.reals({n_outputs, n_modes_, 2})),
      left_(file.version() == 1 ? file.reals({n_checks_, n_modes_, 2})
                                : rows_of(modes_, rows_, 2 * n_modes_)),
      gap_images_(file.reals({n_checks_, n_modes_, 2})),
      likelihood_(eigenvalues_, n_readings_, method.decades, method.flat,
                  static_cast<double>(n_readings_) > method.few_rows ? method.tilt : 0),
      in_rows_(squared(left_.data(), left_.size() / 2)),
      in_gaps_(squared(gap_images_.data(), gap_images_.size() / 2)) {}

Quality Regression::apply(const Kernels& kernels, const Method& method, const double* readings,
                          double* outputs) const {
  Complexes given(method.groups.size()), y(n_readings_), outside(n_readings_);
  std::copy_n(readings, 2 * given.size(), parts(given));
  const double scale = peak(given);
  for (size_t i = 0; scale > 0 && i < given.size(); ++i) {
    y[method.groups[i]] += (given[i] /= scale) / method.counts[method.groups[i]];
  }
  require(peak(y) > 0, "every reading is zero");
  double scatter = 0;  // of repeated readings about their means
  for (size_t i = 0; i < given.size(); ++i) {
    scatter += std::norm(given[i] - y[method.groups[i]]) / method.counts[method.groups[i]];
  }

  const Complexes projection = adjoint_times(kernels, modes_, y);
  const bool spare = n_readings_ > n_modes_;
  if (spare) {
    outside = times(kernels, modes_, projection);
    for (size_t i = 0; i < n_readings_; ++i) outside[i] = y[i] - outside[i];
  }
  const Reals energies = squared(projection);
  double noise = sum(squared(outside));
  const double alpha = likelihood_.best_alpha(energies, noise);

  Reals gains(n_modes_), unfitted(n_modes_);
  Complexes weights(n_modes_), residue(n_modes_);
  for (size_t i = 0; i < n_modes_; ++i) {
    gains[i] = 1 / (eigenvalues_[i] + alpha);
    unfitted[i] = alpha * gains[i];
    weights[i] = gains[i] * projection[i];
    residue[i] = unfitted[i] * projection[i];
    noise += energies[i] * unfitted[i];
  }

  const Complexes residuals = times(kernels, left_, residue);
  const Reals in_rows = weighted_and_plain_sums(kernels, in_rows_, unfitted);
  const Reals in_gaps = weighted_and_plain_sums(kernels, in_gaps_, gains);
  double all_left_out = 0, all_scaled = 0, all_products = 0;
  for (size_t i = 0; i < n_checks_; ++i) {
    const double diagonal = in_rows[2 * i] + (spare ? std::max(1 - in_rows[2 * i + 1], 0.0) : 0);
    const double left_out = std::abs(outside[rows_[i]] + residuals[i]) / diagonal;
    const double gap_variance = std::max(prior_[i] - in_gaps[2 * i], 0.0) + alpha;
    const double scaled = left_out * std::sqrt(gap_variance * diagonal / alpha);
    all_left_out += left_out;
    all_scaled += scaled;
    all_products += left_out * scaled;
  }
  const auto checks = static_cast<double>(n_checks_), count = static_cast<double>(n_readings_);
  const double error =
      method.caution / checks * std::max(all_scaled, std::sqrt(all_left_out * all_scaled));
  const double top = std::max(peak(y), peak(times(kernels, gap_images_, weights)));
  const double unexplained = std::sqrt(all_products / checks / (sum(squared(y)) / count));
  const bool missing =
      all_scaled > method.widest_gap * all_left_out && error > method.negligible * top;
  const Quality quality{to_db(std::sqrt(error * error + kQuarterPi * scatter / count) / top),
                        to_db(std::sqrt((noise + scatter) / count) / top),
                        unexplained > method.failed || missing};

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
      output_places(file.reals({n_outputs, 6})),
      method(file, n_readings) {
  while (regressions.size() < n_frequencies) regressions.emplace_back(file, method, n_outputs);
}

}  // namespace fewfield
