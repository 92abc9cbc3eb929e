#include "stability/phase_lock.h"

#include "model/linear_algebra.h"
#include "stability/algebra.h"

namespace morphofem {

void PhaseLock::hold(const Vectors& changes, double rate, SteadyEquations& equations,
                     const FieldUnits& units, const Communicator& communicator) {
  const auto take = [&](Vectors directions) {
    held_ = std::move(directions);
    responses_.clear();
    matrix_.assign(held_.size(), {});
    for (const Vector& change : held_) {
      equations.solve(responses_.emplace_back(equations.mass_times(units.unweighted(change))));
      const std::vector<double> column =
          inners(entrywise(units.weights(), responses_.back()), held_, communicator);
      for (std::size_t row = 0; row < column.size(); ++row)
        matrix_[row].push_back(column[row]);
    }
  };
  take(changes);
  if (held_.empty())
    return;
  // The matrix has about the inverses of the changes' rates.
  Vectors free;
  for (const Eigenpair& pair : eigenpairs(matrix_))
    if (Vector change = combination(pair.vector, held_);
        std::abs(pair.value) * rate > 1 && orthonormalise(change, free, communicator) > 0)
      free.push_back(std::move(change));
  if (free.size() < held_.size())
    take(std::move(free));
}

double PhaseLock::apply(Vector& update, const FieldUnits& units,
                        const Communicator& communicator) const {
  if (held_.empty())
    return 0;
  const std::vector<double> speeds =
      solve_linear(matrix_, inners(entrywise(units.weights(), update), held_, communicator));
  add_multiple(update, -1, combination(speeds, responses_));
  return std::sqrt(std::inner_product(speeds.begin(), speeds.end(), speeds.begin(), 0.));
}

}  // namespace morphofem
