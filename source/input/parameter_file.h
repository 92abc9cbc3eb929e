#pragma once

#include <functional>

#include "input/parameter_set.h"

namespace morphofem {

constexpr std::size_t parameter_file_size_limit = 4 << 20;

/// Gives a file's bytes, or throws an InputError.
using FileReader = std::function<std::string(const Path&)>;

/// Reads the format of deal.II's ParameterHandler: `subsection`, `set`, `end`, `include`, comments
/// and continued lines. That class cannot tell the line that a value came from, and refuses a
/// byte-order mark and other letter case.
void read_parameter_file(ParameterSet& parameters, const Path& file, const FileReader& read);

}  // namespace morphofem
