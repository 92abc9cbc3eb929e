#include "mesh/graph_order.h"

#include <algorithm>
#include <numeric>

namespace morphofem {
namespace {

/// Enough for thousands of ranks.
constexpr unsigned most_bisections = 12;

}  // namespace

std::vector<std::uint32_t> compact_order(const Adjacency& graph) {
  const std::size_t n = graph.starts.size() - 1;
  std::vector<std::uint32_t> order(n), queue;
  std::iota(order.begin(), order.end(), 0);
  std::vector<char> is_waiting(n);
  // Sorts a run by the distance from its first node, or else towards its last.
  const auto search = [&](std::size_t first, std::size_t end, bool from_first) {
    for (std::size_t k = first; k < end; ++k)
      is_waiting[order[k]] = 1;
    queue.clear();
    const auto visit = [&](std::uint32_t node) {
      if (is_waiting[node])
        queue.push_back(node);
      is_waiting[node] = 0;
    };
    for (std::size_t seed = first, next = 0; seed < end; ++seed)
      for (visit(order[from_first ? seed : first + end - 1 - seed]); next < queue.size(); ++next)
        for (std::size_t k = graph.starts[queue[next]]; k < graph.starts[queue[next] + 1]; ++k)
          visit(graph.neighbours[k]);
    if (!from_first)
      std::reverse(queue.begin(), queue.end());
    std::copy(queue.begin(), queue.end(), order.data() + first);
  };
  // This leaves a remote node last. After that, two halves start from where they were cut.
  search(0, n, true);
  for (unsigned depth = 0; depth < most_bisections && n >> depth > 2; ++depth)
    for (std::size_t part = 0; part >> depth == 0; ++part)
      search(n * part >> depth, n * (part + 1) >> depth, part % 2 == 1);
  return order;
}

}  // namespace morphofem
