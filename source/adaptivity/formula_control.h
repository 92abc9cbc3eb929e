#pragma once

#include "adaptivity/value_control.h"

namespace morphofem {

/// Has the mesh resolve what the user typed: the initial values, and the parts of the equations
/// that vary with place. The solution alone would not show a source that falls between the nodes.
class FormulaControl {
 public:
  FormulaControl(const Geometry& geometry, const ValueControl& values,
                 const MeshSettings& settings);

  void bind();
  /// All calls that add demands are collective.
  void add_demands(double time, Demands& demands);
  /// After add_demands(): for the initial values, and for peaks that no node has met yet.
  void add_first_demands(double time, Demands& demands);

 private:
  /// A formula on the present mesh.
  struct Sampled {
    std::vector<CellSpectrum> spectra;
    Interval range;
  };

  Sampled sample(const Field& field);
  double error(const CellSpectrum& spectrum, double variation) const;
  unsigned finest_level(Expression part) const;
  void find_peaks(Expression formula, const Sampled& sampled, double time, Demands& demands) const;
  void add_initial_demands(unsigned species, double time, Demands& demands);

  const Geometry& geometry_;
  const Model& model_;
  const ValueControl& values_;
  const MeshSettings& settings_;
  Spectrum spectrum_;
  Expressions parts_;
  PointSet nodes_;
  FieldSet fields_;
  double fields_time_ = 0;
};

}  // namespace morphofem
