#include "model/signs.h"

namespace morphofem {
namespace {

/// Bounds over the whole domain, all times to come, and all states that the signs allow.
class Bounds {
 public:
  Bounds(const Model& model, const std::vector<bool>& is_non_negative, double start_time)
      : model_(model), inputs_(model.state) {
    for (const bool is_bounded : is_non_negative)
      ranges_.push_back({is_bounded ? 0 : -HUGE_VAL, HUGE_VAL});
    add(model.graph().time(), {start_time, HUGE_VAL});
    const ReferenceDomain& domain = model.domain;
    for (unsigned d = 0; d < domain.spacedim; ++d) {
      // A curved shape bulges between the vertices that its box is made from.
      const double margin = domain.curved ? 0.3 * domain.extent() : 0;
      add(model.map.reference()[d], {domain.lower[d] - margin, domain.upper[d] + margin});
    }
    for (const Graph::Integral& integral : std::vector(model.graph().integrals()))
      if (of(integral.integrand, {}).low >= 0)
        add(integral.variable, {0, HUGE_VAL});
  }

  Interval of(Expression formula, std::initializer_list<unsigned> absent_species) const {
    std::vector<Interval> ranges = ranges_;
    for (const unsigned species : absent_species)
      ranges[species] = {0, 0};
    return IntervalProgram({formula}, inputs_).run(ranges)[0];
  }

  bool keeps_sign(unsigned i) const {
    bool keeps = of(model_.kinetics[i], {i}).low >= 0 && model_.exact_solution.empty() &&
                 !(model_.is_steady[i] && of(model_.jacobian[i][i], {}).high > 0);
    for (const auto& entry : model_.transport[i].cross_diffusion) {
      const Interval coefficient = of(entry.second, {i});
      keeps = keeps && coefficient.low == 0 && coefficient.high == 0;
    }
    if (!model_.transport[i].cross_diffusion.empty())
      keeps = keeps && of(model_.transport[i].diffusion, {i}).low >= 0;
    for (const BoundaryCondition& condition : model_.boundary_conditions)
      keeps = keeps && (condition.species != i || of(condition.formula, {i}).low >= 0);
    return keeps;
  }

  /// Whether the species cannot pass `level`, at which it may be unstable.
  bool has_unstable_ceiling(unsigned i, double level) const {
    const auto at_level = [&](Expression formula) {
      return of(substitute(formula, {{model_.state[i], model_.graph().constant(level)}}), {});
    };
    const Interval rate = at_level(model_.kinetics[i]);
    const Transport& transport = model_.transport[i];
    bool result = rate.low == 0 && rate.high == 0 && at_level(model_.jacobian[i][i]).high > 0 &&
                  transport.cross_diffusion.empty() && transport.drift.empty() &&
                  !(model_.map.measure().dependence() & (on_time | on_state)) &&
                  model_.exact_solution.empty() && !model_.is_steady[i];
    for (const BoundaryCondition& condition : model_.boundary_conditions)
      result = result && (condition.species != i ||
                          at_level(condition.formula).high <=
                              (condition.kind == BoundaryCondition::Kind::value ? level : 0));
    return result;
  }

 private:
  void add(Expression variable, Interval range) {
    inputs_.push_back(variable);
    ranges_.push_back(range);
  }

  const Model& model_;
  Expressions inputs_;
  std::vector<Interval> ranges_;
};

}  // namespace

std::vector<bool> find_non_negative(const Model& model, std::vector<bool> starts_non_negative,
                                    double start_time) {
  std::vector<bool> assumed = std::move(starts_non_negative), before;
  while (assumed != before) {
    before = assumed;
    const Bounds bounds(model, before, start_time);
    for (unsigned i = 0; i < model.n_species(); ++i)
      assumed[i] = before[i] && bounds.keeps_sign(i);
  }
  return assumed;
}

std::vector<bool> find_invaders(const Model& model, const std::vector<bool>& is_non_negative,
                                double start_time) {
  const Bounds bounds(model, is_non_negative, start_time);
  const unsigned n = model.n_species();
  Reach feeds(n, std::vector<bool>(n));
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = 0; j < n; ++j)
      if (!model.jacobian[i][j].is(0) && (i != j || !model.is_steady[i])) {
        const Interval slope = bounds.of(model.jacobian[i][j], {i, j});
        const Interval supply = bounds.of(model.kinetics[i], {i, j});
        feeds[j][i] = slope.high > 0 && supply.low <= 0 && supply.high >= 0;
      }
  feeds = transitive_closure(feeds);
  std::vector<bool> invaders;
  for (unsigned i = 0; i < n; ++i)
    invaders.push_back(feeds[i][i] && !model.is_steady[i]);
  return invaders;
}

std::vector<double> find_ceilings(const Model& model, const std::vector<bool>& is_non_negative,
                                  const std::vector<Interval>& initial_ranges, double start_time) {
  const Bounds bounds(model, is_non_negative, start_time);
  std::vector<double> ceilings(model.n_species(), HUGE_VAL);
  for (unsigned i = 0; i < model.n_species(); ++i)
    for (const double level : {1., initial_ranges[i].high})
      if (level >= initial_ranges[i].high && bounds.has_unstable_ceiling(i, level))
        ceilings[i] = level;
  return ceilings;
}

Reach transitive_closure(Reach edges) {
  for (std::size_t via = 0; via < edges.size(); ++via)
    for (std::vector<bool>& row : edges)
      for (std::size_t to = 0; to < edges.size() && row[via]; ++to)
        row[to] = row[to] || edges[via][to];
  return edges;
}

}  // namespace morphofem
