// All that the tests need of a framework.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <vector>

#define CHECK(condition) ::check::record((condition), #condition, __FILE__, __LINE__)

namespace check {

inline int made = 0, failed = 0;

inline void record(bool passed, const char* text, const char* file, int line) {
  ++made;
  if (!passed && ++failed <= 20) std::printf("%s:%d: failed: %s\n", file, line, text);
}

inline int exit_code() {
  std::printf("%d of %d checks failed\n", failed, made);
  return failed || !made;
}

// The same numbers with every standard library, which <random> does not promise.
inline std::vector<double> uniform(std::size_t count, double low, double high) {
  static std::uint64_t state = 1;
  std::vector<double> values(count);
  for (double& value : values) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    value = low + (high - low) * static_cast<double>(state >> 11) * 0x1p-53;
  }
  return values;
}

}  // namespace check
