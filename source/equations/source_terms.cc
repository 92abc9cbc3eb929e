#include "equations/source_terms.h"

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
    for (const WeakForm::Source& source : form.sources)
      if (source.row == fields_[place] && source.support == support_) {
        rate = rate + source.rate;
        for (unsigned column = 0; column < fields_.size(); ++column)
          jacobian[column] =
              jacobian[column] + jacobian_entry(source, form.fields[fields_[column]].value,
                                                column == place, system.is_symmetric);
      }
    if (field.inertia == Unknown::Inertia::none && field.support == support_ &&
        fields_[place] < form.model.n_species())
      jacobian[place] = form.cautious_slope(fields_[place], rate, jacobian[place]);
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
                         point_set_.is_nodal()});
    }
  }
  const std::size_t length = batches_per_block(point_set_.n_points()) * point_set_.n_points();
  results_ = Block(outputs_.size(), length);
  origins_ = Block(fields_.size(), length);
  offsets_ = Block(fields_.size(), length);
  old_.resize(length);
}

void SourceTerms::assemble(const StepInput& input) {
  const BackwardDifference difference(input.history, input.order, input.star.time);
  std::vector<Field> measures = {geometry_.measure(point_set_)};
  if (std::any_of(rows_.begin(), rows_.end(),
                  [](const Row& row) { return row.inertia == Unknown::Inertia::conserved; }))
    for (unsigned level = 0; level < input.order; ++level)
      measures.push_back(geometry_.past_measure(point_set_, input.history[level].time));
  const ValueKernels& kernels = *point_set_.value_kernels;
  const std::size_t block_size = batches_per_block(point_set_.n_points());
  formulas_.set_time(input.formula_time);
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
      assemble_row(row, input, measures, difference, first, count);
  }
}

/// `measures` has that of the new level, and then those of the history.
void SourceTerms::assemble_row(Row& row, const StepInput& input, const std::vector<Field>& measures,
                               const BackwardDifference& difference, std::size_t first,
                               std::size_t count) {
  const unsigned n = point_set_.n_points();
  const auto for_each_point = [&, measure = measures[0]](const auto& visit) {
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
    const double lead = has_inertia && entry.column == row.place ? difference.lead : 0;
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
    const Field then = measures[row.inertia == Unknown::Inertia::conserved ? level + 1 : 0];
    const Simd* old = old_.data();
    const Simd* origin = origins_[row.place];
    const double past = difference.past[level];
    for_each_point([=](auto i, auto batch, auto q, Simd m) {
      load[i] += past * (m * (old[i] - origin[i]) + (then(batch, q) - m) * old[i]);
    });
  }
}

double SourceTerms::total_mass() const {
  if (rows_[0].entries.empty())
    return 0;
  const Field mass = point_set_.field(rows_[0].entries[0].mass);
  return support_ != geometry_.form().fields[fields_[0]].support ||
                 meets(Demand::positive, mass, point_set_.n_batches(), point_set_.n_points())
             ? point_set_.integral(mass)
             : std::nan("");
}

void SourceTerms::diagnose(double time) const {
  const Communicator& communicator = geometry_.communicator();
  for (const Row& row : rows_) {
    const Unknown& field = geometry_.form().fields[fields_[row.place]];
    insist<StepFailure>(
        Demand::finite, point_set_.field(row.load), point_set_, time, communicator,
        (field.support == support_ ? "the reaction of " : "the boundary condition of ") +
            field.name + " is not finite");
    if (row.inertia != Unknown::Inertia::none && fields_.size() == 1)
      insist<StepFailure>(Demand::positive, point_set_.field(row.entries[0].mass), point_set_, time,
                          communicator,
                          "the implicit coefficient of " + field.name +
                              " is too large for the time step: shorten the step, or keep the "
                              "coefficient at or below 0");
  }
}

}  // namespace morphofem
