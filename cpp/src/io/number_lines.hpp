// The lines of a coefficient file that are neither empty nor comments, and the numbers in them.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace sphinverse {

// Starts the comment that keeps what a format has no field for.
inline constexpr const char* kNoteMark = "# sphinverse ";

// A finite number, whatever the locale, with E or Fortran's D before its exponent.
std::optional<double> parse_number(std::string text);

class NumberLines {
 public:
  explicit NumberLines(const std::string& path);

  // Moves to the next line, and returns false at the end of the file.
  bool next();
  int line() const { return line_; }
  std::size_t bytes() const { return text_.size(); }
  // The fields before the first one that is not a number.
  const std::vector<double>& numbers() const { return numbers_; }
  bool only_numbers() const { return only_numbers_; }
  // Whether the file stops in this line, sooner than the lines of equal length above it.
  bool may_be_cut() const;
  // The first comment so far that starts with kNoteMark.
  const std::string& note() const { return note_; }

  // Throws std::runtime_error for this line, or for line `at`. Line 0 is the whole file.
  [[noreturn]] void fail(const std::string& problem, std::optional<int> at = {}) const;

 private:
  std::string path_, text_, note_;
  std::size_t position_ = 0;
  int line_ = 0;
  std::vector<double> numbers_;
  bool only_numbers_ = true;
  std::vector<std::size_t> lengths_;
};

}  // namespace sphinverse
