#include "fitting/fitter.h"

#include "base/text.h"

namespace morphofem::fitting {

Fitter::Fitter(const Measurements& data, std::vector<std::string> names, const Numbers& first,
               TrialRunner runner, Observer observer)
    : data_(data),
      names_(std::move(names)),
      first_(first),
      observer_(std::move(observer)),
      misfit_(data),
      search_(first, misfit_, std::move(runner)) {
  search_.on_step = [this] {
    observer_(stage_, search_.constants(), misfit_.relative(search_.residuals()));
  };
}

FitResult Fitter::fit(bool may_tighten) {
  observer_(stage_, first_, misfit_.relative(search_.residuals()));
  search_.descend(identity(names_.size()), most_first_steps, false);
  for (std::size_t k = 0;
       k < names_.size() && misfit_.relative(search_.residuals()) > Misfit::least_variation &&
       search_.leave_plateau();
       ++k)
    search_.descend(identity(names_.size()), most_first_steps, false);
  if (const double misfit = misfit_.relative(search_.residuals());
      misfit > Misfit::poor_share ||
      (misfit > doubtful_misfit && misfit_.trend(search_.residuals()) > doubtful_trend))
    retry_on_growing_times();
  for (measure_error();; measure_error()) {
    const bool has_converged = polish();
    if (largest(plus(search_.point, -1, errors_point_)) > Search::near_step) {
      measure_error();
      linearise();
    }
    if (!has_converged || !may_tighten || search_.settings.tightness == most_tightness ||
        (shifted_constants().empty() && !visibility_->has_near_miss))
      return conclude(has_converged);
    Trial tighter = search_.point == errors_point_
                        ? tighter_
                        : search_.run_with(search_.settings.tightness + 1);
    if (tighter.has_failed())
      return conclude(has_converged);
    ++search_.settings.tightness;
    search_.present = std::move(tighter);
    // The errors in the old slopes would pass for what the new runs can see.
    if (visibility_->seen.size() < names_.size())
      search_.slopes.is_central = false;
    stage_ = "with tighter tolerances";
    search_.on_step();
  }
}

/// Oscillations and patterns give the sum of squares many valleys, and early times only few.
void Fitter::retry_on_growing_times() {
  const Search before = search_;
  const std::vector<double> times = data_.times();
  Numbers point = search_.coordinates.point_of(first_);
  bool has_part = false, is_running = true;
  for (unsigned halvings = n_halvings_of_time + 1; halvings-- > 0 && is_running;) {
    const double until = times[(times.size() - 1) >> halvings];
    const auto count = std::count_if(data_.all.begin(), data_.all.end(),
                                     [&](const Measurement& own) { return own.time <= until; });
    if (halvings > 0 ? count <= static_cast<std::ptrdiff_t>(names_.size()) ||
                           until == times.back() || until == misfit_.until
                     : !has_part)
      continue;
    has_part = true;
    search_.settings.until = misfit_.until = until;
    stage_ = "again, up to t = " + rounded_text(until);
    is_running = search_.move_to(point);
    if (is_running)
      search_.descend(identity(names_.size()), most_first_steps, false);
    point = search_.point;
  }
  search_.settings.until = misfit_.until = HUGE_VAL;
  stage_.clear();
  if (is_running && search_.sum_of_squares() < before.sum_of_squares())
    return;
  search_.point = before.point;
  search_.present = before.present;
  search_.slopes = before.slopes;
  search_.obstacle = before.obstacle;
  search_.on_step();
}

void Fitter::measure_error() {
  tighter_ = search_.run_with(search_.settings.tightness + 1);
  errors_point_ = search_.point;
  errors_ = tighter_.has_failed() ? Numbers(data_.size())
                                  : plus(search_.present.values, -1, tighter_.values);
  search_.error = misfit_.relative(errors_);
}

Numbers Fitter::noise() const {
  Numbers scales = misfit_.sizes, result = misfit_.of_quantities(errors_);
  for (const Numbers& slope : search_.slopes.matrix) {
    const Numbers own = misfit_.of_quantities(slope);
    for (std::size_t q = 0; q < own.size(); ++q)
      scales[q] = std::max(scales[q], own[q]);
  }
  for (std::size_t q = 0; q < result.size(); ++q)
    result[q] = std::max(result[q], least_error * scales[q]);
  return result;
}

void Fitter::linearise() {
  search_.update_slopes(true);
  const Matrix& slopes = search_.slopes.matrix;
  visibility_.emplace(slopes, misfit_.for_each_measurement(noise()), Slopes::longest_step);
  linear_.emplace(slopes, misfit_.weights, visibility_->seen);
  knows_scatter_ = misfit_.estimate_scatter(search_.residuals(), linear_->leverages(), noise());
  linear_.emplace(slopes, misfit_.weights, visibility_->seen);
}

bool Fitter::polish() {
  for (unsigned descent = 0; descent < most_descents; ++descent) {
    linearise();
    const Numbers residuals = search_.residuals();
    const double gain = linear_->gain_against(residuals);
    if (!search_.is_worthwhile(linear_->step_against(residuals), gain) ||
        search_.descend(linear_->unit_steps, most_later_steps, true) == 0)
      return true;
  }
  linearise();
  // What is left may be a fraction of a standard error.
  return linear_->gain_against(search_.residuals()) < 1;
}

double Fitter::standard_error(std::size_t k) const {
  return search_.coordinates.slope(search_.point, k) * std::sqrt(linear_->covariance(k, k));
}

double Fitter::numerical_shift(std::size_t k) const {
  return search_.coordinates.slope(search_.point, k) * std::abs(linear_->step_against(errors_)[k]);
}

std::vector<std::size_t> Fitter::shifted_constants() const {
  std::vector<std::size_t> shifted;
  for (std::size_t k = 0; k < names_.size(); ++k)
    if (numerical_shift(k) >
        std::max(knows_scatter_ ? share_of_standard_error * standard_error(k) : 0,
                 share_of_value * search_.coordinates.slope(search_.point, k)))
      shifted.push_back(k);
  return shifted;
}

}  // namespace morphofem::fitting
