#include "fitting/fit_input.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "data/table_cells.h"
#include "fitting/slopes.h"
#include "input/constants.h"

namespace morphofem::fitting {
namespace {

template <typename Work>
auto blaming_table(const std::string& table, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError("--to " + table + ": " + error.what());
  }
}

/// The names of the other columns are known only once the model has an end.
double last_time_in(const TimedTable& table) {
  const auto is_time = [](const TimedTable::Column& column) {
    return lower_case(without_unit(column.heading)) == "time";
  };
  const bool has_plain_one = std::any_of(table.columns.begin(), table.columns.end(), is_time);
  double last = 0;
  for (const TimedTable::Column& column : table.columns)
    if (has_plain_one ? is_time(column) : names_time(column.heading))
      for (const double time : column.values)
        last = std::fmax(last, time);
  return last;
}

}  // namespace

FitInput::FitInput(ParameterSet given, const FitRequest& request, const Communicator& world,
                   const Communicator& team)
    : parameters(std::move(given)), table(request.table) {
  for (const std::string& name : request.constants)
    require_constant(parameters, name, "--fit");
  std::string bytes;
  world.on_root([&] {
    try {
      bytes = read_file(table, table_size_limit);
    } catch (const InputError& error) {
      throw InputError(std::string("--to: ") + error.what());
    }
  });
  world.broadcast(bytes);
  const TimedTable cells = blaming_table(table, [&] { return TimedTable(bytes); });
  if (parameters["Time/End"].is_empty())
    parameters.set("Time/End", exact_text(last_time_in(cells)), "the last time of " + table);

  run = std::make_unique<LiveRun>(parameters, team);
  const Problem& problem = run->problem;
  n_coordinates = problem.mesh->domain().spacedim;
  for (const std::string& name : request.constants)
    first.push_back(problem.vocabulary.number(parameters["Model/Constants"], name));
  blaming_table(table, [&] {
    data = Measurements(cells, {problem.model.species, run->engine.columns(), n_coordinates,
                                problem.map.is_driven() || !parameters["Domain/Map"].is_empty()});
    check_times();
    if (data.size() < first.size())
      throw InputError("it has " + counted(data.size(), "value") + ", too few for " +
                       counted(first.size(), "constant"));
  });
  check_places(request, team);
}

void FitInput::check_times() const {
  const TimeSettings& time = run->problem.time;
  if (const Measurement& own = data.all.front(); own.time < time.start - time.resolution())
    refuse_line(own.line, "the time " + exact_text(own.time) + " is before Time/Start, which is " +
                              exact_text(time.start));
  if (const Measurement& own = data.all.back(); own.time > time.end + time.resolution())
    refuse_line(own.line, "the time " + exact_text(own.time) + " is after Time/End, which is " +
                              exact_text(time.end) + "; raise that, if the units agree");
}

/// Whether the tissue has the same labels at all times, and whatever the constants are.
bool FitInput::has_fixed_domain(const FitRequest& request, const Communicator& team) const {
  const Problem& problem = run->problem;
  if (problem.map.is_driven() && problem.model.growth.has_still_tissue())
    return false;
  for (std::size_t k = 0; k < first.size(); ++k) {
    ParameterSet other = parameters;
    set_constant(
        other, request.constants[k],
        exact_text(first[k] == 0 ? Slopes::first_step : first[k] * (1 + Slopes::first_step)),
        "--fit");
    try {
      const std::map<std::string, std::string> facts = Problem(other, team).shape_facts;
      for (const char* path : {"Domain/Size", "Domain/Regions"})
        if (facts.at(path) != problem.shape_facts.at(path))
          return false;
    } catch (const InputError&) {
      return false;
    }
  }
  return true;
}

void FitInput::check_places(const FitRequest& request, const Communicator& team) const {
  for (unsigned q = 0; q < data.quantities.size(); ++q) {
    if (!data.quantities[q].is_species)
      continue;
    std::vector<Point> places;
    std::vector<std::size_t> numbers;
    for (std::size_t i = 0; i < data.size(); ++i)
      if (data.all[i].quantity == q) {
        places.push_back(data.all[i].place);
        numbers.push_back(i);
      }
    if (run->engine.history().empty())
      run->start();
    const auto samples = run->sample(data.quantities[q].index, places, run->inside_reach());
    const auto outside = std::find_if(samples.begin(), samples.end(),
                                      [](const auto& sample) { return std::isnan(sample.value); });
    if (outside != samples.end() && has_fixed_domain(request, team))
      throw InputError("--to " + outside_text(numbers[outside - samples.begin()]) +
                       "; X, Y and Z label the tissue as it is before any map");
  }
}

std::string FitInput::outside_text(std::size_t measurement) const {
  const Measurement& own = data.all[measurement];
  return table + ": line " + std::to_string(own.line) + ": the point " +
         point_text(own.place, n_coordinates) + " lies outside the domain of " +
         data.quantities[own.quantity].name;
}

std::string FitInput::description() const {
  std::vector<std::string> names;
  for (const Measurements::Quantity& quantity : data.quantities)
    names.push_back(quantity.name);
  return counted(data.size(), "value") + " of " + join(names, ", ") + " at " +
         counted(data.times().size(), "time");
}

}  // namespace morphofem::fitting
