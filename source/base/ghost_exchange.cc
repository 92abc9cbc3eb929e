#include "base/ghost_exchange.h"

#include <algorithm>

namespace morphofem {

GhostExchange::GhostExchange(const Communicator& communicator, std::vector<Link> owned,
                             std::vector<Link> ghosts)
    : communicator_(communicator.handle()),
      traffic_(&communicator.traffic()),
      owned_(std::move(owned)),
      ghosts_(std::move(ghosts)),
      requests_(owned_.size() + ghosts_.size()) {
  std::size_t size = 0;
  for (const auto* links : {&owned_, &ghosts_})
    for (const Link& link : *links)
      size += link.positions.size();
  buffer_.resize(size);
}

template <typename Combine>
void GhostExchange::exchange(const std::vector<Link>& from, const std::vector<Link>& to,
                             double* values, Combine combine) const {
  if (requests_.empty())
    return;
  constexpr int tag = 7301;
  double* cursor = buffer_.data();
  MPI_Request* request = requests_.data();
  for (const Link& link : to) {
    const auto count = static_cast<int>(link.positions.size());
    MPI_Irecv(cursor, count, MPI_DOUBLE, link.rank, tag, communicator_, request++);
    cursor += count;
  }
  for (const Link& link : from) {
    const auto count = static_cast<int>(link.positions.size());
    for (int i = 0; i < count; ++i)
      cursor[i] = values[link.positions[i]];
    MPI_Isend(cursor, count, MPI_DOUBLE, link.rank, tag, communicator_, request++);
    cursor += count;
    traffic_->bytes_sent += count * sizeof(double);
  }
  ++traffic_->exchanges;
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  cursor = buffer_.data();
  for (const Link& link : to)
    for (const std::uint32_t position : link.positions)
      values[position] = combine(values[position], *cursor++);
}

void GhostExchange::update_ghosts(double* values) const {
  exchange(owned_, ghosts_, values, [](double, double received) { return received; });
}

void GhostExchange::add_to_owners(double* values) const {
  exchange(ghosts_, owned_, values, [](double own, double received) { return own + received; });
}

void GhostExchange::min_to_owners(double* values) const {
  exchange(ghosts_, owned_, values,
           [](double own, double received) { return std::min(own, received); });
}

}  // namespace morphofem
