#include "import/mesh_file.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "import/assembly.h"
#include "import/readers.h"
#include "input/encoding.h"

namespace morphofem {
namespace {

ElementList read_elements(const std::string& ending, std::string_view bytes,
                          const ImportOptions& options) {
  // A binary file has a plain header, so only the other encodings of text need decoding.
  std::string decoded;
  if (ending != ".stl" && (bytes.substr(0, 4).find_first_of(
                               std::string_view("\0\xEF\xFE\xFF", 4)) != std::string_view::npos ||
                           bytes.substr(0, 4096).find('\n') == std::string_view::npos))
    bytes = decoded = decode_text(bytes);
  if (ending == ".msh") {
    ElementList elements = read_gmsh(bytes);
    if (options.is_as_first_release)
      order_like_grid_in(elements);
    return elements;
  }
  if (ending == ".stl" || ending == ".obj" || (ending == ".ply" && options.is_as_first_release))
    return read_with_assimp(bytes, ending.substr(1));
  const std::map<std::string, ElementList (*)(std::string_view)> readers = {
      {".vtk", read_legacy_vtk}, {".vtu", read_xml_vtk}, {".vtp", read_xml_vtk},
      {".ply", read_ply},        {".off", read_off},     {".inp", read_abaqus}};
  if (!readers.count(ending))
    throw InputError("the name must end in .msh, .vtk, .vtu, .vtp, .inp, .stl, .obj, .ply or .off");
  return readers.at(ending)(bytes);
}

}  // namespace

CoarseMesh parse_mesh_file(const Path& name, std::string_view bytes, const ImportOptions& options) {
  try {
    if (bytes.empty())
      throw InputError("the file is empty");
    return assemble_mesh(read_elements(lower_case(name.extension().string()), bytes, options),
                         options);
  } catch (const InputError& error) {
    throw InputError(name.string() + ": " + error.what());
  }
}

}  // namespace morphofem
