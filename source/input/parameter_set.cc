#include "input/parameter_set.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <sstream>

#include "base/text.h"
#include "input/encoding.h"

namespace morphofem {
namespace {

std::string comparable(const std::string& name) {
  std::string result = lower_case(plain_typography(name));
  result.erase(std::remove(result.begin(), result.end(), ' '), result.end());
  return result;
}

std::string section_of(const std::string& path) {
  return path.substr(0, path.find('/'));
}

std::string name_of(const std::string& path) {
  return path.substr(path.rfind('/') + 1);
}

std::string as_comment(const std::string& description) {
  std::istringstream words(description);
  std::string result, line = "  #";
  for (std::string word; words >> word; line += " " + word)
    if (line.size() + word.size() >= 96) {
      result += line + "\n";
      line = "  #";
    }
  return result + line + "\n";
}

}  // namespace

ParameterSet::ParameterSet(const Declarations& declarations) {
  for (const Declaration& declaration : declarations)
    parameters_.push_back({declaration, declaration.default_value, {}, {}, {}, {}});
}

std::size_t ParameterSet::find(const std::string& path, const std::string& origin) const {
  for (std::size_t i = 0; i < parameters_.size(); ++i)
    if (parameters_[i].declaration.path == path)
      return i;
  std::vector<std::string> paths, namesakes;
  for (std::size_t i = 0; i < parameters_.size(); ++i) {
    const std::string& known = parameters_[i].declaration.path;
    if (comparable(known) == comparable(path))
      return i;
    paths.push_back(known);
    if (comparable(name_of(known)) == comparable(name_of(path)))
      namesakes.push_back(in_quotes(known));
  }
  throw InputError((origin.empty() ? "" : origin + ": ") + "unknown parameter " + in_quotes(path) +
                   (namesakes.empty() ? suggestion(path, paths)
                                      : "; did you mean " + join(namesakes, " or ") + "?"));
}

const Parameter& ParameterSet::operator[](const std::string& path) const {
  return parameters_[find(path, "")];
}

void ParameterSet::set(const std::string& path, const std::string& value, const std::string& origin,
                       const Path& directory) {
  Parameter& parameter = parameters_[find(path, origin)];
  const bool names_a_file = parameter.names_files();
  parameter.value = trim(names_a_file ? value : plain_typography(value));
  parameter.origin = origin;
  parameter.directory = directory;
  if (!names_a_file) {
    std::replace(parameter.value.begin(), parameter.value.end(), '\n', ' ');
    parameter.value = trim(parameter.value.substr(0, parameter.value.find_last_not_of("; ") + 1));
  }
}

void ParameterSet::check_section(const std::string& section, const std::string& origin) const {
  std::vector<std::string> sections;
  for (const Parameter& parameter : parameters_) {
    sections.push_back(section_of(parameter.declaration.path));
    if (comparable(sections.back()) == comparable(section))
      return;
  }
  throw InputError(origin + ": unknown subsection " + in_quotes(section) +
                   suggestion(section, sections));
}

void ParameterSet::choose(const std::string& path, const std::string& value) {
  parameters_[find(path, "")].chosen = value;
}

void ParameterSet::inherit(const std::string& path, const std::string& value) {
  parameters_[find(path, "")].inherited = value;
}

Parameter ParameterSet::settled(const std::string& path) const {
  Parameter parameter = (*this)[path];
  if (parameter.is_automatic() && !parameter.inherited.empty())
    parameter.value = parameter.inherited;
  return parameter;
}

bool ParameterSet::sets_a_level() const {
  return !(*this)["Mesh/Initial refinement"].is_automatic() ||
         !(*this)["Mesh/Minimum refinement"].is_automatic() ||
         !(*this)["Mesh/Maximum refinement"].is_automatic();
}

const Parameter& ParameterSet::required(const std::string& path) const {
  const Parameter& parameter = (*this)[path];
  if (parameter.is_empty()) {
    Parameter located = parameter;
    located.origin = parameter.is_given() ? parameter.origin : main_file;
    located.fail("a value is needed");
  }
  return parameter;
}

std::string ParameterSet::to_text(bool with_descriptions) const {
  std::string text, section;
  for (const Parameter& parameter : parameters_) {
    const Declaration& declaration = parameter.declaration;
    if (section != section_of(declaration.path)) {
      text += section.empty() ? "" : "end\n\n";
      section = section_of(declaration.path);
      text += "subsection " + section + "\n";
    } else if (with_descriptions) {
      text += "\n";
    }
    if (with_descriptions)
      text += as_comment(declaration.description);
    std::string value;
    for (const char c : parameter.chosen.empty() ? parameter.value : parameter.chosen)
      value += c == '#' ? "\\#" : std::string(1, c == '\n' ? ' ' : c);
    text += "  set " + name_of(declaration.path) + " =" + (value.empty() ? "" : " ") + value + "\n";
  }
  return text + "end\n";
}

}  // namespace morphofem
