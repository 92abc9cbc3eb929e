#include "simulation/data_reach.h"

#include "base/text.h"

namespace morphofem {
namespace {

std::string range_text(const Interval& range) {
  return "from " + rounded_text(range.low) + " to " + rounded_text(range.high);
}

bool passes(const Interval& asked, const Interval& reach, double share) {
  return asked.low < reach.low - share * reach.width() ||
         asked.high > reach.high + share * reach.width();
}

}  // namespace

std::vector<DataReach::Argument> DataReach::arguments_in(const Problem& problem) {
  Graph& graph = problem.vocabulary.graph();
  std::vector<Argument> arguments;
  std::set<std::pair<const NamedData*, NodeId>> seen;
  for (const bool is_initial : {false, true})
    for (const NodeId id : graph.closure(is_initial ? problem.model.initial_values
                                                    : problem.properties.typed_formulas))
      for (const NamedData& data : problem.data.functions)
        if (const int index = graph.node(id).external;
            index >= 0 && data.n_arguments > 0 && graph.external(index).measured == data.function)
          for (const NodeId argument : graph.operands(id))
            if (seen.emplace(&data, argument).second)
              arguments.push_back({&data, problem.form.centred({&graph, argument}), is_initial});
  return arguments;
}

void DataReach::check_times(const Problem& problem) {
  const TimeSettings& time = problem.time;
  for (const auto& [data, formula, is_initial] : arguments_in(problem)) {
    if (formula.dependence() != on_time || is_initial)
      continue;
    Interval asked = empty_interval;
    for (unsigned k = 0; k <= 1000; ++k)
      asked.include(
          evaluate(formula, {{formula.graph->time(), time.start + time.span() * k / 1000}}));
    const Interval reach = data->function->reach();
    if (passes(asked, reach, 1e-9))
      problem.parameters[data->path].fail(
          join({data->source, " goes ", range_text(reach), ", so it ",
                asked.high > reach.high ? "ends before the run does" : "starts after the run does",
                ", which asks ", data->name, " for values ", range_text(asked),
                ": add rows, change Time/End or Time/Start, or hold the last value as in ",
                data->name, "(min(t, ", exact_text(reach.high), "))"},
               ""));
  }
}

DataReach::DataReach(const Problem& problem) : arguments_(arguments_in(problem)) {}

std::vector<std::string> DataReach::check(const Geometry& geometry, const TimeLevel& level,
                                          bool is_first) {
  std::vector<std::string> warnings;
  std::set<const NamedData*> told;
  for (const auto& [data, formula, is_initial] : arguments_) {
    if (told.count(data) ||
        (!is_first && (is_initial || !(formula.dependence() & (on_time | on_state)))))
      continue;
    const auto& fields = geometry.form().fields;
    const auto on_membrane =
        std::find_if(fields.begin(), fields.end(), [argument = formula](const Unknown& field) {
          return field.support != 0 && uses(argument, field.value);
        });
    Interval asked = empty_interval;
    for (const PointSet& point_set :
         geometry.point_sets(on_membrane == fields.end() ? 0 : on_membrane->support)) {
      FieldSet values(geometry.form().variables, {formula});
      values.bind(point_set);
      values.update(level.time, level.values);
      const Field field = values[formula];
      for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch)
        for (unsigned q = 0; q < point_set.n_points(); ++q) {
          asked.include(hmin(field(batch, q)));
          asked.include(hmax(field(batch, q)));
        }
    }
    asked = {geometry.communicator().min(asked.low), geometry.communicator().max(asked.high)};
    if (passes(asked, data->function->reach(), 1e-3) && told.insert(data).second)
      warnings.push_back(
          join({"at t = ", rounded_text(level.time), ": ", data->name, " is asked for arguments ",
                range_text(asked), ", but ", data->source, " covers only those ",
                range_text(data->function->reach()),
                ", and its last values stand in. Scale the argument, or limit it with min and max"},
               ""));
  }
  arguments_.erase(
      std::remove_if(arguments_.begin(), arguments_.end(),
                     [&](const Argument& argument) { return told.count(argument.data); }),
      arguments_.end());
  return warnings;
}

}  // namespace morphofem
