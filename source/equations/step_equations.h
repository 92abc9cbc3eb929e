#pragma once

#include "equations/cell_terms.h"
#include "equations/fixed_values.h"

namespace morphofem {

/// Takes the first entry of a piece of the vectors, and the one past its last.
using Preparation = std::function<void(std::size_t, std::size_t)>;

/// The linear systems of one step, for some groups of fields.
class StepEquations {
 public:
  /// Unless it `is_exact`, a single field's matrix leaves out what would make it indefinite.
  StepEquations(const Geometry& geometry, const FixedValues& fixed,
                const std::vector<FieldGroup>& groups, bool is_exact = false);

  /// Follows the geometry and the fixed values to a new mesh. Collective.
  void bind();
  /// The geometry must be at the new level, and recall the history.
  /// `prepare` is called for each piece of the vectors, in order, before the input's U* and guess
  /// are read there. So the levels are read while they are still in the cache.
  void assemble(const StepInput& input, const Preparation& prepare = {});
  /// Throws a StepFailure if assemble() met a value that no solve can cope with. Collective.
  void diagnose() const;

  const Geometry& geometry() const { return geometry_; }
  const FixedValues& fixed_values() const { return fixed_; }
  const std::vector<LinearSystem>& systems() const { return systems_; }
  std::vector<LinearSystem>& systems() { return systems_; }
  double time() const { return time_; }
  /// For a symmetric system, the integral of its mass over this rank's cells and faces. NaN if the
  /// system is not positive definite after all.
  double total_mass(std::size_t system) const;
  bool diffuses_backward() const;

 private:
  const Geometry& geometry_;
  const FixedValues& fixed_;
  std::vector<LinearSystem> systems_;
  std::vector<std::vector<SourceTerms>> sources_;  ///< of each system
  std::vector<CellTerms> cell_terms_;
  double time_ = 0;
};

/// Gives the weak form's integrals their values.
class Integrals {
 public:
  explicit Integrals(const Geometry& geometry);

  /// Collective.
  void bind();
  /// The geometry must be at the level. Collective.
  void evaluate(const Vectors& values, double formula_time);

 private:
  struct Part {
    const PointSet* point_set;
    Expression integrand;
    FieldSet values;
  };

  const Geometry& geometry_;
  std::vector<std::vector<Part>> parts_;  ///< of each integral
};

}  // namespace morphofem
