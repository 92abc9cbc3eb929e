#include "output/output_directory.h"

#include <fcntl.h>
#include <morphofem/exceptions.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

namespace morphofem {
namespace {

bool is_taken(const Path& path) {
  std::error_code ignored;
  return std::filesystem::exists(std::filesystem::symlink_status(path, ignored));
}

}  // namespace

OutputDirectory::OutputDirectory(Path path) : path_(std::move(path)) {
  make_directories(path_);
  // The system frees the lock however the process ends, so the file itself can stay.
  lock_ = ::open((path_ / ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock_ < 0)
    fail_to_write(path_, errno);
  if (::flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    ::close(lock_);
    throw InputError("the directory " + path_.string() +
                     " is in use by another run; choose another with --output");
  }
}

OutputDirectory::~OutputDirectory() {
  ::close(lock_);
}

Path OutputDirectory::set_results_aside() const {
  Path previous;
  // The checkpoint goes first, so that a kill cannot leave it without its results.
  for (const char* name :
       {"checkpoint", "solution.pvd", "membrane.pvd", "solution", "statistics.csv", "spots.csv",
        "log.txt", "parameters-given.prm", "parameters-resolved.prm", "view.py", "report.html",
        "frames", "sweep.csv", "sweep-runs"}) {
    if (!is_taken(path_ / name))
      continue;
    if (previous.empty()) {
      for (unsigned n = 1; previous.empty() || is_taken(previous); ++n)
        previous = path_ / ("previous-" + std::to_string(n));
      make_directories(previous);
    }
    rename_path(path_ / name, previous / name);
  }
  return previous;
}

}  // namespace morphofem
