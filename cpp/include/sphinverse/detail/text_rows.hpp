// Numbers from the plain lines of a delimited table. Any other line is left to the caller.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace sphinverse::text_rows {

inline constexpr int kSkipped = 0;
inline constexpr int kText = -1;

struct Format {
  char delimiter;  // a space stands for any run of spaces and tabs
  char decimal;
  // For each column: kSkipped, kText, 1 for a number, or the length of a vector such as {1;2;3}.
  std::vector<int> columns;

  std::size_t numbers() const;
  std::size_t texts() const;
};

// Each holds one run of as many entries as there are lines, or several such runs in a row.
struct Output {
  bool* plain;          // whether the line was read; if not, its other entries mean nothing
  double* numbers;      // a run for each number; NaN for an empty cell, "NA" and "NaN"
  std::int64_t* spans;  // two runs for each text column: its first byte, and the byte after it
};

// Line i runs from byte starts[i] to the line feed before starts[i + 1].
void scan(std::string_view text, const std::int64_t* starts, std::size_t lines,
          const Format& format, const Output& output);

}  // namespace sphinverse::text_rows
