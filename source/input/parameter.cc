#include "input/parameter.h"

#include <morphofem/exceptions.h>

#include "base/text.h"

namespace morphofem {

bool Parameter::is_automatic() const {
  return value.empty() || lower_case(value) == "auto";
}

void Parameter::fail(const std::string& cause) const {
  throw InputError((origin.empty() ? "" : origin + ": ") + declaration.path + ": " + cause);
}

unsigned Parameter::choice(const std::vector<std::string>& keywords) const {
  return keyword(value, keywords);
}

unsigned Parameter::keyword(const std::string& word,
                            const std::vector<std::string>& keywords) const {
  for (unsigned i = 0; i < keywords.size(); ++i)
    if (lower_case(word) == lower_case(keywords[i]))
      return i;
  fail(in_quotes(word) + " is not one of " + join(keywords, ", ") + suggestion(word, keywords));
}

Path Parameter::path() const {
  return directory / without_quotes(value);
}

bool Parameter::names_files() const {
  return declaration.path == "Domain/Mesh file" || declaration.path == "Output/Directory" ||
         starts_with(declaration.path, "Data/");
}

}  // namespace morphofem
