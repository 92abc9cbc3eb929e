#pragma once

#include <cstdint>
#include <vector>

#include "base/ghost_exchange.h"
#include "base/simd.h"
#include "element/basis.h"
#include "geometry/support.h"
#include "mesh/cell_key.h"

namespace morphofem {

/// The reference shapes of some cells, as polynomials X(xi), in batches.
struct CellShapes {
  unsigned dim = 0;
  unsigned spacedim = 0;
  unsigned degree = 1;
  std::size_t n_cells = 0;
  /// [batch][component][Lobatto node]. The last cell also fills the lanes past it.
  SimdArray nodes;
  /// Of each cell, or none if there is one zone.
  std::vector<std::uint32_t> zones = {};
  /// Where the cells stand for faces, those beyond them, or their own at an outer side.
  std::vector<std::uint32_t> zones_across = {};

  unsigned zone(std::size_t cell) const { return zones.empty() ? 0 : zones[cell]; }

  std::size_t n_batches() const { return batches_for(n_cells); }
  unsigned nodes_per_cell() const { return integer_power(degree + 1, dim); }
  const Simd* nodes_of(std::size_t batch, unsigned component) const {
    return &nodes[(batch * spacedim + component) * nodes_per_cell()];
  }

  void resize(std::size_t count);
  void set_node(std::size_t cell, unsigned node, const Point& point);
  Point node(std::size_t cell, unsigned node) const;
  Point position(std::size_t cell, const Point& xi) const;
  CellShapes subset(const std::vector<std::uint32_t>& cells) const;

  /// The longest diagonal, as in deal.II. A face of an interval counts as long as its cell.
  Simd diameter(std::size_t batch) const;
  Simd face_diameter(std::size_t batch, unsigned face) const;
};

/// Which faces meet, in terms of an array that has a value for each Gauss point of each face of
/// each cell. Its layout is [batch][face][point][lane], followed by the faces of other ranks.
struct Faces {
  enum class Kind : std::uint8_t { regular, boundary, fine, coarse };
  struct Boundary {
    std::uint32_t cell;
    std::uint32_t face;
    unsigned id;
  };
  /// The fine side of a face with hanging nodes.
  struct Hanging {
    std::uint32_t cell;
    std::uint32_t face;
    std::uint32_t subface;
    std::uint32_t coarse_slot;  ///< the first point of the coarse face, in its own numbering
  };

  unsigned per_cell = 0;
  unsigned n_points = 0;  ///< of one face
  std::size_t n_slots = 0;
  std::vector<Kind> kinds;  ///< [cell][face]
  /// For each own slot the one across a regular face, else itself.
  std::vector<std::uint32_t> partners;
  std::vector<Boundary> boundary;
  std::vector<Boundary> interfaces;  ///< from both sides
  std::vector<Hanging> hanging;
  /// For each hanging face the coarse face's slots, turned to the fine side's orientation.
  std::vector<std::uint32_t> coarse_points;
  GhostExchange exchange;

  std::uint32_t slot(std::size_t cell, unsigned face, unsigned point) const {
    return slot_of(cell, face * n_points + point, std::size_t{per_cell} * n_points);
  }
};

/// This rank's cells, in key order.
struct Cells {
  CellShapes shapes;
  std::vector<CellKey> keys;
  Faces faces;
  std::uint64_t n_global = 0;

  std::size_t size() const { return keys.size(); }
  /// Of a support that has cells.
  std::vector<std::uint32_t> cells_of(const Support& support) const;
  std::vector<Faces::Boundary> faces_of(const Support& support) const;
};

/// The same amount of data for each of some cells, in any order.
struct CellRecords {
  std::size_t length = 0;
  std::vector<CellKey> keys;
  std::vector<double> values;

  double* operator[](std::size_t record) { return &values[record * length]; }
  const double* operator[](std::size_t record) const { return &values[record * length]; }
};

}  // namespace morphofem
