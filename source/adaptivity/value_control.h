#pragma once

#include "adaptivity/cell_rates.h"
#include "adaptivity/demands.h"
#include "adaptivity/mesh_settings.h"
#include "adaptivity/spectrum.h"
#include "equations/geometry.h"

namespace morphofem {

/// The times against which a feature's size is judged.
struct Moment {
  double formula_time;
  double span;  ///< of the run
  double age;   ///< since the start or the last switch
  /// While the layers of a start or a switch are young: how old they will be when first seen.
  /// Otherwise 0.
  double opening;
};

/// How large a species is, and how fast it changes relative to its variation.
struct SpeciesScale {
  double size;
  double variation;
  double pace;
};

/// Bounds the error in the species' values, by their spectra. It asks for no cell that is finer
/// than anyone would notice; doc/method.md has the rules.
class ValueControl {
 public:
  /// A point set that has species.
  struct Part {
    CellRates rates;
    Spectrum spectrum;
    std::vector<std::vector<CellSpectrum>> spectra;  ///< [species][cell or face]
  };

  ValueControl(const Geometry& geometry, const MeshSettings& settings);

  void bind();
  /// Collective.
  void measure(const TimeLevel& level, const Moment& moment, std::vector<SpeciesScale> scales);
  /// For the level that measure() has seen.
  void add_demands(Demands& demands);

  /// Whether a cell of the bulk is short enough for the layer that a jump in the species will have
  /// become, after a `share` of the opening.
  bool holds_layer(unsigned species, std::size_t cell, double share) const;
  /// Whether the species moves less than a node's distance in the whole run, and the cell is as
  /// fine as a jump needs.
  bool is_at_rest(const CellRates& rates, unsigned species, std::size_t k, unsigned level) const;

  const CellRates& bulk_rates() const { return parts_[0].rates; }
  /// For each point set that has species.
  std::vector<const CellRates*> rates() const;
  const std::vector<Part>& parts() const { return parts_; }
  const SpeciesScale& scale(unsigned species) const { return scales_[species]; }
  /// For each cell the largest estimated error of a species, over its variation.
  const std::vector<double>& errors() const { return errors_; }

 private:
  bool is_controlled(unsigned species) const;
  void find_reaction_rates();
  double layer_time(unsigned species) const;
  double relative_size(const CellRates& rates, unsigned species, unsigned a, std::size_t k) const;
  void add_demands(const Part& part, unsigned species, Demands& demands);

  const Geometry& geometry_;
  const Model& model_;
  const MeshSettings& settings_;
  std::vector<Part> parts_;
  double longest_cell_;
  Moment moment_{};
  std::vector<SpeciesScale> scales_;
  std::vector<double> reaction_rates_;
  std::vector<double> errors_;
};

}  // namespace morphofem
