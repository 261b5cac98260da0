// Each function checks its arguments, calls, and turns any exception into a code and a message.
#include "fewfield.h"

#include <cstdio>
#include <memory>
#include <thread>

#include "kernels/voronoi.hpp"
#include "models/dipoles.hpp"
#include "models/kriging_model.hpp"
#include "models/prepared.hpp"
#include "runtime/dispatch.hpp"

struct fewfield_kriging : fewfield::KrigingModel {
  using KrigingModel::KrigingModel;
};
struct fewfield_prepared : fewfield::Prepared {
  using Prepared::Prepared;
};

namespace {

using namespace fewfield;

constexpr int kMostThreads = 1024;
constexpr uint64_t kMostSamples = 10'000'000'000;
// As a share of each side: points printed with six digits still lie in their box.
constexpr double kOutside = 1e-5;

// Of a fixed size, so that reporting a lack of memory needs none.
thread_local char message[1024];

int fail(int code, const char* text) noexcept {
  std::snprintf(message, sizeof message, "%s", text);
  return code;
}

int current_error() noexcept {
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return fail(FEWFIELD_BAD_ARGUMENT, error.what());
  } catch (const CannotRead& error) {
    return fail(FEWFIELD_CANNOT_READ, error.what());
  } catch (const BadFile& error) {
    return fail(FEWFIELD_BAD_FILE, error.what());
  } catch (const NewerFile& error) {
    return fail(FEWFIELD_NEWER_FILE, error.what());
  } catch (const std::bad_alloc&) {
    return fail(FEWFIELD_OUT_OF_MEMORY, "there is not enough memory; ask for less at once");
  } catch (const UnsupportedVariant& error) {
    return fail(FEWFIELD_BAD_SIMD, error.what());
  } catch (const std::exception& error) {
    return fail(FEWFIELD_INTERNAL, error.what());
  } catch (...) {
    return fail(FEWFIELD_INTERNAL, "an unknown exception was thrown");
  }
}

template <class Work>
int guarded(Work work) noexcept {
  try {
    work();
    return FEWFIELD_OK;
  } catch (...) {
    return current_error();
  }
}

[[noreturn]] void refuse(const char* name, const std::string& fault) {
  throw std::invalid_argument(std::string(name) + " " + fault);
}

template <class T>
T* given(const char* name, T* pointer) {
  if (!pointer) refuse(name, "is NULL");
  return pointer;
}

// The bound catches negative numbers, and keeps the size of every array from overflowing.
void require_count(const char* name, size_t count, size_t width) {
  const size_t most = PTRDIFF_MAX / sizeof(double) / width;
  if (count == 0) refuse(name, "is 0; it must be at least 1");
  if (count > most) refuse(name, "is " + std::to_string(count) + ", more than any array holds");
}

void require_size(const char* name, size_t size, size_t known) {
  if (size == known) return;
  refuse(name, "is " + std::to_string(size) + ", but the model has " + std::to_string(known));
}

const double* finite_array(const char* name, const double* values, size_t count) {
  if (!all_finite(given(name, values), count)) refuse(name, "holds a number that is not finite");
  return values;
}

const Kernels& kernels() { return *active_variant().kernels; }

Workers workers(int threads) {
  require(0 <= threads && threads <= kMostThreads, "threads must be from 0 to 1024");
  if (threads) return {static_cast<size_t>(threads), {}};
  static const size_t cores = std::max(std::thread::hardware_concurrency(), 1u);
  return {cores, {}};
}

Dipoles dipoles(double freq_hz, size_t count, const double* positions_m, const double* electric,
                const double* magnetic) {
  require_count("n_dipoles", count, 6);
  require(electric || magnetic, "electric and magnetic are both NULL");
  return {freq_hz,
          {finite_array("positions_m", positions_m, 3 * count), count},
          electric ? finite_array("electric", electric, 6 * count) : nullptr,
          magnetic ? finite_array("magnetic", magnetic, 6 * count) : nullptr};
}

template <class Model>
Model* parsed(const void* bytes, size_t size) {
  ExportReader file(static_cast<const unsigned char*>(bytes), size, Model::kKind);
  auto model = std::make_unique<Model>(file);
  file.finish();
  return model.release();
}

template <class Model>
int load_bytes(const void* bytes, size_t size, Model** model) {
  return guarded([&] {
    *given("model", model) = nullptr;
    *model = parsed<Model>(given("bytes", bytes), size);
  });
}

template <class Model>
int load(const char* path, Model** model) {
  return guarded([&] {
    *given("model", model) = nullptr;
    const auto bytes = read_export(given("path", path), Model::kKind);
    *model = parsed<Model>(bytes.data(), bytes.size());
  });
}

void copy_out(const Reals& values, double* out) { std::copy(values.begin(), values.end(), out); }

}  // namespace

const char* fewfield_message(void) { return message; }

const char* fewfield_version(void) { return FEWFIELD_VERSION; }

int fewfield_simd(const char** name) {
  return guarded([&] { *given("name", name) = active_variant().name; });
}

int fewfield_near_field(double freq_hz, size_t n_dipoles, const double* positions_m,
                        const double* electric, const double* magnetic, size_t n_points,
                        const double* points_m, double* field, int threads) {
  return guarded([&] {
    require_count("n_points", n_points, 6);
    near_field(kernels(), workers(threads),
               dipoles(freq_hz, n_dipoles, positions_m, electric, magnetic),
               {finite_array("points_m", points_m, 3 * n_points), n_points}, given("field", field));
  });
}

int fewfield_far_field(double freq_hz, size_t n_dipoles, const double* positions_m,
                       const double* electric, const double* magnetic, size_t n_directions,
                       const double* theta_deg, const double* phi_deg, double* e_theta,
                       double* e_phi, int threads) {
  return guarded([&] {
    require_count("n_directions", n_directions, 6);
    far_field(kernels(), workers(threads),
              dipoles(freq_hz, n_dipoles, positions_m, electric, magnetic), n_directions,
              finite_array("theta_deg", theta_deg, n_directions),
              finite_array("phi_deg", phi_deg, n_directions), given("e_theta", e_theta),
              given("e_phi", e_phi));
  });
}

int fewfield_voronoi_volumes(size_t n_points, size_t n_inputs, const double* points,
                             const double* bounds, uint64_t n_samples, uint64_t seed,
                             double* shares, int threads) {
  return guarded([&] {
    require(1 <= n_inputs && n_inputs <= kMaxInputs, "n_inputs must be from 1 to 64");
    require(1 <= n_samples && n_samples <= kMostSamples, "n_samples must be from 1 to 1e10");
    require_count("n_points", n_points, n_inputs);
    finite_array("points", points, n_points * n_inputs);
    finite_array("bounds", bounds, 2 * n_inputs);
    given("shares", shares);

    // From the low corner, in units of the longest side. Halves cannot overflow.
    Reals sides(n_inputs), sites(n_points * n_inputs);
    for (size_t i = 0; i < n_inputs; ++i) sides[i] = bounds[2 * i + 1] / 2 - bounds[2 * i] / 2;
    const auto [shortest, longest] = std::minmax_element(sides.begin(), sides.end());
    require(*shortest > 0, "each row of bounds must be (low, high) with low below high");
    const double unit = *longest;
    for (size_t at = 0; at < sites.size(); ++at) {
      const size_t i = at % n_inputs;
      const double offset = points[at] / 2 - bounds[2 * i] / 2;
      require(offset >= -kOutside * sides[i] && offset / (1 + kOutside) <= sides[i],
              "a point is outside the bounds; widen them, or leave it out");
      sites[at] = offset / unit;
    }
    for (double& side : sides) side = std::max(side / unit, 1e-300);

    std::vector<int64_t> counts(n_points);
    count_cells(
        kernels(), workers(threads),
        {n_inputs, sides.data(), sites.data(), n_points, 0, n_samples, seed, counts.data()});
    for (size_t i = 0; i < n_points; ++i) {
      shares[i] = static_cast<double>(counts[i]) / static_cast<double>(n_samples);
    }
  });
}

int fewfield_kriging_load(const char* path, fewfield_kriging** model) { return load(path, model); }

int fewfield_kriging_load_bytes(const void* bytes, size_t size, fewfield_kriging** model) {
  return load_bytes(bytes, size, model);
}

void fewfield_kriging_free(fewfield_kriging* model) { delete model; }

int fewfield_kriging_describe(const fewfield_kriging* model, fewfield_kriging_info* info) {
  return guarded([&] {
    given("model", model);
    *given("info", info) = {model->inputs, model->columns, model->is_complex};
  });
}

int fewfield_kriging_predict(const fewfield_kriging* model, size_t n_points, size_t n_inputs,
                             const double* x, size_t n_columns, double* y, int threads) {
  return guarded([&] {
    require_size("n_inputs", n_inputs, given("model", model)->inputs);
    require_size("n_columns", n_columns, model->columns);
    require_count("n_points", n_points, std::max(n_inputs, n_columns));
    model->predict(kernels(), workers(threads), finite_array("x", x, n_points * n_inputs), n_points,
                   given("y", y));
  });
}

int fewfield_prepared_load(const char* path, fewfield_prepared** model) {
  return load(path, model);
}

int fewfield_prepared_load_bytes(const void* bytes, size_t size, fewfield_prepared** model) {
  return load_bytes(bytes, size, model);
}

void fewfield_prepared_free(fewfield_prepared* model) { delete model; }

int fewfield_prepared_describe(const fewfield_prepared* model, fewfield_prepared_info* info) {
  return guarded([&] {
    given("model", model);
    *given("info", info) = {model->n_frequencies, model->n_readings, model->n_outputs,
                            model->far_readings, model->far_outputs};
  });
}

int fewfield_prepared_frequencies(const fewfield_prepared* model, size_t n_frequencies,
                                  double* freq_hz) {
  return guarded([&] {
    require_size("n_frequencies", n_frequencies, given("model", model)->n_frequencies);
    copy_out(model->freq_hz, given("freq_hz", freq_hz));
  });
}

int fewfield_prepared_reading_places(const fewfield_prepared* model, size_t n_readings,
                                     double* places) {
  return guarded([&] {
    require_size("n_readings", n_readings, given("model", model)->n_readings);
    copy_out(model->reading_places, given("places", places));
  });
}

int fewfield_prepared_output_places(const fewfield_prepared* model, size_t n_outputs,
                                    double* places) {
  return guarded([&] {
    require_size("n_outputs", n_outputs, given("model", model)->n_outputs);
    copy_out(model->output_places, given("places", places));
  });
}

int fewfield_prepared_apply(const fewfield_prepared* model, size_t frequency_index,
                            size_t n_readings, const double* readings, size_t n_outputs,
                            double* outputs, fewfield_quality* quality) {
  return guarded([&] {
    require_size("n_readings", n_readings, given("model", model)->n_readings);
    require_size("n_outputs", n_outputs, model->n_outputs);
    require(frequency_index < model->n_frequencies, "frequency_index is past the last frequency");
    given("quality", quality);
    const Quality found = model->regressions[frequency_index].apply(
        kernels(), model->method, finite_array("readings", readings, 2 * n_readings),
        given("outputs", outputs));
    *quality = {found.error_db, found.noise_db, found.doubtful};
  });
}
