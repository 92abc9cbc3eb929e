#include "equations/mapped_geometry.h"

#include <cmath>
#include <limits>

#include "equations/failure.h"

namespace morphofem {
namespace {

bool any_depends(const Expressions& formulas, Dependence dependence) {
  return std::any_of(formulas.begin(), formulas.end(),
                     [=](Expression formula) { return formula.dependence() & dependence; });
}

double smallest(const Field& field, std::size_t n_batches) {
  Simd result = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < (field.batch_stride ? n_batches * field.batch_stride : 1); ++i)
    result = min(result, field.values[i]);
  return hmin(result);
}

}  // namespace

std::vector<MappedGeometry::ConductionFormulas> MappedGeometry::make_formulas(const Model& model) {
  const DomainMap& map = model.map;
  std::vector<ConductionFormulas> result;
  for (const Expression diffusion : model.diffusion) {
    // Species with constant diffusion share one tensor.
    ConductionFormulas formulas{diffusion.constant().value_or(1), map.conduction(), {}};
    if (!diffusion.constant())
      for (Expression& entry : formulas.tensor)
        entry = diffusion * entry;
    for (unsigned a = 0; a < map.dim(); ++a) {
      Expression sum = 0. * diffusion;
      for (unsigned b = 0; b < map.dim(); ++b)
        sum = sum + map.cell_derivative(formulas.tensor[symmetric_index(map.dim(), a, b)], b);
      formulas.divergence.push_back(sum);
    }
    result.push_back(formulas);
  }
  return result;
}

Expressions MappedGeometry::interior_formulas() const {
  Expressions all = {model_.map.measure(), model_.map.stretch()};
  for (const ConductionFormulas& formulas : formulas_) {
    all.insert(all.end(), formulas.tensor.begin(), formulas.tensor.end());
    all.insert(all.end(), formulas.divergence.begin(), formulas.divergence.end());
  }
  return all;
}

Expressions MappedGeometry::face_formulas(unsigned face) const {
  Expressions all;
  for (const ConductionFormulas& formulas : formulas_)
    for (unsigned b = 0; b < dim_; ++b)
      if (const Expression entry = formulas.tensor[symmetric_index(dim_, face / 2, b)];
          entry.dependence() & on_point)
        all.push_back(entry);
  return all;
}

MappedGeometry::MappedGeometry(const Model& model, unsigned degree, Communicator communicator)
    : model_(model),
      communicator_(std::move(communicator)),
      dim_(model.map.dim()),
      points_(gauss_points(degree + 1)),
      formulas_(make_formulas(model)),
      interior_(model.map.cell_variables(), interior_formulas()),
      moves_(any_depends(interior_formulas(), on_time)),
      conductions_(model.n_species()) {
  for (unsigned face = 0; face < 2 * dim_; ++face)
    faces_.emplace_back(model.map.cell_variables(), face_formulas(face));
}

void MappedGeometry::bind(const Cells& cells) {
  cells_ = &cells;
  time_.reset();
  interior_.bind(cells.shapes, cell_grid(dim_, points_));
  for (unsigned face = 0; face < 2 * dim_; ++face)
    faces_[face].bind(cells.shapes, face_grid(dim_, points_, face));
  measure_ = interior_[model_.map.measure()];
  for (unsigned species = 0; species < conductions_.size(); ++species) {
    const ConductionFormulas& formulas = formulas_[species];
    Conduction& conduction = conductions_[species];
    conduction.scale = formulas.scale;
    conduction.varies_in_cell = any_depends(formulas.tensor, on_point);
    for (unsigned a = 0; a < dim_; ++a) {
      conduction.divergence[a] = interior_[formulas.divergence[a]];
      for (unsigned b = 0; b < dim_; ++b) {
        const Expression entry = formulas.tensor[symmetric_index(dim_, a, b)];
        conduction.tensor[symmetric_index(dim_, a, b)] = interior_[entry];
        for (const unsigned face : {2 * a, 2 * a + 1})
          conduction.normal_row[face][b] =
              (entry.dependence() & on_point ? faces_[face] : interior_)[entry];
      }
    }
  }
}

void MappedGeometry::evaluate_interior(double time) {
  time_.reset();
  interior_.set_time(time);
  const std::size_t n_batches = cells_->shapes.n_batches();
  const unsigned n = integer_power(points_.size(), dim_);
  bool sound = meets(Demand::positive, measure_, n_batches, n);
  for (unsigned species = 0; species < conductions_.size(); ++species)
    if (!model_.diffusion[species].constant())
      sound = sound && meets(Demand::positive, conductions_[species].tensor[0], n_batches, n);
  std::array<double, 2> worst = {sound ? 0. : 1.,
                                 -smallest(interior_[model_.map.stretch()], n_batches)};
  communicator_.max(worst.data(), worst.size());
  has_fault_ = worst[0] > 0;
  smallest_stretch_ = -worst[1];
  check(time);
}

void MappedGeometry::check(double time) const {
  if (!has_fault_)
    return;
  const auto demand = [&](Demand kind, const Field& field, const std::string& cause) {
    const std::string message = locate(
        communicator_, time, find_violation(kind, field, cells_->shapes, cell_grid(dim_, points_)),
        cells_->shapes.spacedim, cause);
    if (!message.empty())
      throw RunError(message);
  };
  demand(Demand::finite, measure_, "the map or its derivative is not finite");
  demand(Demand::positive, measure_, "the map folds or collapses the domain: J is not positive");
  for (unsigned species = 0; species < conductions_.size(); ++species)
    demand(Demand::positive, conductions_[species].tensor[0],
           "the diffusion of " + model_.species[species] + " is not positive");
}

void MappedGeometry::move_to(double time) {
  if (time_ && (*time_ == time || !moves_))
    return;
  evaluate_interior(time);
  for (FieldSet& face : faces_)
    face.set_time(time);
  time_ = time;
}

void MappedGeometry::advance(double from, double to) {
  move_to(to);
  if (!moves_)
    return;
  // J can touch zero between two steps and keep its sign, as under X (1 - t), Y (1 - t). It then
  // falls fast in this step or the one before.
  const bool was_shrinking_fast = shrinking_fast_;
  shrinking_fast_ = smallest_stretch_ < last_stretch_ / 1.5;
  shrinking_rate_ = (last_stretch_ / smallest_stretch_ - 1) / (to - from);
  last_stretch_ = smallest_stretch_;
  last_time_ = to;
  if (was_shrinking_fast || shrinking_fast_) {
    search_for_collapse(from, to);
    move_to(to);
  }
}

void MappedGeometry::look_ahead(double reach, double end) {
  if (shrinking_rate_ * reach < 1 || last_time_ >= end)
    return;
  // If J falls like (T - t)^n, then T lies n / rate ahead, and n is at most the dimension.
  const double ahead = std::min(last_time_ + (dim_ + 0.5) / shrinking_rate_, end);
  evaluate_interior(ahead);
  search_for_collapse(last_time_, ahead);
}

void MappedGeometry::search_for_collapse(double from, double to) {
  const auto stretch_at = [&](double time) {
    evaluate_interior(time);
    return smallest_stretch_;
  };
  const double at_end = smallest_stretch_;
  const double at_start = stretch_at(from);
  if (at_end < 1e-12 * at_start) {
    evaluate_interior(to);
    fail_at_smallest_stretch(to);
  }
  const double golden = (3 - std::sqrt(5.)) / 2;
  double best_time = from + golden * (to - from);
  double best = stretch_at(best_time);
  // A zero inside the step would pull J well below the larger of its end values.
  if (best > 0.8 * std::max(at_start, at_end))
    return;
  for (unsigned i = 0; i < 40; ++i) {
    const double time =
        best_time + golden * ((to - best_time > best_time - from ? to : from) - best_time);
    const double value = stretch_at(time);
    if (value < 1e-6 * std::min(at_start, at_end))
      fail_at_smallest_stretch(time);
    if (value < best) {
      (time > best_time ? from : to) = best_time;
      best_time = time;
      best = value;
    } else {
      (time > best_time ? to : from) = time;
    }
  }
}

void MappedGeometry::fail_at_smallest_stretch(double time) const {
  const Field stretch = interior_[model_.map.stretch()];
  const TensorPoints grid = cell_grid(dim_, points_);
  std::optional<Point> place;
  for (std::size_t cell = 0; cell < cells_->size() && !place; ++cell)
    for (unsigned q = 0; q < n_points(grid); ++q)
      if (stretch(cell / lanes, q)[cell % lanes] <= smallest_stretch_)
        place = cells_->shapes.position(cell, point_of(grid, q));
  throw RunError(locate(communicator_, time, place, cells_->shapes.spacedim,
                        "the map collapses the domain: J falls to zero"));
}

}  // namespace morphofem
