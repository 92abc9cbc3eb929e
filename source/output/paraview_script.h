#pragma once

#include "base/file.h"

namespace morphofem {

/// The text of view.py, for the results in `directory`.
std::string paraview_script(const Path& directory);

}  // namespace morphofem
