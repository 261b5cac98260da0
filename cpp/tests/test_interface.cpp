// The shared library as a caller meets it. The argument is the folder of kept exports.
#include <fewfield.h>

#include <cstring>
#include <string>
#include <thread>

#include "check.hpp"
#include "textbook.hpp"

#define REFUSED(call) CHECK((call) == FEWFIELD_BAD_ARGUMENT)

namespace {

using namespace textbook;
using check::uniform;
using Bytes = std::vector<unsigned char>;

// The sizes of the kept reconstruction.
constexpr size_t kReadings = 12, kOutputs = 6;

Bytes bytes_of(const std::string& path) {
  Bytes bytes(1 << 17);
  std::FILE* file = std::fopen(path.c_str(), "rb");
  bytes.resize(file ? std::fread(bytes.data(), 1, bytes.size(), file) : 0);
  if (file) std::fclose(file);
  return bytes;
}

Reals numbers_of(const std::string& path) {
  Reals numbers;
  std::FILE* file = std::fopen(path.c_str(), "r");
  for (double x; file && std::fscanf(file, "%lf", &x) == 1;) numbers.push_back(x);
  if (file) std::fclose(file);
  return numbers;
}

void put(Bytes& bytes, size_t at, uint64_t value, size_t size) {
  for (size_t i = 0; i < size; ++i) bytes[at + i] = static_cast<unsigned char>(value >> 8 * i);
}

// With a length and a checksum that fit, so that the later checks are reached.
Bytes sealed(Bytes bytes) {
  put(bytes, 16, bytes.size(), 8);
  uint32_t crc = ~0u;
  const unsigned char* end = bytes.data() + bytes.size() - 4;
  for (const unsigned char* at = bytes.data(); at != end; ++at) {
    crc ^= *at;
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ (crc & 1 ? 0xEDB88320u : 0u);
  }
  put(bytes, bytes.size() - 4, ~crc, 4);
  return bytes;
}

bool says(const char* words) { return std::strstr(fewfield_message(), words) != nullptr; }

template <class Model>
void test_loading(const std::string& folder, const char* name, const char* other,
                  int (*load)(const char*, Model**),
                  int (*load_bytes)(const void*, size_t, Model**), void (*release)(Model*)) {
  const Bytes whole = bytes_of(folder + name);
  Model* model = nullptr;
  const auto status = [&](const Bytes& bytes) {
    const int code = load_bytes(bytes.data(), bytes.size(), &model);
    CHECK((code == FEWFIELD_OK) == (model != nullptr));
    release(model);
    return code;
  };
  CHECK(status(whole) == FEWFIELD_OK && sealed(whole) == whole);
  for (size_t size = 1; size < whole.size(); size += 1 + size / 32 * 5) {
    const Bytes cut(whole.data(), whole.data() + size);
    CHECK(status(cut) == FEWFIELD_BAD_FILE);
    if (size >= 28) CHECK(status(sealed(cut)) == FEWFIELD_BAD_FILE);
    Bytes flipped = whole;
    flipped[size] ^= 4;
    CHECK(status(flipped) != FEWFIELD_OK);
  }
  // No word may be all ones: that is a huge size or index, or a NaN.
  for (size_t at = 24; at + 8 < whole.size(); at += 8 * (1 + at / 64)) {
    Bytes changed = whole;
    put(changed, at, UINT64_MAX, 8);
    CHECK(status(sealed(changed)) == FEWFIELD_BAD_FILE);
  }
  for (const size_t at : {24, 32, 40}) {
    for (const uint64_t size : {uint64_t{0}, uint64_t{1} << 40, uint64_t{1} << 63}) {
      Bytes changed = whole;
      put(changed, at, size, 8);
      CHECK(status(sealed(changed)) == FEWFIELD_BAD_FILE);
    }
  }
  Bytes newer = whole, longer = whole;
  newer[8] = 99;
  longer.resize(whole.size() + 8);
  CHECK(status(newer) == FEWFIELD_NEWER_FILE && says("update"));
  CHECK(status(sealed(longer)) == FEWFIELD_BAD_FILE);

  for (const size_t size : {size_t{0}, size_t{10}, whole.size() - 1}) {
    std::FILE* file = std::fopen("cut.ffx", "wb");
    std::fwrite(whole.data(), 1, size, file);
    std::fclose(file);
    CHECK(load("cut.ffx", &model) == FEWFIELD_BAD_FILE && says("bytes"));
  }
  std::remove("cut.ffx");
  CHECK(load((folder + other).c_str(), &model) == FEWFIELD_BAD_FILE && says("holds no"));
  CHECK(load((folder + "kriging.h5").c_str(), &model) == FEWFIELD_BAD_FILE && says("not save"));
  CHECK(load((folder + "absent").c_str(), &model) == FEWFIELD_CANNOT_READ && says("absent"));
  CHECK(load(folder.c_str(), &model) == FEWFIELD_CANNOT_READ);
  CHECK(load_bytes(whole.data(), 0, &model) == FEWFIELD_BAD_FILE);
  REFUSED(load(nullptr, &model));
  REFUSED(load((folder + name).c_str(), nullptr));
  REFUSED(load_bytes(nullptr, 100, &model));
  REFUSED(load_bytes(whole.data(), whole.size(), nullptr));
}

void test_prepared(const fewfield_prepared* model, const Reals& kept) {
  fewfield_prepared_info info;
  CHECK(fewfield_prepared_describe(model, &info) == FEWFIELD_OK);
  CHECK(info.n_frequencies == 2 && info.n_readings == kReadings && info.n_outputs == kOutputs);
  CHECK(!info.far_readings && info.far_outputs);
  Reals freq(2), places(6 * kReadings), field(2 * kOutputs);
  CHECK(fewfield_prepared_frequencies(model, 2, freq.data()) == FEWFIELD_OK && freq[1] == 3e8);
  CHECK(fewfield_prepared_reading_places(model, kReadings, places.data()) == FEWFIELD_OK);
  CHECK(std::abs(std::hypot(places[0], places[1], places[2]) - 2) < 1e-14);
  CHECK(fewfield_prepared_output_places(model, kOutputs, places.data()) == FEWFIELD_OK);
  CHECK(places[6] == 40 && places[7] == 30);

  const double *y = kept.data(), *wanted = y + 2 * kReadings;
  double* out = field.data();
  fewfield_quality quality;
  const auto apply = fewfield_prepared_apply;
  CHECK(apply(model, 1, kReadings, y, kOutputs, out, &quality) == FEWFIELD_OK);
  CHECK(agree(field, Reals(wanted, wanted + field.size()), 1e-12) && !quality.doubtful);
  CHECK(agree({quality.error_db, quality.noise_db}, Reals(kept.end() - 2, kept.end()), 1e-12));

  REFUSED(apply(nullptr, 1, kReadings, y, kOutputs, out, &quality));
  REFUSED(apply(model, 2, kReadings, y, kOutputs, out, &quality));
  REFUSED(apply(model, 1, 0, y, kOutputs, out, &quality));
  REFUSED(apply(model, 1, kReadings, nullptr, kOutputs, out, &quality));
  REFUSED(apply(model, 1, kReadings, y, 0, out, &quality));
  REFUSED(apply(model, 1, kReadings, y, kOutputs, nullptr, &quality));
  REFUSED(apply(model, 1, kReadings, y, kOutputs, out, nullptr));
  for (const double bad : {0.0, std::nan(""), HUGE_VAL, 1.7e308}) {
    REFUSED(apply(model, 1, kReadings, Reals(2 * kReadings, bad).data(), kOutputs, out, &quality));
  }
  REFUSED(fewfield_prepared_describe(nullptr, &info));
  REFUSED(fewfield_prepared_describe(model, nullptr));
  const auto test_getter = [&](int (*get)(const fewfield_prepared*, size_t, double*), size_t size) {
    REFUSED(get(nullptr, size, places.data()));
    REFUSED(get(model, 0, places.data()));
    REFUSED(get(model, size, nullptr));
  };
  test_getter(fewfield_prepared_frequencies, 2);
  test_getter(fewfield_prepared_reading_places, kReadings);
  test_getter(fewfield_prepared_output_places, kOutputs);
}

void test_kriging(const fewfield_kriging* model, const Reals& kept) {
  fewfield_kriging_info info;
  CHECK(fewfield_kriging_describe(model, &info) == FEWFIELD_OK);
  CHECK(info.n_inputs == 2 && info.n_columns == 4 && info.is_complex);
  Reals y(12);
  const auto predict = fewfield_kriging_predict;
  CHECK(predict(model, 3, 2, kept.data(), 4, y.data(), 0) == FEWFIELD_OK);
  CHECK(agree(y, Reals(kept.begin() + 6, kept.end()), 1e-12));
  REFUSED(predict(nullptr, 3, 2, kept.data(), 4, y.data(), 1));
  REFUSED(predict(model, 0, 2, kept.data(), 4, y.data(), 1));
  REFUSED(predict(model, SIZE_MAX, 2, kept.data(), 4, y.data(), 1));
  REFUSED(predict(model, 3, 0, kept.data(), 4, y.data(), 1));
  REFUSED(predict(model, 3, 2, nullptr, 4, y.data(), 1));
  REFUSED(predict(model, 3, 2, kept.data(), 0, y.data(), 1));
  REFUSED(predict(model, 3, 2, kept.data(), 4, nullptr, 1));
  REFUSED(predict(model, 3, 2, kept.data(), 4, y.data(), -1));
  REFUSED(predict(model, 3, 2, Reals(6, std::nan("")).data(), 4, y.data(), 1));
  REFUSED(fewfield_kriging_describe(nullptr, &info));
  REFUSED(fewfield_kriging_describe(model, nullptr));
}

void test_dipoles() {
  const double freq = 299792458, k = 2 * kPi, eta = 376.730313412;
  const double origin[3] = {}, point[3] = {0.3, -1, 2}, z[6] = {0, 0, 0, 0, 1, 0};
  const Reals m = uniform(6, -100, 100);
  Reals field(6), wanted(6);
  double* out = field.data();
  add(wanted.data(), dyadic(k, origin, point, field_at(z)), eta);
  add(wanted.data(), curl(k, origin, point, field_at(m.data())));
  const auto near_field = fewfield_near_field;
  CHECK(near_field(freq, 1, origin, z, m.data(), 1, point, out, 1) == FEWFIELD_OK);
  CHECK(agree(field, wanted, 1e-13));
  REFUSED(near_field(0, 1, origin, z, z, 1, point, out, 1));
  REFUSED(near_field(freq, 0, origin, z, z, 1, point, out, 1));
  REFUSED(near_field(freq, 1, nullptr, z, z, 1, point, out, 1));
  REFUSED(near_field(freq, 1, origin, nullptr, nullptr, 1, point, out, 1));
  REFUSED(near_field(freq, 1, origin, z, z, 0, point, out, 1));
  REFUSED(near_field(freq, 1, origin, z, z, 1, nullptr, out, 1));
  REFUSED(near_field(freq, 1, origin, z, z, 1, point, nullptr, 1));
  REFUSED(near_field(freq, 1, origin, z, z, 1, origin, out, 1));
  REFUSED(near_field(1e30, 1, origin, z, z, 1, point, out, 1));

  // Along z: r E_theta = j eta k sin(theta) / (4 pi), and the magnetic dual in r E_phi.
  const double theta = 30, phi = 70;
  const auto far_field = fewfield_far_field;
  CHECK(far_field(freq, 1, origin, z, z, 1, &theta, &phi, out, out + 2, 1) == FEWFIELD_OK);
  CHECK(agree(Reals(out, out + 4), {0, eta / 4, 0, -0.25}, 1e-14));
  REFUSED(far_field(freq, 0, origin, z, z, 1, &theta, &phi, out, out + 2, 1));
  REFUSED(far_field(freq, 1, origin, z, z, 0, &theta, &phi, out, out + 2, 1));
  REFUSED(far_field(freq, 1, origin, z, z, 1, nullptr, &phi, out, out + 2, 1));
  REFUSED(far_field(freq, 1, origin, z, z, 1, &theta, nullptr, out, out + 2, 1));
  REFUSED(far_field(freq, 1, origin, z, z, 1, &theta, &phi, nullptr, out + 2, 1));
  REFUSED(far_field(freq, 1, origin, z, z, 1, &theta, &phi, out, nullptr, 1));
}

void test_voronoi() {
  const double points[] = {11, 13}, bounds[] = {10, 20}, narrow[] = {10, 12}, reversed[] = {20, 10};
  Reals shares(2);
  const auto volumes = fewfield_voronoi_volumes;
  CHECK(volumes(2, 1, points, bounds, 10000, 0, shares.data(), 2) == FEWFIELD_OK);
  CHECK(agree(shares, {0.2, 0.8}, 0.01));
  REFUSED(volumes(0, 1, points, bounds, 100, 0, shares.data(), 1));
  REFUSED(volumes(2, 0, points, bounds, 100, 0, shares.data(), 1));
  REFUSED(volumes(2, 1, nullptr, bounds, 100, 0, shares.data(), 1));
  REFUSED(volumes(2, 1, points, nullptr, 100, 0, shares.data(), 1));
  REFUSED(volumes(2, 1, points, narrow, 100, 0, shares.data(), 1));
  REFUSED(volumes(2, 1, points, reversed, 100, 0, shares.data(), 1));
  REFUSED(volumes(2, 1, points, bounds, 0, 0, shares.data(), 1));
  REFUSED(volumes(2, 1, points, bounds, 100, 0, nullptr, 1));
}

// Threads share the handles, and each keeps its own message.
void test_threads(const fewfield_prepared* prepared, const fewfield_kriging* kriging,
                  const Reals& readings) {
  constexpr size_t kThreads = 4;
  std::vector<Reals> results(kThreads, Reals(2 * kOutputs + 4));
  int faults[kThreads] = {};
  std::vector<std::thread> threads;
  for (size_t t = 0; t < kThreads; ++t) {
    threads.emplace_back([&, t] {
      double* out = results[t].data();
      const double* y = readings.data();
      fewfield_quality quality;
      for (int turn = 0; turn < 50; ++turn) {
        fewfield_prepared_frequencies(prepared, 100 + t, out);
        faults[t] += fewfield_prepared_apply(prepared, 1, kReadings, y, kOutputs, out, &quality);
        faults[t] += fewfield_kriging_predict(kriging, 1, 2, y, 4, out + 2 * kOutputs, 0);
        faults[t] += !says(std::to_string(100 + t).c_str());
      }
    });
  }
  for (auto& thread : threads) thread.join();
  for (size_t t = 0; t < kThreads; ++t) CHECK(faults[t] == 0 && results[t] == results[0]);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const std::string folder = std::string(argv[1]) + "/";
  const char* simd = nullptr;
  CHECK(fewfield_simd(&simd) == FEWFIELD_OK && *simd && *fewfield_version() &&
        !*fewfield_message());
  REFUSED(fewfield_simd(nullptr));
  test_dipoles();
  test_voronoi();
  test_loading(folder, "prepared.ffx", "kriging.ffx", fewfield_prepared_load,
               fewfield_prepared_load_bytes, fewfield_prepared_free);
  test_loading(folder, "kriging.ffx", "prepared.ffx", fewfield_kriging_load,
               fewfield_kriging_load_bytes, fewfield_kriging_free);

  fewfield_prepared* prepared;
  fewfield_kriging* kriging;
  CHECK(fewfield_prepared_load((folder + "prepared.ffx").c_str(), &prepared) == FEWFIELD_OK);
  CHECK(fewfield_kriging_load((folder + "kriging.ffx").c_str(), &kriging) == FEWFIELD_OK);
  const Reals kept = numbers_of(folder + "prepared.txt");
  test_prepared(prepared, kept);
  test_kriging(kriging, numbers_of(folder + "kriging.txt"));
  test_threads(prepared, kriging, kept);
  fewfield_prepared_free(prepared);
  fewfield_kriging_free(kriging);
  return check::exit_code();
}
