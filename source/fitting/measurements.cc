#include "fitting/measurements.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <map>
#include <optional>

#include "base/text.h"
#include "data/table_cells.h"

namespace morphofem {
namespace {

using DataColumn = TimedTable::Column;

/// They tell of the method, not of the model.
constexpr const char* numerical_columns =
    "step time_step cells dofs estimator tolerance_met change error_l2 error_energy";

/// The name as it is, or else the only one that differs in its letter case, or by blanks for `_`.
std::optional<std::string> name_meant(const std::string& word,
                                      const std::vector<std::string>& names) {
  if (std::count(names.begin(), names.end(), word))
    return word;
  std::string plain = lower_case(word);
  std::replace(plain.begin(), plain.end(), ' ', '_');
  std::vector<std::string> alike;
  std::copy_if(names.begin(), names.end(), std::back_inserter(alike),
               [&](const std::string& name) { return lower_case(name) == plain; });
  return alike.size() == 1 ? std::optional(alike[0]) : std::nullopt;
}

/// What each column of the table is.
class ColumnRoles {
 public:
  ColumnRoles(const TimedTable& table, const Measurements::Names& names, Measurements& result)
      : known_(names.species) {
    known_.insert(known_.end(), names.statistics.begin(), names.statistics.end());
    for (std::size_t k = 0, count = known_.size(); k < count; ++k)
      known_.push_back("sigma_" + known_[k]);
    known_.insert(known_.end(), {"time", "X", "Y", "Z"});
    std::sort(known_.begin(), known_.end());
    known_.erase(std::unique(known_.begin(), known_.end()), known_.end());

    std::vector<const DataColumn*> others;
    for (const DataColumn& column : table.columns)
      if (const auto name = name_meant(without_unit(column.heading), known_);
          !name ||
          (*name != without_unit(column.heading) && *name != "time" && names_time(column.heading)))
        others.push_back(&column);
      else if (is_among(*name, numerical_columns) && !is_species(*name, names))
        result.notes.push_back("the column " + *name + " tells of the method, and is not fitted");
      else
        add(*name, column, names);
    for (const DataColumn* column : others)
      if (!find("time") && names_time(column->heading) && column->has_numbers)
        add("time", *column, names);
      else if (column->has_numbers && !names_rows(column->heading))
        unknown.push_back(column->heading);
  }

  static bool is_species(const std::string& name, const Measurements::Names& names) {
    return std::count(names.species.begin(), names.species.end(), name) > 0;
  }

  const DataColumn* find(const std::string& name) const {
    const auto found = by_name_.find(name);
    return found == by_name_.end() ? nullptr : found->second;
  }

  std::string suggestion_for(const std::string& heading) const {
    return suggestion(without_unit(heading), known_);
  }

  std::vector<std::string> unknown;

 private:
  void add(const std::string& name, const DataColumn& column, const Measurements::Names& names) {
    if (!column.fault.empty())
      throw InputError(column.fault + ", in the column " + in_quotes(column.heading));
    if (!by_name_.emplace(name, &column).second)
      throw InputError("two columns stand for " + name + "; give replicates rows of their own");
    if (is_among(name, "X Y Z") && without_unit(column.heading) != name && names.has_map)
      throw InputError("the column " + in_quotes(column.heading) +
                       " would be a physical position, but values are fitted at points of the "
                       "tissue: give the column " +
                       name + ", as it was at the start");
  }

  std::vector<std::string> known_;
  std::map<std::string, const DataColumn*> by_name_;
};

/// NaN for a row that has none.
Point place_in_row(const ColumnRoles& roles, std::size_t row, std::size_t line,
                   unsigned n_coordinates) {
  Point place{};
  for (unsigned d = 0; d < 3; ++d) {
    const std::string name(1, "XYZ"[d]);
    const double value = roles.find(name) ? roles.find(name)->values[row] : NAN;
    if (d < n_coordinates)
      place[d] = value;
    else if (std::abs(value) > 0)
      refuse_line(line, name + " is " + exact_text(value) + ", but the domain has only " +
                            counted(n_coordinates, "coordinate"));
  }
  return place;
}

void read_quantity(const TimedTable& table, const ColumnRoles& roles, unsigned n_coordinates,
                   Measurements& result) {
  const Measurements::Quantity& quantity = result.quantities.back();
  const DataColumn* sigmas = roles.find("sigma_" + quantity.name);
  for (unsigned d = 0; d < n_coordinates && quantity.is_species; ++d)
    if (const std::string axis(1, "XYZ"[d]); !roles.find(axis))
      throw InputError("the values of " + quantity.name + " need the column " + axis +
                       "; its integral is total_" + quantity.name);
  for (std::size_t row = 0; row < table.lines.size(); ++row) {
    const std::size_t line = table.lines[row];
    const double value = roles.find(quantity.name)->values[row];
    if (std::isnan(value))
      continue;
    const double time = roles.find("time")->values[row], sigma = sigmas ? sigmas->values[row] : 0;
    const Point place = place_in_row(roles, row, line, n_coordinates);
    if (std::isnan(time))
      refuse_line(line, "the time is missing");
    if (sigmas && !(sigma > 0))
      refuse_line(line, "sigma_" + quantity.name + " must be positive wherever " + quantity.name +
                            " has a value");
    if (quantity.is_species && std::isnan(norm(place)))
      refuse_line(line, "a coordinate is missing");
    if (!quantity.is_species && !std::isnan(place[0]))
      refuse_line(line, quantity.name + " is not a value at a point: give it rows with no X");
    result.all.push_back({line, time, quantity.is_species ? place : Point{},
                          static_cast<unsigned>(result.quantities.size() - 1), value, sigma});
  }
}

}  // namespace

Measurements::Measurements(const TimedTable& table, const Names& names) {
  const ColumnRoles roles(table, names, *this);
  for (const std::string& heading : roles.unknown) {
    const std::string cause =
        "the column " + in_quotes(heading) + " is neither a species nor a column of statistics.csv";
    if (const std::string near = roles.suggestion_for(heading); !near.empty())
      throw InputError(cause + near);
    warnings.push_back(cause + ", and is not fitted");
  }
  if (!roles.find("time"))
    throw InputError("the table needs the column 'time'");
  for (const bool is_species : {true, false}) {
    const std::vector<std::string>& list = is_species ? names.species : names.statistics;
    for (unsigned index = 0; index < list.size(); ++index) {
      const std::string& name = list[index];
      const DataColumn *column = roles.find(name), *sigmas = roles.find("sigma_" + name);
      if (name == "time" || (!is_species && ColumnRoles::is_species(name, names)))
        continue;
      if (sigmas && !column)
        throw InputError(join({"there is the column sigma_", name, ", but no column ", name}, ""));
      if (column && column->has_numbers) {
        quantities.push_back({name, is_species, index, sigmas != nullptr});
        read_quantity(table, roles, names.n_coordinates, *this);
      }
    }
  }
  if (all.empty())
    throw InputError("the table has no values of a species (" + join(names.species, ", ") +
                     ") or of a column of statistics.csv" +
                     (roles.unknown.empty() ? "" : ", but " + in_quotes(roles.unknown[0])));
  std::stable_sort(all.begin(), all.end(), [](const Measurement& a, const Measurement& b) {
    return std::tie(a.time, a.quantity, a.place) < std::tie(b.time, b.quantity, b.place);
  });
}

std::vector<double> Measurements::times() const {
  std::vector<double> result;
  for (const Measurement& measurement : all)
    if (result.empty() || result.back() != measurement.time)
      result.push_back(measurement.time);
  return result;
}

}  // namespace morphofem
