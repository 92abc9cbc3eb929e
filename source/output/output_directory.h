#pragma once

#include "base/file.h"

namespace morphofem {

/// Makes the directory, and keeps other runs out of it for as long as this object lives.
class OutputDirectory {
 public:
  explicit OutputDirectory(Path path);
  OutputDirectory(const OutputDirectory&) = delete;
  OutputDirectory& operator=(const OutputDirectory&) = delete;
  ~OutputDirectory();

  /// Moves an earlier run's results to a new previous-N, and returns that. Empty if there are none.
  Path set_results_aside() const;

  /// Likewise for its steady states, modes and diagrams alone.
  Path set_studies_aside() const;

  /// Moves a run's results over those of another. After a kill, another call finishes the move.
  static void replace_results(const Path& to, const Path& from);

 private:
  /// The names are relative to the directory.
  Path set_aside(const std::vector<Path>& names) const;

  Path path_;
  int lock_;
};

}  // namespace morphofem
