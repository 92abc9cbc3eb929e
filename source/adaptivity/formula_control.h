#pragma once

#include "adaptivity/cell_survey.h"
#include "adaptivity/feature_policy.h"

namespace morphofem {

/// Has the mesh resolve what the user typed: the initial values, and the parts of the equations
/// that vary with place. The solution alone would not show a source that falls between the nodes.
class FormulaControl {
 public:
  /// Initial detail is fine enough in a cell that would resolve what diffusion makes of it in this
  /// share of the opening: for a jump, whose integral is exact, and for any other.
  static constexpr double share_for_jumps = 0.8, share_for_detail = 0.1;

  /// What lies within this share of a cell's length of its face is the neighbour's.
  static constexpr double rim = 1e-7;

  explicit FormulaControl(const CellSurvey& survey);

  void bind();
  /// Peaks that stand still are looked for only on the `first` meshes, which also resolve the
  /// initial values. Collective.
  void add_demands(bool is_first, Demands& demands);

 private:
  /// One formula on the cells or faces of a support.
  struct Formula {
    Formula(const Feature& feature, const DomainMap& map);

    Feature feature;
    IntervalProgram bounds;
    IntervalProgram switches;
    bool has_switches;
  };
  /// The nodes of a support.
  struct Nodes {
    Nodes(const WeakForm& form, const Support& support, const Expressions& formulas);
    void bind(const Geometry& geometry);

    PointSets point_sets;
    Expressions measures;
    std::vector<FieldSet> fields;
  };
  /// A formula on the present mesh.
  struct Sampled {
    struct Cell : FeaturePolicy::Cell {
      const PointSet* point_set;
      std::size_t k;
      CellSpectrum spectrum;
      bool is_cut;
    };
    std::vector<Cell> cells;
    Interval range;
    double thinness;
  };

  Sampled sample(Formula& formula, const Nodes& nodes, double least_variation, double slack);
  void find_peaks(Formula& formula, const Sampled& sampled, Demands& demands) const;
  void add_initial_demands(unsigned species, unsigned habitat, Demands& demands);

  const CellSurvey& survey_;
  const WeakForm& form_;
  FeaturePolicy policy_;
  std::vector<Formula> formulas_;
  std::map<Support, Nodes> nodes_;
};

}  // namespace morphofem
