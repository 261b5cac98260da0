#include "models/kriging_model.hpp"

namespace fewfield {

using std::size_t;

KrigingModel::KrigingModel(ExportReader& file)
    : n_points(file.whole(1)),
      inputs(file.whole(1, kMaxInputs)),
      columns(file.whole(1)),
      is_complex(file.whole(0, columns % 2 ? 0 : 1) != 0),
      correlation(static_cast<Correlation>(file.whole(0, 2))),
      center(file.reals({inputs})),
      length_scales(file.positives(inputs)),
      sides(file.positives(inputs)),
      nodes(file.reals({n_points, inputs})),
      weights(file.reals({n_points, columns})),
      constant(file.reals({columns})),
      slopes(file.reals({inputs, columns})) {}

void KrigingModel::predict(const Kernels& kernels, const Workers& workers, const double* x,
                           size_t count, double* y) const {
  Reals scaled(count * inputs);
  for (size_t row = 0; row < count; ++row) {
    for (size_t i = 0; i < inputs; ++i) {
      scaled[row * inputs + i] = (x[row * inputs + i] - center[i]) / length_scales[i];
    }
  }
  const Pairs pairs{correlation, inputs, scaled.data(), count, nodes.data(), n_points};
  weighted_sum(kernels, workers, {pairs, weights.data(), columns, y});

  const bool sloped = std::any_of(slopes.begin(), slopes.end(), [](double s) { return s != 0; });
  for (size_t row = 0; row < count; ++row) {
    double* mean = y + row * columns;
    for (size_t c = 0; c < columns; ++c) mean[c] += constant[c];
    for (size_t i = 0; sloped && i < inputs; ++i) {
      const double offset = (x[row * inputs + i] - center[i]) / sides[i];
      for (size_t c = 0; c < columns; ++c) mean[c] += offset * slopes[i * columns + c];
    }
  }
  require(all_finite(y, count * columns), "the prediction overflows; check the units of x");
}

}  // namespace fewfield
