#include "watch/shape_watch.h"

#include "base/text.h"
#include "formula/derivative.h"

namespace morphofem {
namespace {

/// The normals of a closed shape add up to less than this share of its measure.
constexpr double closed_within = 1e-3;
/// A domain that would lose less than this share before the end does not shrink.
constexpr double least_shrinking = 0.2;

/// Over the initial shape.
std::vector<double> integrate_initially(const Geometry& geometry, Expressions densities,
                                        double start) {
  const DomainMap& map = geometry.form().model.map;
  for (Expression& density : densities)
    density = map.at_start(density);
  FieldSet fields(geometry.form().variables, densities);
  fields.bind(geometry.bulk());
  fields.update(start);
  std::vector<double> sums;
  for (const Expression density : densities)
    sums.push_back(geometry.bulk().integral(fields[density]));
  geometry.communicator().sum(sums);
  return sums;
}

double largest_ratio(const Geometry& geometry, const Field& before, const Field& after) {
  const PointSet& point_set = *geometry.value_point_sets(0)[0];
  Simd ratios = 1.;
  for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch)
    for (unsigned q = 0; q < point_set.n_points(); ++q)
      ratios = max(ratios, without_padding(before(batch, q) / max(after(batch, q), Simd(1e-300)),
                                           batch, point_set.nodes->n_cells));
  return geometry.communicator().max(hmax(ratios));
}

bool has_shrunk(const SqueezeRecord::Evidence& found, double SqueezeRecord::Entry::*size) {
  return std::log(found.first.*size / found.last.*size) >
         ShapeWatch::share_of_whole * (found.last.loss - found.first.loss);
}

/// Those of a typed velocity are exact, however distorted the cells are.
Matrix velocity_slopes(const WeakForm& form) {
  const Motion& motion = form.motion;
  const Model& model = form.model;
  Matrix slopes;
  for (const unsigned field : motion.velocity)
    slopes.push_back(form.fields[field].slopes);
  if (model.growth.velocity.empty() || model.growth.moves_boundary || motion.has_own_speed ||
      std::any_of(motion.given.begin(), motion.given.end(),
                  [&](Expression formula) { return model.needs_cell(formula); }))
    return slopes;
  for (unsigned a = 0; a < model.map.dim(); ++a) {
    Rules rules;
    for (const Unknown& field : form.fields)
      rules[field.value] = field.slopes[a];
    for (std::size_t i = 0; i < slopes.size(); ++i)
      slopes[i][a] = call(Operation::finite, model.map.cell_derivative(motion.given[i], a) +
                                                 derivative(motion.given[i], rules));
  }
  return slopes;
}

/// Minus the least principal rate of strain; in a solid, a bound on that.
Expression loss_of(const WeakForm& form) {
  const DomainMap& map = form.model.map;
  const double dim = map.dim();
  const Matrix slopes = velocity_slopes(form);
  const Expression mean = 1 / dim * map.divergence(slopes, whole_cell);
  const Expression spread = map.strain_squared(slopes) - dim * mean * mean;
  return sqrt(call(Operation::maximum, (dim - 1) / dim * spread, 0. * spread)) - mean;
}

}  // namespace

bool orient_normal(const Geometry& geometry, double start) {
  const Model& model = geometry.form().model;
  if (model.map.position().size() != model.map.dim() + 1)
    return model.map.is_flat();
  Expressions densities = model.map.scaled_normal();
  densities.insert(densities.end(), {dot(densities, model.map.position()), model.map.measure()});
  const std::vector<double> sums = integrate_initially(geometry, densities, start);
  const bool is_closed = std::all_of(sums.begin(), sums.end() - 2, [&](double projection) {
    return std::abs(projection) < closed_within * sums.back();
  });
  model.graph().set_value(model.map.orientation(), is_closed && sums.end()[-2] < 0 ? -1 : 1);
  return is_closed;
}

double ShapeWatch::magnification(const std::array<double, 3>& times,
                                 const std::array<double, 3>& measures, double end) {
  const double rate = std::log(measures[1] / measures[0]) / (times[0] - times[1]),
               earlier = std::log(measures[2] / measures[1]) / (times[1] - times[2]);
  if (!(rate * (end - times[0]) > least_shrinking && rate > earlier && earlier > 0))
    return 1;
  // The inverse of the rate falls in a straight line, from the middle of the last step on.
  const double trend = (1 / earlier - 1 / rate) / ((times[0] - times[2]) / 2);
  return 1 / std::max(1 - rate * trend * (end - (times[0] + times[1]) / 2), 1 / most_magnification);
}

ShapeWatch::ShapeWatch(const Geometry& geometry)
    : geometry_(geometry),
      loss_(loss_of(geometry.form())),
      fields_(geometry.form().variables, {loss_}) {}

void ShapeWatch::bind() {
  const PointSet& cells = geometry_.bulk();
  if (geometry_.form().model.map.is_driven())
    fields_.bind(*cells.shapes, cell_grid(cells.dim, gauss_points(2)), cells.nodes, cells.degree);
}

SqueezeRecord::Entry ShapeWatch::measure(const TimeLevel& level) {
  const PointSet& cells = geometry_.bulk();
  fields_.update(level.time, level.values);
  const Field loss = fields_[loss_];
  std::vector<double> largest = {0};
  std::pair<std::size_t, unsigned> worst;
  for (std::size_t cell = 0; cell < cells.nodes->n_cells; ++cell)
    for (unsigned q = 0; q < 1U << cells.dim; ++q)
      if (const double own = loss(cell / lanes, q)[cell % lanes]; own > largest[0]) {
        largest[0] = own;
        worst = {cell, q};
      }
  const double own = largest[0];
  for (const unsigned field : geometry_.form().motion.position) {
    const Interval range = geometry_.range(field, level.values[field]);
    largest.insert(largest.end(), {-range.low, range.high});
  }
  geometry_.communicator().max(largest);
  place_.reset();
  if (own > 0 && own == largest[0])
    place_ = cells.shapes->position(worst.first,
                                    point_of(cell_grid(cells.dim, gauss_points(2)), worst.second));
  // A periodic domain keeps its period.
  double extent = 0;
  for (std::size_t d = 0; 2 * d + 1 < largest.size(); ++d) {
    const WeakForm& form = geometry_.form();
    const bool is_whole =
        form.model.map.position()[d] == form.fields[form.motion.position[d]].value;
    extent = std::max(extent, is_whole ? largest[2 * d + 1] + largest[2 * d + 2]
                                       : form.model.map.initial_extent());
  }
  return {level.time, largest[0], 0, extent};
}

double ShapeWatch::largest_on_skin(const TimeLevel& level,
                                   const std::function<Expression(unsigned)>& formula_of) const {
  const WeakForm& form = geometry_.form();
  double largest = 0;
  for (const PointSet& point_set : geometry_.point_sets(form.motion.skin)) {
    const Expression placed = form.placed(formula_of(point_set.face), point_set.face, true);
    FieldSet fields(form.variables, {placed});
    fields.bind(point_set);
    fields.update(level.time, level.values);
    const Field field = fields[placed];
    for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch)
      for (unsigned q = 0; q < point_set.n_points(); ++q)
        largest = std::max(largest, hmax(field(batch, q)));
  }
  return geometry_.communicator().max(largest);
}

void ShapeWatch::judge(const TimeLevel& level, double end, bool has_failed) {
  const Model& model = geometry_.form().model;
  std::optional<SqueezeRecord::Evidence> found =
      record.evidence(has_failed                                           ? first_gain
                      : geometry_.slides && model.growth.stiffness().is(0) ? blurred_gain
                                                                           : local_gain);
  // A fold on the boundary lies beyond the samples, whose rate then levels off.
  if (!found && has_failed && !geometry_.slides && geometry_.form().motion.follows_velocity_alone())
    found = record.sign(first_gain);
  const bool is_whole = found && has_shrunk(*found, &SqueezeRecord::Entry::measure);
  if (is_whole && !has_failed)
    found = record.evidence(whole_gain);
  if (!found || level.time + doubt_in_time * found->time_left > end)
    return;
  const WeakForm& form = geometry_.form();
  const bool has_tension = !model.growth.stiffness().is(0) && !form.motion.speed.empty();
  const auto is_below = [&](double share, const std::function<Expression(unsigned)>& formula_of) {
    return largest_on_skin(level, formula_of) < share * found->last.rate;
  };
  const bool is_thin = !is_whole && model.map.is_flat() && form.motion.has_own_speed &&
                       model.map.dim() > 1 && is_below(share_of_boundary, [&](unsigned face) {
                         return -model.map.divergence(velocity_slopes(form), face);
                       });
  if (!is_whole && !is_thin && has_tension && is_below(share_of_tension, [&](unsigned /*face*/) {
        const Expression curvature = model.vocabulary().curvature();
        return form.guarded(model.growth.stiffness()) * curvature * curvature *
               (model.growth.rate ? call(Operation::abs, curvature) : model.graph().constant(1));
      }))
    return;
  const std::string shape = model.map.is_flat()    ? "domain"
                            : model.map.dim() == 1 ? "curve"
                                                   : "surface";
  const std::string what = is_whole ? has_shrunk(*found, &SqueezeRecord::Entry::extent)
                                          ? "the domain collapses: it shrinks to a point"
                                          : "the domain collapses: it is pressed flat"
                           : has_tension || is_thin
                               ? "the " + shape + " pinches off: it shrinks to nothing there"
                               : "the growth folds the domain: the tissue there shrinks to nothing";
  throw ShapeEnd(locate(geometry_, level.time, place_,
                        what + " within about " + rounded_text(found->time_left, 1) + " more"));
}

void ShapeWatch::look(const History& history, double end) {
  mesh_rate_ = 0;
  magnification_ = 1;
  if (!geometry_.form().model.map.is_driven() || history.size() < 3)
    return;
  const PointSet& point_set = *geometry_.value_point_sets(0)[0];
  std::array<double, 3> times{}, measures{};
  std::array<Field, 3> fields;
  for (unsigned k = 0; k < times.size(); ++k) {
    times[k] = history[k].time;
    fields[k] = geometry_.past_measure(point_set, times[k]).field;
    measures[k] = point_set.integral(fields[k]);
  }
  geometry_.communicator().sum(measures.data(), measures.size());
  mesh_rate_ = (largest_ratio(geometry_, fields[1], fields[0]) - 1) / (times[0] - times[1]);
  magnification_ = magnification(times, measures, end);
  SqueezeRecord::Entry now = measure(history[0]);
  now.measure = measures[0];
  record.note(now);
  judge(history[0], end, false);
}

bool ShapeWatch::may_fold() const {
  const std::optional<SqueezeRecord::Evidence> found = record.sign(least_gain);
  return found && !has_shrunk(*found, &SqueezeRecord::Entry::measure) &&
         geometry_.form().model.growth.stiffness().is(0);
}

void ShapeWatch::explain(const Inversion& failure, const History& history) {
  judge(history[0], HUGE_VAL, true);
  throw ShapeEnd(failure.what());
}

}  // namespace morphofem
