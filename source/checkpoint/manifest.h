#pragma once

#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace morphofem {

/// A checkpoint is not as it was written. The message says how.
class Damage : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

constexpr std::size_t manifest_size_limit = std::size_t{256} << 20;

/// zlib's CRC-32, continued from `so_far`.
std::uint32_t checksum(std::string_view bytes, std::uint32_t so_far = 0);

/// The named values of a checkpoint. doc/outputs.md has the format.
class Manifest {
 public:
  Manifest() = default;
  /// Throws a Damage, or an InputError for the format of a later release.
  explicit Manifest(const std::string& text);
  std::string to_text() const;

  void set(const std::string& name, std::string value);
  void set(const std::string& name, const std::vector<double>& values);

  bool has(const std::string& name) const { return entries_.count(name) > 0; }
  /// These throw an InputError if there is no such value.
  const std::string& text(const std::string& name) const;
  double number(const std::string& name) const;
  std::vector<double> numbers(const std::string& name) const;

 private:
  std::map<std::string, std::string> entries_;
};

}  // namespace morphofem
