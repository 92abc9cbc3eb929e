// A libFuzzer target; tests/fuzz/run builds it. Any bytes, in each format that the project parses
// itself, are either read or refused with an InputError.
#include <morphofem/exceptions.h>

#include "data/pixels.h"
#include "data/table.h"
#include "fitting/measurements.h"
#include "import/mesh_file.h"
#include "import/readers.h"
#include "import/snapshot_cells.h"

#ifdef MORPHOFEM_EXACT_ARITHMETIC
// Only old checkpoints ask for it, and it would bring deal.II into the build.
void morphofem::order_like_grid_in(ElementList& /*elements*/) {
  std::abort();
}
#endif

namespace morphofem {
namespace {

/// One format for each input, so that the fuzzer spends its time where it gets deep.
Path name_for(std::string_view bytes) {
  static const bool are_images = std::getenv("FUZZ_IMAGES") != nullptr;
  static const std::map<char, Path> names = {{'$', "a.msh"}, {'#', "a.vtk"},  {'<', "a.vtu"},
                                             {'*', "a.inp"}, {'M', "a.mesh"}, {'\1', "a.meshb"},
                                             {'p', "a.ply"}, {'O', "a.off"}};
  return are_images                                ? "a.tif"
         : bytes.empty() || !names.count(bytes[0]) ? "a.csv"
                                                   : names.at(bytes[0]);
}

void read_any(std::string_view bytes) {
  const Path name = name_for(bytes);
  if (name.extension() == ".csv" && bytes.size() % 2 == 1) {
    Measurements(TimedTable(bytes), {{"u", "v"}, {"time", "step", "total_u"}, 2, true}).times();
  } else if (name.extension() == ".csv") {
    Table(read_table(bytes, "length").rows).reach();
  } else if (name.extension() == ".tif") {
    read_image(bytes, static_cast<ImageReading>(bytes.size() % 3));
  } else {
    // What follows a form feed stands for any file that it names.
    const CoarseMesh mesh = parse_mesh_file(name, bytes, {}, [&](const Path& /*other*/) {
      return std::string(bytes.substr(std::min(bytes.rfind('\f'), bytes.size())));
    });
    if (mesh.snapshot)
      mesh.snapshot->level_at(0, {0.3, 0.6, 0.9});
  }
}

}  // namespace
}  // namespace morphofem

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    morphofem::read_any({reinterpret_cast<const char*>(data), size});
  } catch (const morphofem::InputError&) {
    return 0;
  }
  return 0;
}
