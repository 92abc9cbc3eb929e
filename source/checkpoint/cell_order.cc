#include "checkpoint/cell_order.h"

#include "base/hash.h"

namespace morphofem {

double order_signature(const Mesh& mesh) {
  const Cells& cells = mesh.cells();
  const ReferenceDomain& domain = mesh.domain();
  const unsigned n = cells.shapes.degree + 1;
  double sum = 0;
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (unsigned corner = 0; corner < 1U << domain.dim; ++corner) {
      unsigned node = 0;
      for (unsigned d = 0; d < domain.dim; ++d)
        node += (corner >> d & 1) * (n - 1) * integer_power(n, d);
      const Point point = cells.shapes.node(cell, node);
      for (unsigned d = 0; d < domain.spacedim; ++d)
        sum += signed_unit(mix(mix(mix(0, cells.keys[cell].tree), corner), d)) *
               (point[d] - domain.lower[d]) / domain.extent();
    }
  return mesh.communicator().sum(sum);
}

}  // namespace morphofem
