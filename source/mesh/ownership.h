#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "base/ghost_exchange.h"

namespace morphofem {

using GlobalIndex = std::uint64_t;

/// Indices dealt out to the ranks in consecutive ranges. All calls that take several are
/// collective.
class Ownership {
 public:
  using Messages = std::map<unsigned, std::vector<double>>;
  /// Appends the places in a flat array of what belongs to an index.
  using Positions = std::function<void(GlobalIndex, std::vector<std::uint32_t>&)>;

  Ownership(const Communicator& communicator, GlobalIndex n_owned);

  GlobalIndex first() const { return first_; }
  GlobalIndex size() const { return size_; }
  bool owns(GlobalIndex index) const { return index - first_ < size_; }
  const Communicator& communicator() const { return communicator_; }

  Messages by_owner(const std::vector<GlobalIndex>& indices) const;
  /// Sends each message to its rank, and returns those received, by sender.
  Messages deliver(const Messages& messages) const;
  GhostExchange make_exchange(const std::vector<GlobalIndex>& ghosts,
                              const Positions& positions) const;

 private:
  Communicator communicator_;
  std::vector<GlobalIndex> ends_;
  GlobalIndex first_ = 0;
  GlobalIndex size_;
};

}  // namespace morphofem
