#include "input/constants.h"

#include <morphofem/exceptions.h>

#include <algorithm>

namespace morphofem {
namespace {

std::vector<std::string> constant_names(const ParameterSet& parameters) {
  std::vector<std::string> names;
  for (const auto& constant : typed_constants(parameters))
    names.push_back(constant.first);
  return names;
}

}  // namespace

std::vector<std::pair<std::string, std::string>> typed_constants(const ParameterSet& parameters) {
  std::vector<std::pair<std::string, std::string>> constants;
  for (const std::string& item : split(parameters["Model/Constants"].value, ",;")) {
    const std::size_t equals = std::min(item.find('='), item.size());
    constants.emplace_back(trim(item.substr(0, equals)),
                           trim(item.substr(std::min(equals + 1, item.size()))));
  }
  return constants;
}

void require_constant(const ParameterSet& parameters, const std::string& name,
                      const std::string& origin) {
  if (const std::vector<std::string> names = constant_names(parameters);
      !std::count(names.begin(), names.end(), name))
    throw InputError(origin + ": " + parameters.main_file + " has no constant " + in_quotes(name) +
                     " in Model/Constants" + suggestion(name, names));
}

void set_constant(ParameterSet& parameters, const std::string& name, const std::string& value,
                  const std::string& origin) {
  const std::vector<std::string> names = constant_names(parameters);
  const std::size_t place = std::find(names.begin(), names.end(), name) - names.begin();
  if (place == names.size() && name == "seed")
    return parameters.set("Model/Random seed", value, origin);
  require_constant(parameters, name, origin);
  if (split(value, ",;").size() != 1)
    throw InputError(origin + ": " + in_quotes(value) + " is not one value");
  std::vector<std::string> items = split(parameters["Model/Constants"].value, ",;");
  items[place] = name + " = " + value;
  parameters.set("Model/Constants", join(items, ", "), origin);
}

}  // namespace morphofem
