#include <gtest/gtest.h>
#include <morphofem/exceptions.h>
#include <unistd.h>

#include <random>

#include "base/text.h"
#include "problems.h"
#include "simulation/engine.h"

namespace morphofem {
namespace {

/// Writes a mesh file for all ranks. Returns the domain's measure after a step, or nothing if the
/// file is refused as --validate would.
std::optional<double> measure_after_a_step(const std::string& ending, const std::string& bytes) {
  std::string name =
      std::filesystem::temp_directory_path() / ("morphofem-" + std::to_string(getpid()) + ending);
  world().broadcast(name);
  world().on_root([&] { write_file(name, bytes); });
  std::optional<Problem> problem;
  try {
    problem.emplace(test_parameters({{"Domain/Shape", "file"},
                                     {"Domain/Mesh file", name},
                                     {"Mesh/Degree", "1"},
                                     {"Mesh/Initial refinement", "1"},
                                     {"Mesh/Strategy", "none"}}),
                    world());
  } catch (const InputError&) {
    problem.reset();
  }
  world().on_root([&] { remove_path(name); });
  if (!problem)
    return std::nullopt;
  Engine engine(*problem);
  engine.start();
  engine.step(1);
  std::vector<double> no_riders;
  const auto& columns = engine.columns();
  return engine.statistics(
      no_riders)[std::find(columns.begin(), columns.end(), "measure") - columns.begin()];
}

std::string voxel_file(const std::vector<unsigned>& voxels, unsigned dim) {
  std::ostringstream text;
  text << "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 64 float\n";
  for (unsigned k = 0; k < 64; ++k)
    text << k % 4 << " " << k / 4 % 4 << " " << k / 16 << "\n";
  text << "CELLS " << voxels.size() << " " << voxels.size() * (1 + (1U << dim)) << "\n";
  for (const unsigned k : voxels) {
    text << (1U << dim);
    for (unsigned c = 0; c < 1U << dim; ++c)
      text << " " << k % 3 + (c & 1) + 4 * (k / 3 % 3 + (c >> 1 & 1)) + 16 * (k / 9 + (c >> 2));
    text << "\n";
  }
  text << "CELL_TYPES " << voxels.size() << "\n";
  for (std::size_t k = 0; k < voxels.size(); ++k)
    text << (dim == 3 ? "11\n" : "8\n");
  return text.str();
}

TEST(Import, RunsOnRandomVoxels) {
  std::mt19937 chance(14);
  for (unsigned trial = 0; trial < 24; ++trial) {
    const unsigned dim = 2 + (trial % 3 > 0);
    std::vector<unsigned> voxels = {4};
    for (unsigned k = 0; k < integer_power(3, dim); ++k)
      if (k != 4 && chance() % 8 < 2 + trial % 5)
        voxels.push_back(k);
    EXPECT_NEAR(measure_after_a_step(".vtk", voxel_file(voxels, dim)).value_or(0), voxels.size(),
                1e-10)
        << trial;
  }
}

TEST(Import, RefusesADamagedFileOrRunsIt) {
  std::mt19937 chance(15);
  std::vector<Path> samples = entries_of(TEST_DIRECTORY "/fuzz/file_corpus");
  std::sort(samples.begin(), samples.end());
  unsigned n_refused = 0, n_run = 0;
  for (const Path& sample : samples)
    for (unsigned trial = 0; trial < 16 && sample.extension() != ".csv"; ++trial) {
      std::string bytes = read_file(sample, 1 << 20);
      const std::size_t place = chance() % bytes.size();
      if (trial % 4 == 1)
        bytes.erase(place, 1 + chance() % 40);
      else if (trial % 4 == 2)
        bytes[place] = static_cast<char>(chance());
      else if (const std::size_t digit = bytes.find_first_of("0123456789", place);
               trial > 0 && digit != std::string::npos)
        bytes[digit] = static_cast<char>('0' + chance() % 10);
      SCOPED_TRACE(sample.filename().string() + " " + std::to_string(trial));
      const std::optional<double> measure = measure_after_a_step(sample.extension(), bytes);
      EXPECT_GT(measure.value_or(1), 0);
      ++(measure ? n_run : n_refused);
    }
  EXPECT_GT(n_refused, samples.size());
  EXPECT_GT(n_run, samples.size());
}

}  // namespace
}  // namespace morphofem
