#include "stability/frozen_problem.h"

#include <morphofem/exceptions.h>

#include "checkpoint/checkpoint_store.h"
#include "checkpoint/stored_grid.h"
#include "simulation/stored_fields.h"
#include "watch/shape_watch.h"

namespace morphofem {
namespace {

ParameterSet frozen_parameters(ParameterSet parameters) {
  const auto reset = [&](const char* path) {
    parameters.set(path, parameters[path].declaration.default_value, "");
  };
  reset("Model/Implicit coefficients");
  // The residual estimator needs a step in time.
  reset("Mesh/Tolerance");
  reset("Mesh/Relative tolerance");
  if (parameters["Mesh/Value tolerance"].value == "0")
    reset("Mesh/Value tolerance");
  // A driven domain has its velocity set to 0 instead.
  if (!drives_growth(parameters))
    reset("Growth/Mode");
  return parameters;
}

bool varies_with(const Problem& problem, Expression variable, bool counts_initial_values) {
  const WeakForm& form = problem.form;
  Expressions formulas = {problem.map.measure()};
  for (const WeakForm::Source& source : form.sources)
    if (source.row < problem.model.n_species())
      formulas.push_back(source.rate);
  for (const WeakForm::CellTerm& term : form.cell_terms)
    if (term.row < problem.model.n_species()) {
      formulas.push_back(term.load);
      formulas.insert(formulas.end(), term.flux.begin(), term.flux.end());
    }
  for (const WeakForm::FixedValue& fixed : form.fixed_values)
    formulas.push_back(fixed.value);
  for (const WeakForm::Integral& integral : form.integrals)
    if (!integral.is_of_growth)
      formulas.push_back(integral.integrand);
  for (unsigned i = 0; i < problem.model.n_species() && counts_initial_values; ++i)
    formulas.push_back(form.fields[i].initial_value);
  return std::any_of(formulas.begin(), formulas.end(),
                     [=](Expression formula) { return uses(formula, variable); });
}

std::unique_ptr<Problem> make_frozen(const ParameterSet& given,
                                     const std::optional<Continued>& continued,
                                     const Communicator& communicator,
                                     std::optional<Resizing>& resizing) {
  ParameterSet parameters = frozen_parameters(given);
  std::vector<std::string> free;
  if (continued && !continued->is_time())
    free.push_back(continued->name);
  auto problem = std::make_unique<Problem>(parameters, communicator, ModelObjects(), nullptr, free);
  if (!continued)
    return problem;
  const Vocabulary& vocabulary = problem->vocabulary;
  const Expression variable =
      free.empty() ? vocabulary.graph().time() : vocabulary.free_constants().at(free[0]);
  const bool is_driven = problem->map.is_driven();
  if (!free.empty() && !is_driven && Resizing::is_needed(parameters, vocabulary, variable)) {
    if (parameters["Domain/Map"].is_empty())
      parameters.set("Domain/Map",
                     std::string("X; Y; Z").substr(0, 3 * problem->model.domain.spacedim - 2), "");
    resizing.emplace(parameters);
    problem = std::make_unique<Problem>(
        parameters, communicator, ModelObjects(), nullptr, free,
        [&](const Expressions& coordinates) { return resizing->stretched(coordinates); });
    resizing->follow(problem->parameters["Domain/Size"], problem->vocabulary);
  } else if (!varies_with(*problem, variable, !free.empty() && !is_driven)) {
    throw InputError("--continue: the steady states of " + parameters.main_file +
                     " do not depend on " + in_quotes(continued->name) +
                     (is_driven ? ", since the shape that Growth has made stays as it is" : ""));
  }
  if (free.empty()) {
    // Data must cover all the times.
    const auto [earliest, latest] = std::minmax(continued->first, continued->last);
    parameters.set("Time/Start", exact_text(std::min(problem->time.start, earliest)), "--continue");
    parameters.set("Time/End", exact_text(std::max(problem->time.end, latest)), "--continue");
    for (const char* path : {"Time/Step", "Time/Tolerance", "Time/Maximum step", "Time/Scheme",
                             "Time/Highest order", "Output/Interval"})
      parameters.set(path, "auto", "");
    problem = std::make_unique<Problem>(parameters, communicator);
  }
  return problem;
}

}  // namespace

void check_continued(const ParameterSet& parameters, const Continued& continued,
                     const Communicator& communicator) {
  std::optional<Resizing> resizing;
  make_frozen(parameters, continued, communicator, resizing);
}

FrozenProblem::FrozenProblem(const ParameterSet& parameters, std::optional<Continued> given,
                             const Communicator& communicator, const Path& folder)
    : continued(std::move(given)),
      gains_tissue(lower_case(parameters["Growth/Mode"].value) == "apical"),
      problem_(make_frozen(parameters, continued, communicator, resizing_)),
      problem(*problem_),
      mesh(*problem.mesh),
      geometry(problem.form, problem.mesh_settings.quadrature, mesh.communicator()),
      fixed(problem.form),
      planner(problem.mesh_settings, mesh, problem.map, n_species()) {
  for (unsigned field = 0; field < problem.form.n_fields(); ++field)
    if (field < n_species() || !problem.map.is_driven())
      solved.push_back(field);
  geometry.history = &history_;
  read(folder);
  hold_shape_still();
  guard_roots();
  integrals_.emplace(geometry);
  bind();
  orient_normal(geometry, problem.time.start);
  bind();
}

void FrozenProblem::read(const Path& folder) {
  std::vector<std::string> damaged;
  const std::optional<StoredCheckpoint> checkpoint =
      CheckpointStore(folder, communicator()).load(damaged);
  if (!checkpoint || !damaged.empty())
    throw RunError("the state in " + folder.string() + " is gone, or damaged");
  manifest = checkpoint->manifest();
  if (std::optional<GridFaces> faces = grid_of(manifest))
    planner.restore(std::move(*faces));
  else
    mesh.refine_while(
        [&](const CellKey& key) { return checkpoint->has_descendant(key, mesh.domain().dim); });
  geometry.bind(mesh.cells(), mesh.space());
  history_ = read_levels(*checkpoint, problem.form, mesh);
  std::vector<double> origins = manifest.numbers("origins"), progress;
  if (manifest.has("progress"))
    progress = manifest.numbers("progress");
  progress.resize(history_.size());
  for (unsigned i = 0; i < n_species(); ++i)
    for (double& value : history_[0].values[i])
      value += origins.at(i) - problem.form.fields[i].rest.origin;
  for (std::size_t k = 0; k < history_.size(); ++k)
    stored.push_back({solved_part(history_[k].values), progress[k]});
  history_.resize(1);
}

void FrozenProblem::save(const Path& folder, const std::vector<SteadyPoint>& points,
                         const Manifest& more) const {
  History levels;
  std::vector<double> progress, origins, signs;
  for (const SteadyPoint& point : points) {
    levels.push_back({level().time, fields_of(point.values)});
    progress.push_back(point.progress);
  }
  for (unsigned i = 0; i < n_species(); ++i) {
    origins.push_back(problem.form.fields[i].rest.origin);
    signs.push_back(was_never_negative(i));
  }
  Manifest own = more;
  if (manifest.has("probe places"))
    own.set("probe places", manifest.text("probe places"));
  own.set("never negative", signs);
  own.set("origins", origins);
  own.set("progress", progress);
  own.set("times", std::vector(levels.size(), level().time));
  own.set("fixed Growth", helper_names(problem.form));
  if (planner.grid())
    set_grid(own, planner.grid()->faces());
  CheckpointStore(folder, communicator()).save(own, mesh.cells(), mesh.space(), levels);
}

void FrozenProblem::hold_shape_still() {
  const Motion& motion = problem.form.motion;
  Vectors& values = history_[0].values;
  for (const Motion::Fields* fields : {&motion.velocity, &motion.slip})
    for (const unsigned field : *fields)
      set_to_zero(values[field], values[field].size());
  for (const unsigned field : motion.labels)
    geometry.slides = geometry.slides || geometry.range(field, values[field]).magnitude() > 0;
  geometry.slides = communicator().any(geometry.slides);
}

bool FrozenProblem::was_never_negative(unsigned species) const {
  return manifest.has("never negative") ? manifest.numbers("never negative").at(species) > 0
                                        : manifest.numbers("bounds").at(std::size_t{2} * species) +
                                                  manifest.numbers("origins").at(species) >=
                                              0;
}

/// The run's other bounds may not hold at another value of the constant, or on another branch.
void FrozenProblem::guard_roots() const {
  std::vector<Interval> bounds(n_species());
  for (unsigned i = 0; i < n_species(); ++i)
    if (was_never_negative(i))
      bounds[i].low = -problem.form.fields[i].rest.origin;
  problem.form.assume_bounds(bounds, true);
}

void FrozenProblem::bind() {
  geometry.bind(mesh.cells(), mesh.space());
  fixed.bind(mesh.cells(), mesh.space());
  integrals_->bind();
  ++edition_;
}

void FrozenProblem::move_shape(double progress) {
  if (continued && continued->is_time()) {
    history_[0].time = continued->value_at(progress);
  } else if (continued && progress != progress_) {
    progress_ = NAN;
    const Vocabulary& vocabulary = problem.vocabulary;
    vocabulary.graph().set_value(vocabulary.free_constants().at(continued->name),
                                 continued->value_at(progress));
    if (resizing_)
      resizing_->follow(problem.parameters["Domain/Size"], vocabulary);
    // What depends on place alone has been worked out with the last value.
    bind();
  }
  progress_ = progress;
  geometry.recall(history_);
  geometry.move_to(level());
}

void FrozenProblem::go_to(SteadyPoint& point) {
  Vectors& values = history_[0].values = fields_of(point.values);
  move_shape(point.progress);
  fixed.clear_outside(values);
  fixed.impose(level().time, values);
  integrals_->evaluate(values, level().time);
  point.values = solved_part(values);
}

void FrozenProblem::remesh(const std::function<void(History&)>& transfer,
                           const std::vector<SteadyPoint*>& points) {
  History levels;
  for (const SteadyPoint* point : points)
    levels.push_back({level().time, fields_of(point->values)});
  geometry.recall(history_);
  transfer(levels);
  bind();
  for (std::size_t k = 0; k < points.size(); ++k) {
    fixed.clear_outside(levels[k].values);
    points[k]->values = solved_part(levels[k].values);
  }
  history_[0] = std::move(levels.at(0));
}

Vectors FrozenProblem::fields_of(const Vector& values) const {
  const Space& space = geometry.space();
  Vectors fields = level().values;
  for (std::size_t k = 0; k < solved.size(); ++k) {
    for (std::size_t node = 0; node < space.n_owned; ++node)
      fields[k][node] = values[node * solved.size() + k];
    space.complete(fields[k]);
  }
  return fields;
}

Vector FrozenProblem::solved_part(const Vectors& fields) const {
  Vector values(size());
  for (std::size_t k = 0; k < solved.size(); ++k)
    for (std::size_t node = 0; node < geometry.space().n_owned; ++node)
      values[node * solved.size() + k] = fields[k][node];
  return values;
}

std::string FrozenProblem::unknowns_text() const {
  return counted(geometry.space().n_global_nodes * n_species(), "unknown");
}

std::string FrozenProblem::place_text(double progress) const {
  return continued ? continued->name + " = " + rounded_text(continued->value_at(progress))
                   : "t = " + rounded_text(level().time);
}

}  // namespace morphofem
