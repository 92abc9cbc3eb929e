#pragma once

#include <vector>

namespace morphofem {

/// The nodes of a directed graph to which one or more edges lead from `start`.
template <typename HasEdge>
std::vector<bool> reached_from(unsigned start, unsigned n_nodes, const HasEdge& has_edge) {
  std::vector<bool> is_reached(n_nodes);
  for (std::vector<unsigned> open = {start}; !open.empty();) {
    const unsigned from = open.back();
    open.pop_back();
    for (unsigned to = 0; to < n_nodes; ++to)
      if (!is_reached[to] && has_edge(from, to)) {
        is_reached[to] = true;
        open.push_back(to);
      }
  }
  return is_reached;
}

/// A node and all that lie on a cycle with it, in ascending order.
template <typename HasEdge>
std::vector<unsigned> cycle_through(unsigned node, unsigned n_nodes, const HasEdge& has_edge) {
  const std::vector<bool> after = reached_from(node, n_nodes, has_edge);
  const std::vector<bool> before =
      reached_from(node, n_nodes, [&](unsigned from, unsigned to) { return has_edge(to, from); });
  std::vector<unsigned> cycle;
  for (unsigned other = 0; other < n_nodes; ++other)
    if (other == node || (after[other] && before[other]))
      cycle.push_back(other);
  return cycle;
}

}  // namespace morphofem
