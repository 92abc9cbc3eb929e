#pragma once

#include "mesh/cell_walk.h"

namespace morphofem {

/// How the zones of the coarse cells meet each other and the outer sides.
template <int dim, int spacedim>
struct ZoneLayout {
  using Walk = CellWalk<dim, spacedim>;

  /// Enough for each sample of the initial values to be another.
  static constexpr std::size_t samples_per_zone = 200;

  /// The domain must have its zoning.
  static void describe(const typename Walk::Triangulation& triangulation, ReferenceDomain& domain) {
    std::vector<std::vector<Point>> centres(domain.zoning.n_zones);
    for (const auto& cell : triangulation.cell_iterators_on_level(0)) {
      const unsigned zone = zone_of(cell, domain.zoning);
      centres[zone].push_back(to_point(cell->center()));
      for (const unsigned face : cell->face_indices())
        if (const auto across = zone_across(cell, face, domain.zoning); !across)
          domain.zones_of_sides[cell->face(face)->boundary_id()].insert(zone);
        else if (*across != zone)
          domain.interfaces.insert(Interface{zone, *across}.usual().side());
    }
    for (const std::vector<Point>& all : centres) {
      std::vector<Point>& samples = domain.zone_samples.emplace_back();
      // Steps of the golden ratio, so that any first few are spread out.
      for (std::size_t k = 0; k < std::min(all.size(), samples_per_zone); ++k)
        samples.push_back(all[static_cast<std::size_t>(
            std::fmod(0.5 + 0.6180339887498949 * static_cast<double>(k), 1) *
            static_cast<double>(all.size()))]);
    }
  }

  /// Gives the cells of a walk their zones and their faces on interfaces.
  static void add_to(Cells& cells, const Walk& walk, const Zoning& zoning) {
    for (std::uint32_t k = 0; k < walk.cells.size(); ++k) {
      const unsigned zone = cells.shapes.zones.emplace_back(zoning.of_cells[walk.keys[k].tree]);
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (const unsigned across = zone_across(walk.cells[k], face, zoning).value_or(zone);
            across != zone)
          cells.faces.interfaces.push_back({k, face, Interface{zone, across}.side()});
    }
  }

 private:
  static unsigned zone_of(typename Walk::Cell cell, const Zoning& zoning) {
    while (cell->level() > 0)
      cell = cell->parent();
    return zoning.of_cells.empty() ? 0 : zoning.of_cells[cell->index()];
  }

  static std::optional<unsigned> zone_across(const typename Walk::Cell& cell, unsigned face,
                                             const Zoning& zoning) {
    if (cell->at_boundary(face) && !cell->has_periodic_neighbor(face))
      return std::nullopt;
    return zone_of(cell->neighbor_or_periodic_neighbor(face), zoning);
  }
};

}  // namespace morphofem
