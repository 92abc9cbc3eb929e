#include "equations/geometry.h"

#include <cmath>
#include <utility>

#include "equations/failure.h"
#include "equations/nodal_values.h"

namespace morphofem {

Geometry::Geometry(const WeakForm& form, Quadrature quadrature, Communicator communicator)
    : form_(form), quadrature_(quadrature), communicator_(std::move(communicator)) {
  const DomainMap& map = form.model.map;
  for (const Support& place : form.supports) {
    BoundSupport& support = supports_.emplace_back(map.dim(), place);
    for (const PointSet& point_set : support.point_sets) {
      Expressions formulas = {form.measure(point_set.face)};
      if (point_set.face == whole_cell)
        formulas.push_back(map.stretch());
      dependence_ |= formulas[0].dependence() & (on_time | on_state);
      support.fields.emplace_back(form.variables, formulas);
      if (quadrature == Quadrature::gauss)
        support.value_point_sets.push_back(&point_set);
    }
    if (quadrature == Quadrature::lobatto)
      support.value_point_sets.push_back(&support.nodes);
  }
  for (const Unknown& field : form.fields)
    supports_[field.support].carries_fields = true;
}

void Geometry::bind(const Cells& cells, const Space& space) {
  cells_ = &cells;
  space_ = &space;
  time_.reset();
  measures_.clear();
  reference_weights_.clear();
  const DomainMap& map = form_.model.map;
  const Vectors positions = quadrature_ == Quadrature::lobatto
                                ? interpolate_formulas(map, map.reference(), 0, cells, space)
                                : Vectors();
  for (BoundSupport& support : supports_) {
    support.point_sets.bind(cells, space, quadrature_);
    for (std::size_t k = 0; k < support.fields.size(); ++k) {
      const PointSet& point_set = support.point_sets[k];
      support.fields[k].bind(point_set);
      measures_[&point_set].now = support.fields[k][form_.measure(point_set.face)];
    }
    const bool is_partial = support.point_sets.is_partial();
    if (is_partial)
      support.unknowns = support.point_sets.unknowns_in(space);
    if (quadrature_ == Quadrature::gauss)
      continue;
    support.nodes.bind_nodes(space, is_partial ? &support.unknowns : nullptr, positions);
    support.node_weights.resize(support.nodes.n_batches());
    measures_[&support.nodes].now = Field::per_cell(support.node_weights.data());
    measures_[&support.nodes].is_stretched_alike =
        !is_partial && stretch().batch_stride == 0 && !map.is_driven();
  }
}

void Geometry::move_to(const TimeLevel& level) {
  const bool is_there = time_ && !(dependence_ & on_state) && (*time_ == level.time || !moves());
  if (!is_there) {
    time_.reset();
    for (BoundSupport& support : supports_) {
      for (FieldSet& fields : support.fields)
        fields.update(level.time, level.values);
      support.weights_are_current = false;
    }
    check(level.time);
    for (unsigned support = 0; support < supports_.size(); ++support)
      if (quadrature_ == Quadrature::lobatto)
        update_node_weights(support);
    time_ = level.time;
  }
  for (const BoundSupport& support : supports_)
    for (const PointSet* point_set : support.value_point_sets)
      if (Measures& measures = measures_.at(point_set); moves() && support.carries_fields)
        measures.past[level.time].assign(measures.is_stretched_alike ? stretch() : measures.now,
                                         point_set->n_batches());
}

WeakForm::CellTerm Geometry::in_force(WeakForm::CellTerm term) const {
  term.load = in_force(term.load);
  for (Expression& component : term.flux)
    component = in_force(component);
  return term;
}

void Geometry::recall(const History& history) {
  for (auto& entry : measures_)
    for (auto past = entry.second.past.begin(); past != entry.second.past.end();)
      past = std::any_of(history.begin(), history.end(),
                         [&](const TimeLevel& level) { return level.time == past->first; })
                 ? std::next(past)
                 : entry.second.past.erase(past);
  for (auto level = history.rbegin(); level != history.rend(); ++level)
    if (moves() ? !measures_.at(value_point_sets(0)[0]).past.count(level->time) : !time_)
      move_to(*level);
}

PastMeasure Geometry::past_measure(const PointSet& point_set, double time) const {
  const Measures& measures = measures_.at(&point_set);
  if (!moves())
    return {measures.now};
  const Field then = measures.past.at(time).view();
  return measures.is_stretched_alike ? PastMeasure{measures.now, then(0, 0)[0] / node_stretch_}
                                     : PastMeasure{then};
}

Interval Geometry::range(unsigned field, const Vector& values, const Vector* other) const {
  const unsigned support = form_.fields[field].support;
  if (support == 0) {
    const auto [low, high] = owned_range(*space_, values, other);
    return {low, high};
  }
  Interval result = empty_interval;
  for (const std::uint32_t index : supports_[support].unknowns)
    result.include(values[index] - (other ? (*other)[index] : 0));
  return result;
}

void Geometry::check(double time) {
  const Field field = stretch();
  const std::size_t n_batches = bulk().n_batches();
  Simd least = HUGE_VAL;
  for (std::size_t i = 0; i < (field.batch_stride ? n_batches * field.batch_stride : 1); ++i)
    least = min(least, field.values[i]);
  std::array<double, 2> worst = {
      meets(Demand::positive, field, n_batches, bulk().n_points()) ? 0. : 1., -hmin(least)};
  if (field.batch_stride)
    communicator_.max(worst.data(), worst.size());
  smallest_stretch_ = -worst[1];
  if (worst[0] == 0)
    return;
  if (form_.model.map.is_driven())
    insist<Inversion>(Demand::positive, field, bulk(), time, *this,
                      "the mesh cannot follow the growth: a cell turns inside out");
  insist<RunError>(Demand::finite, field, bulk(), time, *this,
                   "the map or its derivative is not finite");
  insist<RunError>(Demand::positive, field, bulk(), time, *this,
                   "the map folds or collapses the domain: J is not positive");
}

const Vector& Geometry::reference_weights() {
  if (!reference_weights_.empty())
    return reference_weights_;
  set_to_zero(reference_weights_, space_->size + 1);  // Never empty, so that all ranks agree.
  const Expression formula = form_.model.map.reference_measure();
  FieldSet unstretched(form_.variables, {formula});
  unstretched.bind(bulk());
  unstretched.update(0);
  bulk().kernels->integrate(*bulk().nodes, unstretched[formula], 0, bulk().n_batches(),
                            reference_weights_);
  space_->condense(reference_weights_);
  return reference_weights_;
}

const Vector& Geometry::weights(unsigned index) {
  BoundSupport& support = supports_[index];
  if (std::exchange(support.weights_are_current, true))
    return support.weights;
  if (index == 0 && stretch().batch_stride == 0) {
    const double factor = stretch()(0, 0)[0], *reference = reference_weights().data();
    support.weights.resize(space_->size);
    for (std::size_t i = 0; i < space_->size; ++i)
      support.weights[i] = factor * reference[i];
    return support.weights;
  }
  set_to_zero(support.weights, space_->size);
  for (const PointSet& point_set : support.point_sets)
    point_set.kernels->integrate(*point_set.nodes, measure(point_set), 0, point_set.n_batches(),
                                 support.weights);
  space_->condense(support.weights);
  return support.weights;
}

void Geometry::update_node_weights(unsigned index) {
  const PointSet& nodes = supports_[index].nodes;
  SimdArray& result = supports_[index].node_weights;
  if (!measures_.at(&nodes).is_stretched_alike) {
    nodes.value_kernels->interpolate(*nodes.nodes, weights(index), 0, result.size(), result.data());
    return;
  }
  const double factor = node_stretch_ = stretch()(0, 0)[0], *reference = reference_weights().data();
  double* values = scalars(result.data());
  for (std::size_t i = 0, n = space_->n_owned; i < n; ++i)
    values[i] = factor * reference[i];
  fill_padding(result.data(), space_->n_owned);
}

}  // namespace morphofem
