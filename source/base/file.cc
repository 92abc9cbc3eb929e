#include "base/file.h"

#include <fcntl.h>
#include <morphofem/exceptions.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <utility>

namespace morphofem {
namespace {

void sync_descriptor(int descriptor, const Path& path) {
  // EINVAL and ENOTSUP: a file system or device that has nothing to sync.
  if (::fsync(descriptor) != 0 && errno != EINVAL && errno != ENOTSUP)
    fail_to_write(path, errno);
}

[[noreturn]] void fail_to_read(const Path& path, int error_number) {
  throw RunError("cannot read " + path.string() + ": " + std::strerror(error_number));
}

int opening_flags(OutputFile::Mode mode) {
  using Mode = OutputFile::Mode;
  return O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | (mode == Mode::replace ? O_TRUNC : 0) |
         (mode == Mode::create ? O_EXCL : 0);
}

Path write_draft(const Path& path, std::string_view contents) {
  Path draft = path.string() + ".part";
  try {
    write_file(draft, contents);
  } catch (const RunError&) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    throw;
  }
  return draft;
}

}  // namespace

std::string read_file(const Path& path, std::size_t size_limit) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored))
    throw InputError("cannot read " + path.string() + ": it is a directory");
  std::ifstream file(path, std::ios::binary);
  if (!file)
    throw InputError("cannot read " + path.string() + ": " + std::strerror(errno));
  std::string contents;
  std::array<char, 1 << 16> block{};
  while (file.read(block.data(), block.size()) || file.gcount() > 0) {
    contents.append(block.data(), file.gcount());
    if (contents.size() > size_limit)
      throw InputError(path.string() + ": the file is larger than the limit of " +
                       std::to_string(size_limit >> 20) + " MiB");
  }
  if (file.bad())
    throw InputError("cannot read " + path.string() + ": " + std::strerror(errno));
  return contents;
}

double number_in_file(const Path& path, const std::string& key, double absent) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double value = 0;
  return file >> value ? value : absent;
}

InputFile::InputFile(Path path)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0 && errno != ENOENT && errno != ENOTDIR)
    fail_to_read(path_, errno);
}

InputFile::~InputFile() {
  if (exists())
    ::close(descriptor_);
}

std::uint64_t InputFile::size() const {
  struct stat status {};
  if (exists() && ::fstat(descriptor_, &status) != 0)
    fail_to_read(path_, errno);
  return status.st_size;
}

bool InputFile::read(std::uint64_t offset, void* bytes, std::size_t count) const {
  for (std::size_t done = 0; done < count;) {
    const ssize_t found = exists() ? ::pread(descriptor_, static_cast<char*>(bytes) + done,
                                             count - done, static_cast<off_t>(offset + done))
                                   : 0;
    if (found == 0)
      return false;
    if (found > 0)
      done += found;
    else if (errno != EINTR)
      fail_to_read(path_, errno);
  }
  return true;
}

OutputFile::OutputFile(Path path, Mode mode)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), opening_flags(mode), 0666)) {
  if (descriptor_ < 0)
    fail_to_write(path_, errno);
  size_ = std::max<off_t>(::lseek(descriptor_, 0, SEEK_END), 0);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0)
    ::close(descriptor_);
}

void OutputFile::close() {
  // After EINTR the descriptor is closed all the same.
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR)
    fail_to_write(path_, errno);
}

void OutputFile::write(std::string_view bytes) {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t count = ::write(descriptor_, bytes.data() + done, bytes.size() - done);
    if (count >= 0) {
      done += count;
    } else if (errno != EINTR) {
      const int code = errno;
      [[maybe_unused]] const int status = ::ftruncate(descriptor_, static_cast<off_t>(size_));
      fail_to_write(path_, code);
    }
  }
  size_ += bytes.size();
}

void OutputFile::truncate(std::uint64_t size) {
  if (size < size_ && ::ftruncate(descriptor_, static_cast<off_t>(size)) != 0)
    fail_to_write(path_, errno);
  size_ = std::min(size_, size);
}

void OutputFile::sync() {
  sync_descriptor(descriptor_, path_);
}

void write_file(const Path& path, std::string_view contents) {
  OutputFile file(path);
  file.write(contents);
  file.close();
}

void replace_file(const Path& path, std::string_view contents) {
  rename_path(write_draft(path, contents), path);
}

void replace_file_on_disk(const Path& path, std::string_view contents) {
  const Path draft = write_draft(path, contents);
  sync_path(draft);
  rename_path(draft, path);
  sync_path(path.has_parent_path() ? path.parent_path() : ".");
}

void sync_tree(const Path& directory) {
  for (const Path& entry : entries_of(directory))
    if (const auto status = std::filesystem::symlink_status(entry);
        std::filesystem::is_directory(status))
      sync_tree(entry);
    else if (std::filesystem::is_regular_file(status))
      sync_path(entry);
  sync_path(directory);
}

void sync_path(const Path& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    fail_to_write(path, errno);
  try {
    sync_descriptor(descriptor, path);
  } catch (const RunError&) {
    ::close(descriptor);
    throw;
  }
  ::close(descriptor);
}

void make_directories(const Path& path) {
  std::error_code status;
  std::filesystem::create_directories(path, status);
  if (status)
    fail_to_write(path, status.value());
}

void rename_path(const Path& from, const Path& to) {
  if (::rename(from.c_str(), to.c_str()) != 0)
    fail_to_write(to, errno);
}

void remove_path(const Path& path) {
  std::error_code status;
  std::filesystem::remove_all(path, status);
  if (status)
    fail_to_write(path, status.value());
}

void fail_to_write(const Path& path, int error_number) {
  throw RunError("cannot write " + path.string() + ": " + std::strerror(error_number));
}

std::vector<Path> entries_of(const Path& directory) {
  std::error_code status;
  const std::filesystem::directory_iterator entries(directory, status);
  if (status && status != std::errc::no_such_file_or_directory &&
      status != std::errc::not_a_directory)
    throw RunError("cannot read " + directory.string() + ": " + status.message());
  return {begin(entries), end(entries)};
}

}  // namespace morphofem
