// The part of the fitter that says how far its result can be trusted.
#include "base/text.h"
#include "fitting/fitter.h"

namespace morphofem::fitting {

std::string Fitter::names_of(const std::vector<std::size_t>& constants) const {
  std::string text;
  for (std::size_t k = 0; k < constants.size(); ++k)
    text += (k == 0 ? "" : k + 1 < constants.size() ? ", " : " and ") + names_[constants[k]];
  return text;
}

FitResult Fitter::conclude(bool has_converged) const {
  FitResult result;
  result.constants = search_.constants();
  result.best = search_.present;
  result.tightness = search_.settings.tightness;
  result.has_converged = has_converged;
  for (std::size_t i = 0; i < data_.size(); ++i)
    result.sigmas.push_back(data_.all[i].sigma > 0 ? data_.all[i].sigma
                            : knows_scatter_       ? 1 / misfit_.weights[i]
                                                   : NAN);
  // A step that is left, and that the runs' errors do not explain.
  const double left =
      std::sqrt(linear_->gain_against(search_.residuals())) -
      Visibility::margin * length(weighted(misfit_.weights, misfit_.for_each_measurement(noise())));
  const bool is_stuck = has_converged && left > 1;
  for (std::size_t k = 0; k < names_.size(); ++k)
    result.standard_errors.push_back(has_converged && knows_scatter_ && !is_stuck
                                         ? std::hypot(standard_error(k), numerical_shift(k))
                                         : NAN);
  if (is_stuck)
    result.warnings.push_back(
        "the fit has stopped short of the least misfit, so there are no standard errors: " +
        (search_.obstacle.empty() ? "the results do not change smoothly with the constants"
                                  : "the runs further on fail, as with " + search_.obstacle));
  if (!knows_scatter_)
    result.warnings.emplace_back(
        "there are no more values than constants, so only columns sigma_NAME could give standard "
        "errors");
  name_undetermined(result);
  judge_residuals(result);
  if (tighter_.has_failed())
    result.warnings.push_back("the runs' own error is not known, since a tighter one has failed: " +
                              tighter_.failure);
  for (const std::size_t k : shifted_constants())
    if (!std::isinf(result.standard_errors[k]))
      result.warnings.push_back("the runs' own error shifts " + names_[k] + " by about " +
                                rounded_text(numerical_shift(k), 2) +
                                ", which its standard error includes; tighten the settings of Mesh "
                                "and Time");
  return result;
}

void Fitter::name_undetermined(FitResult& result) const {
  std::vector<std::size_t> entangled = visibility_->entangled;
  const auto is_in = [](const std::vector<std::size_t>& list, std::size_t k) {
    return std::count(list.begin(), list.end(), k) > 0;
  };
  for (std::size_t k = 0; k < names_.size() && knows_scatter_; ++k)
    if (!is_in(entangled, k) && !is_in(visibility_->idle, k) &&
        standard_error(k) > std::max(std::abs(result.constants[k]), std::abs(first_[k])) &&
        std::sqrt(linear_->covariance(k, k)) *
                length(weighted(misfit_.weights, search_.slopes.matrix[k])) >
            valley_ratio)
      entangled.push_back(k);
  std::sort(entangled.begin(), entangled.end());

  if (!visibility_->idle.empty())
    result.warnings.push_back("the data do not depend on " + names_of(visibility_->idle) +
                              " near the value reached, so the standard error is infinite");
  if (!entangled.empty())
    result.warnings.push_back(
        "the data cannot tell " + names_of(entangled) +
        (entangled.size() > 1 ? " apart" : " from the other constants") +
        ": other values fit as well, so the standard error is infinite. Fix a "
        "constant, or measure more");
  for (std::size_t k = 0; k < names_.size(); ++k)
    if (is_in(entangled, k) || is_in(visibility_->idle, k))
      result.standard_errors[k] = HUGE_VAL;

  for (std::size_t a = 0; a < names_.size(); ++a)
    for (std::size_t b = a + 1; b < names_.size(); ++b)
      if (const double correlation =
              linear_->covariance(a, b) /
              std::sqrt(linear_->covariance(a, a) * linear_->covariance(b, b));
          std::isfinite(result.standard_errors[a] + result.standard_errors[b]) &&
          std::abs(correlation) > notable_correlation)
        result.notes.push_back("the errors of " + names_of({a, b}) + " have a correlation of " +
                               rounded_text(correlation, 4));
}

void Fitter::judge_residuals(FitResult& result) const {
  const Numbers residuals = search_.residuals();
  const double misfit = misfit_.relative(residuals);
  const bool has_trend =
      misfit > std::max(Misfit::numerical_margin * search_.error, Misfit::least_variation) &&
      misfit_.trend(residuals) > Misfit::rare;
  Numbers shares = misfit_.of_quantities(residuals);
  for (std::size_t q = 0; q < shares.size(); ++q)
    shares[q] /= misfit_.sizes[q];
  if (has_trend || *std::min_element(shares.begin(), shares.end()) > Misfit::poor_share)
    result.warnings.push_back(
        std::string(has_trend ? "the residuals are not noise, since neighbours miss alike"
                              : "the fit explains less than half of the data's variance") +
        ". The model may not suit the data, or other starting values may fit better; the standard "
        "errors allow for neither");
  if (const std::string ratio = rounded_text(misfit_.sigma_ratio, 2); misfit_.sigma_ratio > 1)
    result.warnings.push_back("the data scatter by " + ratio +
                              " times their sigmas, and the standard errors are that much wider");
  else if (misfit_.sigma_ratio < 1)
    result.notes.push_back("the data scatter by only " + ratio +
                           " of their sigmas, on which the standard errors rest");
}

}  // namespace morphofem::fitting
