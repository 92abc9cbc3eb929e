#pragma once

#include <fstream>

#include "base/communicator.h"
#include "base/file.h"
#include "checkpoint/manifest.h"
#include "mesh/cell_key.h"

namespace morphofem {

/// The file that the rank `part` wrote into a checkpoint's folder.
Path part_path(const Path& folder, std::size_t part);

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
  const std::vector<CellKey>& keys_of(std::size_t part) const;
  bool read(std::size_t part, std::uint64_t offset, void* bytes, std::size_t count) const;

  Path folder_;
  Manifest manifest_;
  std::vector<Part> parts_;
  mutable std::vector<double> record_;
  mutable std::ifstream file_;
  mutable std::size_t open_part_ = 0;
  mutable std::uint64_t position_ = 0;
};

}  // namespace morphofem
