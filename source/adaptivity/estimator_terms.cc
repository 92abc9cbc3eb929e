// The terms of the residual, from the weak form and the step's linear systems.
#include "adaptivity/estimator.h"

namespace morphofem {
namespace {

const LinearSystem& system_of(const StepEquations& equations, unsigned field) {
  return *std::find_if(
      equations.systems().begin(), equations.systems().end(),
      [=](const LinearSystem& system) { return system.place_of(field) < system.fields.size(); });
}

}  // namespace

std::vector<Estimator::Flux> Estimator::make_fluxes(const WeakForm& form) {
  const Model& model = form.model;
  const unsigned dim = model.map.dim();
  std::vector<Flux> fluxes(model.n_species());
  for (unsigned species = 0; species < fluxes.size(); ++species) {
    Flux& flux = fluxes[species];
    flux.components = form.flux(species);
    if (flux.components.empty())
      continue;
    const Unknown& field = form.fields[species];
    Expressions tensor = conduction_of(flux.components, field, directions_of(dim, whole_cell));
    const auto any_of = [](const Expressions& formulas, const auto& test) {
      return std::any_of(formulas.begin(), formulas.end(), test);
    };
    Expressions others = {field.value};
    for (const Unknown& other : form.fields)
      if (&other != &field)
        others.insert(others.end(), other.slopes.begin(), other.slopes.end());
    if (any_of(flux.components, [&](Expression entry) { return uses_any(entry, others); }) ||
        any_of(tensor, [](Expression entry) { return entry.dependence() & on_state; }))
      continue;
    take_out_scale(tensor);
    flux = {tensor, Expressions(dim, 0. * field.value), {}};
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned b = 0; b < dim; ++b)
        flux.divergence[a] =
            flux.divergence[a] + model.map.cell_derivative(tensor[symmetric_index(dim, a, b)], b);
  }
  return fluxes;
}

Expressions Estimator::flux_formulas() const {
  Expressions all;
  for (const Flux& flux : species_fluxes_)
    for (const Expressions* formulas : {&flux.divergence, &flux.components})
      all.insert(all.end(), formulas->begin(), formulas->end());
  return all;
}

Expressions Estimator::face_formulas(unsigned face) const {
  Expressions all;
  for (const Flux& flux : species_fluxes_)
    for (unsigned b = 0; b < map_.dim() && !flux.tensor.empty(); ++b)
      all.push_back(flux.tensor[symmetric_index(map_.dim(), face / 2, b)]);
  all.erase(std::remove_if(all.begin(), all.end(),
                           [](Expression entry) { return !(entry.dependence() & on_point); }),
            all.end());
  return all;
}

const Conduction* Estimator::own_conduction(unsigned species) const {
  const LinearSystem& system = system_of(*equations_, species);
  const unsigned place = system.place_of(species);
  for (const Operator::Term& term : system.matrix.terms)
    if (term.row == place && term.column == place && term.coefficients.conduction)
      return term.coefficients.conduction;
  return nullptr;
}

void Estimator::set_flux_terms(unsigned species) {
  const Flux& flux = species_fluxes_[species];
  const unsigned dim = map_.dim();
  terms_.conduction = flux.tensor.empty() ? nullptr : own_conduction(species);
  for (unsigned a = 0; a < dim; ++a) {
    terms_.flux[a] = flux.components.empty() ? Field::zero() : flux_fields_[flux.components[a]];
    if (!terms_.conduction)
      continue;
    terms_.divergence[a] = flux_fields_[flux.divergence[a]];
    for (unsigned b = 0; b < dim; ++b) {
      const unsigned k = symmetric_index(dim, a, b);
      for (const unsigned face : {2 * a, 2 * a + 1})
        terms_.normal_row[face][b] = flux.tensor[k].dependence() & on_point
                                         ? flux_face_fields_[face][flux.tensor[k]]
                                         : terms_.conduction->tensor[k];
    }
  }
}

/// A mass and a load, so that the terms outside the flux on a point set add up to  load - mass U.
std::pair<Field, Field> Estimator::value_terms(unsigned species, const PointSet& point_set,
                                               const Vectors& solution) {
  const LinearSystem& system = system_of(*equations_, species);
  const unsigned place = system.place_of(species);
  std::vector<Field> loads;
  for (const LinearSystem::Load& load : system.loads)
    if (load.row == place && load.point_set == &point_set && load.values)
      loads.push_back(load.values);
  Field own_mass;
  std::vector<const Operator::Term*> others;
  for (const Operator::Term& term : system.matrix.terms)
    if (term.row == place && term.point_set == &point_set &&
        (term.coefficients.mass || term.coefficients.advection[0])) {
      if (term.column == place && !own_mass && !term.coefficients.advection[0])
        own_mass = term.coefficients.mass;
      else
        others.push_back(&term);
    }
  if (!own_mass)
    own_mass = Field::zero();
  if (others.empty() && loads.size() < 2)
    return {own_mass, loads.empty() ? Field() : loads[0]};

  const unsigned n = point_set.n_points();
  load_.assign(point_set.n_batches() * n, 0.);
  const Block values(1 + point_set.dim, n);
  for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch) {
    for (const Field& load : loads)
      for (unsigned q = 0; q < n; ++q)
        load_[batch * n + q] += load(batch, q);
    for (const Operator::Term* term : others) {
      point_set.kernels->differentiate(*point_set.nodes, solution[system.fields[term->column]],
                                       batch, 1, values.arrays());
      for (unsigned k = 0; k <= point_set.dim; ++k)
        if (const Field factor =
                k == 0 ? term->coefficients.mass : term->coefficients.advection[k - 1])
          for (unsigned q = 0; q < n; ++q)
            load_[batch * n + q] -= factor(batch, q) * values[k][q];
    }
  }
  return {own_mass, point_set.field(load_)};
}

/// A boundary face is its own partner, so its jump is twice what this leaves there.
void Estimator::apply_boundary_conditions(unsigned species, const Vectors& solution) {
  const Faces& faces = geometry_.cells().faces;
  const unsigned n = faces.n_points;
  const auto flux_at = [&](const PointSet& point_set, std::size_t k, unsigned q) -> double& {
    return scalars(fluxes_.data())[faces.slot(point_set.cells[k], point_set.face, q)];
  };
  SimdArray given(n);
  for (unsigned support = 1; support < geometry_.form().supports.size(); ++support)
    for (const PointSet& point_set : geometry_.point_sets(support)) {
      const auto [mass, load] = value_terms(species, point_set, solution);
      for (std::size_t k = 0; k < point_set.cells.size() && load; ++k) {
        if (k % lanes == 0) {
          point_set.kernels->interpolate(*point_set.nodes, solution[species], k / lanes, 1,
                                         given.data());
          for (unsigned q = 0; q < n; ++q)
            given[q] = load(k / lanes, q) - mass(k / lanes, q) * given[q];
        }
        for (unsigned q = 0; q < n; ++q)
          flux_at(point_set, k, q) -= given[q][k % lanes];
      }
    }
  equations_->fixed_values().for_each_point_set(species, [&](const PointSet& point_set) {
    for (std::size_t k = 0; k < point_set.cells.size(); ++k)
      for (unsigned q = 0; q < n; ++q)
        flux_at(point_set, k, q) = 0;
  });
}

}  // namespace morphofem
