#include "io/number_lines.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace sphinverse {

std::optional<double> parse_number(std::string text) {
  std::replace_if(text.begin(), text.end(), [](char c) { return c == 'd' || c == 'D'; }, 'e');
  std::istringstream stream(text);
  stream.imbue(std::locale::classic());
  double value = 0;
  if (stream >> value && stream.eof() && std::isfinite(value)) return value;
  return std::nullopt;
}

NumberLines::NumberLines(const std::string& path) : path_(path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) fail("cannot be opened; check the path", 0);
  std::ostringstream whole;
  whole << file.rdbuf();
  text_ = whole.str();
  if (text_.find('\0') != std::string::npos) {
    fail("this is not plain text; unpack it, or save it as UTF-8", 0);
  }
  if (text_.compare(0, 3, "\xEF\xBB\xBF") == 0) position_ = 3;
}

bool NumberLines::next() {
  constexpr const char* kBlanks = " \t";
  while (position_ < text_.size()) {
    const std::size_t end = std::min(text_.find_first_of("\r\n", position_), text_.size());
    std::string line = text_.substr(position_, end - position_);
    position_ = end + (text_.compare(end, 2, "\r\n") == 0 ? 2 : 1);
    ++line_;
    if (note_.empty() && line.rfind(kNoteMark, 0) == 0) note_ = line;
    line.resize(std::min(line.find_first_of("#%!"), line.size()));
    std::size_t first = line.find_first_not_of(kBlanks);
    if (first == std::string::npos) continue;
    lengths_.push_back(line.find_last_not_of(kBlanks));
    numbers_.clear();
    for (only_numbers_ = true; only_numbers_ && first != std::string::npos;) {
      const std::size_t last = line.find_first_of(kBlanks, first);
      const std::optional<double> number = parse_number(line.substr(first, last - first));
      if (number) numbers_.push_back(*number);
      only_numbers_ = number.has_value();
      first = line.find_first_not_of(kBlanks, last);
    }
    return true;
  }
  return false;
}

bool NumberLines::may_be_cut() const {
  const std::size_t n = lengths_.size();
  return position_ > text_.size() && n >= 4 && lengths_[n - 1] < lengths_[n - 2] &&
         lengths_[n - 2] == lengths_[n - 3] && lengths_[n - 3] == lengths_[n - 4];
}

void NumberLines::fail(const std::string& problem, std::optional<int> at) const {
  const int line = at.value_or(line_);
  throw std::runtime_error(path_ + (line > 0 ? ", line " + std::to_string(line) : "") + ": " +
                           problem);
}

}  // namespace sphinverse
