#include "equations/point_formulas.h"

#include <algorithm>
#include <set>

namespace morphofem {
namespace {

bool is_fixed_in_place(Dependence dependence) {
  return dependence != 0 && !(dependence & (on_time | on_state));
}

/// Stores X for 2 X or X + 1, which are quicker to work out again than to read, and may share it.
void add_part(Expression part, std::set<Expression>& parts) {
  const Graph::Node& node = part.graph->node(part.id);
  const auto varies_in_cell = [&](unsigned k) {
    return (part.graph->node(node.operands[k]).dependence & on_point) != 0;
  };
  const bool is_cheap = node.operation == Operation::add || node.operation == Operation::subtract ||
                        node.operation == Operation::multiply;
  if (is_cheap && varies_in_cell(0) != varies_in_cell(1)) {
    add_part({part.graph, node.operands[0]}, parts);
    add_part({part.graph, node.operands[1]}, parts);
  } else if (is_fixed_in_place(node.dependence)) {
    parts.insert(part);
  }
}

/// `fixed`, and the large parts of `outputs` that depend on place alone.
Expressions find_fixed_parts(const Expressions& outputs, const Expressions& fixed) {
  std::set<Expression> parts(fixed.begin(), fixed.end());
  for (const Expression part : parts_without(outputs, on_time | on_state))
    add_part(part, parts);
  return {parts.begin(), parts.end()};
}

Simd zones_of(const CellShapes& shapes, std::size_t batch, bool is_across) {
  return Simd([&](auto lane) -> double {
    const std::size_t cell = std::min(batch * lanes + lane, shapes.n_cells - 1);
    return is_across && !shapes.zones_across.empty() ? shapes.zones_across[cell]
                                                     : shapes.zone(cell);
  });
}

enum Resolution : unsigned { one_in_all, one_per_cell, one_per_point };

Resolution resolution(Expression formula) {
  if (formula.dependence() & on_point)
    return one_per_point;
  return formula.dependence() & on_cell ? one_per_cell : one_in_all;
}

}  // namespace

PointFormulas::PointFormulas(const CellVariables& variables, const Expressions& outputs,
                             const Expressions& fixed)
    : fixed_(find_fixed_parts(outputs, fixed)) {
  Expressions inputs;
  if (!fixed_.empty()) {
    const std::vector<NodeId> needed = fixed_[0].graph->closure(fixed_);
    for (const CellVariables::Variable& variable : variables.all)
      if (std::find(needed.begin(), needed.end(), variable.expression.id) != needed.end()) {
        variables_.push_back(variable);
        inputs.push_back(variable.expression);
      }
  }
  fixed_program_ = Program(fixed_, inputs);
  inputs = fixed_;
  const std::vector<NodeId> needed =
      outputs.empty() ? std::vector<NodeId>() : outputs[0].graph->closure(outputs);
  const auto is_needed = [&](Expression variable) {
    return std::find(needed.begin(), needed.end(), variable.id) != needed.end();
  };
  for (unsigned field = 0; field < variables.fields.size(); ++field) {
    const Expressions& own = variables.fields[field];
    const bool needs_slopes = std::any_of(own.begin() + 1, own.end(), is_needed);
    if (!needs_slopes && !is_needed(own[0]))
      continue;
    fields_.push_back({field, needs_slopes ? static_cast<unsigned>(own.size()) : 1});
    inputs.insert(inputs.end(), own.begin(), own.begin() + fields_.back().n_arrays);
  }
  varying_program_ = Program(outputs, inputs);
  inputs_.resize(inputs.size());
  outputs_.resize(outputs.size());
  fixed_values_.resize(fixed_.size());
}

void PointFormulas::bind(const PointSet& point_set) {
  bind(*point_set.shapes, point_set.grid, point_set.cell_nodes, point_set.degree);
  point_set_ = &point_set;
}

void PointFormulas::bind(const CellShapes& shapes, const TensorPoints& grid,
                         const NodeIndices* nodes, unsigned degree) {
  n_points_ = n_points(grid);
  nodes_ = nodes;
  point_set_ = nullptr;
  if (!fields_.empty()) {
    state_ = Block(inputs_.size() - fixed_.size(), batches_per_block(n_points_) * n_points_);
    nodal_.resize(nodes->per_cell);
    interpolations_.clear();
    for (unsigned k = 0; k <= shapes.dim; ++k)
      interpolations_.emplace_back(shapes.dim, lobatto_nodes(degree), grid,
                                   std::array<unsigned, 3>{k == 1, k == 2, k == 3});
  }
  if (fixed_.empty())
    return;
  // For the present values of any free constants.
  fixed_program_.set_time(0);
  std::vector<TensorProduct<Simd>> interpolations;
  for (const CellVariables::Variable& variable : variables_)
    interpolations.emplace_back(shapes.dim, lobatto_nodes(shapes.degree), grid,
                                variable.derivative);
  TensorProduct<Simd> to_centre(shapes.dim, lobatto_nodes(shapes.degree),
                                cell_grid(shapes.dim, {0.5}));
  for (std::size_t i = 0; i < fixed_.size(); ++i)
    fixed_values_[i].resize(shapes.n_batches() * (is_stored_per_cell(i) ? 1 : n_points_));

  const std::size_t block_size = batches_per_block(n_points_);
  const Block inputs(variables_.size(), block_size * n_points_);
  spread_.resize(fixed_.size());
  std::vector<Simd*> outputs(fixed_.size());
  for (std::size_t i = 0; i < fixed_.size(); ++i)
    spread_[i].resize(is_stored_per_cell(i) ? block_size * n_points_ : 0);
  for (std::size_t first = 0; first < shapes.n_batches(); first += block_size) {
    const std::size_t count = std::min(block_size, shapes.n_batches() - first);
    for (std::size_t i = 0; i < variables_.size(); ++i)
      for (std::size_t k = 0; k < count; ++k) {
        Simd* values = inputs[i] + k * n_points_;
        if (variables_[i].kind == CellVariables::Variable::Kind::zone) {
          std::fill_n(values, n_points_, zones_of(shapes, first + k, variables_[i].component == 1));
          continue;
        }
        const Simd* coordinates = shapes.nodes_of(first + k, variables_[i].component);
        interpolations[i].apply(coordinates, values);
        if (variables_[i].kind != CellVariables::Variable::Kind::inwards)
          continue;
        Simd centre;
        to_centre.apply(coordinates, &centre);
        std::transform(values, values + n_points_, values,
                       [&](Simd value) { return centre - value; });
      }
    for (std::size_t i = 0; i < outputs.size(); ++i)
      outputs[i] = is_stored_per_cell(i) ? spread_[i].data() : &fixed_values_[i][first * n_points_];
    fixed_program_.run(inputs.arrays(), outputs.data(), count * n_points_);
    for (std::size_t i = 0; i < outputs.size(); ++i)
      for (std::size_t k = 0; k < count && is_stored_per_cell(i); ++k)
        fixed_values_[i][first + k] = spread_[i][k * n_points_];
  }
}

void PointFormulas::read_state(const Vectors& state, std::size_t first, std::size_t count) {
  Simd* const* arrays = state_.arrays();
  for (const auto& [field, n_arrays] : fields_) {
    if (point_set_ && n_arrays == 1) {
      point_set_->value_kernels->interpolate(*point_set_->nodes, state[field], first, count,
                                             arrays[0]);
    } else if (point_set_ && point_set_->face == whole_cell) {
      point_set_->kernels->differentiate(*nodes_, state[field], first, count, arrays);
    } else {
      for (std::size_t k = 0; k < count; ++k) {
        nodes_->read(first + k, state[field], nodal_.data());
        for (unsigned i = 0; i < n_arrays; ++i)
          interpolations_[i].apply(nodal_.data(), arrays[i] + k * n_points_);
      }
    }
    arrays += n_arrays;
  }
}

void PointFormulas::evaluate(std::size_t first, std::size_t count, Simd* const* outputs,
                             const Vectors& state) {
  const std::size_t block_size = batches_per_block(n_points_);
  for (std::size_t done = 0; done < count; done += block_size) {
    const std::size_t n_batches = std::min(block_size, count - done);
    read_state(state, first + done, n_batches);
    for (std::size_t i = 0; i < inputs_.size(); ++i)
      inputs_[i] = i < fixed_.size() ? values_at_points(i, first + done, n_batches)
                                     : state_[i - fixed_.size()];
    for (std::size_t i = 0; i < outputs_.size(); ++i)
      outputs_[i] = outputs[i] + done * n_points_;
    varying_program_.run(inputs_.data(), outputs_.data(), n_batches * n_points_);
  }
}

const Simd* PointFormulas::last_values(unsigned field) const {
  std::size_t array = 0;
  for (const FieldInput& input : fields_) {
    if (input.field == field)
      return state_[array];
    array += input.n_arrays;
  }
  return nullptr;
}

bool PointFormulas::is_stored_per_cell(std::size_t part) const {
  return n_points_ > 1 && !(fixed_[part].dependence() & on_point);
}

const Simd* PointFormulas::values_at_points(std::size_t part, std::size_t first,
                                            std::size_t count) {
  if (!is_stored_per_cell(part))
    return &fixed_values_[part][first * n_points_];
  for (std::size_t k = 0; k < count; ++k)
    std::fill_n(&spread_[part][k * n_points_], n_points_, fixed_values_[part][first + k]);
  return spread_[part].data();
}

const Simd* PointFormulas::fixed_values(Expression formula) const {
  return fixed_values_.at(std::find(fixed_.begin(), fixed_.end(), formula) - fixed_.begin()).data();
}

FieldSet::FieldSet(const CellVariables& variables, const Expressions& formulas) {
  const std::set<Expression> distinct(formulas.begin(), formulas.end());
  for (const Resolution kind : {one_in_all, one_per_cell, one_per_point}) {
    Expressions varying, fixed;
    for (const Expression formula : distinct)
      if (resolution(formula) == kind)
        (is_fixed_in_place(formula.dependence()) ? fixed : varying).push_back(formula);
    groups_.push_back({varying, PointFormulas(variables, varying, fixed),
                       std::vector<SimdArray>(varying.size())});
  }
}

void FieldSet::bind(const CellShapes& shapes, const TensorPoints& grid, const NodeIndices* nodes,
                    unsigned degree) {
  groups_[one_per_point].formulas.bind(shapes, grid, nodes, degree);
  bind_groups(shapes, n_points(grid));
}

void FieldSet::bind(const PointSet& point_set) {
  groups_[one_per_point].formulas.bind(point_set);
  bind_groups(*point_set.shapes, point_set.n_points());
}

void FieldSet::bind_groups(const CellShapes& shapes, unsigned n_points_in_cell) {
  for (const Resolution kind : {one_in_all, one_per_cell, one_per_point}) {
    Group& group = groups_[kind];
    group.n_batches = kind == one_in_all ? 1 : shapes.n_batches();
    group.n_points = kind == one_per_point ? n_points_in_cell : 1;
    if (kind != one_per_point)
      group.formulas.bind(shapes, cell_grid(shapes.dim, {0.5}));
    for (SimdArray& values : group.values)
      values.resize(group.n_batches * group.n_points);
  }
}

void FieldSet::update(double time, const Vectors& state) {
  std::vector<Simd*> outputs;
  for (Group& group : groups_) {
    if (group.varying.empty())
      continue;
    outputs.clear();
    for (SimdArray& values : group.values)
      outputs.push_back(values.data());
    group.formulas.set_time(time);
    group.formulas.evaluate(0, group.n_batches, outputs.data(), state);
  }
}

Field FieldSet::operator[](Expression formula) const {
  const Resolution kind = resolution(formula);
  const Group& group = groups_[kind];
  const auto position = std::find(group.varying.begin(), group.varying.end(), formula);
  const Simd* values = position == group.varying.end()
                           ? group.formulas.fixed_values(formula)
                           : group.values[position - group.varying.begin()].data();
  // A field without cells must not be taken for an absent one.
  return {values ? values : Field::zero().values, kind == one_in_all ? 0 : group.n_points,
          kind == one_per_point ? 1U : 0U};
}

}  // namespace morphofem
