#include "stepping/mover.h"

#include "equations/nodal_values.h"
#include "formula/derivative.h"

namespace morphofem {
namespace {

/// Of the reference domain's extent, in one step. Past its edge a map may have no inverse.
constexpr double longest_label_change = 0.1;

/// One step of Newton's method towards the point that the map puts at the present position.
Expressions labels_of_still_tissue(const WeakForm& form) {
  const DomainMap& map = form.model.map;
  const Expressions offsets = form.values_of(form.motion.labels);
  Rules moved;
  for (std::size_t i = 0; i < offsets.size(); ++i)
    moved[map.reference()[i]] = map.reference()[i] + offsets[i];
  Matrix jacobian = map.jacobian();
  Expressions miss, result = offsets;
  for (std::size_t i = 0; i < offsets.size(); ++i) {
    miss.push_back(map.position()[i] - substitute(map.at_start(map.position()[i]), moved));
    for (Expression& entry : jacobian[i])
      entry = substitute(entry, moved);
  }
  const Expression limit =
      form.model.graph().constant(longest_label_change * form.model.domain.extent());
  for (unsigned j = 0; j < offsets.size(); ++j) {
    Expression change = 0. * limit;
    for (unsigned i = 0; i < offsets.size(); ++i)
      change = change + cofactor(jacobian, i, j) * miss[i];
    change = call(Operation::finite, change / determinant(jacobian));
    result[j] =
        result[j] + call(Operation::minimum, call(Operation::maximum, change, -limit), limit);
  }
  return result;
}

bool species_use(const WeakForm& form, const Expressions& variables) {
  const auto is_species = [&](unsigned row) { return row < form.model.n_species(); };
  Expressions formulas;
  for (const WeakForm::CellTerm& term : form.cell_terms)
    if (is_species(term.row)) {
      formulas.push_back(term.load);
      formulas.insert(formulas.end(), term.flux.begin(), term.flux.end());
    }
  for (const WeakForm::FixedValue& fixed : form.fixed_values)
    formulas.push_back(form.placed(fixed.value, 0));
  for (const WeakForm::Integral& integral : form.integrals)
    if (!integral.is_of_growth)
      formulas.push_back(form.placed(integral.integrand, 0));
  return std::any_of(formulas.begin(), formulas.end(),
                     [&](Expression formula) { return uses_any(formula, variables); });
}

}  // namespace

struct Mover::Step {
  const StepInput& input;
  TimeLevel& star;
  Vectors& values;
  const std::vector<Accuracy>& accuracy;
  const BackwardDifference& difference;
};

Mover::Mover(StageTools& tools, const Sliding& sliding)
    : tools_(tools),
      form_(tools.geometry.form()),
      motion_(form_.motion),
      sliding_(sliding),
      needs_speed_(!motion_.speed.empty() && (motion_.has_own_speed || tools.geometry.slides)),
      species_use_curvature_(species_use(form_, form_.values_of(motion_.curvature))),
      skin_(tools.geometry, tools.walls),
      gauge_(tools.geometry) {
  const Growth& growth = form_.model.growth;
  if (motion_.follows_velocity_alone() && !tools.geometry.slides &&
      OutlineGauge::can_measure(form_.model))
    outline_.emplace(tools.geometry);
  if (!motion_.given.empty())
    given_.emplace(tools.geometry, growth.moves_boundary ? motion_.skin : 0, motion_.given);
  if (growth.rate && form_.model.map.dim() > 1 && !growth.stiffness().is(0))
    tension_.emplace(tools.geometry, motion_.skin, Expressions{form_.guarded(growth.stiffness())});
  if (growth.has_still_tissue())
    still_labels_.emplace(tools.geometry, 0, labels_of_still_tissue(form_));
  for (const Turn turn :
       {Turn::potential, Turn::speed, Turn::extension, Turn::slip, Turn::labels}) {
    const bool is_vector = turn == Turn::extension || turn == Turn::slip;
    std::vector<FieldGroup> groups;
    for (unsigned field = 0; field < form_.n_fields(); ++field)
      if (form_.fields[field].turn == turn) {
        if (groups.empty() || !(is_vector || turn == Turn::potential))
          groups.emplace_back();
        groups.back().push_back(field);
      }
    if (!groups.empty() && (turn != Turn::speed || needs_speed_) &&
        (turn < Turn::slip || tools.geometry.slides))
      stages_.try_emplace(turn, tools, groups, is_vector ? &held_ : nullptr);
  }
}

void Mover::bind() {
  skin_.bind();
  gauge_.bind();
  if (outline_)
    outline_->bind();
  for (std::optional<NodalMeans>* means : {&given_, &tension_, &still_labels_})
    if (*means)
      (*means)->bind();
  for (auto& entry : stages_)
    entry.second.equations.bind();
}

void Mover::forget_solves() {
  for (auto& entry : stages_)
    entry.second.forget_solves();
}

void Mover::describe(TimeLevel& level) {
  if (!species_use_curvature_)
    return;
  skin_.update(level);
  skin_.store_curvature(level.values);
}

/// Tension sweeps the tissue out of a corner, a normal velocity draws it out into a fan, and a rate
/// fills a notch at an infinite speed.
bool Mover::must_slide_at_once(const TimeLevel& level) {
  const Growth& growth = form_.model.growth;
  if (!form_.model.has_opening_corners())
    return growth.has_still_tissue() && form_.model.map.dim() > 1;
  if (growth.moves_boundary || !growth.stiffness().is(0))
    return true;
  skin_.update(level);
  return tools_.geometry.communicator().any(
      std::any_of(skin_.nodes().begin(), skin_.nodes().end(), [](const Skin::Node& node) {
        return node.is_corner && node.n_held() > 1 && node.curvature < 0;
      }));
}

Strain Mover::measure_strain(const TimeLevel& level, double growth) {
  Strain strain = gauge_.measure(level, growth);
  if (outline_ && sliding_.is_due(strain)) {
    strain.outline = outline_->change(level, growth);
    if (sliding_.is_due(strain))
      strain.corners = skin_.corner_turn(level);
  }
  return strain;
}

void Mover::solve(Turn turn, const Step& step) {
  const auto stage = stages_.find(turn);
  if (stage == stages_.end())
    return;
  {
    const Profile::Scope scope(tools_.profile, Activity::assembly);
    stage->second.equations.assemble(step.input);
    if (turn == Turn::speed && motion_.speed.size() == 1)
      damp_shape(stage->second.equations.systems()[0], step);
  }
  stage->second.solve_systems(step.values, step.accuracy);
  for (const LinearSystem& system : stage->second.equations.systems())
    share(system.fields, step);
}

/// The matrix damps the highest modes of the speed, where the skin's ripples drift through the
/// mesh. This load turns that into a damping of the new shape itself, as a species has.
void Mover::damp_shape(LinearSystem& system, const Step& step) {
  const Space& space = tools_.geometry.space();
  const auto damped = [&](unsigned field) {
    Vector sums(space.size);
    for (const Operator::Term& term : system.matrix.terms)
      if (term.coefficients.is_damped)
        term.point_set->kernels->apply_damping(*term.nodes, term.coefficients,
                                               step.star.values[field], sums);
    space.condense(sums);
    return sums;
  };
  if (system.is_symmetric)
    return;
  system.nodal_load = damped(motion_.expected_speed[0]);
  system.nodal_load.resize(space.n_owned);
  const double lead = evaluate(motion_.lead, {});
  for (std::size_t d = 0; d < motion_.position.size(); ++d) {
    const Vector force = damped(motion_.position[d]);
    for (std::size_t k = 0; k < directions_.size(); ++k) {
      // What lies across one side of a corner lies along the other, and is no ripple there.
      const Skin::Node& node = skin_.nodes()[k];
      if (!node.is_corner || !motion_.follows_velocity_alone())
        system.nodal_load[node.index] -= lead * directions_[k][d] * force[node.index];
    }
  }
}

void Mover::share(const Motion::Fields& fields, const Step& step) const {
  for (const unsigned field : fields)
    step.star.values[field] = step.values[field];
}

/// Chooses the direction in which each node of the skin has its speed.
void Mover::aim(const Step& step) {
  const VectorField smooth(step.star.values, motion_.smooth_normal);
  const Growth& growth = form_.model.growth;
  const bool is_smoothed = motion_.follows_smooth_normal;
  const Vector& speed = step.star.values[motion_.speed[0]];
  directions_.clear();
  for (const Skin::Node& node : skin_.nodes()) {
    // A corner that advances is rounded, as by Huygens' principle.
    const bool opens =
        node.is_corner && growth.moves_boundary && speed[node.index] * node.curvature > 0;
    const Point direction = is_smoothed ? smooth[node.index] : node.direction;
    directions_.push_back((is_smoothed || opens ? 1 / norm(direction) : 1) * direction);
  }
}

/// Into `fields`: the speed that would lead to the sum of the `levels` with these `weights`.
void Mover::expect_speed(const Motion::Fields& fields, const std::vector<const Vectors*>& levels,
                         const std::vector<double>& weights, const Step& step) {
  const Space& space = tools_.geometry.space();
  const VectorField expected(step.values, fields), given(given_values_),
      slip(step.star.values, motion_.slip);
  for (const unsigned field : fields)
    set_to_zero(step.values[field], space.size);
  const std::vector<double>& past = step.difference.past;
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    const Skin::Node& node = skin_.nodes()[k];
    Point velocity = -1 * node.free_part(slip[node.index]);
    if (!form_.model.growth.rate)
      velocity = velocity - given[node.index];
    for (std::size_t d = 0; d < motion_.position.size(); ++d) {
      double goal = 0;
      for (std::size_t level = 0; level < levels.size(); ++level)
        goal += weights[level] * (*levels[level])[motion_.position[d]][node.index];
      for (std::size_t level = 0; level < past.size(); ++level)
        velocity[d] += past[level] *
                       (goal - step.input.history[level].values[motion_.position[d]][node.index]);
    }
    const Point& direction = directions_[k];
    if (fields.size() > 1)
      expected.set(node.index, node.held * velocity);
    else if (norm(direction) > 0)
      expected.set(node.index, {dot(velocity, direction) / dot(direction, direction), 0, 0});
  }
  for (const unsigned field : fields)
    space.complete(step.values[field]);
  share(fields, step);
}

/// The step, over the time in which tension rounds the whole shape. Sets the mean curvature.
double Mover::measure_stiffness(const Step& step) {
  const double curvature = skin_.mean_curvature();
  form_.model.graph().set_value(motion_.mean_curvature, curvature);
  tension_->evaluate(step.input.formula_time, step.star.values, scratch_);
  const Geometry& geometry = tools_.geometry;
  return geometry.communicator().max(owned_range(geometry.space(), scratch_[0]).second) *
         std::pow(std::abs(curvature), 3) / step.difference.lead;
}

void Mover::combine_velocity(const Step& step) {
  const Space& space = tools_.geometry.space();
  const Growth& growth = form_.model.growth;
  for (std::size_t d = 0; d < motion_.velocity.size() && !growth.moves_boundary; ++d)
    step.values[motion_.velocity[d]] = given_ ? given_values_[d] : Vector(space.size);
  const VectorField velocity(step.values, motion_.velocity), given(given_values_),
      speed(step.values, motion_.speed);
  held_.clear();
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    const Skin::Node& node = skin_.nodes()[k];
    const std::uint32_t i = node.index;
    const bool is_wall = form_.model.map.is_flat() && norm(directions_[k]) == 0;
    const Point push =
        motion_.speed.size() > 1 ? node.held * speed[i] : speed[i][0] * directions_[k];
    const bool has_own_flux = growth.rate && form_.model.map.dim() > 1;
    Point rest = is_wall || has_own_flux ? node.free_part(velocity[i]) : given[i];
    // It must not jump when a corner becomes too flat to be held.
    if (const Point& normal = directions_[k]; has_own_flux && node.is_corner)
      rest = velocity[i] - dot(velocity[i], normal) / dot(normal, normal) * normal;
    velocity.set(i, rest + push);
    if (growth.moves_boundary)
      held_.push_back({i, is_wall ? node.held : HeldNode::all_directions});
  }
  if (needs_speed_ && form_.has_fixed_values(motion_.speed[0]))
    for (const std::uint32_t index : tools_.fixed.nodes(motion_.speed[0]))
      velocity.set(index, {});
  for (const unsigned field : motion_.velocity)
    space.complete(step.values[field]);
  share(motion_.velocity, step);
}

void Mover::find_slip(const Step& step) {
  Graph& graph = form_.model.graph();
  graph.set_value(motion_.slip_share, sliding_.share(step.star.time));
  graph.set_value(motion_.relaxation, sliding_.relaxation(step.star.time));
  const std::size_t n_normals = motion_.slip.size() - form_.model.map.dim();
  held_.clear();
  for (const Skin::Node& node : skin_.nodes()) {
    const bool stays = node.is_junction && node.n_held() <= n_normals + 1;
    held_.push_back({node.index, stays ? HeldNode::all_directions : node.held, node.drag});
  }
  VectorField(step.values, motion_.slip).keep_free_parts(held_);
  for (const unsigned field : motion_.slip)
    tools_.geometry.space().complete(step.values[field]);
  share(motion_.slip, step);
  solve(Turn::slip, step);
}

void Mover::advance(const Step& step) {
  const BackwardDifference& difference = step.difference;
  std::vector<double> weights = difference.past;
  for (double& weight : weights)
    weight /= difference.lead;
  for (std::size_t d = 0; d < motion_.position.size(); ++d) {
    Vector& position = step.values[motion_.position[d]];
    const Vector &velocity = step.values[motion_.velocity[d]], &slip = step.values[motion_.slip[d]];
    combine(step.input.history, weights, motion_.position[d], position);
    const double reach = 1 / difference.lead;
    for (std::size_t i = 0; i < position.size(); ++i)
      position[i] += reach * (velocity[i] + slip[i]);
  }
  share(motion_.position, step);
}

void Mover::move(const StepInput& input, TimeLevel& star, Vectors& values,
                 std::vector<Accuracy> accuracy) {
  const BackwardDifference difference(input.history, input.order, star.time);
  const bool can_shift = form_.model.map.dim() > 1 && !form_.model.domain.periodic_ids.empty();
  for (const unsigned field : motion_.slip)
    accuracy[field].share = can_shift ? periodic_slip_share : slip_share;
  for (const unsigned field : motion_.labels)
    if (form_.fields[field].turn == Turn::labels && !motion_.uses_labels)
      accuracy[field].share = slip_share;
  const Step step{input, star, values, accuracy, difference};
  const bool is_typed = given_ && !form_.model.growth.rate;
  {
    const Profile::Scope scope(tools_.profile, Activity::geometry);
    form_.model.graph().set_value(motion_.lead, difference.lead);
    if (needs_speed_ || motion_.uses_curvature || form_.model.growth.moves_boundary) {
      skin_.update(star);
      skin_.store_curvature(values);
      share(motion_.curvature, step);
      aim(step);
    }
    tools_.integrals->evaluate(star.values, input.formula_time);
    if (tension_) {
      const double factor = share_under_tension(measure_stiffness(step));
      for (const unsigned field : {motion_.potential[0], motion_.speed[0]})
        accuracy[field].share *= factor;
    }
    if (is_typed)
      given_->evaluate(input.formula_time, star.values, given_values_);
    if (needs_speed_)
      expect_speed(motion_.expected_speed, {&star.values}, {1}, step);
    if (!motion_.straight_speed.empty()) {
      const History& history = input.history;
      const std::vector<double> weights =
          extrapolation_weights(history, std::min(input.order, 2U), star.time);
      std::vector<const Vectors*> levels;
      while (levels.size() < weights.size())
        levels.push_back(&history[levels.size()].values);
      expect_speed(motion_.straight_speed, levels, weights, step);
    }
  }
  solve(Turn::potential, step);
  solve(Turn::speed, step);
  {
    const Profile::Scope scope(tools_.profile, Activity::geometry);
    if (given_ && !is_typed)
      given_->evaluate(input.formula_time, star.values, given_values_);
    combine_velocity(step);
  }
  solve(Turn::extension, step);
  if (tools_.geometry.slides)
    find_slip(step);
  {
    const Profile::Scope scope(tools_.profile, Activity::geometry);
    advance(step);
    tools_.geometry.move_to(star);
    describe(star);
    for (const unsigned field : motion_.curvature)
      values[field] = star.values[field];
    if (still_labels_) {
      still_labels_->evaluate(star.time, star.values, scratch_);
      for (std::size_t d = 0; d < scratch_.size(); ++d)
        values[motion_.labels[d]].swap(scratch_[d]);
      share(motion_.labels, step);
    }
  }
  solve(Turn::labels, step);
}

}  // namespace morphofem
