#include "sphinverse/shc.hpp"

#include <cstdio>
#include <fstream>

#include "check.hpp"
#include "sampling.hpp"

namespace {

using namespace sphinverse;

struct ScratchFile {
  std::string path = "scratch-" + std::to_string(std::random_device()()) + ".shc";
  ~ScratchFile() { std::remove(path.c_str()); }
};

MagneticModel model_from(const std::string& text, std::optional<double> epoch = {}) {
  const ScratchFile file;
  std::ofstream(file.path, std::ios::binary) << text;
  return read_shc(file.path, epoch);
}

// In nT, up from the surface at this longitude and latitude.
double upward_field(const MagneticModel& model, double lon, double lat) {
  const Points point = Points::from_lon_lat(Vector::Constant(1, lon), Vector::Constant(1, lat),
                                            Vector::Constant(1, kGeomagneticRadius));
  return -synthesize(model.coefficients, model.radius, model.sources, point, 1)(0, 1);
}

}  // namespace

TEST(shc_dipoles_give_their_closed_form) {
  for (const char* text :
       {"# A dipole\n1 1 1 1 1\n2020.0\n1 0 -300\n1 1 20\n1 -1 50\n",
        "\xEF\xBB\xBFTitle\r\n1 1 1 0 0\r\n2020\r\n\r\n1\t0\t-3D2\r\n1 1 +20.\r\n1 1 5e1 # h"}) {
    const MagneticModel model = model_from(text);
    CHECK(model.epoch == 2020.0);
    CHECK_NEAR(upward_field(model, 0, 90), -600, 1e-10);
    CHECK_NEAR(upward_field(model, 0, 0), 40, 1e-10);
    CHECK_NEAR(upward_field(model, 90, 0), 100, 1e-10);
  }
}

TEST(shc_blocks_follow_their_polynomials_and_add_up) {
  // g10 is t² until t = 2, and then 4 + 3 (t - 2). g20 is 5 throughout.
  const std::string text =
      "1 1 5 3 2\n0 1 2 3 4\n1 0 0 1 4 7 10\n1 1 0 0 0 0 0\n1 -1 0 0 0 0 0\n"
      "2 2 1 1 1\n0\n2 0 5\n2 1 0\n2 -1 0\n2 2 0\n2 -2 0\n";
  CHECK_NEAR(upward_field(model_from(text, 1.5), 0, 90), 2 * 2.25 + 15, 1e-11);
  CHECK_NEAR(upward_field(model_from(text, 2.5), 0, 90), 2 * 5.5 + 15, 1e-11);
  CHECK_NEAR(upward_field(model_from(text, 4), 0, 90), 2 * 10 + 15, 1e-11);
  CHECK_THROWS(std::invalid_argument, model_from(text));
  CHECK_THROWS(std::invalid_argument, model_from(text, 4.5));
  const std::string later = "1 1 2 2 1\n4 6\n1 0 20 40\n1 1 0 0\n1 -1 0 0\n";
  CHECK_NEAR(upward_field(model_from(text + later, 4), 0, 90), 2 * 20 + 15, 1e-11);
  CHECK_THROWS(std::runtime_error, model_from(text + later + later, 5));
}

TEST(shc_keeps_the_field_of_a_written_model) {
  for (const double radius : {kGeomagneticRadius, 6378e3, 3390e3}) {
    for (const Sources sources : {Sources::internal, Sources::external}) {
      MagneticModel model{1e7 * sampling::normal(49), radius, sources, {}};
      model.coefficients[0] = 0;
      const ScratchFile file;
      write_shc(file.path, model);
      const MagneticModel read = read_shc(file.path);
      CHECK(read.sources == sources && !read.epoch);
      CHECK(read.radius == (radius > 6e6 ? kGeomagneticRadius : radius));
      const double expected = upward_field(model, 20, 35);
      CHECK_NEAR(upward_field(read, 20, 35), expected, 1e-12 * std::abs(expected));
    }
  }
}

TEST(shc_refuses_damaged_files_and_unfit_models) {
  const std::string start = "1 1 1 1 1\n2020\n1 0 1.25\n";
  for (const std::string& text :
       {std::string(), start, start + "1 1 2\n1 0 3\n", start + "1 1 2\n2 1 3\n",
        start + "1 1 2\n1 -1 nan\n", start + "1 1 2,5\n1 -1 3\n", start + "1 1 2\n1 -1 3 4\n",
        start + "1 1 2\n1 -1 3\n2 0 1\n", std::string("1 900000 1 1 1\n2020\n1 0 1\n")}) {
    CHECK_THROWS(std::runtime_error, model_from(text));
  }
  CHECK_THROWS(std::runtime_error, read_shc("no/such/file.shc"));
  MagneticModel model;
  model.coefficients = Vector::Ones(4);
  CHECK_THROWS(std::invalid_argument, write_shc("monopole.shc", model));
  model.coefficients[0] = 0;
  CHECK_THROWS(std::runtime_error, write_shc("no/such/folder.shc", model));
}
