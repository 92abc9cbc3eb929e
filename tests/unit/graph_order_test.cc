#include "mesh/graph_order.h"

#include <deal.II/lac/sparsity_tools.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace morphofem {
namespace {

TEST(CompactOrder, CutsAtMostTwiceTheEdgesOfDealiis) {
  // Two squares, shuffled, whose cells are neighbours if they share a corner.
  constexpr std::size_t side = 48, n = 2 * side * side;
  std::vector<std::uint32_t> places(n), names(n);
  std::iota(places.begin(), places.end(), 0);
  std::shuffle(places.begin(), places.end(), std::mt19937(1));
  for (std::uint32_t name = 0; name < n; ++name)
    names[places[name]] = name;
  Adjacency graph;
  dealii::DynamicSparsityPattern pattern(n);
  for (std::size_t name = 0; name < n; ++name) {
    const std::size_t x = places[name] % side, y = places[name] / side % side;
    for (std::size_t j = y - (y > 0); j < std::min(y + 2, side); ++j)
      for (std::size_t i = x - (x > 0); i < std::min(x + 2, side); ++i) {
        graph.neighbours.push_back(names[places[name] + (j - y) * side + i - x]);
        pattern.add(name, graph.neighbours.back());
      }
    graph.starts.push_back(graph.neighbours.size());
  }
  const std::vector<std::uint32_t> order = compact_order(graph);
  std::vector<dealii::types::global_dof_index> ours(n, n), theirs(n);
  for (std::size_t k = 0; k < n; ++k)
    ours[order.at(k)] = k;
  ASSERT_EQ(std::count(ours.begin(), ours.end(), n), 0);
  dealii::SparsityTools::reorder_hierarchical(pattern, theirs);
  for (const std::size_t n_parts : {4, 7, 18, 64}) {
    const auto cut = [&](const auto& positions) {
      double count = 0;
      for (std::size_t node = 0; node < n; ++node)
        for (std::size_t k = graph.starts[node]; k < graph.starts[node + 1]; ++k)
          count += positions[node] * n_parts / n < positions[graph.neighbours[k]] * n_parts / n;
      return count;
    };
    EXPECT_LT(cut(ours), 2 * cut(theirs)) << n_parts;
  }
}

}  // namespace
}  // namespace morphofem
