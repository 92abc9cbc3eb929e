#include "output/output_directory.h"

#include <fcntl.h>
#include <morphofem/exceptions.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "base/text.h"

namespace morphofem {
namespace {

/// The checkpoint goes first, so that a kill cannot leave it without its results.
constexpr std::array run_results = {"checkpoint",
                                    "solution.pvd",
                                    "membrane.pvd",
                                    "solution",
                                    "statistics.csv",
                                    "spots.csv",
                                    "space_time.csv",
                                    "log.txt",
                                    "parameters-given.prm",
                                    "parameters-resolved.prm",
                                    "view.py"};
constexpr std::array other_results = {
    "report.html",   "frames",  "sweep.csv", "sweep-runs",    "accuracy.csv",   "accuracy.txt",
    "accuracy-runs", "fit.csv", "fit.txt",   "fit_steps.csv", "fit_values.csv", "fit-run"};
constexpr std::array study_results = {
    "steady.csv", "steady.pvd",          "steady_membrane.pvd", "eigenvalues.csv",
    "mode.pvd",   "mode_membrane.pvd",   "branch.csv",          "bifurcations.csv",
    "branch.pvd", "branch_membrane.pvd", "branch-points"};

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

void OutputDirectory::replace_results(const Path& to, const Path& from) {
  for (auto name = run_results.rbegin(); name != run_results.rend(); ++name)
    if (is_taken(from / *name)) {
      remove_path(to / run_results[0]);
      remove_path(to / *name);
      rename_path(from / *name, to / *name);
    }
}

Path OutputDirectory::set_results_aside() const {
  std::vector<Path> names(run_results.begin(), run_results.end());
  names.insert(names.end(), other_results.begin(), other_results.end());
  names.insert(names.end(), study_results.begin(), study_results.end());
  return set_aside(names);
}

Path OutputDirectory::set_studies_aside() const {
  std::vector<Path> names(study_results.begin(), study_results.end());
  for (const Path& snapshot : entries_of(path_ / "solution"))
    for (const Path list : study_results)
      if (list.extension() == ".pvd" &&
          starts_with(snapshot.filename().string(), list.stem().string() + "-"))
        names.push_back("solution" / snapshot.filename());
  return set_aside(names);
}

Path OutputDirectory::set_aside(const std::vector<Path>& names) const {
  Path previous;
  for (const Path& name : names) {
    if (!is_taken(path_ / name))
      continue;
    if (previous.empty())
      for (unsigned n = 1; previous.empty() || is_taken(previous); ++n)
        previous = path_ / ("previous-" + std::to_string(n));
    make_directories((previous / name).parent_path());
    rename_path(path_ / name, previous / name);
  }
  return previous;
}

}  // namespace morphofem
