// The mean of an exported Kriging model, as surrogates/kriging.py predicts it.
#pragma once

#include "kernels/kriging.hpp"
#include "models/exported.hpp"

namespace fewfield {

// The members stand in the order of the file, which is the order in which they are read.
struct KrigingModel {
  static constexpr ExportKind kKind = ExportKind::kriging;
  explicit KrigingModel(ExportReader& file);

  // From x (count, inputs) to y (count, columns).
  void predict(const Kernels& kernels, const Workers& workers, const double* x, std::size_t count,
               double* y) const;

  std::size_t n_points, inputs, columns;
  bool is_complex;
  Correlation correlation;
  Reals center, length_scales, sides, nodes, weights, constant, slopes;
};

}  // namespace fewfield
