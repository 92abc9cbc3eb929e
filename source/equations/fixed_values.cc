#include "equations/fixed_values.h"

#include "equations/failure.h"

namespace morphofem {

FixedValues::Side::Side(const WeakForm& form, const WeakForm::FixedValue& condition)
    : condition(condition), point_sets(form.model.map.dim(), form.supports[condition.support]) {
  for (const PointSet& point_set : point_sets) {
    values.push_back(form.placed(condition.value, point_set.face));
    fields.emplace_back(form.variables, Expressions{values.back()});
  }
}

FixedValues::FixedValues(const WeakForm& form)
    : form_(form), fixed_(form.n_fields()), outside_(fixed_) {
  for (const WeakForm::FixedValue& condition : form.fixed_values)
    sides_.emplace_back(form, condition);
  for (const Unknown& field : form.fields)
    if (field.support != 0)
      partial_supports_.try_emplace(field.support, form.model.map.dim(),
                                    form.supports[field.support]);
}

void FixedValues::bind(const Cells& cells, const Space& space) {
  space_ = &space;
  for (Side& side : sides_) {
    side.point_sets.bind(cells, space, Quadrature::lobatto);
    for (std::size_t k = 0; k < side.fields.size(); ++k) {
      // Exactly at the nodes, not just inside the faces.
      PointSet& point_set = side.point_sets[k];
      point_set.grid = face_grid(cells.shapes.dim, lobatto_nodes(space.degree), point_set.face);
      side.fields[k].bind(point_set);
    }
  }
  for (auto& entry : partial_supports_)
    entry.second.bind(cells, space, Quadrature::lobatto);
  for (unsigned field = 0; field < fixed_.size(); ++field) {
    outside_[field] = find(field, space, false);
    fixed_[field] = form_.has_fixed_values(field) ? find(field, space) : outside_[field];
  }
}

void FixedValues::for_each_point_set(unsigned field,
                                     const std::function<void(const PointSet&)>& visit) const {
  for (const Side& side : sides_)
    if (side.condition.row == field)
      std::for_each(side.point_sets.begin(), side.point_sets.end(), visit);
}

std::vector<std::uint32_t> FixedValues::find(unsigned field, const Space& space,
                                             bool with_sides) const {
  const unsigned support = form_.fields[field].support;
  if (support == 0 && !with_sides)
    return {};
  Vector marks(space.size);
  if (support != 0) {
    std::fill_n(marks.begin(), space.n_owned, 1.);
    for (const std::uint32_t index : partial_supports_.at(support).unknowns_in(space))
      marks[index] = 0;
  }
  if (with_sides) {
    for_each_point_set(field, [&](const PointSet& point_set) {
      for (const std::uint32_t index : point_set.nodes_in(space).indices)
        marks[index] = 1;
    });
    space.exchange.add_to_owners(marks.data());
  }
  std::vector<std::uint32_t> fixed;
  for (std::uint32_t i = 0; i < space.n_owned; ++i)
    if (marks[i] > 0)
      fixed.push_back(i);
  return fixed;
}

void FixedValues::impose(double time, Vectors& values) {
  for (unsigned field = 0; field < fixed_.size(); ++field) {
    if (!form_.has_fixed_values(field))
      continue;
    // Where two sides with different values meet, the node takes their mean.
    Vector sums(space_->size), counts(space_->size);
    for (Side& side : sides_)
      for (std::size_t k = 0; k < side.fields.size() && side.condition.row == field; ++k) {
        side.fields[k].update(time, values);
        const Field given = side.fields[k][side.values[k]];
        const NodeIndices& nodes = *side.point_sets[k].nodes;
        for (std::size_t face = 0; face < nodes.n_cells; ++face)
          for (unsigned i = 0; i < nodes.per_cell; ++i) {
            sums[nodes(face, i)] += given(face / lanes, i)[face % lanes];
            counts[nodes(face, i)] += 1;
          }
      }
    space_->exchange.add_to_owners(sums.data());
    space_->exchange.add_to_owners(counts.data());
    for (const std::uint32_t index : fixed_[field])
      values[field][index] = counts[index] > 0 ? sums[index] / counts[index] : 0;
    space_->complete(values[field]);
  }
}

void FixedValues::clear_outside(Vectors& values) const {
  for (unsigned field = 0; field < fixed_.size(); ++field) {
    if (form_.fields[field].support == 0)
      continue;
    for (const std::uint32_t index : outside_[field])
      values[field][index] = 0;
    space_->complete(values[field]);
  }
}

void FixedValues::diagnose(double time, const Geometry& geometry) const {
  for (const Side& side : sides_)
    for (std::size_t k = 0; k < side.fields.size(); ++k)
      insist<StepFailure>(
          Demand::finite, side.fields[k][side.values[k]], side.point_sets[k], time, geometry,
          "the boundary condition of " + form_.fields[side.condition.row].name + " is not finite");
}

}  // namespace morphofem
