#include "sphinverse/detail/text_rows.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <functional>
#include <limits>
#include <optional>

#include "support/parallel.hpp"
#include "support/require.hpp"

namespace sphinverse::text_rows {
namespace {

constexpr std::ptrdiff_t kLinesPerTask = 4096;
constexpr std::array<double, 23> kPowersOfTen{1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                              1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                              1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_exponent_letter(char c) { return c == 'e' || c == 'E' || c == 'd' || c == 'D'; }

// For the numbers that one multiplication does not round correctly. `text` has no sign.
std::optional<double> long_number([[maybe_unused]] std::string_view text) {
#ifdef __cpp_lib_to_chars
  std::array<char, 64> usual{};
  if (text.size() > usual.size()) return std::nullopt;
  std::transform(text.begin(), text.end(), usual.begin(), [](char c) {
    if (c == ',') return '.';
    return is_exponent_letter(c) ? 'e' : c;
  });
  double value = 0;
  const auto result = std::from_chars(usual.data(), usual.data() + text.size(), value);
  if (result.ec == std::errc()) return value;
#endif
  return std::nullopt;
}

// Walks along one line. A function that returns false or nothing has met something unusual.
class Cursor {
 public:
  Cursor(std::string_view line, const Format& format)
      : at_(line.data()), end_(at_ + line.size()), format_(format) {}

  bool at_end() const { return at_ == end_; }
  bool saw_number() const { return saw_number_; }

  bool take(char c) {
    if (peek() != c) return false;
    ++at_;
    return true;
  }

  void skip_padding() {
    while (peek() == ' ' || (peek() == '\t' && format_.delimiter != '\t')) ++at_;
  }

  bool may_be_comment() const {
    const char c = peek() == '"' && end_ - at_ > 1 ? at_[1] : peek();
    return std::string_view("#%!>/`").find(c) != std::string_view::npos;
  }

  bool next_cell() {
    const char* const before = at_;
    skip_padding();
    if (format_.delimiter == ' ') return at_ != before && !at_end();
    const bool found = take(format_.delimiter);
    skip_padding();
    return found;
  }

  std::optional<std::string_view> text(bool quoted) {
    const char* const first = at_;
    const bool blanks = format_.delimiter == ' ' && !quoted;
    if (blanks && (peek() == '%' || peek() == '!')) return std::nullopt;
    const char last = quoted ? '"' : format_.delimiter;
    for (; !at_end() && *at_ != last && (!blanks || *at_ != '\t'); ++at_) {
      if (*at_ == '#' || (blanks && (*at_ == '{' || *at_ == '['))) return std::nullopt;
    }
    return std::string_view(first, static_cast<std::size_t>(at_ - first));
  }

  std::optional<double> number() {
    const bool negative = take('-');
    const bool has_sign = negative || take('+');
    if (is_digit(peek()) || peek() == format_.decimal) {
      const std::optional<double> size = magnitude();
      saw_number_ = true;
      return size && negative ? -*size : size;
    }
    // The caller finds out whether the cell ends here.
    if (has_sign) return std::nullopt;
    const std::string_view rest(at_, static_cast<std::size_t>(end_ - at_));
    for (const std::string_view word : {"nan", "NaN", "NA"}) {
      if (rest.substr(0, word.size()) == word) at_ += word.size();
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

 private:
  char peek() const { return at_end() ? '\n' : *at_; }

  // Appends the next digits to `value`, which may wrap around, and returns their count.
  std::ptrdiff_t digits(std::uint64_t& value) {
    const char* const first = at_;
    for (; is_digit(peek()); ++at_) value = 10 * value + static_cast<std::uint64_t>(*at_ - '0');
    return at_ - first;
  }

  std::optional<double> magnitude() {
    const char* const first = at_;
    std::uint64_t mantissa = 0;
    const std::ptrdiff_t whole = digits(mantissa);
    const std::ptrdiff_t decimals = take(format_.decimal) ? digits(mantissa) : 0;
    if (whole + decimals == 0) return std::nullopt;
    std::ptrdiff_t power = -decimals;
    if (is_exponent_letter(peek())) {
      ++at_;
      const bool negative = take('-');
      if (!negative) take('+');
      std::uint64_t exponent = 0;
      const std::ptrdiff_t length = digits(exponent);
      if (length == 0 || length > 4) return std::nullopt;
      power += (negative ? -1 : 1) * static_cast<std::ptrdiff_t>(exponent);
    }
    // Clinger (1990): both factors are exact, so their product is correctly rounded.
    const auto place = static_cast<std::size_t>(power < 0 ? -power : power);
    if (whole + decimals > 19 || mantissa >> 53 != 0 || place >= kPowersOfTen.size()) {
      return long_number({first, static_cast<std::size_t>(at_ - first)});
    }
    const auto exact = static_cast<double>(mantissa);
    return power < 0 ? exact / kPowersOfTen[place] : exact * kPowersOfTen[place];
  }

  const char* at_;
  const char* end_;
  const Format& format_;
  bool saw_number_ = false;
};

// Writes the entries of one line, which lie `stride` apart.
struct Row {
  const char* origin;
  double* number;
  std::int64_t* span;
  std::size_t stride;
  std::size_t numbers_written = 0, spans_written = 0;

  bool read_text(Cursor& cursor, bool quoted, bool wanted) {
    const std::optional<std::string_view> text = cursor.text(quoted);
    if (text && wanted) {
      span[stride * spans_written++] = text->data() - origin;
      span[stride * spans_written++] = text->data() + text->size() - origin;
    }
    return text.has_value();
  }

  bool read_numbers(Cursor& cursor, int count) {
    if (count > 1 && !cursor.take('{')) return false;
    for (int entry = 0; entry < count; ++entry) {
      if (entry > 0 && !cursor.take(';')) return false;
      const std::optional<double> value = cursor.number();
      if (!value) return false;
      number[stride * numbers_written++] = *value;
    }
    return count == 1 || cursor.take('}');
  }

  bool read(std::string_view line, const Format& format) {
    Cursor cursor(line, format);
    cursor.skip_padding();
    if (cursor.may_be_comment()) return false;
    for (std::size_t column = 0; column < format.columns.size(); ++column) {
      if (column > 0 && !cursor.next_cell()) return false;
      const int kind = format.columns[column];
      const bool quoted = cursor.take('"');
      const bool done =
          kind > 0 ? read_numbers(cursor, kind) : read_text(cursor, quoted, kind == kText);
      if (!done || (quoted && !cursor.take('"'))) return false;
    }
    cursor.skip_padding();
    return cursor.at_end() && cursor.saw_number();
  }
};

}  // namespace

std::size_t Format::numbers() const {
  std::size_t count = 0;
  for (const int kind : columns) count += static_cast<std::size_t>(std::max(kind, 0));
  return count;
}

std::size_t Format::texts() const {
  return static_cast<std::size_t>(std::count(columns.begin(), columns.end(), kText));
}

void scan(std::string_view text, const std::int64_t* starts, std::size_t lines,
          const Format& format, const Output& output) {
  const std::int64_t* const last = starts + lines;
  require(starts[0] >= 0 && *last <= static_cast<std::int64_t>(text.size()) + 1 &&
              std::adjacent_find(starts, last + 1, std::greater_equal<>()) == last + 1,
          "the lines must follow each other within the text");
  // A decimal comma between commas needs quotes, which the caller sorts out.
  if (format.delimiter == format.decimal) {
    std::fill_n(output.plain, lines, false);
    return;
  }
  const auto count = static_cast<std::ptrdiff_t>(lines);
  const bool has_numbers = format.numbers() > 0;
  const bool has_texts = format.texts() > 0;
  const char* const origin = text.data();
  parallel_for(ceil_divide(count, kLinesPerTask), [&](std::ptrdiff_t task, int /*worker*/) {
    for (auto i = task * kLinesPerTask; i < std::min(count, (task + 1) * kLinesPerTask); ++i) {
      const std::string_view line(origin + starts[i],
                                  static_cast<std::size_t>(starts[i + 1] - starts[i] - 1));
      Row row{origin, has_numbers ? output.numbers + i : nullptr,
              has_texts ? output.spans + i : nullptr, lines};
      output.plain[i] = row.read(line, format);
    }
  });
}

}  // namespace sphinverse::text_rows
