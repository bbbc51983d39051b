// Random lines for the row scanner, to be built with sanitizers: scanner SECONDS SEED.
#include <array>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <memory>
#include <random>
#include <string>

#include "sphinverse/detail/text_rows.hpp"

namespace {

namespace rows = sphinverse::text_rows;

constexpr std::array kPieces{
    "0",      "7", "-", "+", ".",   ",",  ";",     " ",   "\t",   "\"",    "{",
    "}",      "#", "e", "D", "nan", "NA", "e9999", "1.5", "\xff", "e-324", "9007199254740993",
    "{1;2;3}"};

// Whether every span of a plain line lies within it.
bool scans_soundly(std::mt19937& random) {
  rows::Format format{" \t,;|"[random() % 5], ".," [random() % 2], {}};
  std::string line;
  for (auto column = random() % 4 + 1; column > 0; --column) {
    format.columns.push_back(static_cast<int>(random() % 5) - 1);
    for (auto piece = random() % 2 == 0 ? 1 : random() % 9; piece > 0; --piece) {
      line += kPieces[random() % kPieces.size()];
    }
    if (column > 1) line += format.delimiter;
  }
  // Each buffer has its exact size, so that the sanitizers see any access past the end.
  const std::vector<char> text(line.begin(), line.end());
  const auto size = static_cast<std::int64_t>(text.size());
  const std::array<std::int64_t, 2> starts{0, size + 1};
  std::vector<double> numbers(format.numbers());
  std::vector<std::int64_t> spans(2 * format.texts());
  bool plain = false;
  scan({text.data(), text.size()}, starts.data(), 1, format,
       {&plain, numbers.data(), spans.data()});
  for (std::size_t i = 0; plain && i < spans.size(); i += 2) {
    if (spans[i] < 0 || spans[i] > spans[i + 1] || spans[i + 1] > size) {
      std::printf("a span lies outside the line '%s'\n", line.c_str());
      return false;
    }
  }
  return true;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const double ticks = std::strtod(argv[1], nullptr) * CLOCKS_PER_SEC;
  std::mt19937 random(static_cast<unsigned>(std::strtoul(argv[2], nullptr, 10)));
  long count = 0;
  for (; count % 1000 != 0 || static_cast<double>(std::clock()) < ticks; ++count) {
    if (!scans_soundly(random)) return 1;
  }
  std::printf("scanner: %ld lines\n", count);
}
