#include "equations/source_terms.h"

#include <cmath>

#include "equations/failure.h"
#include "equations/jumps.h"
#include "formula/derivative.h"

namespace morphofem {
namespace {

/// A single field keeps only the damping part, which leaves its matrix positive definite.
Expression jacobian_entry(const WeakForm::Source& source, Expression variable, bool is_own,
                          bool is_symmetric) {
  if (source.implicit_coefficient)
    return is_own ? *source.implicit_coefficient : 0. * variable;
  return call(is_symmetric ? Operation::damping : Operation::finite,
              derivative(source.rate, variable));
}

/// What a level of the history gives to the load at some nodes.
struct PastTerm {
  const double* values;
  const double* weights;
  double share;
  double dilution;  ///< the share, times what the level's measure exceeds `weights` by
};
using PastTerms = std::array<PastTerm, max_order>;

template <unsigned order, bool has_own_weights>
void add_past(const PastTerms& given, const double* weights, const double* rate,
              const double* guess, std::size_t count, double* load) {
  const PastTerms past = given;
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) {
    double sum = rate[i], moved = 0;
    for (unsigned k = 0; k != order; ++k) {
      const double old = past[k].values[i];
      sum += past[k].share * (old - guess[i]);
      if constexpr (has_own_weights)
        moved += past[k].share * (past[k].weights[i] - weights[i]) * old;
      else
        sum += past[k].dilution * old;
    }
    load[i] = weights[i] * sum + moved;
  }
}

}  // namespace

SourceTerms::SourceTerms(const Geometry& geometry, const LinearSystem& system, unsigned support,
                         const PointSet& point_set)
    : geometry_(geometry),
      fields_(system.fields),
      support_(support),
      point_set_(point_set),
      outputs_(make_rows(system)),
      formulas_(geometry.form().variables, outputs_) {}

Expressions SourceTerms::make_rows(const LinearSystem& system) {
  const WeakForm& form = geometry_.form();
  const Expression zero = form.model.graph().constant(0);
  Expressions outputs;
  for (unsigned place = 0; place < fields_.size(); ++place) {
    const Unknown& field = form.fields[fields_[place]];
    Expression rate = zero;
    Expressions jacobian(fields_.size(), zero);
    for (WeakForm::Source source : form.sources)
      if (source.row == fields_[place] && source.support == support_ && !source.is_in_cells) {
        source.rate = geometry_.in_force(source.rate);
        rate = rate + source.rate;
        for (unsigned column = 0; column < fields_.size(); ++column)
          jacobian[column] =
              jacobian[column] + jacobian_entry(source, form.fields[fields_[column]].value,
                                                column == place, system.is_symmetric);
      }
    if (field.inertia == Unknown::Inertia::none && fields_[place] < form.model.n_species()) {
      if (field.support == support_)
        jacobian[place] =
            form.cautious_slope(fields_[place], rate, jacobian[place]) - form.relaxation;
      else if (!form.has_faces(support_) && !rate.is(0))
        jacobian[place] = form.cautious_slope(fields_[place], rate, jacobian[place]);
    }
    const auto inertia = field.support == support_ ? field.inertia : Unknown::Inertia::none;
    if (rate.is(0) && is_zero(jacobian) && inertia == Unknown::Inertia::none)
      continue;
    Row& row =
        rows_.emplace_back(Row{place, inertia, static_cast<unsigned>(outputs.size()), {}, {}});
    outputs.push_back(rate);
    for (unsigned column = 0; column < fields_.size(); ++column)
      if (!jacobian[column].is(0)) {
        row.entries.push_back({column, outputs.size(), {}});
        outputs.push_back(jacobian[column]);
      } else if (column == place && inertia != Unknown::Inertia::none) {
        row.entries.push_back({column, std::nullopt, {}});
      }
  }
  return outputs;
}

void SourceTerms::bind(LinearSystem& system) {
  formulas_.bind(point_set_);
  average_fixed_parts(formulas_, geometry_, support_, point_set_);
  const std::size_t size = point_set_.n_batches() * point_set_.n_points();
  for (Row& row : rows_) {
    row.load.resize(size);
    system.loads.push_back({row.place, &point_set_, point_set_.field(row.load), {}});
    for (Entry& entry : row.entries) {
      entry.mass.resize(size);
      system.matrix.add({row.place,
                         entry.column,
                         &point_set_,
                         point_set_.nodes,
                         point_set_.value_kernels,
                         {point_set_.field(entry.mass), nullptr, {}},
                         point_set_.is_nodal(),
                         nullptr,
                         is_at_all_nodes() ? &entry.summary : nullptr});
    }
  }
  const std::size_t length = batches_per_block(point_set_.n_points()) * point_set_.n_points();
  results_ = Block(outputs_.size(), length);
  origins_ = Block(fields_.size(), length);
  offsets_ = Block(fields_.size(), length);
  old_.resize(length);
}

void SourceTerms::begin(const StepInput& input) {
  difference_ = BackwardDifference(input.history, input.order, input.star.time);
  past_measures_.clear();
  if (std::any_of(rows_.begin(), rows_.end(),
                  [](const Row& row) { return row.inertia == Unknown::Inertia::conserved; }))
    for (unsigned level = 0; level < input.order; ++level)
      past_measures_.push_back(geometry_.past_measure(point_set_, input.history[level].time));
  formulas_.set_time(input.formula_time);
  for (Row& row : rows_)
    for (Entry& entry : row.entries)
      entry.summary = {};
}

void SourceTerms::assemble_nodes(const StepInput& input, std::size_t first, std::size_t end) {
  const std::size_t block_size = batches_per_block(1) * lanes;
  for (; first < end; first += block_size) {
    const std::size_t count = std::min(block_size, end - first);
    formulas_.evaluate(first / lanes, batches_for(count), results_.arrays(), input.star.values);
    for (Row& row : rows_)
      assemble_row_at_nodes(row, input, first, count);
  }
}

/// What assemble_row() does, straight on the vectors.
void SourceTerms::assemble_row_at_nodes(Row& row, const StepInput& input, std::size_t first,
                                        std::size_t count) {
  const double* weights = scalars(geometry_.measure(point_set_).values) + first;
  const bool has_inertia = row.inertia != Unknown::Inertia::none;
  double* rate = scalars(results_[row.output]);
  for (Entry& entry : row.entries) {
    const double lead = has_inertia && entry.column == row.place ? difference_.lead : 0;
    const double *slope = scalars(entry.output ? results_[*entry.output] : origins_[0]),
                 *guess = &input.guess[fields_[entry.column]][first],
                 *star = &input.star.values[fields_[entry.column]][first];
    double* mass = scalars(entry.mass.data()) + first;
    double total = 0, total_weight = 0, low = HUGE_VAL, high = -HUGE_VAL;
#pragma omp simd reduction(+ : total, total_weight) reduction(min : low) reduction(max : high)
    for (std::size_t i = 0; i < count; ++i) {
      total += mass[i] = weights[i] * (lead - slope[i]);
      total_weight += weights[i];
      low = slope[i] < low ? slope[i] : low;
      high = slope[i] > high ? slope[i] : high;
      rate[i] += slope[i] * (guess[i] - star[i]);
    }
    entry.summary.total += total;
    entry.summary.total_weight += total_weight;
    entry.summary.rates = hull(entry.summary.rates, {lead - high, lead - low});
    fill_padding(&entry.mass[first / lanes], count);
  }
  const unsigned field = fields_[row.place], order = has_inertia ? input.order : 0;
  PastTerms past{};
  for (unsigned level = 0; level < order; ++level) {
    const PastMeasure then = row.inertia == Unknown::Inertia::conserved
                                 ? past_measures_[level]
                                 : PastMeasure{geometry_.measure(point_set_)};
    past[level] = {&input.history[level].values[field][first], scalars(then.field.values) + first,
                   difference_.past[level], difference_.past[level] * (then.factor - 1)};
  }
  constexpr std::array by_order = {
      std::array{add_past<0, false>, add_past<1, false>, add_past<2, false>, add_past<3, false>,
                 add_past<4, false>, add_past<5, false>},
      std::array{add_past<0, true>, add_past<1, true>, add_past<2, true>, add_past<3, true>,
                 add_past<4, true>, add_past<5, true>}};
  by_order[order > 0 && past[0].weights != weights][order](
      past, weights, rate, &input.guess[field][first], count, scalars(row.load.data()) + first);
  fill_padding(&row.load[first / lanes], count);
}

void SourceTerms::assemble(const StepInput& input) {
  begin(input);
  if (is_at_all_nodes())
    return assemble_nodes(input, 0, point_set_.nodes->n_cells);
  const ValueKernels& kernels = *point_set_.value_kernels;
  const std::size_t block_size = batches_per_block(point_set_.n_points());
  for (std::size_t first = 0; first < point_set_.n_batches(); first += block_size) {
    const std::size_t count = std::min(block_size, point_set_.n_batches() - first);
    formulas_.evaluate(first, count, results_.arrays(), input.star.values);
    for (std::size_t place = 0; place < fields_.size(); ++place) {
      Simd* origin = origins_[place];
      Simd* offset = offsets_[place];
      if (point_set_.is_nodal())
        kernels.interpolate(*point_set_.nodes, input.guess[fields_[place]], first, count, origin);
      const Simd* star = formulas_.last_values(fields_[place]);
      if (!star) {
        kernels.interpolate(*point_set_.nodes, input.star.values[fields_[place]], first, count,
                            offset);
        star = offset;
      }
      for (std::size_t i = 0; i < count * point_set_.n_points(); ++i)
        offset[i] = origin[i] - star[i];
    }
    for (Row& row : rows_)
      assemble_row(row, input, first, count);
  }
}

void SourceTerms::assemble_row(Row& row, const StepInput& input, std::size_t first,
                               std::size_t count) {
  const unsigned n = point_set_.n_points();
  const auto for_each_point = [&, measure = geometry_.measure(point_set_)](const auto& visit) {
    if (n == 1)
      for (std::size_t k = 0; k < count; ++k)
        visit(k, first + k, 0, measure(first + k, 0));
    else
      for (std::size_t k = 0, i = 0; k < count; ++k)
        for (unsigned q = 0; q < n; ++q, ++i)
          visit(i, first + k, q, measure(first + k, q));
  };
  const bool has_inertia = row.inertia != Unknown::Inertia::none;
  Simd* load = &row.load[first * n];
  const Simd* rate = results_[row.output];
  for_each_point([=](auto i, auto, auto, Simd m) { load[i] = m * rate[i]; });
  for (Entry& entry : row.entries) {
    Simd* mass = &entry.mass[first * n];
    const double lead = has_inertia && entry.column == row.place ? difference_.lead : 0;
    if (!entry.output) {
      for_each_point([=](auto i, auto, auto, Simd m) { mass[i] = lead * m; });
      continue;
    }
    const Simd* slope = results_[*entry.output];
    const Simd* offset = offsets_[entry.column];
    for_each_point([=](auto i, auto, auto, Simd m) {
      mass[i] = m * (lead - slope[i]);
      load[i] += m * slope[i] * offset[i];
    });
  }
  for (unsigned level = 0; level < input.order && has_inertia; ++level) {
    point_set_.value_kernels->interpolate(*point_set_.nodes,
                                          input.history[level].values[fields_[row.place]], first,
                                          count, old_.data());
    const Field then = row.inertia == Unknown::Inertia::conserved ? past_measures_[level].field
                                                                  : geometry_.measure(point_set_);
    const Simd* old = old_.data();
    const Simd* origin = origins_[row.place];
    const double past = difference_.past[level];
    for_each_point([=](auto i, auto batch, auto q, Simd m) {
      load[i] += past * (m * (old[i] - origin[i]) + (then(batch, q) - m) * old[i]);
    });
  }
}

double SourceTerms::total_mass() const {
  if (rows_[0].entries.empty())
    return 0;
  if (const NodalMass& own = rows_[0].entries[0].summary; is_at_all_nodes())
    return own.rates.low > 0 && std::isfinite(own.total) ? own.total : std::nan("");
  const Field mass = point_set_.field(rows_[0].entries[0].mass);
  return support_ != geometry_.form().fields[fields_[0]].support ||
                 meets(Demand::positive, mass, point_set_.n_batches(), point_set_.n_points())
             ? point_set_.integral(mass)
             : std::nan("");
}

void SourceTerms::diagnose(double time) const {
  for (const Row& row : rows_) {
    const Unknown& field = geometry_.form().fields[fields_[row.place]];
    insist<StepFailure>(Demand::finite, point_set_.field(row.load), point_set_, time, geometry_,
                        (field.support == support_ || !geometry_.form().has_faces(support_)
                             ? "the reaction of "
                             : "the boundary condition of ") +
                            field.name + " is not finite");
    if (row.inertia != Unknown::Inertia::none && fields_.size() == 1)
      insist<StepFailure>(Demand::positive, point_set_.field(row.entries[0].mass), point_set_, time,
                          geometry_,
                          "the implicit coefficient of " + field.name +
                              " is too large for the time step: shorten the step, or keep the "
                              "coefficient at or below 0");
  }
}

}  // namespace morphofem
