#include <deal.II/grid/grid_tools.h>

#include "import/readers.h"

namespace morphofem {
namespace {

template <int dim>
void order_cells(const std::vector<Point>& points, Elements& elements) {
  std::vector<dealii::CellData<dim>> cells(elements.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (elements[k].vertices.size() != 1U << dim)
      return;
    cells[k].vertices.assign(elements[k].vertices.begin(), elements[k].vertices.end());
  }
  if constexpr (dim == 3) {
    std::vector<dealii::Point<3>> vertices;
    vertices.reserve(points.size());
    for (const Point& point : points)
      vertices.emplace_back(point[0], point[1], point[2]);
    dealii::GridTools::invert_cells_with_negative_measure(vertices, cells);
  }
  dealii::GridTools::consistently_order_cells(cells);
  for (std::size_t k = 0; k < cells.size(); ++k)
    elements[k].vertices.assign(cells[k].vertices.begin(), cells[k].vertices.end());
}

}  // namespace

void order_like_grid_in(ElementList& elements) {
  try {
    if (elements.by_dimension[3].empty())
      order_cells<2>(elements.points, elements.by_dimension[2]);
    else
      order_cells<3>(elements.points, elements.by_dimension[3]);
  } catch (const dealii::ExceptionBase&) {
    // Then no checkpoint was made on this file, and its fingerprint will say so.
  }
}

}  // namespace morphofem
