#include "mesh/ownership.h"

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <numeric>

namespace morphofem {

Ownership::Ownership(const Communicator& communicator, GlobalIndex n_owned)
    : communicator_(communicator), ends_(communicator.size(), n_owned), size_(n_owned) {
  if (communicator.size() > 1)
    MPI_Allgather(&n_owned, 1, MPI_UINT64_T, ends_.data(), 1, MPI_UINT64_T, communicator.handle());
  std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
  first_ = ends_[communicator.rank()] - n_owned;
}

Ownership::Messages Ownership::by_owner(const std::vector<GlobalIndex>& indices) const {
  Messages messages;
  for (const GlobalIndex index : indices)
    messages[std::upper_bound(ends_.begin(), ends_.end(), index) - ends_.begin()].push_back(
        static_cast<double>(index));
  return messages;
}

Ownership::Messages Ownership::deliver(const Messages& messages) const {
  if (communicator_.size() == 1)
    return messages;
  return dealii::Utilities::MPI::some_to_some(communicator_.handle(), messages);
}

GhostExchange Ownership::make_exchange(const std::vector<GlobalIndex>& ghosts,
                                       const Positions& positions) const {
  const auto links = [&](const Messages& messages) {
    std::vector<GhostExchange::Link> result;
    for (const auto& [rank, indices] : messages) {
      result.push_back({static_cast<int>(rank), {}});
      for (const double index : indices)
        positions(static_cast<GlobalIndex>(index), result.back().positions);
    }
    return result;
  };
  const Messages requests = by_owner(ghosts);
  return {communicator_, links(deliver(requests)), links(requests)};
}

}  // namespace morphofem
