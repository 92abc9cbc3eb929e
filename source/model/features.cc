#include "model/features.h"

#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "formula/derivative.h"
#include "formula/interval_search.h"
#include "formula/point_program.h"

namespace morphofem {
namespace {

/// A diffusion below this share of its largest value is a wall, however far below.
constexpr double impermeable = 1e-9;
/// With more planes across an axis, refinement finds the jumps as it does oblique ones.
constexpr std::size_t most_planes = 32;

bool bends(Operation operation) {
  return operation == Operation::divide || operation == Operation::power ||
         (operation >= Operation::sqrt && operation != Operation::floor);
}

class FeatureList {
 public:
  FeatureList(const Model& model, const std::vector<double>& typical_state) : model_(model) {
    for (unsigned i = 0; i < model.n_species(); ++i)
      typical_[model.state[i]] = model.graph().constant(typical_state[i]);
  }

  void add_parts(Expressions formulas, const Support& support, Feature::Kind kind) {
    for (Expression& formula : formulas) {
      add_moving_parts(formula, support, kind);
      formula = unslid(formula);
    }
    for (const Places::Piece& piece : model_.places.pieces(formulas, support))
      add_fixed_parts(piece.formulas, piece.support, kind);
  }

  void add_fixed_parts(const Expressions& formulas, const Support& support, Feature::Kind kind) {
    for (const Expression part : parts_without(formulas, on_state))
      add(part, support, kind);
    Graph& graph = model_.graph();
    for (const NodeId id : graph.closure(formulas))
      if (const Graph::Node node = graph.node(id);
          bends(node.operation) && (node.dependence & on_species) &&
          is_of_place({&graph, node.operands[node.operation == Operation::divide]}))
        add(substitute({&graph, id}, typical_), support, Feature::Kind::coefficient);
  }

  void add_resistance(Expression diffusion, const Support& support, const InitialSamples& initial) {
    diffusion = substitute(unslid(diffusion), typical_);
    if (!(diffusion.dependence() & on_point) || (diffusion.dependence() & on_state))
      return;
    PointProgram program({diffusion}, initial.variables);
    double largest = 0;
    for (const InitialSamples::Sample& sample : initial.samples)
      largest = std::max(largest, program(sample.time, initial.values_at(sample))[0]);
    if (largest > 0)
      add(1. / call(Operation::maximum, diffusion, model_.graph().constant(impermeable * largest)),
          support, Feature::Kind::resistance);
  }

  std::vector<Feature> features, moving_features;

 private:
  /// The largest that use the position or the labels, and no more of the state.
  void add_moving_parts(Expression formula, const Support& support, Feature::Kind kind) {
    if (!model_.map.is_driven())
      return;
    Graph& graph = model_.graph();
    std::set<NodeId> of_place = {no_node};
    for (const auto* all : {&model_.map.position_fields(), &model_.map.label_offsets()})
      for (const Expressions& own : *all)
        of_place.insert(own[0].id);
    std::set<NodeId> parts = {formula.id};
    for (const NodeId id : graph.closure({formula})) {
      const std::vector<NodeId> operands = graph.operands(id);
      if (!(graph.node(id).dependence & on_state) ||
          (!operands.empty() && std::all_of(operands.begin(), operands.end(),
                                            [&](NodeId other) { return of_place.count(other); })))
        of_place.insert(id);
      else
        parts.insert(operands.begin(), operands.end());
    }
    for (const NodeId id : parts)
      if (const Expression part{&graph, id};
          of_place.count(id) && (part.dependence() & on_state) && !is_affine(part) &&
          std::none_of(moving_features.begin(), moving_features.end(), [&](const Feature& other) {
            return other.formula == part && other.support == support;
          }))
        moving_features.push_back({part, support, kind});
  }

  Expression unslid(Expression formula) const {
    return model_.growth.has_still_tissue() ? formula : model_.map.unslid(formula);
  }
  bool is_of_place(Expression formula) const { return uses_any(formula, model_.map.reference()); }

  void add(Expression formula, const Support& support, Feature::Kind kind) {
    if (!(formula.dependence() & on_point) || (formula.dependence() & on_state) ||
        formula.graph->operands(formula.id).empty())
      return;
    const auto known = std::find_if(features.begin(), features.end(), [&](const Feature& other) {
      return other.formula == formula && other.support == support;
    });
    if (known == features.end())
      features.push_back({formula, support, kind});
    else if (kind == Feature::Kind::coefficient)
      known->kind = kind;
  }

  const Model& model_;
  Rules typical_;
};

Expressions transport_formulas(const ParameterSet& parameters, const Vocabulary& vocabulary) {
  Expressions formulas = vocabulary.formulas(parameters["Model/Diffusion"]);
  for (const Declaration& declaration : transport_declarations("Model")) {
    const Parameter& parameter = parameters[declaration.path];
    for (const std::string& entry : split(parameter.value, ";"))
      for (const std::string& text : split(entry.substr(entry.find(':') + 1), ","))
        formulas.push_back(vocabulary.formula(parameter, text));
  }
  return formulas;
}

}  // namespace

std::pair<std::vector<Feature>, std::vector<Feature>> find_features(
    const WeakForm& form, const std::vector<double>& typical_state, const InitialSamples& initial) {
  const Model& model = form.model;
  FeatureList list(model, typical_state);
  for (unsigned i = 0; i < model.n_species(); ++i) {
    const Support& support = model.places.homes[i];
    const Transport& transport = model.transport[i];
    list.add_parts({model.kinetics[i]}, support, Feature::Kind::source);
    list.add_parts(transport.formulas(), support, Feature::Kind::coefficient);
    Expression diffusion = transport.diffusion;
    for (std::size_t d = 0; d < transport.tensor.size(); ++d)
      diffusion = diffusion + transport.tensor[d][d];
    for (const Places::Piece& piece : model.places.pieces({diffusion}, support))
      list.add_resistance(piece.formulas[0], piece.support, initial);
  }
  for (const BoundaryCondition& condition : model.boundary_conditions)
    if (condition.kind != BoundaryCondition::Kind::exact_flux)
      list.add_parts({condition.formula}, condition.support,
                     condition.kind == BoundaryCondition::Kind::flux ? Feature::Kind::source
                                                                     : Feature::Kind::coefficient);
  for (const WeakForm::Integral& integral : form.integrals)
    list.add_parts({integral.typed}, form.supports[integral.support], Feature::Kind::source);
  list.add_parts(model.growth.formulas(),
                 form.supports[model.growth.moves_boundary ? form.motion.skin : 0],
                 Feature::Kind::coefficient);
  return {list.features, list.moving_features};
}

std::array<std::vector<double>, 3> find_jump_planes(const ParameterSet& parameters,
                                                    const Vocabulary& vocabulary,
                                                    const std::vector<double>& size,
                                                    bool may_move) {
  std::array<std::vector<double>, 3> planes;
  Expressions formulas, position;
  try {
    formulas = transport_formulas(parameters, vocabulary);
    position = vocabulary.formulas(parameters["Domain/Map"]);
  } catch (const InputError&) {
    return planes;  // The model says what is wrong.
  }
  Rules mapped;
  for (std::size_t d = 0; d < 3 && !may_move; ++d)
    mapped[vocabulary.physical()[d]] =
        d < position.size() ? position[d] : vocabulary.reference()[d];
  for (Expression& formula : formulas)
    formula = substitute(formula, mapped);
  for (std::size_t d = 0; d < size.size(); ++d) {
    Expressions others = vocabulary.reference(), switches;
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(d));
    for (const Expression found : switches_in(formulas, on_point, on_time | on_state | on_side))
      if (!uses_any(found, others))
        switches.push_back(found);
    IntervalProgram program(switches, {vocabulary.reference()[d]});
    planes[d] = places_of_change(program, {0, size[d]}, most_planes);
  }
  return planes;
}

}  // namespace morphofem
