#include "output/paraview_script.h"

namespace morphofem {

std::string paraview_script(const Path& directory) {
  std::string script =
#include "view_py.inc"
      ;
  // In hexadecimal, no character of the path can end the string that holds it.
  std::string digits;
  for (const unsigned char byte : std::filesystem::absolute(directory).string())
    digits += {"0123456789abcdef"[byte / 16], "0123456789abcdef"[byte % 16]};
  constexpr std::string_view opening = "WRITTEN_TO = \"";
  return script.insert(script.find(opening) + opening.size(), digits);
}

}  // namespace morphofem
