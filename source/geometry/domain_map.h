#pragma once

#include <morphofem/model_objects.h>

#include "formula/matrix.h"
#include "geometry/reference_domain.h"
#include "input/vocabulary.h"

namespace morphofem {

/// In place of the number of a face.
constexpr unsigned whole_cell = 6;

/// The variables that describe a point of a cell, X(xi) for xi in the unit cell.
struct CellVariables {
  struct Variable {
    Expression expression;
    unsigned component;
    std::array<unsigned, 3> derivative;  ///< its order in each direction of xi
    bool is_inwards = false;             ///< the value at the cell's centre, less that at the point
  };
  std::vector<Variable> all;
  /// For each field of the state its value, and then its derivative in each direction of xi.
  std::vector<Expressions> fields;
};

/// Whether the section Growth moves the domain.
bool drives_growth(const ParameterSet& parameters);

/// The map and its metric as formulas. They refer to the unit cell, so that one form serves flat
/// and curved cells: with g the metric of A(X(xi), t),
///   measure = sqrt(det g) = J j,  conduction = measure g^-1,  j = the same for X(xi) alone.
class DomainMap {
 public:
  static Declarations declarations();
  DomainMap(const ParameterSet& parameters, const Vocabulary& vocabulary,
            const ReferenceDomain& domain, const std::shared_ptr<const Map>& object,
            double start_time);

  unsigned dim() const { return dim_; }
  const CellVariables& cell_variables() const { return variables_; }
  const Expressions& reference() const { return reference_; }
  const Expressions& position() const { return position_; }
  bool is_object() const { return is_object_; }
  /// Whether the position is the map plus a displacement, which is part of the state.
  bool is_driven() const { return !displacement_.empty(); }
  /// For each coordinate, the variable of its value and then those of its slopes.
  const std::vector<Expressions>& displacement() const { return displacement_; }
  /// A formula without displacement.
  Expression at_start(Expression formula) const;
  /// About the physical size of a driven domain at the start.
  double initial_extent() const { return initial_extent_; }

  /// Replaces x, y, z by the map, and fails for a coordinate that the domain lacks.
  Expression resolve(const Parameter& parameter, Expression formula) const;
  Expression resolve(Expression formula) const;
  Expression cell_derivative(Expression formula, unsigned direction) const;
  /// The value at a reference point, of a formula of X and t.
  double value_at(Expression formula, const Point& point, double time) const;

  /// F, by rows.
  const std::vector<Expressions>& jacobian() const { return jacobian_; }
  bool is_orthogonal() const { return is_orthogonal_; }
  Expression stretch() const { return stretch_; }  ///< J; if driven, over that at the start
  Expression measure() const { return measure_; }
  Expression reference_measure() const { return reference_measure_; }
  /// Of the cell, or along one of its faces.
  Expressions conduction(unsigned face = whole_cell) const;
  /// dx / dxi, by rows.
  const Matrix& tangents() const { return physical_tangents_; }
  const Expressions& reference_metric() const { return reference_metric_; }
  /// The physical length of the cell along a direction of xi.
  Expression cell_length(unsigned direction) const { return sqrt(cell_metric_[direction]); }
  Expression face_measure(unsigned direction) const;
  Expression reference_face_measure(unsigned direction) const;

  // On a face, these take a slope for each direction of the cell, and give a flux along the face.
  /// conduction * slopes: a gradient as a flux in the unit cell.
  Expressions raised(const Expressions& slopes, unsigned face = whole_cell) const;
  /// The tangential part of a physical vector, as a flux in the unit cell.
  Expressions to_cell_flux(const Expressions& vector, unsigned face = whole_cell) const;
  /// The physical gradient along the domain, times the measure.
  Expressions scaled_gradient(const Expressions& slopes, unsigned face = whole_cell) const;
  /// The normal of a plane curve, to its left, or of a surface, times the measure.
  Expressions scaled_normal() const;
  /// The direction out of a face, times that face's measure.
  Expressions scaled_conormal(unsigned face) const;

  /// Whether 'Metric = orthogonal' drops entries that are not zero, at some sampled place and time.
  bool drops_shear(const ReferenceDomain& domain, double start, double end) const;

 private:
  void read_formulas(const Parameter& parameter);
  void call_object(const std::shared_ptr<const Map>& object);
  Matrix make_cell_variables(bool cartesian);
  void make_metric(const ReferenceDomain& domain, const Matrix& tangents, double start_time);
  void add_displacement(const ReferenceDomain& domain, double start_time);
  void check_coordinates(const Parameter& parameter, Expression formula) const;

  const Vocabulary& vocabulary_;
  unsigned dim_;
  bool is_object_;
  bool is_orthogonal_ = false;
  Expressions reference_;
  Expressions position_;
  Matrix jacobian_;
  Matrix physical_tangents_;
  std::vector<Expressions> displacement_;
  double initial_extent_ = 0;
  /// Derivatives by each X of the variables that an object supplies.
  std::vector<Rules> object_slopes_;
  CellVariables variables_;
  std::vector<Rules> cell_slopes_;
  Expressions cell_metric_;
  Expressions reference_metric_;
  Expressions conduction_;
  Expression stretch_;
  Expression measure_;
  Expression reference_measure_;
  Expression dropped_shear_;
};

}  // namespace morphofem
