#include "output/tracers.h"

namespace morphofem {

Tracers::Tracers(const Geometry& geometry, Mesh& mesh, const std::vector<Point>& points,
                 const Support& support)
    : points(points), geometry_(geometry), mesh_(mesh), probes_(points) {
  const WeakForm& form = geometry.form();
  const DomainMap& map = form.model.map;
  const ReferenceDomain& domain = mesh.domain();
  probes_.supports.assign(points.size(), support);
  if (!map.is_driven() || points.empty())
    return;
  const bool is_still = form.model.growth.has_still_tissue();
  if (!support.has_faces() && !is_still && !domain.boundary_ids.empty()) {
    probes_.supports.assign(points.size(), {domain.boundary_ids});
    probes_.bind(mesh);
    for (std::size_t k = 0; k < points.size(); ++k)
      if (probes_.distances()[k] > on_boundary * domain.extent())
        probes_.supports[k] = support;
  }
  Expressions through = form.values_of(form.motion.slip), inputs;
  if (is_still && !support.has_faces())
    add_scaled(through, form.model.graph().constant(1), form.values_of(form.motion.velocity));
  Expressions velocity = product(map.reference_tangents(), map.to_cell_flux(through));
  for (Expression& component : velocity)
    component = -component / map.measure();
  for (const CellVariables::Variable& variable : form.variables.all)
    inputs.push_back(variable.expression);
  for (const Motion::Fields* some :
       {&form.motion.position, &form.motion.velocity, &form.motion.slip})
    for (const unsigned field : *some) {
      fields_.push_back(field);
      inputs.insert(inputs.end(), form.variables.fields[field].begin(),
                    form.variables.fields[field].end());
    }
  velocity_.emplace(velocity, inputs);
}

std::vector<Point> Tracers::bind() {
  wrap(points);
  return probes_.bind(mesh_);
}

void Tracers::wrap(const std::vector<Point>& places) {
  const ReferenceDomain& domain = mesh_.domain();
  probes_.points = places;
  for (Point& point : probes_.points)
    for (unsigned d = 0; d < domain.dim; ++d)
      if (domain.periodic_ids.count(2 * d) && (point[d] < 0 || point[d] > domain.upper[d]))
        point[d] -= domain.upper[d] * std::floor(point[d] / domain.upper[d]);
}

/// The fields are interpolated in time.
std::vector<double> Tracers::inputs_at(const CellPoint& place, const History& history,
                                       double time) const {
  const CellShapes& shapes = mesh_.cells().shapes;
  const Space& space = mesh_.space();
  const auto weights_for = [&](unsigned degree) {
    std::vector<std::vector<double>> all = {shape_values(shapes.dim, degree, place.xi)};
    for (unsigned a = 0; a < shapes.dim; ++a)
      all.push_back(shape_values(shapes.dim, degree, place.xi, a));
    return all;
  };
  std::vector<double> inputs;
  std::vector<std::vector<double>> weights = weights_for(shapes.degree);
  for (const CellVariables::Variable& variable : geometry_.form().variables.all) {
    const auto [x, y, z] = variable.derivative;
    double sum = 0;
    for (unsigned node = 0; node < shapes.nodes_per_cell() && x + y + z < 2 &&
                            variable.kind != CellVariables::Variable::Kind::zone;
         ++node)
      sum += weights[x + 2 * y + 3 * z][node] *
             shapes.nodes_of(place.cell / lanes, variable.component)[node][place.cell % lanes];
    inputs.push_back(sum);
  }
  weights = weights_for(space.degree);
  // The first level has no velocity yet.
  const std::vector<double> in_time = extrapolation_weights(
      history, std::clamp<unsigned>(history.size() - 1, 1, history.size() > 3 ? 4 : 3), time);
  for (const unsigned field : fields_) {
    inputs.resize(inputs.size() + weights.size());
    for (unsigned node = 0; node < space.nodes.per_cell; ++node) {
      double value = 0;
      for (std::size_t level = 0; level < in_time.size(); ++level)
        value += in_time[level] * history[level].values[field][space.nodes(place.cell, node)];
      for (std::size_t k = 0; k < weights.size(); ++k)
        inputs[inputs.size() - weights.size() + k] += weights[k][node] * value;
    }
  }
  return inputs;
}

std::vector<Tracers::Sample> Tracers::sample(const std::vector<Point>& places,
                                             const History& history, double time) {
  wrap(places);
  probes_.find_again(mesh_);
  const CellShapes& shapes = mesh_.cells().shapes;
  constexpr std::size_t length = 7;
  std::vector<double> numbers(length * places.size());
  for (std::size_t k = 0; k < places.size(); ++k)
    if (const std::optional<CellPoint>& place = probes_.place(k)) {
      const Point shift = shapes.position(place->cell, place->xi) - probes_.points[k];
      const std::vector<double>& velocity = (*velocity_)(time, inputs_at(*place, history, time));
      std::copy(shift.begin(), shift.end(), &numbers[length * k]);
      // In a corner that has opened, the cell has no inverse.
      std::transform(velocity.begin(), velocity.end(), &numbers[length * k + 3],
                     [](double value) { return std::isfinite(value) ? value : 0; });
      numbers[length * k + 6] = shapes.diameter(place->cell / lanes)[place->cell % lanes];
    }
  mesh_.communicator().sum(numbers);
  std::vector<Sample> samples;
  for (std::size_t k = 0; k < places.size(); ++k) {
    const double* own = &numbers[length * k];
    samples.push_back(
        {places[k] + Point{own[0], own[1], own[2]}, {own[3], own[4], own[5]}, own[6]});
  }
  return samples;
}

void Tracers::follow(const History& history) {
  if (!velocity_ || !(geometry_.slides || geometry_.form().model.growth.has_still_tissue()))
    return;
  const double start = history[1].time, span = history[0].time - start;
  unsigned part = most_parts;
  for (unsigned done = 0; done < most_parts;) {
    const double step = span * part / most_parts, time = start + span * done / most_parts;
    std::array<std::vector<Sample>, 4> stages = {sample(points, history, time)};
    std::vector<Point> next(points.size());
    for (unsigned stage = 1; stage < stages.size(); ++stage) {
      const double reach = stage < 3 ? step / 2 : step;
      for (std::size_t k = 0; k < next.size(); ++k)
        next[k] = stages[0][k].place + reach * stages[stage - 1][k].velocity;
      stages[stage] = sample(next, history, time + reach);
    }
    bool is_accurate = true;
    for (std::size_t k = 0; k < next.size(); ++k) {
      const Point outer = stages[0][k].velocity + stages[3][k].velocity,
                  inner = stages[1][k].velocity + stages[2][k].velocity;
      next[k] = stages[0][k].place + step / 6 * (outer + 2 * inner);
      is_accurate = is_accurate && stages[3][k].cell_size > 0 &&
                    step / 6 * norm(outer + 2 * inner - 6 * stages[1][k].velocity) <=
                        midpoint_error * stages[0][k].cell_size;
    }
    if (!is_accurate && part > 1) {
      part /= 2;
      continue;
    }
    points = next;
    done += part;
    if (done % (2 * part) == 0)
      part *= 2;
  }
  wrap(points);
  probes_.find_again(mesh_);
}

double Tracers::local_position(std::size_t probe, unsigned axis, const TimeLevel& level) const {
  const std::optional<CellPoint>& place = probes_.place(probe);
  if (!place)
    return 0;
  const WeakForm& form = geometry_.form();
  const auto at = [&](const Point& point) {
    return form.model.map.value_at(form.model.map.position()[axis], point, level.time);
  };
  const Point point = mesh_.cells().shapes.position(place->cell, place->xi);
  double position =
      at(point) + probes_.local_value(probe, level.values[form.motion.position[axis]]);
  for (unsigned d = 0; d < 3; ++d)
    if (const double shift = points[probe][d] - probes_.points[probe][d]; shift != 0) {
      Point lower = point, upper = point;
      lower[d] = 0;
      upper[d] = mesh_.domain().upper[d];
      position += shift / upper[d] * (at(upper) - at(lower));
    }
  return position;
}

}  // namespace morphofem
