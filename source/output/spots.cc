#include "output/spots.h"

#include <cmath>
#include <numeric>

namespace morphofem {
namespace {

/// This rank's nodes above a threshold, joined into regions by union-find.
class Patches {
 public:
  Patches(unsigned dim, const Space& space, const Vector& u, double threshold)
      : is_inside(space.size), parents_(space.size) {
    std::iota(parents_.begin(), parents_.end(), 0);
    for (std::size_t i = 0; i < space.n_free; ++i)
      is_inside[i] = u[i] > threshold;
    // A hanging or periodic node counts only through a near master, which every rank sees alike.
    for (const Space::Term& term : space.constraints)
      if (term.weight > 0.2 && u[term.constrained] > threshold && is_inside[term.master]) {
        is_inside[term.constrained] = true;
        join(term.constrained, term.master);
      }
    join_neighbours(dim, space);
  }

  std::uint32_t root(std::uint32_t node) {
    while (parents_[node] != node)
      node = parents_[node] = parents_[parents_[node]];
    return node;
  }

  std::vector<std::uint8_t> is_inside;

 private:
  void join(std::uint32_t a, std::uint32_t b) {
    const std::uint32_t root_of_b = root(b);
    parents_[root(a)] = root_of_b;
  }

  /// Joins the corners of each of a cell's degree^dim pieces.
  void join_neighbours(unsigned dim, const Space& space) {
    const unsigned p = space.degree, n_corners = 1U << dim;
    std::vector<unsigned> corners(integer_power(p, dim) * n_corners);
    for (unsigned k = 0; k < corners.size(); ++k)
      for (unsigned d = 0; d < dim; ++d)
        corners[k] +=
            (k / n_corners / integer_power(p, d) % p + (k >> d & 1)) * integer_power(p + 1, d);
    std::vector<std::uint32_t> nodes(space.nodes.per_cell);
    for (std::size_t cell = 0; cell < space.nodes.n_cells; ++cell) {
      std::size_t n_inside = 0;
      for (unsigned k = 0; k < nodes.size(); ++k)
        n_inside += is_inside[nodes[k] = space.nodes(cell, k)];
      for (unsigned k = 1; k < nodes.size() && n_inside == nodes.size(); ++k)
        join(nodes[k], nodes[0]);
      for (std::size_t first = 0; first < corners.size() && n_inside % nodes.size() != 0;
           first += n_corners) {
        std::optional<std::uint32_t> last;
        for (unsigned k = 0; k < n_corners; ++k)
          if (const std::uint32_t node = nodes[corners[first + k]]; is_inside[node]) {
            join(node, last.value_or(node));
            last = node;
          }
      }
    }
  }

  std::vector<std::uint32_t> parents_;
};

}  // namespace

SpotCount count_spots(Mesh& mesh, const Vector& values, std::optional<double> threshold,
                      const std::vector<std::uint32_t>& absent_nodes) {
  const Communicator& communicator = mesh.communicator();
  const Space& space = mesh.space();
  Vector u = values;
  for (const std::uint32_t index : absent_nodes)
    u[index] = std::nan("");
  space.exchange.update_ghosts(u.data());
  if (!threshold) {
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (std::size_t i = 0; i < space.n_owned; ++i) {
      low = std::min(low, u[i]);
      high = std::max(high, u[i]);
    }
    low = communicator.min(low);
    high = communicator.max(high);
    threshold = (low + high) / 2;
    if (high - low <= 1e-3 * std::max(-low, high))
      return {0, *threshold};
  }
  Patches patches(mesh.domain().dim, space, u, *threshold);

  // Each node takes the least number of any node in its region, across all ranks.
  const auto first = static_cast<double>(communicator.sum_over_lower_ranks(space.n_owned));
  Vector labels(space.size, HUGE_VAL), least;
  std::iota(labels.data(), labels.data() + space.n_owned, first);
  for (bool changed = true; changed;
       changed = communicator.size() > 1 && communicator.any(changed)) {
    space.exchange.min_to_owners(labels.data());
    space.exchange.update_ghosts(labels.data());
    least.assign(space.size, HUGE_VAL);
    for (std::uint32_t i = 0; i < space.n_free; ++i)
      least[patches.root(i)] = std::min(least[patches.root(i)], labels[i]);
    changed = false;
    for (std::uint32_t i = 0; i < space.n_free; ++i) {
      changed = changed || least[patches.root(i)] < labels[i];
      labels[i] = least[patches.root(i)];
    }
  }
  double count = 0;
  for (std::uint32_t i = 0; i < space.n_owned; ++i)
    count += patches.is_inside[i] && labels[i] == first + i ? 1 : 0;
  return {static_cast<std::uint64_t>(communicator.sum(count)), *threshold};
}

}  // namespace morphofem
