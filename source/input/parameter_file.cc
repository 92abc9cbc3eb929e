#include "input/parameter_file.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "base/text.h"
#include "input/encoding.h"

namespace morphofem {
namespace {

constexpr unsigned include_depth_limit = 16;
constexpr unsigned file_count_limit = 256;

std::string without_comment(const std::string& line) {
  std::string result;
  for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i) {
    if (line[i] == '\\' && i + 1 < line.size() && line[i + 1] == '#')
      ++i;
    result += line[i];
  }
  return result;
}

/// Trims blanks of every kind, but leaves those inside, which may be part of a file name.
std::string trim_typographic(std::string text) {
  const auto is_blank = [](const std::string& piece) {
    return trim(plain_typography(piece)).empty();
  };
  for (std::size_t before = 0; before != text.size();) {
    text = trim(text);
    before = text.size();
    for (const std::size_t width : {2, 3}) {
      if (text.size() >= width && is_blank(text.substr(text.size() - width)))
        text.resize(text.size() - width);
      if (text.size() >= width && is_blank(text.substr(0, width)))
        text.erase(0, width);
    }
  }
  return text;
}

class Reader {
 public:
  Reader(ParameterSet& parameters, const FileReader& read) : parameters_(parameters), read_(read) {}

  void read(const Path& file, const std::string& bytes, unsigned depth) {
    const std::string text = decode_text(bytes);
    if (text.find('\0') != std::string::npos)
      throw InputError(file.string() + ": this is not a text file");
    const std::string outer_section = section_;
    std::map<std::string, std::string> set_here;
    std::istringstream lines(text);
    unsigned number = 0;
    for (std::string line; std::getline(lines, line);) {
      const std::string origin = file.string() + ":" + std::to_string(++number);
      std::string statement = trim_typographic(without_comment(line));
      while (!statement.empty() && statement.back() == '\\') {
        statement.pop_back();
        if (!std::getline(lines, line))
          break;
        ++number;
        statement += trim_typographic(without_comment(line));
      }
      if (!statement.empty())
        interpret(statement, origin, file.parent_path(), depth, set_here);
    }
    if (section_ != outer_section)
      throw InputError(section_origin_ + ": the subsection has no 'end' in this file");
  }

 private:
  void interpret(const std::string& statement, const std::string& origin, const Path& directory,
                 unsigned depth, std::map<std::string, std::string>& set_here) {
    const std::string plain = plain_typography(statement);
    const std::string keyword = lower_case(plain.substr(0, plain.find(' ')));
    const std::string rest = trim(plain.substr(keyword.size()));
    if (keyword == "set" && rest.find('=') != std::string::npos) {
      const std::string name = trim(rest.substr(0, rest.find('=')));
      const std::string path = section_.empty() ? name : section_ + "/" + name;
      parameters_.set(path, trim_typographic(statement.substr(statement.find('=') + 1)), origin,
                      directory);
      const std::string& declared = parameters_[path].declaration.path;
      if (const auto [earlier, is_new] = set_here.emplace(declared, origin); !is_new)
        parameters_.warnings.push_back(origin + ": " + declared +
                                       " is set again, which overrides " +
                                       std::exchange(earlier->second, origin));
    } else if (keyword == "subsection") {
      if (!section_.empty())
        throw InputError(origin + ": the subsection " + in_quotes(section_) +
                         " needs its 'end' before another begins");
      parameters_.check_section(rest, origin);
      section_ = rest;
      section_origin_ = origin;
    } else if (keyword == "end" && rest.empty()) {
      if (section_.empty())
        throw InputError(origin + ": this 'end' closes no subsection");
      section_.clear();
    } else if (keyword == "include" && !rest.empty()) {
      const std::string name =
          trim_typographic(statement.substr(std::min(keyword.size(), statement.size())));
      include(directory / without_quotes(name), origin, depth + 1);
    } else {
      throw InputError(origin + ": cannot read " + in_quotes(plain) +
                       ": a line is 'set Name = value', 'subsection Name', 'end' or 'include "
                       "FILE', and a '\\' at its end continues it");
    }
  }

  void include(const Path& file, const std::string& origin, unsigned depth) {
    if (depth > include_depth_limit)
      throw InputError(origin + ": includes are nested deeper than the limit of " +
                       std::to_string(include_depth_limit) + "; does a file include itself?");
    if (++n_included_ > file_count_limit)
      throw InputError(origin + ": more includes than the limit of " +
                       std::to_string(file_count_limit));
    std::string bytes;
    try {
      bytes = read_(file);
    } catch (const InputError& error) {
      throw InputError(origin + ": " + error.what());
    }
    if ((included_size_ += bytes.size()) > parameter_file_size_limit)
      throw InputError(origin + ": the included files together are larger than the limit of 4 MiB");
    read(file, bytes, depth);
  }

  ParameterSet& parameters_;
  const FileReader& read_;
  std::string section_;
  std::string section_origin_;
  unsigned n_included_ = 0;
  std::size_t included_size_ = 0;
};

}  // namespace

void read_parameter_file(ParameterSet& parameters, const Path& file, const FileReader& read) {
  if (parameters.main_file.empty())
    parameters.main_file = file.string();
  Reader(parameters, read).read(file, read(file), 0);
}

}  // namespace morphofem
