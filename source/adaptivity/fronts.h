#pragma once

#include "adaptivity/demands.h"
#include "adaptivity/edges.h"
#include "adaptivity/traces.h"

namespace morphofem {

/// Looks after fronts that invade an unstable state. Their speed is set far ahead of them, by
/// values that no tolerance sees. So wherever a trace can grow, the cells must resolve its decay in
/// space, and the steps its growth. All calls are collective.
class Fronts {
 public:
  /// By degree, in decay lengths of the leading edge: the cell that keeps a front's speed to about
  /// `speed_error`, and the one that is short enough for a run of any length at that tolerance.
  static constexpr std::array<double, max_degree + 1> longest_cell = {0, 0.15, 1.3, 2.9, 4.5},
                                                      ample_cell = {0, 0.2, 1, 2, 3};
  static constexpr double speed_error = 1e-3;
  /// While its trace grows e-fold, a front moves two decay lengths, and in each it rises by up to a
  /// quarter of its height. So a share of its speed costs this share of its values.
  static constexpr double rise_per_growth = 0.5;
  /// Cells that are longer than an ample one by this factor are warned of.
  static constexpr double far_too_long = 1.5;
  /// The cells ahead of the leading edge that are kept ready for it.
  static constexpr unsigned margin = 3;
  /// A trace that grows by less than this share in the whole run does not count.
  static constexpr double least_growth = 0.1;
  /// A species is quiet where it is within this share of its variation of a bound.
  static constexpr double quiet_share = 1e-6;

  /// The longest cell in decay lengths, for a trace that grows e^`growth`-fold in the run.
  static double allowed_cell(unsigned degree, double tolerance, double growth);

  Fronts(const CellSurvey& survey, const Edges& edges) : survey_(survey), edges_(edges) {}

  /// `cutoffs` are as in BoundsKeeper.
  void measure(const std::vector<Interval>& bounds, const std::vector<double>& cutoffs,
               Demands& demands);

  /// Whether the species is all but at rest in some cell.
  bool has_quiet_part(unsigned species) const { return quietness_[species] >= at_rest; }
  /// Whether errors there may grow, now or when it is too late to keep them out.
  bool is_exposed(unsigned species) const { return quietness_[species] >= exposed; }
  bool has_unstable_part() const { return has_unstable_part_; }
  /// The fastest growth of a trace that is too faint for the control of the steps, and its species.
  double growth_rate() const { return growth_rate_; }
  unsigned fastest_species() const { return fastest_species_; }
  /// Where that is, if on this rank.
  std::optional<std::size_t> fastest_cell() const { return fastest_cell_; }
  /// The longest step with which that trace grows at the right rate.
  double longest_step(double tolerance, unsigned order) const {
    return std::pow(2 * tolerance, 1. / order) / growth_rate_;
  }
  /// The first of this rank's cells that is far too long for the leading edge in it.
  const std::optional<std::pair<std::size_t, unsigned>>& unresolved() const { return unresolved_; }

 private:
  static constexpr double at_rest = 1, exposed = 2;

  /// What the traces ask of each cell.
  struct Needs {
    explicit Needs(std::size_t n_cells)
        : is_needed(n_cells), is_long(n_cells), has_long_parent(n_cells), blamed(n_cells) {}

    std::vector<char> is_needed, is_long, has_long_parent;
    std::vector<unsigned> blamed;
    bool is_unstable = false;
    bool has_edge = false;
  };

  void find_traces(const CellSurvey::Part& part, std::size_t k, const std::vector<Interval>& bounds,
                   const std::vector<double>& cutoffs);
  double growth_of(const CellRates& rates, std::size_t k, const std::vector<unsigned>& species,
                   double wavenumber, unsigned level);
  void add_needs(const CellRates& rates, std::size_t k, Needs& needs, Demands& demands);

  const CellSurvey& survey_;
  const Edges& edges_;
  Traces traces_;
  GrowthRates growth_rates_;
  std::vector<double> matrix_;

  std::vector<double> quietness_;
  bool has_unstable_part_ = false;
  double growth_rate_ = 0;
  unsigned fastest_species_ = 0;
  std::optional<std::size_t> fastest_cell_;
  std::optional<std::pair<std::size_t, unsigned>> unresolved_;
};

}  // namespace morphofem
