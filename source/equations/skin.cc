#include "equations/skin.h"

#include "model/linear_algebra.h"

namespace morphofem {
namespace {

/// Normals whose spread, as the square of an angle, is below this are taken for one.
constexpr double smooth_spread = 1e-5;
/// A direction that has this share of the largest weight counts by half, so that a corner fades.
constexpr double faint_weight = 3e-3;
/// Beyond this a node is held.
constexpr double stiffest_drag = 100;
/// Richardson's iteration from the lumped mass to Gauss's, whose ratio lies between 0.1 and 1.
constexpr unsigned unlumping_rounds = 8;
constexpr double unlumping_factor = 1.6;

Columns outer(const Point& unit) {
  return {unit[0] * unit, unit[1] * unit, unit[2] * unit};
}

Point entry_of(const Vectors& components, std::size_t index) {
  Point vector{};
  for (std::size_t d = 0; d < components.size(); ++d)
    vector[d] = components[d][index];
  return vector;
}

}  // namespace

Skin::Part::Part(const Geometry& geometry, const Support& sides,
                 const std::function<Expressions(unsigned)>& normal_of, bool needs_projectors)
    : point_sets(geometry.form().model.map.dim(), sides) {
  const WeakForm& form = geometry.form();
  const DomainMap& map = form.model.map;
  for (const PointSet& point_set : point_sets) {
    const unsigned face = point_set.face;
    Formulas& own = formulas.emplace_back(Formulas{form.measure(face), {}, {}, {}, {}, {}});
    const Expressions unit = normal_of(face);
    for (const Expression component : unit)
      own.scaled_normal.push_back(own.measure * component);
    if (map.is_flat())
      own.normal = unit;
    if (needs_projectors)
      own.projector = unit.empty() ? map.normal_projector(face) : pull_back({unit});
    if (form.motion.follows_velocity_alone() && form.model.has_turning_corners())
      for (const Expression entry : own.projector)
        own.initial_projector.push_back(map.at_start(entry));
    if ((form.motion.uses_curvature || form.model.has_opening_corners()) &&
        (face == whole_cell || (map.is_flat() && map.dim() > 1)))
      for (const Expressions& tangent : map.tangents())
        own.tensions.push_back(map.raised(tangent, face));
    Expressions all = {own.measure};
    for (const Matrix& group :
         {{own.scaled_normal, own.normal, own.projector, own.initial_projector}, own.tensions})
      for (const Expressions& some : group)
        all.insert(all.end(), some.begin(), some.end());
    fields.emplace_back(form.variables, all);
  }
}

void Skin::Part::integrate(const Space& space, const TimeLevel& level) {
  for (FieldSet& own : fields)
    own.update(level.time, level.values);
  const auto sum_up = [&](Vectors& sums, std::size_t count, const auto& add) {
    sums.resize(count);
    for (std::size_t i = 0; i < count; ++i) {
      set_to_zero(sums[i], space.size);
      for (std::size_t k = 0; k < fields.size(); ++k)
        add(k, i, sums[i]);
      space.condense(sums[i]);
    }
  };
  const auto add_values = [&](std::size_t k, Expression formula, Vector& sums) {
    const PointSet& point_set = point_sets[k];
    point_set.kernels->integrate(*point_set.nodes, fields[k][formula], 0, point_set.n_batches(),
                                 sums);
  };
  sum_up(measure, 1, [&](auto k, auto, Vector& sums) { add_values(k, formulas[k].measure, sums); });
  for (const auto& pair : {std::pair(&scaled_normal, &Formulas::scaled_normal),
                           {&normal, &Formulas::normal},
                           {&projector, &Formulas::projector},
                           {&initial_projector, &Formulas::initial_projector}})
    sum_up(*pair.first, (formulas[0].*pair.second).size(), [&](auto k, auto i, Vector& sums) {
      add_values(k, (formulas[k].*pair.second)[i], sums);
    });
  sum_up(tension, formulas[0].tensions.size(), [&](auto k, auto i, Vector& sums) {
    std::array<Field, 3> flux;
    for (unsigned a = 0; a < point_sets[k].dim; ++a)
      flux[a] = fields[k][formulas[k].tensions[i][a]];
    point_sets[k].kernels->subtract_flux(*point_sets[k].nodes, flux, sums);
  });
}

Skin::Skin(const Geometry& geometry, const Walls& walls)
    : geometry_(geometry), form_(geometry.form()) {
  const Model& model = form_.model;
  if (form_.motion.speed.empty())
    return;
  const bool has_normal = form_.motion.speed.size() == 1;
  moving_.emplace(
      geometry, Support{model.growth.moving_sides},
      [&](unsigned face) { return has_normal ? model.map.normal(face) : Expressions(); },
      !has_normal || !model.domain.boundary_ids.empty() ||
          (model.has_facets() && !form_.motion.follows_smooth_normal));
  if (!walls.sides().empty())
    rest_.emplace(
        geometry, Support{walls.sides()},
        [&](unsigned face) { return model.map.is_flat() ? walls.normal(face) : Expressions(); },
        true);
}

void Skin::bind() {
  const Space& space = geometry_.space();
  nodes_.clear();
  if (!moving_)
    return;
  for (std::optional<Part>* part : {&moving_, &rest_}) {
    if (!*part)
      continue;
    Part& own = **part;
    own.point_sets.bind(geometry_.cells(), space, geometry_.quadrature());
    for (std::size_t k = 0; k < own.fields.size(); ++k)
      own.fields[k].bind(own.point_sets[k]);
    own.has_node.assign(space.n_owned, false);
    for (const std::uint32_t index : own.point_sets.unknowns_in(space))
      own.has_node[index] = true;
  }
  for (std::uint32_t index = 0; index < space.n_owned; ++index)
    if (moving_->has_node[index] || (rest_ && rest_->has_node[index]))
      nodes_.push_back({{index, {}}, {}, 0, false, false});
  find_junctions();
}

void Skin::find_junctions() {
  const Space& space = geometry_.space();
  const unsigned n = space.degree + 1;
  for (const Support& support : form_.supports) {
    const std::set<unsigned>& sides = support.sides;
    if (sides.empty() || sides == form_.model.domain.boundary_ids)
      continue;
    std::array<Vector, 2> marks = {Vector(space.size), Vector(space.size)};
    for (const Faces::Boundary& side : geometry_.cells().faces.boundary)
      for (unsigned k = 0; k < space.nodes.per_cell / n; ++k)
        marks[sides.count(side.id)][space.nodes(side.cell, face_to_cell_node(n, side.face, k))] = 1;
    for (Vector& own : marks)
      space.exchange.add_to_owners(own.data());
    for (Node& node : nodes_)
      node.is_junction = node.is_junction || marks[0][node.index] * marks[1][node.index] > 0;
  }
}

bool Skin::analyse_corner(const Surroundings& around, Node& node, unsigned least_held) {
  const Columns& sum = around.projectors;
  const double trace = sum[0][0] + sum[1][1] + sum[2][2];
  if (least_held < 2 && dot(sum[0], sum[0]) + dot(sum[1], sum[1]) + dot(sum[2], sum[2]) >
                            (1 - smooth_spread) * square(trace))
    return false;
  const std::array<std::pair<double, Point>, 3> axes = principal_axes(sum);
  const double largest = axes[0].first;
  node.held = node.drag = {};
  node.direction = {};
  for (const auto& [weight, axis] : axes) {
    // A drag that rises from half the angle on keeps the slip smooth in time as a corner comes or
    // goes.
    const double sharpness =
        4 * std::atan(std::sqrt(std::max(weight, 0.) / largest)) / Walls::corner_angle - 1;
    const double drag = square(std::max(sharpness, 0.) / (1 - sharpness));
    Columns& part = node.n_held() < least_held || sharpness >= 1 || drag > stiffest_drag
                        ? node.held
                        : node.drag;
    for (unsigned d = 0; d < 3; ++d)
      part[d] = part[d] + (&part == &node.held ? 1 : drag) * axis[d] * axis;
    node.direction = node.direction + dot(axis, around.moving_normals) * std::max(weight, 0.) /
                                          (square(weight) + square(faint_weight * largest)) * axis;
  }
  return true;
}

Columns Skin::projectors_at(std::uint32_t index, Vectors Part::*which) const {
  const auto n = static_cast<unsigned>(form_.motion.position.size());
  Columns sum{};
  for (const Part* part : {&*moving_, rest_ && rest_->has_node[index] ? &*rest_ : nullptr})
    for (unsigned a = 0; part && a < n && !(part->*which).empty(); ++a)
      for (unsigned b = 0; b < n; ++b)
        sum[a][b] += (part->*which)[symmetric_index(n, a, b)][index];
  return sum;
}

unsigned Skin::n_kept(std::uint32_t index) const {
  Node first{};
  const bool was_bent = !moving_->initial_projector.empty() &&
                        analyse_corner({projectors_at(index, &Part::initial_projector), {}}, first);
  return was_bent ? first.n_held() : 0;
}

void Skin::describe(Node& node) {
  const std::uint32_t i = node.index;
  const bool is_flat = form_.model.map.is_flat(), moves = moving_->has_node[i];
  const bool has_rest = rest_ && rest_->has_node[i];
  const Part& own = moves ? *moving_ : *rest_;
  const double measure = own.measure[0][i];
  const Point normal = entry_of(own.scaled_normal, i);
  const Surroundings around{projectors_at(i, &Part::projector), entry_of(own.normal, i)};
  node.drag = {};
  const bool is_bent = !moving_->projector.empty() &&
                       (has_rest || !form_.motion.follows_smooth_normal) &&
                       analyse_corner(around, node, n_kept(i));
  node.is_corner = is_bent && is_flat && !has_rest;
  // Tension does away with a corner faster than a drag could follow. Facets have so many that
  // letting go of each in turn would break up the steps.
  const Growth& growth = form_.model.growth;
  const bool is_rounded = node.is_corner && !growth.stiffness().is(0);
  const bool is_let_go = is_rounded && form_.model.has_facets();
  if (is_rounded)
    node.drag = {};
  // Along these the measure inside changes by just the speed, and not by the slip.
  if (!is_bent || node.n_held() < 2 || is_let_go)
    node.held = outer(1 / norm(normal) * normal);
  if (!is_bent || !is_flat || is_let_go || (node.is_corner && growth.rate))
    node.direction = normal;
  if (const double gain = dot(node.direction, normal); gain > 0)
    node.direction = measure / gain * node.direction;
  node.curvature = -dot(entry_of(own.tension, i), node.direction) / measure;
  if (!moves)
    node.direction = {};
}

void Skin::update(const TimeLevel& level) {
  for (std::optional<Part>* part : {&moving_, &rest_})
    if (*part)
      (*part)->integrate(geometry_.space(), level);
  for (Node& node : nodes_)
    describe(node);
}

double Skin::corner_turn(const TimeLevel& level) {
  if (!moving_ || moving_->formulas[0].initial_projector.empty())
    return 1;
  update(level);
  double turn = 1;
  for (const Node& node : nodes_)
    if (const unsigned n = n_kept(node.index); n > 1) {
      const auto tangent = [&](Vectors Part::*which) {
        const auto axes = principal_axes(projectors_at(node.index, which));
        return std::sqrt(std::abs(axes[n - 1].first) / axes[0].first);
      };
      const double ratio = tangent(&Part::projector) / tangent(&Part::initial_projector);
      turn = std::max({turn, ratio, 1 / ratio});
    }
  return geometry_.communicator().max(turn);
}

double Skin::mean_curvature() const {
  std::vector<double> sums(2);
  for (const Node& node : nodes_)
    if (moving_->has_node[node.index]) {
      const double weight = moving_->measure[0][node.index];
      sums[0] += weight * node.curvature;
      sums[1] += weight;
    }
  geometry_.communicator().sum(sums);
  return sums[0] / sums[1];
}

/// The tension's linear part has the quadrature's own mass, and so must the rest.
void Skin::unlump(Vector& curvature) const {
  const Space& space = geometry_.space();
  const Vector lumped = curvature;
  Vector product;
  for (unsigned round = 0; round < unlumping_rounds; ++round) {
    set_to_zero(product, space.size);
    for (std::size_t k = 0; k < moving_->fields.size(); ++k) {
      const PointSet& point_set = moving_->point_sets[k];
      point_set.kernels->apply(*point_set.nodes,
                               {moving_->fields[k][moving_->formulas[k].measure], nullptr, {}},
                               curvature, product);
    }
    space.condense(product);
    for (const Node& node : nodes_)
      if (const std::uint32_t i = node.index; moving_->has_node[i])
        curvature[i] += unlumping_factor * (lumped[i] - product[i] / moving_->measure[0][i]);
    space.complete(curvature);
  }
}

void Skin::store_curvature(Vectors& values) const {
  const Motion::Fields& fields = form_.motion.curvature;
  for (std::size_t d = 0; d < fields.size(); ++d) {
    Vector& curvature = values[fields[d]];
    set_to_zero(curvature, geometry_.space().size);
    for (const Node& node : nodes_)
      curvature[node.index] = fields.size() == 1
                                  ? node.curvature
                                  : -dot(node.held[d], entry_of(moving_->tension, node.index)) /
                                        moving_->measure[0][node.index];
    geometry_.space().complete(curvature);
    if (geometry_.quadrature() == Quadrature::gauss)
      unlump(curvature);
  }
}

}  // namespace morphofem
