#include "adaptivity/fronts.h"

#include <cmath>

namespace morphofem {
namespace {

/// The longest cell, in decay lengths of the leading edge, that keeps a front's speed to about a
/// thousandth, by degree.
constexpr std::array<double, max_degree + 1> longest_cell = {0, 0.2, 1, 2, 3};
/// The cells ahead of the leading edge that are kept ready for it.
constexpr unsigned margin = 3;

}  // namespace

Fronts::Fronts(const Geometry& geometry, const ValueControl& values, const MeshSettings& settings)
    : geometry_(geometry), model_(geometry.form().model), values_(values), settings_(settings) {
  for (unsigned i = 0; i < model_.n_species(); ++i) {
    bool is_alone = !model_.is_steady[i] && (model_.jacobian[i][i].dependence() & on_species);
    for (unsigned j = 0; j < model_.n_species(); ++j)
      is_alone = is_alone && (i == j || model_.jacobian[i][j].is(0));
    is_alone_.push_back(is_alone);
  }
}

void Fronts::find_traces(const ValueControl::Part& part, std::size_t place,
                         const std::vector<double>& cutoffs, Traces& traces) {
  const CellRates& rates = part.rates;
  traces.species.clear();
  traces.is_present = false;
  traces.is_faint = true;
  traces.roughness = 0;
  for (const unsigned i : rates.species()) {
    const CellSpectrum& spectrum = part.spectra[i][place];
    const SpeciesScale& scale = values_.scale(i);
    double amplitude = spectrum.magnitude(), least = cutoffs[i] * scale.size;
    if (amplitude <= 1e-6 * scale.size)
      quiet_[i] = 1;
    if (cutoffs[i] == 0 || amplitude > 0.03 * scale.size) {
      least = 1e-15 * amplitude;
      amplitude = spectrum.high - spectrum.low;
      if (!is_alone_[i] || amplitude > 1e-4 * scale.variation || !(rates.reaction(i, i, place) > 0))
        continue;
      // A nearly uniform state that moves as a whole has no front, only ripples of rounding.
      if (scale.variation < 1e-3 * scale.size && scale.pace > 10 * rates.reaction(i, i, place))
        continue;
      quiet_[i] = 1;
    }
    traces.species.push_back(i);
    traces.is_present = traces.is_present || amplitude > least;
    traces.is_faint = traces.is_faint && amplitude < 1e-3 * scale.size;
    for (unsigned a = 0; a < rates.point_set().dim; ++a)
      if (spectrum.modes[a][0] > traces.roughness * amplitude)
        traces.roughness = spectrum.modes[a][0] / amplitude;
  }
}

/// Whether traces grow although each decays at the rate `decay`, and diffuses as a wave with the
/// given k h. The traces feed each other, so they do unless all pivots of the negative Jacobian are
/// positive.
bool Fronts::grows(const CellRates& rates, std::size_t place, const Traces& traces, double decay,
                   double wavenumber, unsigned level) {
  const std::size_t n = traces.species.size();
  matrix_.resize(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    const unsigned species = traces.species[i];
    for (std::size_t j = 0; j < n; ++j)
      matrix_[i * n + j] = -std::max(rates.reaction(species, traces.species[j], place), 0.);
    const double own = rates.reaction(species, species, place);
    double diffusion = HUGE_VAL;
    for (unsigned a = 0; a < rates.point_set().dim; ++a)
      diffusion = std::min(diffusion, rates.diffusion(species, a, place));
    double loss = decay + 1e-9 * std::abs(own) + square(wavenumber) * diffusion;
    // What stays where it is has no leading edge.
    if (wavenumber > 0 && (!(diffusion > 0) || values_.is_at_rest(rates, species, place, level)))
      loss = std::max(loss, 2 * own);
    matrix_[i * n + i] = loss - own;
  }
  for (std::size_t k = 0; k < n; ++k) {
    if (!(matrix_[k * n + k] > 0))
      return true;
    for (std::size_t i = k + 1; i < n; ++i)
      for (std::size_t j = k + 1; j < n; ++j)
        matrix_[i * n + j] -= matrix_[i * n + k] * matrix_[k * n + j] / matrix_[k * n + k];
  }
  return false;
}

/// Marks the neighbours of the marked cells too.
void Fronts::spread(std::vector<char>& is_marked) const {
  const Space& space = geometry_.space();
  const unsigned dim = model_.map.dim(), n = space.degree + 1;
  std::vector<unsigned> corners(1U << dim);
  for (unsigned k = 0; k < corners.size(); ++k)
    for (unsigned d = 0; d < dim; ++d)
      corners[k] += (k >> d & 1) * space.degree * integer_power(n, d);
  Vector marks(space.size);
  for (std::size_t cell = 0; cell < is_marked.size(); ++cell)
    for (unsigned k = 0; k < corners.size() && is_marked[cell]; ++k)
      marks[space.nodes(cell, corners[k])] = 1;
  space.condense_diagonal(marks);
  space.complete(marks);
  for (std::size_t cell = 0; cell < is_marked.size(); ++cell)
    for (const unsigned corner : corners)
      is_marked[cell] = is_marked[cell] || marks[space.nodes(cell, corner)] != 0;
}

void Fronts::find_needs(const ValueControl::Part& part, const std::vector<double>& cutoffs,
                        double span, Needs& needs, Demands& demands) {
  const CellRates& rates = part.rates;
  const double wavenumber =
      longest_cell[settings_.degree] *
      std::min(std::pow(settings_.error_scale() / 1e-3, 0.5 / settings_.degree), 1.);
  const double slowest = 0.1 / span;
  Traces traces;
  for (std::size_t k = 0; k < rates.size(); ++k) {
    find_traces(part, k, cutoffs, traces);
    const std::size_t cell = rates.point_set().cell_of(k);
    const unsigned level = geometry_.cells().keys[cell].level;
    if (traces.species.empty() || !grows(rates, k, traces, slowest, 0, level))
      continue;
    needs.is_unstable = true;
    const unsigned blamed = needs.blamed[cell] = traces.species[0];
    if (traces.is_present && traces.is_faint)
      while (grows(rates, k, traces, std::max(growth_rate_, slowest), 0, level)) {
        growth_rate_ = 1.1 * std::max(growth_rate_, slowest);
        fastest_species_ = blamed;
        fastest_cell_ = cell;
      }
    const bool has_long_parent =
        grows(rates, k, traces, slowest, wavenumber / 2, std::max(level, 1U) - 1);
    bool is_long = has_long_parent && grows(rates, k, traces, slowest, wavenumber, level);
    // A trace that is resolved relative to itself needs nothing finer.
    if (const double load = traces.roughness / 1e-3; traces.is_present && load < 1) {
      is_long = false;
      if (has_long_parent)
        demands.add(cell, blamed, 0, std::ldexp(load, static_cast<int>(settings_.degree)));
    } else if (traces.is_present) {
      needs.is_needed[cell] = needs.has_edge = true;
      demands.add(cell, blamed, is_long ? 2 : 0, 0);
      if (is_long && !unresolved_ &&
          grows(rates, k, traces, slowest, 1.5 * longest_cell[settings_.degree], level))
        unresolved_ = {cell, blamed};
    }
    needs.is_long[cell] = needs.is_long[cell] || is_long;
    needs.has_long_parent[cell] = needs.has_long_parent[cell] || has_long_parent;
  }
}

void Fronts::measure(const std::vector<double>& cutoffs, double span, Demands& demands) {
  const Cells& cells = geometry_.cells();
  quiet_.assign(model_.n_species(), 0.);
  growth_rate_ = 0;
  unresolved_.reset();
  Needs needs(cells.size());
  for (const ValueControl::Part& part : values_.parts())
    find_needs(part, cutoffs, span, needs, demands);
  auto& [is_needed, is_long, has_long_parent, blamed, is_unstable, has_edge] = needs;
  std::vector<double> found = quiet_;
  found.insert(found.end(), {is_unstable ? 1. : 0., has_edge ? 1. : 0.});
  found.resize(found.size() + model_.n_species());
  found[quiet_.size() + 2 + fastest_species_] = growth_rate_;
  geometry_.communicator().max(found);
  std::copy_n(found.begin(), quiet_.size(), quiet_.begin());
  has_unstable_part_ = found[quiet_.size()] > 0;
  const auto rates = found.end() - model_.n_species(),
             fastest = std::max_element(rates, found.end());
  if (growth_rate_ == 0 || growth_rate_ < *fastest)
    fastest_cell_.reset();
  growth_rate_ = *fastest;
  fastest_species_ = fastest - rates;
  if (found[quiet_.size() + 1] == 0)
    return;
  for (unsigned layer = 0; layer < margin; ++layer)
    spread(is_needed);
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    if (is_needed[cell])
      demands.add(cell, blamed[cell], is_long[cell] ? 1 : 0, has_long_parent[cell] ? 2 : 0);
}

}  // namespace morphofem
