#pragma once

#include <cstdint>
#include <vector>

#include "base/communicator.h"

namespace morphofem {

/// Keeps entries of a flat array in step with their owners on other ranks.
class GhostExchange {
 public:
  struct Link {
    int rank;
    std::vector<std::uint32_t> positions;
  };

  GhostExchange() = default;
  /// `owned` lists what each other rank reads here, `ghosts` where its own entries are copied to.
  GhostExchange(const Communicator& communicator, std::vector<Link> owned,
                std::vector<Link> ghosts);

  void update_ghosts(double* values) const;
  void add_to_owners(double* values) const;
  void min_to_owners(double* values) const;

 private:
  template <typename Combine>
  void exchange(const std::vector<Link>& from, const std::vector<Link>& to, double* values,
                Combine combine) const;

  MPI_Comm communicator_ = MPI_COMM_NULL;
  Traffic* traffic_ = nullptr;
  std::vector<Link> owned_;
  std::vector<Link> ghosts_;
  mutable std::vector<double> buffer_;
  mutable std::vector<MPI_Request> requests_;
};

}  // namespace morphofem
