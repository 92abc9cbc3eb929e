#include "adaptivity/cell_marks.h"

#include <numeric>

#include "base/point.h"

namespace morphofem {
namespace {

/// Not 0 for the unknowns that act on these nodes of the marked cells.
Vector mark_nodes(const Space& space, const CellMarks& is_marked,
                  const std::vector<unsigned>& nodes) {
  Vector marks(space.size);
  for (std::size_t cell = 0; cell < is_marked.size(); ++cell)
    for (unsigned k = 0; k < nodes.size() && is_marked[cell]; ++k)
      marks[space.nodes(cell, nodes[k])] = 1;
  space.condense_diagonal(marks);
  return marks;
}

}  // namespace

void spread(const Space& space, unsigned dim, unsigned n_layers, CellMarks& is_marked) {
  std::vector<unsigned> corners(1U << dim);
  for (unsigned k = 0; k < corners.size(); ++k)
    for (unsigned d = 0; d < dim; ++d)
      corners[k] += (k >> d & 1) * space.degree * integer_power(space.degree + 1, d);
  for (unsigned layer = 0; layer < n_layers; ++layer) {
    Vector marks = mark_nodes(space, is_marked, corners);
    space.complete(marks);
    for (std::size_t cell = 0; cell < is_marked.size(); ++cell)
      for (const unsigned corner : corners)
        is_marked[cell] = is_marked[cell] || marks[space.nodes(cell, corner)] != 0;
  }
}

std::vector<char> nodes_of(const Space& space, const CellMarks& is_marked) {
  std::vector<unsigned> all(space.nodes.per_cell);
  std::iota(all.begin(), all.end(), 0);
  const Vector marks = mark_nodes(space, is_marked, all);
  std::vector<char> result(space.n_owned);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = marks[i] != 0;
  return result;
}

}  // namespace morphofem
