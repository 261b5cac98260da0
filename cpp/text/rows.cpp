#include "text/rows.hpp"

#include <charconv>
#include <cmath>

namespace fewfield {
namespace {

const char* past_blanks(const char* at, const char* end, char delimiter) {
  while (at < end && (*at == ' ' || (*at == '\t' && delimiter != '\t'))) ++at;
  return at;
}

// The place after the number, or null.
const char* parse_number([[maybe_unused]] const char* at, [[maybe_unused]] const char* end,
                         [[maybe_unused]] double& value) {
#if defined(__cpp_lib_to_chars)
  const auto [after, fault] = std::from_chars(at, end, value);
  if (fault == std::errc() && std::isfinite(value)) return after;
#endif
  return nullptr;
}

// The place after the line, or null.
const char* parse_line(const char* at, const char* end, char delimiter, std::size_t width,
                       double* values) {
  for (std::size_t column = 0; column < width; ++column) {
    const char* after = parse_number(past_blanks(at, end, delimiter), end, values[column]);
    if (!after || (at = past_blanks(after, end, delimiter)) == end) return nullptr;
    if (column + 1 == width) return *at == '\n' ? at + 1 : nullptr;
    // Numbers that touch, as in 0.15-100, are not two numbers.
    if (delimiter == ' ' ? at == after : *at++ != delimiter) return nullptr;
  }
  return nullptr;
}

}  // namespace

Parsed parse_rows(std::string_view text, char delimiter, std::size_t width, std::size_t most,
                  double* values) {
  const char *at = text.data(), *end = at + text.size();
  std::size_t rows = 0;
  for (; rows < most; ++rows) {
    const char* next = parse_line(at, end, delimiter, width, values + rows * width);
    if (!next) break;
    at = next;
  }
  return {rows, static_cast<std::size_t>(at - text.data())};
}

#if defined(__cpp_lib_to_chars)
std::string shortest_rows(const double* values, std::size_t rows, std::size_t width,
                          std::string_view head, std::string_view tail) {
  std::string text;
  char digits[32];
  for (std::size_t place = 0; place < rows * width; ++place) {
    const double value = std::isnan(values[place]) ? NAN : values[place], size = std::abs(value);
    const bool fixed = size == 0 || (size >= 1e-4 && size < 1e16);
    const auto form = fixed ? std::chars_format::fixed : std::chars_format::scientific;
    text += place % width ? "," : head;
    text.append(digits, std::to_chars(digits, digits + sizeof digits, value, form).ptr);
    if (fixed && value == std::floor(value)) text += ".0";
    if (place % width + 1 == width) text += tail;
  }
  return text;
}
#else
std::string shortest_rows(const double*, std::size_t, std::size_t, std::string_view,
                          std::string_view) {
  return {};
}
#endif

}  // namespace fewfield
