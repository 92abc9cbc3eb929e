// deal.II orders the coarse cells for p4est by this function, and has no hook for another. Its own
// takes a time that grows as n^1.5, which is most of the set-up for a large mesh file. The order
// decides only which rank gets which cells. Where the linker keeps deal.II's, all works as well.
#include <deal.II/lac/sparsity_tools.h>
#include <dlfcn.h>

#include "mesh/graph_order.h"

namespace {

/// Up to this many cells deal.II's takes under a second, and cuts fewer faces.
constexpr unsigned few_cells = 100000;

}  // namespace

[[gnu::weak]] void dealii::SparsityTools::reorder_hierarchical(
    const DynamicSparsityPattern& sparsity,
    std::vector<DynamicSparsityPattern::size_type>& new_indices) {
  if (Dl_info own{}; sparsity.n_rows() <= few_cells &&
                     dladdr(reinterpret_cast<void*>(&reorder_hierarchical), &own) && own.dli_sname)
    if (void* original = dlsym(RTLD_NEXT, own.dli_sname))
      return reinterpret_cast<decltype(&reorder_hierarchical)>(original)(sparsity, new_indices);
  morphofem::Adjacency graph;
  for (DynamicSparsityPattern::size_type row = 0; row < sparsity.n_rows(); ++row) {
    for (DynamicSparsityPattern::size_type k = 0; k < sparsity.row_length(row); ++k)
      graph.neighbours.push_back(sparsity.column_number(row, k));
    graph.starts.push_back(graph.neighbours.size());
  }
  const std::vector<std::uint32_t> order = morphofem::compact_order(graph);
  for (std::uint32_t place = 0; place < order.size(); ++place)
    new_indices.at(order[place]) = place;
}
