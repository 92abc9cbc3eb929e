#include "accuracy/field_difference.h"

#include <morphofem/exceptions.h>

#include <cmath>

#include "accuracy/stored_box.h"
#include "checkpoint/stored_grid.h"
#include "equations/transfer.h"

namespace morphofem {
namespace {

class CellComparison {
 public:
  CellComparison(const WeakForm& form, Mesh& mesh, const StoredCheckpoint& stored)
      : largest(form.n_fields()),
        form_(form),
        stored_(stored),
        dim_(mesh.domain().dim),
        n_(mesh.degree() + 1),
        n_nodes_(integer_power(n_, dim_)) {
    for (unsigned child = 0; child < 1U << dim_; ++child)
      to_child_.push_back(child_interpolation(dim_, mesh.degree(), child));
  }

  /// `own` has the cell's values, [field][node]. Only the fields of `support` count.
  void compare(const CellKey& key, unsigned face, const Vector& own) {
    if (!stored_.has_descendant(key, dim_))
      return note(face, own, stored_values(key));
    for (unsigned child = 0; child < 1U << dim_; ++child)
      if (face == whole_cell || (child >> face / 2 & 1) == face % 2)
        compare(key.child(child, dim_), face, on_child(own, child));
  }

  unsigned support = 0;
  std::vector<double> largest;

 private:
  Vector on_child(const Vector& values, unsigned child) {
    Vector result(values.size());
    for (std::size_t first = 0; first < values.size(); first += n_nodes_)
      to_child_[child].apply(&values[first], &result[first]);
    return result;
  }

  Vector stored_values(const CellKey& key) {
    if (const double* record = stored_.record(key))
      return {record, record + largest.size() * n_nodes_};
    if (key.level == 0)
      throw RunError("the stored fields of the run before do not fit this mesh");
    return on_child(stored_values(key.parent(dim_)), key.child_index(dim_));
  }

  void note(unsigned face, const Vector& own, const Vector& other) {
    const bool is_whole = face == whole_cell;
    for (std::size_t field = 0; field < largest.size(); ++field)
      if (form_.fields[field].support == support)
        for (unsigned k = 0; k < (is_whole ? n_nodes_ : n_nodes_ / n_); ++k) {
          const std::size_t i = field * n_nodes_ + (is_whole ? k : face_to_cell_node(n_, face, k));
          largest[field] = std::max(largest[field], std::abs(own[i] - other[i]));
        }
  }

  const WeakForm& form_;
  const StoredCheckpoint& stored_;
  unsigned dim_;
  unsigned n_;
  unsigned n_nodes_;
  std::vector<TensorProduct<double>> to_child_;
};

/// A grid counts as finer where its cells are shorter by this factor.
constexpr double least_shortening = 1.3;

bool is_nested(Mesh& mesh, const StoredCheckpoint& stored) {
  return !mesh.space().grid && !grid_of(stored.manifest());
}

/// At this rank's nodes.
std::vector<double> differences_in_box(Mesh& mesh, const TimeLevel& level,
                                       const StoredCheckpoint& stored) {
  const CellShapes& shapes = mesh.cells().shapes;
  const NodeIndices& nodes = mesh.space().nodes;
  const TensorPoints support = cell_grid(shapes.dim, lobatto_nodes(mesh.degree()));
  StoredBox box(stored, mesh.domain(), mesh.degree(), level.values.size());
  std::vector<double> largest(level.values.size());
  for (std::size_t cell = 0; cell < shapes.n_cells; ++cell) {
    const Point lower = shapes.node(cell, 0),
                upper = shapes.node(cell, shapes.nodes_per_cell() - 1);
    for (unsigned node = 0; node < nodes.per_cell; ++node) {
      Point point = point_of(support, node);
      for (unsigned a = 0; a < shapes.dim; ++a)
        point[a] = lower[a] + point[a] * (upper[a] - lower[a]);
      const std::vector<double> other = box.values_at(point);
      for (std::size_t field = 0; field < largest.size(); ++field)
        largest[field] = std::max(largest[field],
                                  std::abs(level.values[field][nodes(cell, node)] - other[field]));
    }
  }
  return largest;
}

/// The stored cells that are kept or merged, and those that are refined.
std::array<double, 2> count_in_box(Mesh& mesh, const StoredCheckpoint& stored) {
  const CellShapes& shapes = mesh.cells().shapes;
  StoredBox box(stored, mesh.domain(), mesh.degree(), 1);
  std::array<double, 2> counts{};
  for (std::size_t cell = 0; cell < shapes.n_cells; ++cell) {
    const Point lower = shapes.node(cell, 0),
                upper = shapes.node(cell, shapes.nodes_per_cell() - 1);
    const auto& [first, last] = box.cell_at(0.5 * (lower + upper)).corners;
    double share = 1, least = HUGE_VAL;
    for (unsigned a = 0; a < shapes.dim; ++a) {
      const double ratio = (upper[a] - lower[a]) / (last[a] - first[a]);
      share *= ratio;
      least = std::min(least, ratio);
    }
    counts[least * least_shortening < 1] += share;
  }
  return counts;
}

}  // namespace

std::vector<double> largest_differences(const WeakForm& form, Mesh& mesh, const TimeLevel& level,
                                        const StoredCheckpoint& stored) {
  const Cells& cells = mesh.cells();
  const NodeIndices& nodes = mesh.space().nodes;
  CellComparison comparison(form, mesh, stored);
  const auto compare = [&](std::size_t cell, unsigned face) {
    Vector own;
    for (const Vector& u : level.values)
      for (unsigned node = 0; node < nodes.per_cell; ++node)
        own.push_back(u[nodes(cell, node)]);
    comparison.compare(cells.keys[cell], face, own);
  };
  mesh.communicator().collectively([&] {
    if (!is_nested(mesh, stored)) {
      comparison.largest = differences_in_box(mesh, level, stored);
      return;
    }
    std::set<unsigned> supports;
    for (const Unknown& field : form.fields)
      supports.insert(field.support);
    for (const unsigned index : supports) {
      const Support& support = form.supports[comparison.support = index];
      for (const std::uint32_t cell :
           support.has_faces() ? std::vector<std::uint32_t>() : cells.cells_of(support))
        compare(cell, whole_cell);
      for (const Faces::Boundary& side : cells.faces_of(support))
        compare(side.cell, side.face);
    }
  });
  mesh.communicator().max(comparison.largest);
  return comparison.largest;
}

double unrefined_share(Mesh& mesh, const StoredCheckpoint& stored) {
  const unsigned dim = mesh.domain().dim;
  const double family = 1U << dim;
  // Stored cells that are kept or merged, and those that are refined.
  std::array<double, 2> counts{};
  mesh.communicator().collectively([&] {
    if (!is_nested(mesh, stored)) {
      counts = count_in_box(mesh, stored);
      return;
    }
    for (CellKey key : mesh.cells().keys) {
      if (stored.has_descendant(key, dim)) {
        counts[0] += family;
        continue;
      }
      double share = 1;
      for (; key.level > 0 && !stored.record(key); key = key.parent(dim))
        share /= family;
      counts[share < 1] += share;
    }
  });
  mesh.communicator().sum(counts.data(), counts.size());
  return counts[0] / (counts[0] + counts[1]);
}

}  // namespace morphofem
