#pragma once

#include "input/parameter_set.h"

namespace morphofem {

/// The name and the formula of each of Model/Constants.
std::vector<std::pair<std::string, std::string>> typed_constants(const ParameterSet& parameters);

/// Throws an InputError for a name that is not among them.
void require_constant(const ParameterSet& parameters, const std::string& name,
                      const std::string& origin);

/// Gives one of them a new value. `seed` stands for Model/Random seed, unless a constant has that
/// name. Throws an InputError for an unknown name.
void set_constant(ParameterSet& parameters, const std::string& name, const std::string& value,
                  const std::string& origin);

}  // namespace morphofem
