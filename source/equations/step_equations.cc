#include "equations/step_equations.h"

#include <cmath>

#include "equations/failure.h"

namespace morphofem {
namespace {

/// f of every species, then c of every species.
Expressions reaction_formulas(const Model& model) {
  Expressions formulas = model.kinetics;
  formulas.insert(formulas.end(), model.implicit_coefficients.begin(),
                  model.implicit_coefficients.end());
  return formulas;
}

}  // namespace

StepEquations::StepEquations(const Model& model, const Geometry& geometry,
                             Communicator communicator)
    : model_(model),
      geometry_(geometry),
      communicator_(std::move(communicator)),
      reaction_(model.map.cell_variables(), reaction_formulas(model), model.state),
      boundary_(model),
      mass_(model.n_species()),
      load_(model.n_species()),
      total_mass_(model.n_species()),
      boundary_state_(model.n_species()) {}

void StepEquations::bind(const Cells& cells, const Space& space) {
  cells_ = &cells;
  space_ = &space;
  kernels_ = &Kernels::get(cells.shapes.dim, space.degree);
  weights_ = gauss_weights(space.degree + 1, cells.shapes.dim);
  reaction_.bind(cells.shapes, cell_grid(cells.shapes.dim, gauss_points(space.degree + 1)));
  boundary_.bind(cells, space);
  for (auto* arrays : {&mass_, &load_})
    for (SimdArray& values : *arrays)
      values.resize(space.nodes.n_batches() * n_points());
}

void StepEquations::assemble(const History& history, unsigned order, double time) {
  time_ = time;
  const BackwardDifference difference(history, order, time);
  const std::vector<double> extrapolation = extrapolation_weights(history, order, time);
  const unsigned n_species = model_.n_species();
  const unsigned n = n_points();
  const NodeIndices& nodes = space_->nodes;
  const Field measure = geometry_.measure();
  const std::size_t block_size = batches_per_block(n);
  const Block state(n_species + 1, block_size * n);
  const Block reaction(std::size_t{2} * n_species, block_size * n);
  SimdArray totals(n_species, 0.), smallest(n_species, 1.);
  reaction_.set_time(time);

  for (std::size_t first = 0; first < nodes.n_batches(); first += block_size) {
    const std::size_t count = std::min(block_size, nodes.n_batches() - first);
    for (unsigned species = 0; species < n_species; ++species)
      for (unsigned level = 0; level < order; ++level) {
        Simd* star = state[species];
        Simd* old = state[n_species];
        Simd* load = &load_[species][first * n];
        kernels_->interpolate(nodes, history[level].values[species], first, count, old);
        const Field old_measure = history[level].measure.view();
        const double past = difference.past[level];
        const double weight = extrapolation[level];
        for (std::size_t k = 0, i = 0; k < count; ++k)
          for (unsigned q = 0; q < n; ++q, ++i) {
            const Simd amount = past * old_measure(first + k, q) * old[i];
            load[i] = level == 0 ? amount : load[i] + amount;
            star[i] = level == 0 ? weight * old[i] : star[i] + weight * old[i];
          }
      }
    reaction_.evaluate(first, count, state.arrays(), reaction.arrays());
    for (unsigned species = 0; species < n_species; ++species) {
      const Simd* star = state[species];
      const Simd* rate = reaction[species];
      const Simd* coefficient = reaction[n_species + species];
      Simd* mass = &mass_[species][first * n];
      Simd* load = &load_[species][first * n];
      Simd total = 0., least = 1.;
      for (std::size_t k = 0, i = 0; k < count; ++k) {
        Simd cell_total = 0.;
        for (unsigned q = 0; q < n; ++q, ++i) {
          const Simd m = measure(first + k, q);
          const Simd value = m * (difference.lead - coefficient[i]);
          load[i] += m * (rate[i] - coefficient[i] * star[i]);
          mass[i] = value;
          cell_total += weights_[q] * value;
          least = min(least, value);
        }
        total += without_padding(cell_total, first + k, nodes.n_cells);
      }
      totals[species] += total;
      smallest[species] = min(smallest[species], least);
    }
  }
  for (unsigned species = 0; species < n_species; ++species)
    total_mass_[species] = hmin(smallest[species]) > 0 ? reduce(totals[species]) : std::nan("");

  for (const BoundaryCondition& condition : model_.boundary_conditions)
    if (condition.formula.dependence() & on_species) {
      for (unsigned species = 0; species < n_species; ++species)
        combine(history, extrapolation, species, boundary_state_[species]);
      break;
    }
  boundary_.evaluate(time, boundary_state_);
  add_boundary_mass();
}

void StepEquations::add_boundary_mass() {
  for (unsigned species = 0; species < model_.n_species(); ++species)
    boundary_.for_each_mass(species, [&](const BoundaryPatch& patch, const Field& mass) {
      const std::vector<double> weights = gauss_weights(space_->degree + 1, cells_->shapes.dim - 1);
      for (std::size_t batch = 0; batch < patch.nodes.n_batches(); ++batch)
        for (unsigned q = 0; q < weights.size(); ++q)
          total_mass_[species] +=
              weights[q] * reduce(without_padding(mass(batch, q), batch, patch.cells.size()));
    });
}

void StepEquations::diagnose() const {
  const auto demand = [&](Demand kind, const Field& field, const CellShapes& shapes,
                          const TensorPoints& grid, const std::string& cause) {
    const std::string message = locate(
        communicator_, time_, find_violation(kind, field, shapes, grid), shapes.spacedim, cause);
    if (!message.empty())
      throw StepFailure(message);
  };
  const CellShapes& shapes = cells_->shapes;
  const Points1D& points = gauss_points(space_->degree + 1);
  const TensorPoints grid = cell_grid(shapes.dim, points);
  for (unsigned species = 0; species < model_.n_species(); ++species) {
    const std::string& name = model_.species[species];
    demand(Demand::finite, load(species), shapes, grid,
           "the reaction of " + name + " is not finite");
    demand(Demand::positive, mass(species), shapes, grid,
           "the implicit coefficient of " + name +
               " is too large for the time step: shorten the step, or keep the coefficient at or "
               "below 0");
    for (unsigned k = 0; k < symmetric_size(shapes.dim); ++k)
      demand(Demand::finite, conduction(species).tensor[k], shapes, grid,
             "the map's metric is not finite");
  }
  for (const BoundaryPatch& patch : boundary_.patches())
    demand(
        Demand::finite, Field::per_point(patch.load.data(), patch.nodes.per_cell), patch.shapes,
        face_grid(shapes.dim, points, patch.face),
        "the boundary condition of " + model_.species[patch.condition.species] + " is not finite");
}

}  // namespace morphofem
