#include "stability/symmetries.h"

#include "equations/cell_terms.h"
#include "model/linear_algebra.h"
#include "stability/algebra.h"

namespace morphofem {
namespace {

std::vector<Expressions> candidate_motions(const DomainMap& map) {
  const Expressions& x = map.position();
  if (map.dim() == 1) {
    Expressions tangent;
    for (const Expressions& row : map.tangents())
      tangent.push_back(row[0] * (1. / map.measure()));
    return {tangent};
  }
  const Expressions still(x.size(), x[0].graph->constant(0));
  std::vector<Expressions> motions(x.size(), still);
  for (std::size_t a = 0; a < x.size(); ++a) {
    motions[a][a] = x[0].graph->constant(1);
    for (std::size_t b = 0; b < a; ++b) {
      motions.push_back(still);
      motions.back()[a] = x[b];
      motions.back()[b] = -x[a];
    }
  }
  return motions;
}

/// Each zone has a density of its own, so that a flux has no divergence only if its motion also
/// keeps the interfaces.
std::vector<Expressions> fluxes_of(const Model& model, const std::vector<Expressions>& motions) {
  const Expression density = model.has_regions()
                                 ? 1.5 + call(Operation::cos, 2. * model.vocabulary().zone())
                                 : model.graph().constant(1);
  std::vector<Expressions> fluxes;
  fluxes.reserve(motions.size());
  for (const Expressions& velocity : motions)
    for (Expression& component : fluxes.emplace_back(model.map.to_cell_flux(velocity)))
      component = density * component;
  return fluxes;
}

Expressions flattened(std::vector<Expressions> lists, const std::vector<Expressions>& more = {}) {
  lists.insert(lists.end(), more.begin(), more.end());
  Expressions all;
  for (const Expressions& list : lists)
    all.insert(all.end(), list.begin(), list.end());
  return all;
}

/// Velocities times the root of the measure, whose products are then integrals.
std::vector<Expressions> weighed(std::vector<Expressions> velocities, const DomainMap& map) {
  for (Expressions& velocity : velocities)
    for (Expression& component : velocity)
      component = component * sqrt(map.measure());
  return velocities;
}

DenseMatrix inner_products(const Vectors& vectors, const Communicator& communicator) {
  DenseMatrix products;
  for (const Vector& vector : vectors)
    products.push_back(inners(vector, vectors, communicator));
  return products;
}

}  // namespace

Symmetries::Symmetries(FrozenProblem& frozen, const FieldUnits& units)
    : frozen_(frozen),
      units_(units),
      velocities_(candidate_motions(frozen.problem.map)),
      fluxes_(fluxes_of(frozen.problem.model, velocities_)),
      bulk_(frozen.problem.form.variables,
            flattened(fluxes_, weighed(velocities_, frozen.problem.map))) {
  const WeakForm& form = frozen.problem.form;
  const DomainMap& map = form.model.map;
  std::set<unsigned> supports;
  for (unsigned i = 0; i < frozen.n_species(); ++i)
    if (form.supports[form.fields[i].support].has_extent(map.dim()))
      supports.insert(form.fields[i].support);
  for (const unsigned support : supports)
    for (const PointSet& points : frozen.geometry.point_sets(support)) {
      std::vector<Expressions> rates(velocities_.size());
      for (std::size_t motion = 0; motion < rates.size(); ++motion)
        for (unsigned i = 0; i < frozen.n_species(); ++i) {
          Expressions slopes;
          for (const unsigned a : directions_of(map.dim(), points.face))
            slopes.push_back(form.fields[i].slopes[a]);
          rates[motion].push_back(
              form.fields[i].support == support
                  ? dot(map.to_cell_flux(velocities_[motion], points.face), slopes)
                  : form.model.graph().constant(0));
        }
      parts_.push_back({&points, rates, FieldSet(form.variables, flattened(rates))});
    }
  velocities_ = weighed(velocities_, map);
}

/// As shares of the candidates, for a mean speed of 1. Those that are not the shape's are `others`.
Vectors Symmetries::motions_of_shape(Vectors& others, double& length) {
  Geometry& geometry = frozen_.geometry;
  const Communicator& communicator = frozen_.communicator();
  const PointSet& cells = geometry.bulk();
  const Vector& weights = geometry.weights(0);
  const double measure = communicator.sum(cells.integral(geometry.measure(cells)));
  length = std::pow(measure, 1. / cells.dim);
  Vectors divergences;
  DenseMatrix metric(velocities_.size(), Vector(velocities_.size()));
  for (std::size_t m = 0; m < velocities_.size(); ++m) {
    std::array<Field, 3> flux;
    for (unsigned a = 0; a < cells.dim; ++a)
      flux[a] = bulk_[fluxes_[m][a]];
    Vector& sums = divergences.emplace_back(geometry.space().size);
    cells.kernels->subtract_flux(*cells.nodes, flux, sums);
    geometry.space().condense(sums);
    sums.resize(geometry.space().n_owned);
    for (std::size_t node = 0; node < sums.size(); ++node)
      sums[node] = weights[node] > 0 ? sums[node] * length / std::sqrt(weights[node] * measure) : 0;
    for (std::size_t n = 0; n < velocities_.size(); ++n)
      for (std::size_t axis = 0; axis < velocities_[m].size(); ++axis)
        metric[m][n] +=
            cells.integral(bulk_[velocities_[m][axis]], bulk_[velocities_[n][axis]]) / measure;
    communicator.sum(metric[m]);
  }
  Vectors motions;
  for (RealEigenpair& pair :
       symmetric_eigenpairs(inner_products(divergences, communicator), metric))
    (pair.value < square(closed_within) ? motions : others).push_back(std::move(pair.vector));
  return motions;
}

Vector Symmetries::change_by(std::size_t motion) {
  Geometry& geometry = frozen_.geometry;
  const Space& space = geometry.space();
  Vectors sums(frozen_.solved.size(), Vector(space.size));
  for (unsigned i = 0; i < frozen_.n_species(); ++i) {
    for (const Part& part : parts_)
      if (const Expression rate = part.rates[motion][i]; !rate.is(0))
        part.points->kernels->integrate(*part.points->nodes, part.values[rate], 0,
                                        part.points->n_batches(), sums[i]);
    space.condense(sums[i]);
    const Vector& weights = geometry.weights(geometry.form().fields[i].support);
    for (std::size_t node = 0; node < space.n_owned; ++node)
      sums[i][node] = weights[node] > 0 ? sums[i][node] / weights[node] : 0;
  }
  return entrywise(units_.weights(), frozen_.solved_part(sums));
}

Vectors Symmetries::changes() {
  const TimeLevel& level = frozen_.level();
  const Communicator& communicator = frozen_.communicator();
  bulk_.bind(frozen_.geometry.bulk());
  bulk_.update(level.time, level.values);
  double length = 0;
  Vectors others;
  const Vectors motions = motions_of_shape(others, length);
  if (motions.empty())
    return {};
  for (Part& part : parts_) {
    part.values.bind(*part.points);
    part.values.update(level.time, level.values);
  }
  Vectors by_candidate, by_motion;
  while (by_candidate.size() < velocities_.size())
    by_candidate.push_back(multiple_of(length, change_by(by_candidate.size())));
  double largest = 0;
  for (const Vectors* list : {&motions, &std::as_const(others)})
    for (const Vector& shares : *list) {
      Vector change = combination(shares, by_candidate);
      largest = std::max(largest, inner(change, change, communicator));
      if (list == &motions)
        by_motion.push_back(std::move(change));
    }
  Vectors result;
  if (!(largest > square(uniform_within)))
    return result;
  for (const RealEigenpair& pair : symmetric_eigenpairs(inner_products(by_motion, communicator)))
    if (Vector change = combination(pair.vector, by_motion);
        pair.value > square(least_effect) * largest &&
        orthonormalise(change, result, communicator) > 0)
      result.push_back(std::move(change));
  return result;
}

}  // namespace morphofem
