#include "adaptivity/well_posedness.h"

#include <cmath>

#include "base/text.h"
#include "equations/failure.h"
#include "model/linear_waves.h"

namespace morphofem {
namespace {

/// Each takes an eigenvalue problem, and backward diffusion is seldom confined to a few cells.
constexpr std::size_t sampled_cells = 100;
/// A coefficient that vanishes with a species goes below 0 by up to this share, with that species'
/// error.
constexpr double tolerated_backward = 0.01;

}  // namespace

void check_well_posed(const CellSurvey& survey, double time) {
  const Model& model = survey.geometry.form().model;
  const Communicator& communicator = survey.geometry.communicator();
  std::vector<std::string> suspects;
  for (unsigned i = 0; i < model.n_species(); ++i)
    if (survey.properties.species[i].may_run_backward)
      suspects.push_back(model.species[i]);
  if (suspects.empty())
    return;
  // The diffusion that short waves grow by, and the largest there is.
  std::array<double, 2> found{};
  std::optional<Point> place;
  for (const CellRates* rates : survey.rates())
    for (std::size_t k = 0; k < rates->size(); k += 1 + rates->size() / sampled_cells) {
      const LinearWaves waves = linear_waves(
          model, rates->species(), [&](Expression formula) { return rates->value(formula, k); });
      found[1] = std::max(found[1], waves.largest_diffusion());
      if (const double backward = waves.backward_diffusion(); backward > found[0]) {
        found[0] = backward;
        place = rates->centre(k);
      }
    }
  const double own = found[0];
  communicator.max(found.data(), found.size());
  if (found[0] > tolerated_backward * found[1])
    throw RunError(
        locate(survey.geometry, time, own == found[0] ? place : std::nullopt,
               "the model is ill-posed: the diffusion of " + join(suspects, " and ") +
                   " runs backward, so that waves grow the faster the shorter they are"));
}

}  // namespace morphofem
