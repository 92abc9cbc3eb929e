#pragma once

#include "stability/frozen_problem.h"

namespace morphofem {

/// What a change of each field counts against, and the norms that follow. None of it depends on a
/// species' unit. All calls that take values are collective.
class FieldUnits {
 public:
  /// A field that is uniform, and stays so, counts this share of its size.
  static constexpr double flat_share = 0.05;
  /// Below this share of a size that it is known by, a species has died out.
  static constexpr double extinct = 1e-10;
  /// The error of one that falls counts against at least this share of that.
  static constexpr double faint = 1e-5;

  explicit FieldUnits(FrozenProblem& frozen);

  /// Of each field.
  std::vector<Interval> ranges(const Vector& values) const;
  /// Forgets all other states.
  void start_from(const Vector& values);
  /// The scale of a field is no less than what it has covered.
  void include(const Vector& values);
  /// Nor less than this change.
  void expect(const Vector& change);
  /// A species is known by its size in the run, and by what the others could make of it: here are
  /// their shares, by rows.
  void note_couplings(const std::vector<double>& shares);
  const std::vector<double>& scales() const { return scales_; }
  bool is_absent(unsigned field) const;

  /// Times these, values have the mean over the domain for their inner product. Fixed ones count 0.
  const Vector& weights() const { return weights_; }
  /// After a change of the mesh.
  void weigh();
  Vector unweighted(Vector weighted) const;
  double inner_product(const SteadyPoint& a, const SteadyPoint& b) const;
  double norm(const SteadyPoint& change) const { return std::sqrt(inner_product(change, change)); }
  /// The largest at any node.
  double peak(const Vector& change, bool of_evolving_alone = false) const;
  /// Like peak(), but a species that is born counts against what it becomes.
  double error(const Vector& change, const Vector& values) const;

  void save(Manifest& manifest) const;

 private:
  void update();

  FrozenProblem& frozen_;
  std::vector<double> known_sizes_;
  std::vector<Interval> seen_;
  std::vector<double> expected_;
  std::vector<double> scales_;
  Vector root_shares_;
  Vector weights_;
};

}  // namespace morphofem
