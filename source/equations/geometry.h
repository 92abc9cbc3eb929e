#pragma once

#include <map>
#include <optional>

#include "equations/history.h"
#include "equations/point_formulas.h"
#include "formula/interval.h"

namespace morphofem {

/// A measure as a multiple of another, which under uniform growth is the present one.
struct PastMeasure {
  Field field;
  double factor = 1;
};

/// The physical domain of a time level, as one quadrature sees it. The measures are formulas of
/// place, time and the state, so it serves any kind of growth. All calls that change it are
/// collective.
class Geometry {
 public:
  Geometry(const WeakForm& form, Quadrature quadrature, Communicator communicator);

  void bind(const Cells& cells, const Space& space);
  /// Throws a RunError if the domain is folded or collapsed.
  void move_to(const TimeLevel& level);
  /// Makes past_measure() know these levels, and no others.
  void recall(const History& history);

  const WeakForm& form() const { return form_; }
  Quadrature quadrature() const { return quadrature_; }
  const Communicator& communicator() const { return communicator_; }
  const Cells& cells() const { return *cells_; }
  const Space& space() const { return *space_; }

  /// The cells or faces of a support.
  const PointSets& point_sets(unsigned support) const { return supports_[support].point_sets; }
  const PointSet& bulk() const { return point_sets(0)[0]; }
  /// Where the terms without slopes are evaluated: at the same points, or by Lobatto's rule at the
  /// nodes.
  const std::vector<const PointSet*>& value_point_sets(unsigned support) const {
    return supports_[support].value_point_sets;
  }

  /// Physical measure per measure of the unit cell, or of a node its lumped weight.
  Field measure(const PointSet& point_set) const { return measures_.at(&point_set).now; }
  /// For one of value_point_sets(), at a time that move_to() has seen.
  PastMeasure past_measure(const PointSet& point_set, double time) const;
  /// The integral of each shape function over a support, for the owned nodes.
  const Vector& weights(unsigned index);

  /// This rank's owned ones on a field's support.
  std::size_t n_unknowns(unsigned field) const {
    const unsigned support = form_.fields[field].support;
    return support == 0 ? space_->n_owned : supports_[support].unknowns.size();
  }
  /// The least and the greatest of this rank's owned entries on a field's support, or of their
  /// differences from `other`.
  Interval range(unsigned field, const Vector& values, const Vector* other = nullptr) const;

  Field stretch() const { return supports_[0].fields[0][form_.model.map.stretch()]; }
  double smallest_stretch() const { return smallest_stretch_; }
  bool moves() const { return dependence_ != 0; }

  /// A formula or a term of the weak form, less what the slip adds while there is none.
  Expression in_force(Expression formula) const { return slides ? formula : form_.unslid(formula); }
  WeakForm::CellTerm in_force(WeakForm::CellTerm term) const;

  /// Whether the mesh has begun to slide over the tissue. Equations are made for one or the other.
  bool slides = false;
  /// For the places in messages.
  const History* history = nullptr;

 private:
  struct Measures {
    Field now;
    std::map<double, StoredField> past;
    bool is_stretched_alike = false;  ///< then `past` has the stretch alone
  };
  struct BoundSupport {
    BoundSupport(unsigned dim, const Support& support) : point_sets(dim, support) {}

    PointSets point_sets;
    std::vector<FieldSet> fields;  ///< for each point set
    bool carries_fields = false;
    std::vector<std::uint32_t> unknowns;  ///< the owned ones, unless it is everywhere
    PointSet nodes;
    std::vector<const PointSet*> value_point_sets;
    Vector weights;
    bool weights_are_current = false;
    SimdArray node_weights;
  };

  void check(double time);
  const Vector& reference_weights();
  void update_node_weights(unsigned index);

  const WeakForm& form_;
  Quadrature quadrature_;
  Communicator communicator_;
  Dependence dependence_ = 0;
  const Cells* cells_ = nullptr;
  const Space* space_ = nullptr;
  std::deque<BoundSupport> supports_;
  std::map<const PointSet*, Measures> measures_;
  std::optional<double> time_;
  double smallest_stretch_ = 0;
  /// Under uniform growth, the weights of the unstretched domain.
  Vector reference_weights_;
  double node_stretch_ = 1;  ///< what the nodes' weights then are over those
};

}  // namespace morphofem
