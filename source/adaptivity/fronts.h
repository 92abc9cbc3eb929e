#pragma once

#include "adaptivity/value_control.h"

namespace morphofem {

/// Looks after fronts that invade an unstable state. Their speed is set far ahead of them, by
/// values that no tolerance sees. So wherever a trace can grow, the cells must resolve its decay in
/// space, and the steps its growth. All calls are collective.
class Fronts {
 public:
  Fronts(const Geometry& geometry, const ValueControl& values, const MeshSettings& settings);

  /// `cutoffs` are, for each species that may grow from a trace, the share of its size that counts
  /// as nothing, and 0 for the others.
  void measure(const std::vector<double>& cutoffs, double span, Demands& demands);

  /// Whether the species is nearly 0, or all but at rest on an unstable state, in some cell.
  bool has_quiet_part(unsigned species) const { return quiet_[species] > 0; }
  /// Whether errors in those parts may grow.
  bool has_unstable_part() const { return has_unstable_part_; }
  /// The fastest growth of a trace that is too faint for the control of the steps, and its species.
  double growth_rate() const { return growth_rate_; }
  unsigned fastest_species() const { return fastest_species_; }
  /// Where that is, if on this rank.
  std::optional<std::size_t> fastest_cell() const { return fastest_cell_; }
  /// The first of this rank's cells that is far too long for the leading edge in it.
  const std::optional<std::pair<std::size_t, unsigned>>& unresolved() const { return unresolved_; }

 private:
  /// The species of one cell that are small deviations from a state that may be unstable.
  struct Traces {
    std::vector<unsigned> species;
    bool is_present = false;
    bool is_faint = true;
    double roughness = 0;  ///< the highest mode over the amplitude
  };

  /// What the traces ask of each cell.
  struct Needs {
    explicit Needs(std::size_t n_cells)
        : is_needed(n_cells), is_long(n_cells), has_long_parent(n_cells), blamed(n_cells) {}

    std::vector<char> is_needed, is_long, has_long_parent;
    std::vector<unsigned> blamed;
    bool is_unstable = false;
    bool has_edge = false;
  };

  void find_traces(const ValueControl::Part& part, std::size_t k,
                   const std::vector<double>& cutoffs, Traces& traces);
  bool grows(const CellRates& rates, std::size_t k, const Traces& traces, double decay,
             double wavenumber, unsigned level);
  void find_needs(const ValueControl::Part& part, const std::vector<double>& cutoffs, double span,
                  Needs& needs, Demands& demands);
  void spread(std::vector<char>& is_marked) const;

  const Geometry& geometry_;
  const Model& model_;
  const ValueControl& values_;
  const MeshSettings& settings_;
  /// Those whose kinetics depend on no other, so that any of their states can be judged alone.
  std::vector<bool> is_alone_;
  std::vector<double> matrix_;

  std::vector<double> quiet_;
  bool has_unstable_part_ = false;
  double growth_rate_ = 0;
  unsigned fastest_species_ = 0;
  std::optional<std::size_t> fastest_cell_;
  std::optional<std::pair<std::size_t, unsigned>> unresolved_;
};

}  // namespace morphofem
