// A block is a header (lowest and highest degree, number of times, spline order, snapshots per
// interval, and optionally the first and last valid time), a line of times, and a line per term.
#include "sphinverse/shc.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <limits>
#include <random>
#include <sstream>

#include "io/number_lines.hpp"
#include "sphinverse/detail/shc_parts.hpp"
#include "sphinverse/runtime.hpp"
#include "support/require.hpp"

namespace sphinverse {
namespace {

constexpr double kEpochTolerance = 1e-8;
constexpr double kNominalEpoch = 2000;
constexpr double kForever = std::numeric_limits<double>::infinity();
constexpr int kHighestSplineOrder = 20;
// A radius within this fraction of 6371.2 km is one of the Earth's.
constexpr double kEarthly = 0.1;
constexpr const char* kCutShort = "the file is cut short or damaged; download it again";

// An orthonormal coefficient of the potential over its Gauss coefficient.
double gauss_scale(Index degree, double radius) {
  return radius * std::sqrt(4 * kPi / (2.0 * degree + 1));
}

std::ostringstream number_stream() {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text << std::scientific << std::setprecision(16);
  return text;
}

struct ShcBlock {
  int line;
  Index low, high, order, step;
  Vector times;
  double start, end;
  Matrix gauss;  // a row for each term from degree `low`, and a column for each time
};

bool is_shc_header(const std::vector<double>& numbers) {
  const auto whole = [](double x) { return x >= 0 && x < 1e6 && x == std::floor(x); };
  return numbers.size() >= 5 && numbers.size() <= 7 &&
         std::all_of(numbers.begin(), numbers.begin() + 5, whole) && numbers[0] <= numbers[1] &&
         numbers[1] >= 1 && numbers[2] >= 1;
}

void expect_numbers(NumberLines& lines, Index count) {
  if (!lines.next()) lines.fail(kCutShort);
  if (!lines.only_numbers() || static_cast<Index>(lines.numbers().size()) != count) {
    lines.fail("expected " + std::to_string(count) + " finite numbers: " + kCutShort);
  }
}

void read_terms(NumberLines& lines, ShcBlock& block) {
  const Index count = block.times.size();
  const Index first = block.low * block.low;
  const Index size = coefficient_count(block.high) - first;
  if (2.0 * size * count > lines.bytes()) lines.fail(kCutShort);
  block.gauss.setConstant(size, count, kForever);
  const auto is_free = [&](Index row) { return block.gauss(row, 0) == kForever; };
  for (Index term = 0; term < size; ++term) {
    expect_numbers(lines, count + 2);
    const double l = lines.numbers()[0];
    const double m = lines.numbers()[1];
    if (l != std::floor(l) || m != std::floor(m) || l < block.low || l > block.high ||
        std::abs(m) > l) {
      lines.fail("this degree and order are not among those that the header announces");
    }
    const auto order = static_cast<Index>(m);
    Index row = coefficient_index(static_cast<Index>(l), order) - first;
    // Older files repeat the order for h, where newer ones negate it.
    if (order > 0 && !is_free(row)) row -= 2 * order;
    if (!is_free(row)) lines.fail("this term is given twice");
    for (Index k = 0; k < count; ++k) block.gauss(row, k) = lines.numbers()[k + 2];
  }
  if (lines.may_be_cut()) lines.fail(kCutShort);
}

ShcBlock read_block(NumberLines& lines) {
  const std::vector<double> header = lines.numbers();
  if (!is_shc_header(header)) {
    lines.fail(
        "expected the lowest and highest degree, the number of times, the order and the step");
  }
  const auto field = [&](int k) { return static_cast<Index>(header[k]); };
  const Index count = field(2);
  if (field(3) > kHighestSplineOrder || (field(3) == 0 && count > 1)) {
    lines.fail("the spline order must lie between 1 and 20");
  }
  ShcBlock block{lines.line(),
                 field(0),
                 field(1),
                 std::max<Index>(field(3), 1),
                 std::clamp<Index>(field(4), 1, count),
                 Vector(count),
                 -kForever,
                 kForever,
                 {}};
  expect_numbers(lines, count);
  for (Index k = 0; k < count; ++k) {
    block.times[k] = lines.numbers()[k];
    if (k > 0 && block.times[k] <= block.times[k - 1]) lines.fail("the times must increase");
  }
  if (count > 1) block.start = block.times[0];
  if (count > 1) block.end = block.times[count - 1];
  if (header.size() > 5) block.start = header[5];
  if (header.size() > 6) block.end = header[6];
  if (block.start > block.end) lines.fail("the model's validity ends before it starts", block.line);
  read_terms(lines, block);
  return block;
}

// Blocks that share degrees follow each other in time; the others add up. Returns whether the
// model varies.
bool order_in_time(std::vector<ShcBlock>& blocks, const NumberLines& lines) {
  const auto share = [](const ShcBlock& a, const ShcBlock& b) {
    return &a != &b && a.low <= b.high && b.low <= a.high;
  };
  bool varies = false;
  for (ShcBlock& block : blocks) {
    const bool shared = std::any_of(blocks.begin(), blocks.end(),
                                    [&](const ShcBlock& other) { return share(block, other); });
    if (shared && block.start == -kForever) block.start = block.end = block.times[0];
    varies = varies || shared || block.times.size() > 1;
  }
  for (const ShcBlock& a : blocks) {
    for (const ShcBlock& b : blocks) {
      if (share(a, b) && (a.start == b.start || (a.start < b.start && b.start < a.end))) {
        lines.fail("two blocks give the same degrees for the same time", std::max(a.line, b.line));
      }
    }
  }
  return varies;
}

// The blocks that give the model at `epoch`. Where two meet, it is the later one.
std::vector<const ShcBlock*> blocks_at(const std::vector<ShcBlock>& blocks, double epoch) {
  const auto holds = [&](const ShcBlock& block) {
    return block.start - kEpochTolerance <= epoch && epoch <= block.end + kEpochTolerance;
  };
  std::vector<const ShcBlock*> chosen;
  for (const ShcBlock& block : blocks) {
    bool covered = false, superseded = false;
    for (const ShcBlock& other : blocks) {
      if (other.low > block.high || block.low > other.high || !holds(other)) continue;
      covered = true;
      superseded = superseded || other.start > block.start;
    }
    if (!covered) {
      throw std::invalid_argument("the epoch lies outside the model's validity, " +
                                  std::to_string(block.start) + " to " + std::to_string(block.end));
    }
    if (holds(block) && !superseded) chosen.push_back(&block);
  }
  return chosen;
}

// The comment that keeps what the format has no field for, as a JSON object.
void apply_note(const NumberLines& lines, MagneticModel& model) {
  const auto value = [&](const std::string& key) {
    const std::size_t at = lines.note().find('"' + key + "\": ");
    if (at == std::string::npos) return std::string();
    const std::size_t first = at + key.size() + 4;
    return lines.note().substr(first, lines.note().find_first_of(",}", first) - first);
  };
  if (const std::string text = value("radius"); !text.empty()) {
    model.radius = parse_number(text).value_or(0);
    if (model.radius <= 0) lines.fail("the radius in the comment is damaged; mend or remove it", 0);
  }
  if (value("external") == "true") model.sources = Sources::external;
  if (value("epoch") == "null") model.epoch.reset();
}

void replace_file(const std::string& path, const std::string& text) {
  const std::string partial = path + "." + std::to_string(std::random_device()()) + ".part";
  std::ofstream file(partial, std::ios::binary);
  file << text;
  file.close();
  std::error_code error;
  if (file) std::filesystem::rename(partial, path, error);
  if (file && !error) return;
  std::filesystem::remove(partial, error);
  throw std::runtime_error("cannot write " + path + "; check the folder and the free space");
}

}  // namespace

Vector detail::snapshot_weights(const VectorView& times, Index order, Index step, double epoch) {
  require(times.size() > 0 && order > 0 && step > 0, "a block needs times, an order and a step");
  Index before = 0;
  while (before + 1 < times.size() && times[before + 1] <= epoch + kEpochTolerance) ++before;
  const Index count = std::min(order, times.size());
  const Index start = before - before % step;
  Index first = count == 1 ? before : start;
  if (count > 1 && step != count - 1) {
    // The snapshots nearest to the epoch, within one interval if it has enough of them.
    first = before - (count - 2) / 2;
    if (step >= count) first = std::clamp(first, start, start + step + 1 - count);
  }
  first = std::clamp<Index>(first, 0, times.size() - count);
  Vector weights = Vector::Zero(times.size());
  for (Index i = first; i < first + count; ++i) {
    weights[i] = 1;
    for (Index j = first; j < first + count; ++j) {
      if (j != i) weights[i] *= (epoch - times[j]) / (times[i] - times[j]);
    }
  }
  return weights;
}

std::string detail::shc_rows(const MatrixView& gauss, int min_degree) {
  const int degree = degree_of(gauss.rows());
  std::ostringstream text = number_stream();
  for (int l = std::max(min_degree, 0); l <= degree; ++l) {
    for (int m = 0; m <= l; m = m > 0 ? -m : 1 - m) {
      text << std::setw(4) << l << ' ' << std::setw(5) << m;
      for (Index k = 0; k < gauss.cols(); ++k) {
        text << ' ' << std::setw(23) << gauss(coefficient_index(l, m), k);
      }
      text << '\n';
    }
  }
  return text.str();
}

MagneticModel read_shc(const std::string& path, std::optional<double> epoch) {
  require(std::isfinite(epoch.value_or(0)), "the epoch must be finite");
  NumberLines lines(path);
  std::vector<ShcBlock> blocks;
  while (lines.next()) {
    const bool is_title = blocks.empty() && lines.numbers().size() < 2;
    if (!is_title) blocks.push_back(read_block(lines));
  }
  if (blocks.empty()) lines.fail("there are no coefficients; SHC must be plain text, unpacked", 0);
  const bool varies = order_in_time(blocks, lines);
  require(epoch || !varies, "the model varies in time; give an epoch");

  MagneticModel model;
  model.epoch = blocks[0].times[0];
  apply_note(lines, model);
  if (varies) model.epoch = epoch;
  Index degree = 0;
  for (const ShcBlock& block : blocks) degree = std::max(degree, block.high);
  require_memory(8.0 * coefficient_count(degree), "The model in " + path, "check its header");
  model.coefficients.setZero(coefficient_count(degree));
  const auto add = [&](const ShcBlock& block, double time) {
    const Vector weights = detail::snapshot_weights(block.times, block.order, block.step, time);
    for (Index k = 0; k < weights.size(); ++k) {
      model.coefficients.segment(block.low * block.low, block.gauss.rows()) +=
          weights[k] * block.gauss.col(k);
    }
  };
  if (epoch) {
    for (const ShcBlock* block : blocks_at(blocks, *epoch)) add(*block, *epoch);
  } else {
    for (const ShcBlock& block : blocks) add(block, block.times[0]);
  }
  for (Index l = 0; l <= degree; ++l) {
    model.coefficients.segment(l * l, 2 * l + 1) *= gauss_scale(l, model.radius);
  }
  return model;
}

void write_shc(const std::string& path, const MagneticModel& model) {
  const int degree = degree_of(model.coefficients.size());
  const bool external = model.sources == Sources::external;
  require(model.radius > 0 && std::isfinite(model.radius + model.epoch.value_or(0)),
          "the radius must be positive, and it and the epoch finite");
  require(external || model.coefficients[0] == 0,
          "SHC starts at degree 1, and this model has a monopole; set coefficient 0 to zero");
  const bool earthly = std::abs(model.radius / kGeomagneticRadius - 1) < kEarthly;
  const double radius = earthly ? kGeomagneticRadius : model.radius;
  const int high = std::max(degree, 1);
  Vector gauss = Vector::Zero(coefficient_count(high));
  for (int l = 1; l <= degree; ++l) {
    const double continued = std::pow(model.radius / radius, external ? -l : l + 1);
    gauss.segment(l * l, 2 * l + 1) =
        model.coefficients.segment(l * l, 2 * l + 1) * (continued / gauss_scale(l, radius));
  }
  require(gauss.allFinite(), "the coefficients must be finite");

  std::ostringstream text = number_stream();
  text << "# " << (external ? "External" : "Internal")
       << " Gauss coefficients in nT, Schmidt semi-normalised\n"
       << kNoteMark << "{\"radius\": " << radius
       << ", \"external\": " << (external ? "true" : "false")
       << (model.epoch ? "}\n" : ", \"epoch\": null}\n") << "1 " << high << " 1 1 1\n"
       << std::setw(34) << model.epoch.value_or(kNominalEpoch) << '\n';
  replace_file(path, text.str() + detail::shc_rows(gauss, 1));
}

}  // namespace sphinverse
