// Parsing and writing plain rows of numbers. Anything less plain is left to the caller.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace fewfield {

struct Parsed {
  std::size_t rows;
  std::size_t bytes;
};

// Reads whole lines of `width` finite numbers into `values`, (most, width), up to the first line
// that is anything else. A delimiter of ' ' stands for any run of blanks. Where the standard
// library cannot parse floating-point numbers, it reads nothing.
Parsed parse_rows(std::string_view text, char delimiter, std::size_t width, std::size_t most,
                  double* values);

// A line for each of (rows, width) values: `head`, the numbers between commas, and `tail`. Each is
// in the fewest digits that read back the same, spelled as by Python's repr. Where the standard
// library cannot do that, the text is empty.
std::string shortest_rows(const double* values, std::size_t rows, std::size_t width,
                          std::string_view head, std::string_view tail);

}  // namespace fewfield
