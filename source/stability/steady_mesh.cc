#include "stability/steady_mesh.h"

#include "equations/transfer.h"
#include "stepping/step_change.h"

namespace morphofem {
namespace {

/// One point of a branch costs more than a remeshing, and so counts as this many steps in time.
constexpr unsigned steps_in_a_point = 640;

}  // namespace

SteadyMesh::SteadyMesh(FrozenProblem& frozen, FieldUnits& units)
    : frozen_(frozen),
      units_(units),
      survey_(frozen.geometry, frozen.problem.properties, frozen.problem.mesh_settings),
      marker_(frozen.problem.mesh_settings, frozen.mesh, frozen.n_species()) {
  // A grid has no quicker factors than a forest.
  frozen.planner.policy.state.general_share = 1;
}

void SteadyMesh::look_at(SteadyPoint& state) {
  frozen_.go_to(state);
  if (std::exchange(edition_, frozen_.edition()) != frozen_.edition())
    survey_.bind();
  const WeakForm& form = frozen_.problem.form;
  const TimeLevel& level = frozen_.level();
  const Scales usual = scales_of(form, frozen_.problem.properties);
  const std::vector<Interval> ranges = measure_ranges(frozen_.geometry, level.values);
  std::vector<SpeciesScale> scales;
  for (unsigned field = 0; field < form.n_fields(); ++field) {
    const double variation =
        field >= frozen_.n_species()
            ? usual.of(field, ranges[field]).variation
            : std::max({ranges[field].width(), flat_share * units_.scales()[field],
                        usual.fields[field].flat_share * ranges[field].magnitude()});
    scales.push_back({ranges[field], variation, 0});
  }
  const std::vector<Interval> bounds(frozen_.n_species());
  const std::vector<double> cutoffs(frozen_.n_species());
  // A steady state has had all the time there is.
  constexpr double for_ever = 1e30;
  survey_.take(
      {level, {level.time, for_ever, for_ever, 0}, scales, bounds, cutoffs, false, true, false});
  demands_ = survey_.demands();
  waves_.measure(survey_.cells());
  units_.note_couplings(waves_.couplings(survey_.cells()));
}

void SteadyMesh::look_at(const Eigenmodes& modes, double least_rate) {
  Demands before = std::move(demands_);
  demands_.reset(before.loads.size(), frozen_.mesh.domain().dim);
  waves_.add_demands(survey_.cells(), least_rate, demands_);
  for (const Vector& shape : modes.shapes)
    add_mode(units_.unweighted(shape));
  demands_.widen(survey_.widening());
  for (std::size_t cell = 0; cell < before.loads.size(); ++cell) {
    before.add(cell, demands_.fields[cell], demands_.in_any_direction[cell]);
    for (unsigned a = 0; a < frozen_.mesh.domain().dim; ++a)
      before.add(cell, demands_.fields[cell], demands_.along[a][cell], a);
  }
  demands_ = std::move(before);
}

void SteadyMesh::add_mode(const Vector& shape) {
  const CellSurvey& survey = survey_.cells();
  const MeshSettings& settings = survey.settings;
  const ValueControl control{settings.degree, settings.usual_refinement, settings.jump_refinement};
  const std::vector<Interval> ranges = units_.ranges(shape);
  const double peak = units_.peak(shape);
  const Vectors fields = frozen_.fields_of(shape);
  for (const CellSurvey::Part& part : survey.parts) {
    const PointSet& points = part.rates.point_set();
    const Kernels& kernels = Kernels::get(points.dim, points.degree, Quadrature::lobatto);
    Spectrum spectrum = part.spectrum;
    SimdArray values(points.n_points());
    for (const unsigned i : part.rates.species()) {
      const Properties::Species& own = survey.properties.species[i];
      const double tolerance = mode_slack * own.slack() * settings.error_scale();
      const double variation = std::max(
          {ranges[i].width(), ranges[i].magnitude(), flat_share * peak * units_.scales()[i]});
      // A species that does not move has modes at single nodes, on any mesh.
      for (std::size_t batch = 0; batch < points.n_batches() && own.has_flux; ++batch) {
        kernels.interpolate(*points.nodes, fields[i], batch, 1, values.data());
        spectrum.analyse(values.data());
        for (unsigned a = 0; a < points.dim; ++a) {
          const Simd errors = spectrum.errors(a, variation, tolerance);
          const Simd sizes =
              own.has_cross_flux ? Simd(HUGE_VAL) : survey.relative_sizes(part.rates, i, a, batch);
          for (std::size_t k = batch * lanes; k < std::min((batch + 1) * lanes, part.rates.size());
               ++k) {
            const std::size_t cell = points.cell_of(k);
            const Load load = control.load_of(
                {errors[k % lanes] / tolerance, sizes[k % lanes], points.dim, survey.levels[cell],
                 false, survey_.edges().has_edge(i, cell), survey_.edges().thinness(i)});
            demands_.add(cell, i, load,
                         points.face == whole_cell ? std::optional(a) : std::nullopt);
          }
        }
      }
    }
  }
}

double SteadyMesh::load() const {
  const std::vector<double>& loads = demands_.loads;
  return frozen_.communicator().max(loads.empty() ? 0
                                                  : *std::max_element(loads.begin(), loads.end()));
}

bool SteadyMesh::adapt(const std::vector<SteadyPoint*>& points, bool may_coarsen) {
  GridPlanner& planner = frozen_.planner;
  if (may_coarsen) {
    marker_.state = {steps_in_a_point - 1, 0};
    planner.policy.state.steps_since_change = planner.policy.state.steps_since_review =
        steps_in_a_point;
  }
  planner.policy.has_coupling = frozen_.solved.size() > 1;
  std::optional<std::vector<Mark>> marks;
  if (!planner.grid())
    marks = marker_.mark(nullptr, demands_, may_coarsen);
  MeshReplacement other;
  if (planner.grid() || marks)
    other = planner.plan(demands_, frozen_.level().time, may_coarsen, true);
  if (!other && !marks)
    return false;
  frozen_.remesh(
      [&](History& levels) {
        if (other)
          replace_and_transfer(frozen_.mesh, other, frozen_.geometry, levels);
        else
          adapt_and_transfer(frozen_.mesh, *marks, frozen_.geometry, levels);
      },
      points);
  frozen_.go_to(*points[0]);
  units_.weigh();
  return true;
}

}  // namespace morphofem
