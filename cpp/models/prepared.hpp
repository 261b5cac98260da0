// An exported reconstruction. measurement/prepared.py and linalg/regression.py explain the method.
#pragma once

#include "kernels/jobs.hpp"
#include "models/exported.hpp"
#include "models/likelihood.hpp"

namespace fewfield {

struct Quality {
  double error_db, noise_db;
  bool doubtful;
};

// In both classes, the members of the file stand in its order, in which they are read.

// The fit at one frequency.
class Regression {
 public:
  Regression(ExportReader& file, std::size_t n_readings, std::size_t n_outputs);

  Quality apply(const Kernels& kernels, const double* readings, double* outputs) const;

 private:
  std::size_t n_readings_, n_modes_, n_checks_;
  Reals powers_, gap_powers_;
  std::vector<std::size_t> rows_;
  Reals modes_, images_, left_, gap_images_;  // complex, with a column for each mode

  Likelihood likelihood_;
  Reals in_rows_, in_gaps_;  // the squared magnitudes of left_ and gap_images_
};

struct Prepared {
  static constexpr ExportKind kKind = ExportKind::prepared;
  explicit Prepared(ExportReader& file);

  std::size_t n_frequencies, n_readings, n_outputs;
  bool far_readings, far_outputs;
  Reals freq_hz, reading_places, output_places;
  std::vector<Regression> regressions;
};

}  // namespace fewfield
