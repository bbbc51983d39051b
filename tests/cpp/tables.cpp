#include <array>
#include <cstdio>
#include <cstdlib>
#include <random>

#include "check.hpp"
#include "sphinverse/detail/text_rows.hpp"

namespace {

using sphinverse::text_rows::Format;
using sphinverse::text_rows::kSkipped;
using sphinverse::text_rows::kText;

struct Line {
  bool plain = false;
  std::array<double, 4> numbers{};
  std::array<std::int64_t, 2> span{};
};

// The copy has no terminator, so that the sanitizers see any read past the end.
Line scanned(const std::string& text, const Format& format) {
  const std::vector<char> bytes(text.begin(), text.end());
  const std::array<std::int64_t, 2> starts{0, static_cast<std::int64_t>(text.size()) + 1};
  Line line;
  scan({bytes.data(), bytes.size()}, starts.data(), 1, format,
       {&line.plain, line.numbers.data(), line.span.data()});
  return line;
}

}  // namespace

TEST(text_rows_round_as_the_c_library_does) {
  std::mt19937_64 random(1);  // NOLINT(*-msc51-cpp,*-msc32-c,*-random-generator-seed)
  for (int trial = 0; trial < 5000; ++trial) {
    const double value = std::ldexp(static_cast<double>(random() >> 11), trial % 120 - 100);
    std::array<char, 64> text{};
    const int digits = trial % 19;
    std::snprintf(text.data(), text.size(), "%.*e", digits, -value);
    const Line line = scanned(text.data(), {',', '.', {1}});
    CHECK(line.plain || digits > 6);
    CHECK(!line.plain || line.numbers[0] == std::strtod(text.data(), nullptr));
  }
}

TEST(text_rows_read_text_numbers_and_vectors) {
  const Line line = scanned(R"(x; "a;b" ;1,5D2;{-1;;,25})", {';', ',', {kSkipped, kText, 1, 3}});
  CHECK(line.plain && line.span[0] == 4 && line.span[1] == 7);
  CHECK(line.numbers[0] == 150 && line.numbers[1] == -1 && line.numbers[3] == 0.25);
  CHECK(std::isnan(line.numbers[2]));
}

TEST(text_rows_leave_unusual_lines_alone) {
  for (const char* text : {"", ",,", "#a,1,2", "a,1", "a,1,2,3", "a,1,2x", "a,-,2", "a,.,2",
                           "a,1e,2", "a,1 2,3", "a,\"1,2", "a,1,1e99999", "a,NAN,2"}) {
    CHECK(!scanned(text, {',', '.', {kText, 1, 1}}).plain);
  }
}

TEST(text_rows_stay_within_random_lines) {
  const std::string alphabet = "0123456789.,; \t\"{}e-+#NA";
  std::mt19937 random(2);  // NOLINT(*-msc51-cpp,*-msc32-c,*-random-generator-seed)
  int plain = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    std::string text(random() % 10, ' ');
    for (char& c : text) c = alphabet[random() % alphabet.size()];
    const Line line = scanned(text, {trial % 2 == 0 ? ',' : ' ', '.', {kText, 1 + trial % 3}});
    plain += line.plain ? 1 : 0;
    CHECK(line.span[0] <= line.span[1] && line.span[1] <= static_cast<std::int64_t>(text.size()));
  }
  CHECK(plain > 50);
}
