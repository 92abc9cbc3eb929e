#pragma once

#include <memory>

#include "base/communicator.h"
#include "base/file.h"
#include "checkpoint/manifest.h"
#include "mesh/cell_key.h"

namespace morphofem {

/// The file that the rank `part` wrote into a checkpoint's folder.
Path part_path(const Path& folder, std::size_t part);

/// Empty if the folder has no manifest.
std::string read_manifest_text(const Path& folder);

/// A checkpoint on the disk. Each rank reads only the parts and records that it asks about.
class StoredCheckpoint {
 public:
  /// Checks every byte, and throws a Damage on all ranks if one is wrong. Collective.
  StoredCheckpoint(Path folder, const Communicator& communicator);

  const Manifest& manifest() const { return manifest_; }
  /// Never throws, since it is asked between collective calls. A failed read shows in record().
  bool has_descendant(const CellKey& key, unsigned dim) const;
  /// Null if the cell is not stored. Valid until the next call.
  const double* record(const CellKey& key) const;

 private:
  struct Part {
    std::size_t n_cells;
    CellKey first;
    CellKey last;
    mutable std::vector<CellKey> keys;
  };

  void verify(std::size_t part, std::uint32_t expected_checksum);
  void share_key_ranges(const Communicator& communicator);
  void share_tree_ranges(const Communicator& communicator);
  /// The first part that has cells of a tree, and the one past the last.
  std::pair<std::size_t, std::size_t> parts_of(std::uint32_t tree) const;
  const std::vector<CellKey>& keys_of(std::size_t part) const;
  bool read(std::size_t part, std::uint64_t offset, void* bytes, std::size_t count) const;

  Path folder_;
  Manifest manifest_;
  std::vector<Part> parts_;
  /// For each tree, minus its first part and then its last. p4est has its own order of the trees,
  /// so the parts' ranges of keys overlap, and alone would have each rank read nearly all parts.
  std::vector<double> tree_ranges_;
  mutable std::vector<double> record_;
  mutable std::unique_ptr<InputFile> file_;
  mutable std::size_t open_part_ = 0;
  mutable std::string read_failure_;
};

}  // namespace morphofem
