#include "checkpoint/manifest.h"

#include <morphofem/exceptions.h>
#ifdef MORPHOFEM_WITH_LIBDEFLATE
#include <libdeflate.h>
#endif
#include <zlib.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "base/text.h"

namespace morphofem {
namespace {

constexpr const char* format_name = "morphofem checkpoint";
constexpr const char* format_version = "3";

std::string line_of(const std::string& name, const std::string& value) {
  return name + " = " + value + "\n";
}

std::string with_checksum(const std::string& body) {
  return body + line_of("checksum", std::to_string(checksum(body)));
}

}  // namespace

std::uint32_t checksum(std::string_view bytes, std::uint32_t so_far) {
#ifdef MORPHOFEM_WITH_LIBDEFLATE
  return bytes.empty() ? so_far : libdeflate_crc32(so_far, bytes.data(), bytes.size());
#else
  // zlib takes a null pointer for a request to start again.
  return bytes.empty()
             ? so_far
             : crc32_z(so_far, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
#endif
}

Manifest::Manifest(const std::string& text) {
  const std::string body = text.substr(0, text.rfind("\nchecksum = ") + 1);
  if (body.empty() || text != with_checksum(body))
    throw Damage("manifest.txt fails its checksum");
  std::istringstream lines(body);
  for (std::string line; std::getline(lines, line);)
    if (const std::size_t equals = line.find(" = "); equals != std::string::npos)
      entries_[line.substr(0, equals)] = line.substr(equals + 3);
  if (const std::string& version = this->text(format_name);
      version != format_version && version != "2" && version != "1")
    throw InputError("the checkpoint has the format " + in_quotes(version) +
                     ", which needs a later morphofem");
  entries_.erase(format_name);
}

std::string Manifest::to_text() const {
  std::string body = line_of(format_name, format_version);
  for (const auto& [name, value] : entries_)
    body += line_of(name, value);
  return with_checksum(body);
}

void Manifest::set(const std::string& name, std::string value) {
  std::replace(value.begin(), value.end(), '\n', ' ');
  entries_[name] = std::move(value);
}

void Manifest::set(const std::string& name, const std::vector<double>& values) {
  std::vector<std::string> items(values.size());
  std::transform(values.begin(), values.end(), items.begin(), exact_text);
  set(name, join(items, ", "));
}

const std::string& Manifest::text(const std::string& name) const {
  if (!has(name))
    throw InputError("the checkpoint has no " + in_quotes(name));
  return entries_.at(name);
}

double Manifest::number(const std::string& name) const {
  const std::vector<double> values = numbers(name);
  if (values.size() != 1)
    throw InputError("the checkpoint's " + in_quotes(name) + " is not one number");
  return values[0];
}

std::vector<double> Manifest::numbers(const std::string& name) const {
  std::vector<double> values;
  for (const std::string& item : split(text(name), ","))
    if (std::from_chars(item.data(), item.data() + item.size(), values.emplace_back()).ec !=
        std::errc())
      throw InputError("the checkpoint's " + in_quotes(name) + " is not a list of numbers");
  return values;
}

}  // namespace morphofem
