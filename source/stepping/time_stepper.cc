#include "stepping/time_stepper.h"

#include <utility>

#include "equations/transfer.h"
#include "stepping/initial_level.h"

namespace morphofem {

SolveTolerances::SolveTolerances(const TimeSettings& time, double relative_mesh_tolerance)
    : linear(relative_mesh_tolerance > 0
                 ? std::min(usual_share, share_of_mesh * relative_mesh_tolerance)
                 : usual_share),
      steady(steady_share * TimeSettings::usual_tolerance / std::pow(time.strictness(), 3)) {
  linear /= time.strictness();
}

TimeStepper::TimeStepper(Mesh& mesh, Geometry& geometry, const Scales& scales, unsigned order,
                         const SolveTolerances& tolerances, Profile& profile)
    : traits(geometry.form().n_fields()),
      form_(geometry.form()),
      scales_(scales),
      tolerances_(tolerances),
      tools_{mesh, geometry, profile},
      accuracy_(form_.n_fields()),
      changes_(form_.n_fields()) {
  allow_order(order);
  geometry.history = &history_;
  if (form_.model.map.is_driven())
    mover_.emplace(tools_, sliding);
}

void TimeStepper::allow_order(unsigned order) {
  // One level more than the order gives the error, and with three the guess saves iterations.
  n_levels_ = std::max(order + 1, 3U);
}

void TimeStepper::regroup(const std::vector<FieldGroup>& groups) {
  groups_ = groups;
  std::map<Turn, std::vector<FieldGroup>> by_stage;
  for (const FieldGroup& group : groups)
    if (const Turn turn = form_.fields[group[0]].turn; !moves_domain(turn))
      by_stage[turn].push_back(group);
  stages_.clear();
  for (const auto& entry : by_stage) {
    stages_.emplace_back(tools_, entry.second);
    if (is_bound_)
      stages_.back().equations.bind();
  }
}

void TimeStepper::bind() {
  tools_.fixed.bind(tools_.mesh.cells(), tools_.mesh.space());
  tools_.integrals->bind();
  if (mover_)
    mover_->bind();
  for (Stage& stage : stages_)
    stage.equations.bind();
  is_bound_ = true;
  tools_.work.fourier.reset();
  rough_nodes.clear();
  carried_jumps.clear();
  forget_solves();
}

void TimeStepper::forget_solves() {
  if (tools_.work.fourier)
    tools_.work.fourier->forget_drifts();
  for (Stage& stage : stages_)
    stage.forget_solves();
  if (mover_)
    mover_->forget_solves();
}

std::vector<Interval> TimeStepper::start(double time) {
  InitialLevel initial(tools_.geometry, tools_.fixed, time);
  for (unsigned i = 0; i < form_.model.n_species() && !history_.empty(); ++i)
    if (form_.fields[i].inertia == Unknown::Inertia::none)
      initial.level.values[i] = std::move(history_[0].values[i]);
  history_.clear();
  history_.push_front(std::move(initial.level));
  if (!InitialLevel::needs_facets(form_))
    return initial.ranges;
  times_ = {time, time, 0};
  settle_steady_fields(Turn::facet_curvature);
  initial = InitialLevel(tools_.geometry, tools_.fixed, time, history_[0].values);
  history_[0] = std::move(initial.level);
  return initial.ranges;
}

void TimeStepper::start_afresh(double formula_time) {
  history_.resize(1);
  resume_motion();
  times_ = {history_[0].time, formula_time, 0};
  if (mover_)
    mover_->describe(history_[0]);
  tools_.fixed.impose(formula_time, history_[0].values);
  settle_steady_fields(Turn::species);
  keep_bounds(history_[0]);
  trial_ = history_[0];
  measure_newest();
}

/// Those whose turn is no later than `last`.
void TimeStepper::settle_steady_fields(Turn last) {
  std::vector<FieldGroup> groups;
  for (const FieldGroup& group : groups_) {
    FieldGroup steady;
    std::copy_if(group.begin(), group.end(), std::back_inserter(steady), [&](unsigned field) {
      return form_.fields[field].inertia == Unknown::Inertia::none &&
             !moves_domain(form_.fields[field].turn) && form_.fields[field].turn <= last;
    });
    if (!steady.empty())
      groups.push_back(steady);
  }
  if (groups.empty())
    return;
  Stage stage(tools_, groups);
  stage.equations.bind();
  stage.settle(history_, times_.formula_time, history_[0],
               SolveTolerances::settling_share * tolerances_.steady);
}

void TimeStepper::keep_bounds(TimeLevel& level) {
  tools_.geometry.move_to(level);
  const std::vector<Interval> found = measure_ranges(tools_.geometry, level.values);
  tools_.bounds.cut_off(level.values, found);
  tools_.bounds.restore(level.values, found);
}

void TimeStepper::measure_newest() {
  accepted_moments_.clear();
  tools_.geometry.recall(history_);
  tools_.geometry.move_to(history_[0]);
  changes_ = measure_changes(tools_.geometry, history_[0].values, history_[0].values,
                             history_[history_.size() > 1].values);
}

std::vector<Interval> TimeStepper::ranges() const {
  std::vector<Interval> all;
  for (const StepChange& change : changes_)
    all.push_back(change.range);
  return all;
}

/// Not if anything but the step's terms needs U* or the guess.
bool TimeStepper::can_predict_in_pieces() const {
  return stages_.size() == 1 && form_.integrals.empty() && form_.fixed_values.empty() &&
         !form_.model.map.is_driven();
}

void TimeStepper::set_accuracy(const std::vector<double>& known_errors) {
  const auto& starting = SolveTolerances::starting_shares;
  const double share =
      tolerances_.linear * (history_.size() > starting.size() ? 1 : starting[history_.size() - 1]);
  for (unsigned field = 0; field < form_.n_fields(); ++field)
    accuracy_[field] = {
        field < form_.model.n_species() ? share : SolveTolerances::share_for_shape * share,
        known_errors[field],
        scales_.of(field, changes_[field].range).variation * scales_.fields[field].slack,
        traits[field].has_quiet_part,
        traits[field].is_unstable,
        field < form_.model.n_species() && form_.fields[field].inertia == Unknown::Inertia::none
            ? SolveTolerances::settling_share * tolerances_.linear * tolerances_.steady
            : 0};
}

void TimeStepper::solve_stage(Stage& stage, const Preparation& prepare) {
  TimeLevel& star = prediction_.star;
  {
    const Profile::Scope scope(tools_.profile, Activity::geometry);
    tools_.integrals->evaluate(star.values, times_.formula_time);
  }
  tools_.fixed.impose(times_.formula_time, trial_.values);
  stage.solve(input(), trial_.values, accuracy_, prepare);
  if (std::any_of(scales_.fields.begin(), scales_.fields.end(),
                  [](const Scales::Field& field) { return field.needs_iteration; }))
    stage.converge(input(), star, trial_.values, accuracy_, tolerances_.steady);
  if (&stage != &stages_.back())
    for (const LinearSystem& system : stage.equations.systems())
      for (const unsigned field : system.fields)
        star.values[field] = trial_.values[field];
}

void TimeStepper::solve(const Preparation& prepare) {
  Geometry& geometry = tools_.geometry;
  {
    const Profile::Scope scope(tools_.profile, Activity::geometry);
    geometry.recall(history_);
    geometry.move_to(prediction_.star);
  }
  for (Stage& stage : stages_) {
    if (mover_ && &stage == &stages_.back()) {
      tools_.fixed.impose(times_.formula_time, trial_.values);
      mover_->move(input(), prediction_.star, trial_.values, accuracy_);
    }
    solve_stage(stage, prepare);
  }
  const Profile::Scope scope(tools_.profile, Activity::solve);
  tools_.fixed.clear_outside(trial_.values);
  tools_.bounds.cut_off(trial_.values, ranges());
  const auto compare = [&] {
    changes_ = measure_changes(geometry, trial_.values, prediction_.expected, history_[0].values,
                               rough_nodes, &moments_);
  };
  compare();
  if (tools_.bounds.restore(trial_.values, ranges()))
    compare();
}

void TimeStepper::try_step(const StepTimes& times) {
  times_ = times;
  prediction_.plan(history_, times.order, times.time, times.foresight, trial_);
  const Preparation predict = [this, known = ranges()](std::size_t first, std::size_t end) {
    prediction_.fill(history_, first, end, trial_);
    tools_.bounds.clamp(prediction_.star.values, known, first, end);
  };
  const bool has_spare_level = times.order == 1 && history_.size() == 3;
  set_accuracy(std::vector<double>(form_.n_fields()));
  if (can_predict_in_pieces() && !has_spare_level)
    return solve(predict);
  {
    const Profile::Scope scope(tools_.profile, Activity::assembly);
    predict(0, tools_.mesh.space().size);
    if (has_spare_level)
      set_accuracy(prediction_.improve_guess(history_, tools_.mesh.space(),
                                             tools_.mesh.communicator(), trial_));
  }
  solve();
}

void TimeStepper::transfer(const MeshChange& change) {
  if (const auto* marks = std::get_if<std::vector<Mark>>(&change))
    adapt_and_transfer(tools_.mesh, *marks, tools_.geometry, history_);
  else
    replace_and_transfer(tools_.mesh, std::get<MeshReplacement>(change), tools_.geometry, history_);
  bind();
}

void TimeStepper::remesh(const MeshChange& change) {
  forget_solves();
  prediction_ = {};
  tools_.work = {};
  history_.push_front(std::move(trial_));
  transfer(change);
  for (TimeLevel& level : history_) {
    tools_.fixed.clear_outside(level.values);
    if (tools_.bounds.has_bounds())
      keep_bounds(level);
  }
  trial_ = std::move(history_.front());
  history_.pop_front();
  ++tools_.profile.remeshings;
}

void TimeStepper::remesh_at_start(const MeshChange& change) {
  const auto species = form_.fields.begin() + form_.model.n_species();
  if (std::none_of(form_.fields.begin(), species,
                   [](const Unknown& field) { return field.inertia == Unknown::Inertia::none; }))
    history_.clear();
  transfer(change);
}

void TimeStepper::solve_again() {
  prediction_.extrapolate(history_, times_.order, times_.time, times_.foresight);
  tools_.bounds.clamp(prediction_.star.values, ranges(), 0, tools_.mesh.space().size);
  prediction_.expected = trial_.values;
  set_accuracy(std::vector<double>(form_.n_fields()));
  solve();
}

void TimeStepper::accept() {
  history_.push_front(std::move(trial_));
  trial_ = {};
  accepted_moments_.swap(moments_);
  while (history_.size() > n_levels_) {
    trial_ = std::move(history_.back());
    history_.pop_back();
  }
  if (!mover_)
    return;
  const Profile::Scope scope(tools_.profile, Activity::geometry);
  growth_ = mover_->gauge().growth();
  sliding.note_step(history_[0].time, history_[0].time - history_[1].time,
                    mover_->measure_strain(history_[0], growth_));
  follow_motion();
}

void TimeStepper::resume_motion() {
  if (!mover_)
    return;
  tools_.geometry.move_to(history_[0]);
  growth_ = mover_->gauge().growth();
  follow_motion();
}

/// The geometry and the growth must be those of the newest level.
void TimeStepper::follow_motion() {
  ripple_rate_ = mover_->gauge().ripple_rate(history_[0]);
  form_.model.graph().set_value(form_.motion.growth, growth_);
  form_.model.graph().set_value(form_.motion.facet_scale,
                                form_.motion.follows_smooth_normal
                                    ? sliding.facet_scale(history_[0].time, growth_)
                                    : growth_);
  if (std::exchange(tools_.geometry.slides, sliding.has_begun()) == sliding.has_begun())
    return;
  tools_.integrals.emplace(tools_.geometry).bind();
  mover_.emplace(tools_, sliding).bind();
  regroup(std::vector(groups_));
}

}  // namespace morphofem
