#include "analysis/analysis.h"

#include <morphofem/exceptions.h>

#include <cmath>
#include <sstream>

#include "analysis/domain_survey.h"
#include "analysis/growing_modes.h"
#include "analysis/wave_directions.h"
#include "base/text.h"
#include "model/steady_states.h"
#include "solver/sparse_factors.h"

namespace morphofem {
namespace {

constexpr unsigned n_times = 100;
constexpr double nodes_per_wavelength = 8;
constexpr std::size_t most_states = 5;

std::string figure(double value) {
  return rounded_text(value, 4);
}

class Analysis {
 public:
  Analysis(Problem& problem, bool is_driven)
      : problem_(problem), survey_(problem.model, *problem.mesh), is_driven_(is_driven) {
    const ReferenceDomain& domain = problem.mesh->domain();
    const double start = problem.time.start;
    const Point place = domain.inside;
    state_assumptions(place);
    const double measure = survey_.measure(start);
    mean_initial_values = survey_.mean_initial_values(start);
    std::vector<SteadyState> states =
        find_steady_states(problem.model, place, start, measure, mean_initial_values);
    if (states.empty())
      text << "\nNo homogeneous steady state was found, from the mean initial values or from a "
              "spread of\n"
              "positive states around them. Turing's analysis does not apply.\n";
    if (states.size() > most_states) {
      text << "\nOf " << states.size()
           << " steady states, these are nearest to the initial values.\n";
      states.resize(most_states);
    }
    for (std::size_t k = 0; k < states.size(); ++k) {
      text << "\nSteady state" << (states.size() > 1 ? " " + std::to_string(k + 1) : "") << ": ";
      describe(states[k],
               most_unstable_waves(problem.model, states[k].values, place, start, measure), k + 1);
    }
  }

  std::vector<double> mean_initial_values;
  std::ostringstream text;
  std::string table = "steady_state,wavenumber,growth_rate,frequency\n";
  /// Of the fastest Turing wave about any of the states, or 0.
  double turing_rate = 0;
  double turing_wavenumber = 0;

 private:
  double time_at(unsigned i) const {
    return problem_.time.start + problem_.time.span() * i / n_times;
  }

  void state_assumptions(const Point& place) {
    const Model& model = problem_.model;
    Dependence dependence = 0;
    bool on_place = false;
    for (const Expression formula : model.inner_formulas()) {
      dependence |= formula.dependence();
      for (const Expression coordinate : model.map.reference())
        on_place = on_place || uses(formula, coordinate);
    }
    text << "Linear stability, which assumes slow growth: dilution is left out, and each size of "
            "the domain\n"
            "counts as fixed. Wavenumbers and lengths are physical.\n";
    if (is_driven_)
      text << "The solution drives the growth, so only the initial shape is known. Later sizes, "
              "dilution\n"
              "and the feedback between shape and pattern cannot be told without a run.\n";
    if (on_place)
      text << "The kinetics or the diffusion depend on place, so no state is homogeneous. What "
              "follows\nholds only near X = "
           << point_text(place, problem_.mesh->domain().spacedim) << ".\n";
    if (dependence & on_time)
      text << "The kinetics or the diffusion depend on time, and are taken at the start.\n";
    if (!model.boundary_conditions.empty())
      text << "Boundary values and fluxes are left out: every side that is not periodic counts as "
              "closed.\n";
  }

  void describe(const SteadyState& state, const DirectedWaves& waves, std::size_t number) {
    const Dispersion& dispersion = waves.dispersion;
    std::vector<std::string> values;
    for (std::size_t i = 0; i < state.values.size(); ++i)
      values.push_back(problem_.model.species[i] + " = " + rounded_text(state.values[i]));
    text << join(values, ", ") << "\n";
    if (!state.is_isolated)
      text << "  The kinetics conserve a quantity, or are degenerate here: this is the state that "
              "the mean\n  initial values lead to.\n";
    constexpr unsigned n_rows = 400;
    for (unsigned i = 0; i <= n_rows; ++i) {
      const double wavenumber = dispersion.reach * i / n_rows;
      const std::complex<double> rate = dispersion.rate(wavenumber);
      table += join({std::to_string(number), exact_text(wavenumber), exact_text(rate.real()),
                     exact_text(std::abs(rate.imag()))},
                    ",") +
               "\n";
    }

    LinearWaves whole(problem_.model.is_steady);
    whole.jacobian = state.jacobian;
    const std::complex<double> uniform = whole.rate(0);
    const bool is_unstable = uniform.real() > dispersion.rate_resolution();
    const bool is_neutral = std::abs(uniform.real()) <= dispersion.rate_resolution();
    text << "  Without diffusion:     "
         << (is_unstable  ? "unstable"
             : is_neutral ? "neutral"
                          : "stable")
         << ", with the rate " << figure(is_neutral ? 0 : uniform.real())
         << (uniform.imag() != 0
                 ? ", oscillating with the period " + figure(2 * pi / std::abs(uniform.imag()))
                 : "")
         << "\n  Turing-unstable:       "
         << (is_unstable                ? "no, since it is unstable without diffusion"
             : dispersion.bands.empty() ? "no, every wave decays"
                                        : "yes")
         << "\n";
    if (waves.direction && !dispersion.bands.empty())
      text << "  Fastest direction:     along "
           << point_text(*waves.direction, problem_.map.position().size())
           << ", for which the rest holds\n";
    for (const Dispersion::Band& band : dispersion.bands)
      text << "  Unstable wavenumbers:  " << figure(band.low)
           << (std::isinf(band.high) ? " and all above, so the finest detail of the start grows too"
                                     : " to " + figure(band.high))
           << "\n";
    if (const double fastest = dispersion.rate(dispersion.fastest).real();
        !is_unstable && !dispersion.bands.empty() && fastest > turing_rate) {
      turing_rate = fastest;
      turing_wavenumber = dispersion.fastest;
    }
    if (is_unstable || dispersion.bands.empty() || dispersion.fastest == 0 ||
        std::isinf(dispersion.bands.back().high))
      return;
    const std::complex<double> rate = dispersion.rate(dispersion.fastest);
    text << "  Fastest wavenumber:    " << rounded_text(dispersion.fastest, 3)
         << ", with the wavelength " << rounded_text(2 * pi / dispersion.fastest, 3)
         << " and the growth rate " << rounded_text(rate.real(), 3)
         << (rate.imag() != 0 ? ", as a travelling or standing wave" : "") << "\n";
    describe_domain(dispersion.bands.back().high);
    if (is_driven_)
      return;
    if (!problem_.model.growth.is_apical)
      describe_dilution(rate.real());
    describe_resolution(2 * pi / dispersion.fastest);
  }

  void describe_domain(double highest_wavenumber) {
    const auto fits = [&](double time) {
      return survey_.lowest_wavenumber(time) <= highest_wavenumber;
    };
    unsigned first = 0;
    while (first <= n_times && !fits(time_at(first)))
      ++first;
    double time = time_at(first > n_times ? 0 : first);
    if (first > 0 && first <= n_times) {
      double before = time_at(first - 1);
      for (unsigned i = 0; i < 16; ++i) {
        const double middle = (before + time) / 2;
        (fits(middle) ? time : before) = middle;
      }
    }
    text << "  A pattern first fits:  at a domain size (longest extent) of "
         << figure(survey_.size(time) * survey_.lowest_wavenumber(time) / highest_wavenumber)
         << "\n  The map reaches that:  ";
    if (first == 0)
      text << "from the start, where the size is " << figure(survey_.size(time)) << "\n";
    else if (is_driven_)
      text << "not at the start; only a run can tell when\n";
    else if (first > n_times)
      text << "never before the end, so no pattern can form\n";
    else
      text << "at t = " << figure(time) << "\n";
  }

  void describe_dilution(double growth_rate) {
    double fastest = 0, before = survey_.measure(time_at(0));
    for (unsigned i = 1; i <= n_times; ++i) {
      const double now = survey_.measure(time_at(i));
      fastest =
          std::max(fastest, std::abs(std::log(now / before)) * n_times / problem_.time.span());
      before = now;
    }
    if (fastest > 1e-9 * growth_rate)
      text << "  Dilution rate:         up to " << rounded_text(fastest, 3)
           << (fastest > 0.1 * growth_rate
                   ? ", not small beside the growth rate: expect a later onset"
                   : ", small beside the growth rate")
           << "\n";
  }

  void describe_resolution(double wavelength) {
    const MeshSettings& mesh = problem_.mesh_settings;
    const unsigned level = mesh.is_adaptive ? mesh.maximum_refinement : mesh.initial_refinement;
    double longest = 0, when = 0, largest_measure = 0;
    for (unsigned i = 0; i <= n_times; ++i) {
      largest_measure = std::max(largest_measure, survey_.measure(time_at(i)));
      if (const double edge = survey_.longest_edge(time_at(i), level); edge > longest) {
        longest = edge;
        when = time_at(i);
      }
    }
    const double nodes = wavelength * mesh.degree / longest;
    const double unknowns = largest_measure *
                            std::pow(nodes_per_wavelength / wavelength, problem_.map.dim()) *
                            problem_.model.n_species();
    text << "  Finest mesh:           " << figure(nodes)
         << " nodes a wavelength at the largest stretch (t = " << figure(when)
         << ")\n  Mesh limits:           ";
    if (nodes < nodes_per_wavelength)
      text << "cannot resolve it; " << nodes_per_wavelength << " nodes need Mesh/"
           << (mesh.is_adaptive ? "Maximum" : "Initial")
           << " refinement = " << level + std::ceil(std::log2(nodes_per_wavelength / nodes))
           << "\n";
    else if (mesh.is_adaptive && unknowns > mesh.maximum_unknowns)
      text << "cannot resolve it everywhere; that needs Mesh/Maximum unknowns = "
           << rounded_text(unknowns, 2) << "\n";
    else
      text << "can resolve it, with " << nodes_per_wavelength
           << " nodes or more; sharp spots need several times that\n";
  }

  Problem& problem_;
  DomainSurvey survey_;
  bool is_driven_;
};

}  // namespace

Findings analyze(Problem& problem, const Path& directory, bool with_modes) {
  if (!problem.model.membrane_sides.empty())
    problem.parameters["Membrane/Species"].fail(
        "--analyze does not cover a membrane, whose waves depend on the shape inside it");
  if (problem.model.has_regions())
    problem
        .parameters[problem.model.places.has_compartments() ? "Model/Lives in" : "Domain/Regions"]
        .fail(
            "--analyze needs a uniform state, which regions with equations of their own lack: use "
            "--steady with --eigenvalues");
  for (const Expression formula : problem.model.inner_formulas())
    if (problem.vocabulary.uses_shape(formula))
      problem.parameters["Model/Kinetics"].fail(
          "--analyze does not cover a normal or a curvature in the kinetics or the transport");
  std::optional<Problem> at_rest;
  if (problem.map.is_driven()) {
    ParameterSet parameters = problem.parameters;
    for (const Declaration& declaration : Growth::declarations())
      parameters.set(declaration.path, declaration.default_value, "");
    at_rest.emplace(parameters, problem.mesh->communicator());
  }
  Analysis analysis(at_rest ? *at_rest : problem, at_rest.has_value());
  const std::vector<bool>& is_steady = problem.model.is_steady;
  std::optional<GrowingModes> modes;
  if (with_modes && !has_slepc()) {
    analysis.text << "\nThe modes under growth need a deal.II with SLEPc.\n";
  } else if (with_modes && std::count(is_steady.begin(), is_steady.end(), false) > 0) {
    try {
      modes.emplace((at_rest ? *at_rest : problem).parameters, analysis.mean_initial_values,
                    problem.mesh->domain(), problem.mesh->communicator());
      analysis.text << modes->text;
    } catch (const Error& error) {
      analysis.text << "\nThe modes under growth are left out: " << error.what() << "\n";
    }
  }
  if (!directory.empty()) {
    problem.mesh->communicator().on_root([&] {
      make_directories(directory);
      replace_file(directory / "dispersion.csv", analysis.table);
      if (modes)
        replace_file(directory / "modes.csv", modes->table);
      else if (with_modes)
        remove_path(directory / "modes.csv");
    });
    analysis.text << "\nThe dispersion relation is in " << (directory / "dispersion.csv").string()
                  << (modes ? ", and the modes are in " + (directory / "modes.csv").string() : "")
                  << "\n";
  }
  return {analysis.text.str(),
          {{"turing_unstable", analysis.turing_rate > 0},
           {"growth_rate", analysis.turing_rate},
           {"fastest_wavenumber", analysis.turing_wavenumber}}};
}

}  // namespace morphofem
