#pragma once

#include <optional>

#include "checkpoint/stored_checkpoint.h"
#include "equations/history.h"
#include "mesh/cells.h"

namespace morphofem {

/// The numbered checkpoints in one folder. All calls are collective.
class CheckpointStore {
 public:
  CheckpointStore(Path folder, Communicator communicator)
      : folder_(std::move(folder)), communicator_(std::move(communicator)) {}

  /// Puts a new checkpoint on the disk, and only then drops all others but the last whole one.
  void save(Manifest manifest, const Cells& cells, const Space& space, const History& history);

  /// The newest whole checkpoint, if there is any checkpoint. `damaged` gets a message for each
  /// that was passed over. Throws an InputError if all are damaged. An error in reading is no
  /// damage, and may pass: it is a RunError.
  std::optional<StoredCheckpoint> load(std::vector<std::string>& damaged);

  /// The newest manifest that can be read, without a look at the cells.
  std::optional<Manifest> peek() const;

 private:
  /// The newest first. Not collective.
  std::vector<std::string> list() const;

  Path folder_;
  Communicator communicator_;
  std::string last_whole_;
};

}  // namespace morphofem
