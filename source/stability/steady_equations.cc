#include "stability/steady_equations.h"

#include "solver/assembled_solver.h"
#include "stability/algebra.h"
#include "stepping/initial_level.h"

namespace morphofem {
namespace {

bool has_incomplete_matrix(const WeakForm& form, std::size_t n_solved) {
  bool result = std::any_of(
      form.integrals.begin(), form.integrals.end(),
      [&](const auto& integral) { return form.model.vocabulary().uses_species(integral.typed); });
  for (const WeakForm::CellTerm& term : form.cell_terms)
    for (std::size_t field = 0; field < n_solved && term.row < n_solved && term.face != whole_cell;
         ++field) {
      const Expression across = form.fields[field].slopes[term.face / 2];
      result = result || uses(term.load, across) ||
               std::any_of(term.flux.begin(), term.flux.end(),
                           [=](Expression component) { return uses(component, across); });
    }
  return result;
}

}  // namespace

SteadyEquations::SteadyEquations(FrozenProblem& frozen)
    : frozen_(frozen),
      equations_(frozen.geometry, frozen.fixed, {frozen.solved}, true),
      is_incomplete_(has_incomplete_matrix(frozen.problem.form, frozen.solved.size())) {}

void SteadyEquations::bind() {
  if (std::exchange(edition_, frozen_.edition()) == frozen_.edition())
    return;
  equations_.bind();
  const Geometry& geometry = frozen_.geometry;
  mass_ = {&geometry.space(), equations_.systems()[0].matrix.fixed, {}};
  for (const unsigned row : frozen_.solved)
    if (const Unknown& field = geometry.form().fields[row]; field.inertia != Unknown::Inertia::none)
      for (const PointSet* points : geometry.value_point_sets(field.support))
        mass_.terms.push_back({row,
                               row,
                               points,
                               points->nodes,
                               points->value_kernels,
                               {geometry.measure(*points), nullptr, {}}});
}

Vector SteadyEquations::residual(SteadyPoint& point) {
  frozen_.go_to(point);
  bind();
  const TimeLevel& level = frozen_.level();
  equations_.assemble({frozen_.history(), 0, level, level.values, level.time});
  equations_.systems()[0].residual(level.values, out_);
  return frozen_.solved_part(out_);
}

Vector SteadyEquations::mass_times(const Vector& values) {
  bind();
  const Space& space = frozen_.geometry.space();
  const std::size_t n = frozen_.solved.size();
  in_.resize(n);
  for (std::size_t k = 0; k < n; ++k) {
    in_[k].resize(space.size);
    for (std::size_t node = 0; node < space.n_owned; ++node)
      in_[k][node] = values[node * n + k];
  }
  mass_.apply(in_, out_);
  return frozen_.solved_part(out_);
}

Vector SteadyEquations::amounts(const Vector& values) {
  Vector typed = values;
  for (std::size_t i = 0; i < typed.size(); ++i)
    typed[i] += frozen_.problem.form.fields[i % frozen_.solved.size()].rest.origin;
  return mass_times(typed);
}

Vector SteadyEquations::initial_amounts(double progress, double time) {
  frozen_.move_shape(progress);
  const InitialLevel initial(frozen_.geometry, frozen_.fixed, time, frozen_.level().values);
  frozen_.geometry.move_to(initial.level);
  Vector result = amounts(frozen_.solved_part(initial.level.values));
  frozen_.move_shape(progress);
  return result;
}

bool SteadyEquations::factorise(SteadyPoint point, double shift,
                                const std::vector<double>& scales) {
  pulse();
  residual(point);
  const Operator& matrix = equations_.systems()[0].matrix;
  const Communicator& communicator = frozen_.communicator();
  if (!factors_) {
    factors_.emplace(communicator, frozen_.size(), global_indices_of(matrix, communicator),
                     frozen_.mesh.domain().dim);
    if (is_incomplete_)
      gmres_.emplace(communicator, frozen_.size());
  }
  std::vector<MatrixTerm> terms = shifted_terms(matrix, shift, mass_);
  // The pivots must not depend on the species' units.
  for (MatrixTerm& term : terms)
    term.value *= scales[term.column % scales.size()] / scales[term.row % scales.size()];
  point_ = std::move(point);
  shift_ = shift;
  scales_ = scales;
  return factors_->factorise(terms);
}

Vector SteadyEquations::jacobian_times(const Vector& direction) {
  double largest = 0;
  for (std::size_t i = 0; i < direction.size(); ++i)
    largest = std::max(largest, std::abs(direction[i]) / scales_[i % scales_.size()]);
  largest = frozen_.communicator().max(largest);
  const double step = largest > 0 ? difference_step / largest : 1;
  SteadyPoint ahead = point_, behind = point_;
  add_multiple(ahead.values, step, direction);
  add_multiple(behind.values, -step, direction);
  Vector difference = residual(ahead);
  add_multiple(difference, -1, residual(behind));
  return multiple_of(0.5 / step, std::move(difference));
}

bool SteadyEquations::solve(Vector& values) {
  pulse();
  const auto rescale = [&](Vector& vector, bool is_inverse) {
    for (std::size_t k = 0; k < scales_.size(); ++k) {
      const double factor = is_inverse ? 1 / scales_[k] : scales_[k];
      for (std::size_t i = k; i < vector.size(); i += scales_.size())
        vector[i] *= factor;
    }
  };
  // Its result is in units of the scales.
  const auto precondition = [&](Vector& vector) {
    ++n_solves;
    rescale(vector, true);
    factors_->solve(vector);
  };
  precondition(values);
  bool is_solved = true;
  if (is_incomplete_) {
    std::copy(values.begin(), values.end(), gmres_->right_side());
    const auto product = [&](const double* in, double* out) {
      Vector direction(in, in + values.size());
      rescale(direction, false);
      Vector image = multiple_of(-1, jacobian_times(direction));
      add_multiple(image, shift_, mass_times(direction));
      precondition(image);
      std::copy(image.begin(), image.end(), out);
    };
    const double length = std::sqrt(inner(values, values, frozen_.communicator()));
    if (length > 0 && std::isfinite(length)) {
      if (!gmres_->solve(product, product_tolerance * length, most_products)) {
        Vector left(values.size());
        product(gmres_->solution(), left.data());
        add_multiple(left, -1, values);
        is_solved = inner(left, left, frozen_.communicator()) < square(rough_residual * length);
      }
      std::copy_n(gmres_->solution(), values.size(), values.begin());
    }
  }
  rescale(values, false);
  return is_solved;
}

}  // namespace morphofem
