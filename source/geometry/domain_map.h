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
    /// `inwards` is the value at the cell's centre, less that at the point. A `zone` is the cell's
    /// own, or with the component 1 that across an interface.
    enum class Kind { coordinate, inwards, zone } kind = Kind::coordinate;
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
  /// Whether the position is part of the state.
  bool is_driven() const { return !position_fields_.empty(); }
  /// For each coordinate, the variable of its field and then those of its slopes. The field is the
  /// position, less what the map gains from one periodic side to the other.
  const std::vector<Expressions>& position_fields() const { return position_fields_; }
  const Expressions& initial_position_fields() const { return initial_position_fields_; }
  /// Likewise for the tissue's X, Y and Z less the mesh's, once a driven mesh slides over it.
  const std::vector<Expressions>& label_offsets() const { return label_offsets_; }
  /// What X, Y and Z mean in a typed formula.
  const Expressions& labels() const { return labels_; }
  /// A formula for a mesh that is the tissue.
  Expression unslid(Expression formula) const;
  /// The same, on the initial shape as it was typed.
  Expression at_start(Expression formula) const;
  /// About the physical size of the domain at the start.
  double initial_extent() const { return initial_extent_; }

  /// Whether it has as many coordinates as dimensions, and so is no curve or surface.
  bool is_flat() const { return position_.size() == dim_; }

  enum class Place { inside, boundary };
  /// Replaces x, y, z by the map, and fails for a name that has no meaning at that place.
  Expression resolve(const Parameter& parameter, Expression formula,
                     Place place = Place::inside) const;
  Expression resolve(Expression formula) const;
  Expression cell_derivative(Expression formula, unsigned direction) const;
  /// The value at a reference point, of a formula of X and t.
  double value_at(Expression formula, const Point& point, double time) const;

  /// F, by rows.
  const std::vector<Expressions>& jacobian() const { return jacobian_; }
  bool is_orthogonal() const { return is_orthogonal_; }
  Expression stretch() const {
    return stretch_;
  }  ///< J; if driven, about that over its first value
  Expression measure() const { return measure_; }
  /// Of the cell, or of one of its faces.
  Expression reference_measure(unsigned face = whole_cell) const {
    return face == whole_cell ? reference_measure_ : reference_face_measure(face / 2);
  }
  /// Of the cell, or along one of its faces.
  Expressions conduction(unsigned face = whole_cell) const;
  /// dx / dxi, by rows.
  const Matrix& tangents() const { return physical_tangents_; }
  const Expressions& cell_metric() const { return cell_metric_; }
  const Expressions& reference_metric() const { return reference_metric_; }
  /// dX / dxi, by rows.
  Matrix reference_tangents() const;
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

  // In normals.cc. A `face` matters in a flat domain alone, whose boundary they then describe.
  /// 1, or -1 to turn the normal of a closed curve or surface outwards. Set once there is a mesh.
  Expression orientation() const { return orientation_; }
  /// The normal of a plane curve, to its left, or of a surface, times the measure.
  Expressions scaled_normal() const;
  /// The outward one, of length 1.
  Expressions normal(unsigned face) const;
  /// Onto all directions that leave the cell or one of its faces, packed. For any `face`.
  Expressions normal_projector(unsigned face) const;
  /// The divergence along the cell or any face, of a vector that has these slopes, by rows.
  Expression divergence(const Matrix& slopes, unsigned face) const;
  /// The sum of the squares of the principal rates of strain, for a velocity with these slopes.
  Expression strain_squared(const Matrix& slopes) const;
  /// The sum of the curvatures of single cells, at the start if it is driven. In space, that of a
  /// curve.
  Expression curvature(unsigned face) const;

  /// Whether 'Metric = orthogonal' drops entries that are not zero, at some sampled place and time.
  bool drops_shear(const ReferenceDomain& domain, double start, double end) const;

 private:
  void read_formulas(const Parameter& parameter);
  void call_object(const std::shared_ptr<const Map>& object);
  Matrix make_cell_variables(bool cartesian);
  void make_metric(const ReferenceDomain& domain, const Matrix& tangents, double start_time);
  void measure_extent(const ReferenceDomain& domain, double start_time);
  void add_position_fields(const ReferenceDomain& domain, double start_time,
                           bool has_opening_corners);
  void add_labels(const ReferenceDomain& domain, bool are_bounded);
  void check_names(const Parameter& parameter, Expression formula, Place place) const;

  const Vocabulary& vocabulary_;
  unsigned dim_;
  bool is_object_;
  bool has_boundary_;
  bool is_orthogonal_ = false;
  bool is_mirrored_ = false;
  Expressions reference_;
  Expressions labels_;
  Expressions position_;
  Matrix jacobian_;
  Matrix physical_tangents_;
  std::vector<Expressions> position_fields_;
  Expressions initial_position_fields_;
  Rules initial_shape_;
  std::vector<Expressions> label_offsets_;
  double initial_extent_ = 0;
  Expression orientation_;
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
