#include "geometry/mesh_file.h"

#include <morphofem/exceptions.h>

#include <cstring>

#include "base/hash.h"
#include "base/text.h"
#include "geometry/element_list.h"
#include "input/encoding.h"

namespace morphofem {

std::uint64_t CoarseMesh::fingerprint() const {
  std::uint64_t state = 0;
  for (const Vertices& cell : cells)
    for (const unsigned vertex : cell)
      for (const double coordinate : points[vertex]) {
        // Single precision, so that the rounding of another compiler changes nothing.
        const auto rounded = static_cast<float>(coordinate);
        std::uint32_t bits = 0;
        std::memcpy(&bits, &rounded, sizeof(bits));
        state = mix(state, bits);
      }
  return state;
}

CoarseMesh read_mesh_file(const Path& path) {
  constexpr std::size_t size_limit = std::size_t{256} << 20;
  const std::string contents = read_file(path, size_limit);
  const std::string ending = lower_case(path.extension().string());
  try {
    if (ending == ".msh")
      return make_coarse_mesh(read_gmsh(decode_text(contents)));
    if (ending == ".vtk")
      return make_coarse_mesh(read_vtk(decode_text(contents)));
    if (ending == ".stl" || ending == ".obj" || ending == ".ply")
      return make_coarse_mesh(read_triangulated_surface(path));
    throw InputError("the name must end in .msh, .vtk, .stl, .obj or .ply");
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
}

}  // namespace morphofem
