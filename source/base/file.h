#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace morphofem {

using Path = std::filesystem::path;

/// Throws an InputError if the file cannot be read or is longer than `size_limit` bytes.
std::string read_file(const Path& path, std::size_t size_limit);

/// In a file such as those of /proc: the number after a key, or with no key the first.
double number_in_file(const Path& path, const std::string& key, double absent);

/// A file that is read in parts. Every failure, but that it is missing or too short, is a RunError.
class InputFile {
 public:
  explicit InputFile(Path path);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  const Path& path() const { return path_; }
  bool exists() const { return descriptor_ >= 0; }
  std::uint64_t size() const;
  /// False if the file does not have these bytes.
  bool read(std::uint64_t offset, void* bytes, std::size_t count) const;

 private:
  Path path_;
  int descriptor_;
};

/// A file being written. Every failure, a full disk too, is a RunError with the path and cause.
class OutputFile {
 public:
  /// `create` fails if the file exists.
  enum class Mode { replace, append, create };

  explicit OutputFile(Path path, Mode mode = Mode::replace);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// Appends all of `bytes`, or none of them.
  void write(std::string_view bytes);
  void truncate(std::uint64_t size);
  void sync();
  /// A network file system may report a full quota only here. The destructor cannot pass that on.
  void close();
  std::uint64_t size() const { return size_; }

 private:
  Path path_;
  int descriptor_;
  std::uint64_t size_ = 0;
};

void write_file(const Path& path, std::string_view contents);

/// Afterwards, or after a kill, `path` holds either its old contents or all of the new.
void replace_file(const Path& path, std::string_view contents);
/// The same after a power cut too, and the new ones are on the disk when it returns.
void replace_file_on_disk(const Path& path, std::string_view contents);

/// Puts a file's contents, or a directory's entries, on the disk.
void sync_path(const Path& path);
/// The same for a directory and all that is in it.
void sync_tree(const Path& directory);

// These fail like an OutputFile.
void make_directories(const Path& path);
void rename_path(const Path& from, const Path& to);
/// With all that is in it.
void remove_path(const Path& path);
[[noreturn]] void fail_to_write(const Path& path, int error_number);

/// Empty if there is no such directory.
std::vector<Path> entries_of(const Path& directory);

}  // namespace morphofem
