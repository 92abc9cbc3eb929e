#pragma once

#include "adaptivity/cell_rates.h"
#include "adaptivity/mesh_settings.h"
#include "adaptivity/spectrum.h"
#include "equations/geometry.h"
#include "stepping/opening.h"
#include "stepping/scales.h"

namespace morphofem {

/// How large a species is, and how fast it changes relative to its variation.
struct SpeciesScale {
  Interval range;
  double variation;
  double pace;
};

/// The numbers from which the policies of a survey decide: how fast each term acts in each cell,
/// and how smooth each species is there.
class CellSurvey {
 public:
  /// A point set that has species.
  struct Part {
    unsigned support;
    CellRates rates;
    Spectrum spectrum;
    // [species][cell or face]
    std::vector<std::vector<CellSpectrum>> spectra;
    /// Along each direction, over the species' variation.
    std::vector<std::vector<std::array<double, 3>>> errors;

    double error(unsigned species, std::size_t k) const {
      return *std::max_element(errors[species][k].begin(), errors[species][k].end());
    }
  };

  CellSurvey(const Geometry& geometry, const Properties& properties, const MeshSettings& settings);

  void bind();
  /// Collective.
  void measure(const TimeLevel& level, const Moment& now, std::vector<SpeciesScale> found);

  std::vector<const CellRates*> rates() const;
  /// The equation makes no feature narrower than the distance that the species diffuses in this
  /// time.
  double layer_time(unsigned species) const;
  /// The cell's length over the longest that would resolve the narrowest such feature.
  double relative_size(const CellRates& rates, unsigned species, unsigned a, std::size_t k) const {
    return relative_sizes(rates, species, a, k / lanes)[k % lanes];
  }
  Simd relative_sizes(const CellRates& rates, unsigned species, unsigned a,
                      std::size_t batch) const;
  /// Whether a cell is as fine as a jump needs, and the species diffuses less than a node's
  /// distance there in the whole run.
  bool keeps_jumps(const CellRates& rates, unsigned species, std::size_t k, unsigned level) const;
  /// For each cell the largest estimated error of a species, over its variation.
  std::vector<double> cell_errors() const;

  const Geometry& geometry;
  const Properties& properties;
  const MeshSettings& settings;
  std::vector<Part> parts;
  /// Of each cell. Where the mesh slides, that at which an even mesh has cells of its size.
  std::vector<unsigned> levels;
  Moment moment{};
  std::vector<SpeciesScale> scales;

 private:
  void find_reaction_rates();
  void find_levels();

  double longest_cell_;
  std::vector<double> reaction_rates_;
};

}  // namespace morphofem
