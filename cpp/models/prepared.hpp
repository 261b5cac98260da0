// An exported reconstruction. measurement/reconstruction explains the method.
#pragma once

#include "kernels/jobs.hpp"
#include "models/exported.hpp"
#include "models/likelihood.hpp"

namespace fewfield {

struct Quality {
  double error_db, noise_db;
  bool doubtful;
};

// In all classes, the members of the file stand in its order, in which they are read.

// The constants of the fit, and which distinct probe takes each reading.
struct Method {
  Method(ExportReader& file, std::size_t n_readings);

  Reals decades;
  double flat, caution, failed, few_rows, tilt, widest_gap, negligible;
  std::vector<std::size_t> groups;
  Reals counts;  // of the readings in each group
};

// The fit at one frequency.
class Regression {
 public:
  Regression(ExportReader& file, const Method& method, std::size_t n_outputs);

  Quality apply(const Kernels& kernels, const Method& method, const double* readings,
                double* outputs) const;

 private:
  std::size_t n_readings_, n_modes_, n_checks_;
  Reals eigenvalues_, prior_;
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
  Method method;
  std::vector<Regression> regressions;
};

}  // namespace fewfield
