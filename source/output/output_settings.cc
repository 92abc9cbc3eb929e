#include "output/output_settings.h"

#include <cmath>

#include "base/text.h"
#include "stepping/switches.h"

namespace morphofem {
namespace {

constexpr std::size_t probe_limit = 10000;
constexpr double snapshot_limit = 1e6;

std::vector<Point> read_probes(const Parameter& parameter, const Vocabulary& vocabulary,
                               unsigned spacedim) {
  const std::vector<std::string> items = split(parameter.value, ";");
  if (items.size() > probe_limit)
    parameter.fail("more probes than the limit of " + std::to_string(probe_limit));
  std::vector<Point> probes;
  for (const std::string& item : items) {
    const std::vector<double> coordinates = vocabulary.numbers(parameter, item);
    if (coordinates.size() != spacedim)
      parameter.fail("the probe " + in_quotes(item) + " needs " + counted(spacedim, "coordinate") +
                     "; ';' separates the probes");
    std::copy(coordinates.begin(), coordinates.end(), probes.emplace_back().begin());
  }
  return probes;
}

double read_seconds(const Parameter& parameter, const Vocabulary& vocabulary) {
  std::vector<std::string> parts = split(parameter.value, ":");
  double days = 0;
  // Slurm's days-hours, days-hours:minutes and days-hours:minutes:seconds.
  const std::string& text = parameter.value;
  const bool is_days_and_hours = text.size() >= 4 && text.size() <= 5 &&
                                 text[text.size() - 3] == '-' &&
                                 text.find_first_not_of("0123456789-") == std::string::npos;
  if (const std::size_t dash = parts.size() > 1 || is_days_and_hours ? parts[0].find('-') : 0;
      dash > 0 && dash != std::string::npos) {
    days = vocabulary.number(parameter, parts[0].substr(0, dash));
    parts[0].erase(0, dash + 1);
    parts.resize(std::max<std::size_t>(parts.size(), 3), "0");
  }
  if (parts.size() != 1 && parts.size() != 3)
    parameter.fail(in_quotes(parameter.value) + " is neither seconds nor hours:minutes:seconds");
  double seconds = 0;
  for (const std::string& part : parts) {
    const double value = vocabulary.number(parameter, part);
    if (value < 0)
      parameter.fail("must not be negative");
    seconds = 60 * seconds + value;
  }
  return 86400 * days + seconds;
}

}  // namespace

Declarations OutputSettings::declarations() {
  return {
      {"Output/Directory", "output", "Where the results go, relative to the working directory."},
      {"Output/Interval", "auto",
       "The simulated time between snapshots, besides those at Start, End and Times. 0 means none. "
       "By default 0 if Times is set, else a twentieth of the run."},
      {"Output/Times", "", "Further times for snapshots, separated by commas."},
      {"Output/Probes", "",
       "Points at which statistics.csv records each species, in reference coordinates, such as "
       "'0.1, 0.2; 0.5, 0.5'."},
      {"Output/Frame", "physical", "The domain that the snapshots show: physical or reference."},
      {"Output/Spot threshold", "auto",
       "A spot is a connected region above this value: one number, or one for each species, "
       "separated by ';'. By default midway between the species' least and greatest value."},
      {"Checkpoint/Interval", "auto",
       "The simulated time between checkpoints. 0 leaves only those at the end and on a stop. By "
       "default a tenth of the run, but at most one every two seconds, and fewer if they would "
       "take over 2% of the time."},
      {"Checkpoint/Wall time interval", "auto",
       "The longest time by the clock between checkpoints, written like the limit. 0 means none. "
       "By "
       "default 30 minutes, or 0 if Interval is 0."},
      {"Checkpoint/Wall time limit", "0",
       "Stop with a checkpoint and exit status 3 after this many seconds, or "
       "[days-]hours:minutes:seconds. 0 means never."}};
}

OutputSettings::OutputSettings(ParameterSet& parameters, const Vocabulary& vocabulary,
                               const ReferenceDomain& domain, const TimeSettings& time)
    : directory(without_quotes(parameters["Output/Directory"].value)),
      on_physical_domain(parameters["Output/Frame"].choice({"physical", "reference"}) == 0),
      probes(read_probes(parameters["Output/Probes"], vocabulary, domain.spacedim)),
      wall_time_limit(read_seconds(parameters["Checkpoint/Wall time limit"], vocabulary)),
      time_(time) {
  if (directory.empty())
    parameters["Output/Directory"].fail("a directory is needed; '.' is the working directory");
  if (const Parameter& threshold = parameters["Output/Spot threshold"]; !threshold.is_automatic())
    spot_thresholds = vocabulary.for_each_species(threshold);
  read_times(parameters, vocabulary);
  const Parameter& interval = parameters["Checkpoint/Interval"];
  has_space_time = domain.dim == 1 && parameters["Output/Interval"].is_automatic();
  needs_each_checkpoint = !interval.is_automatic();
  checkpoint_interval_ =
      interval.is_automatic() ? time.span() / 10 : vocabulary.non_negative(interval);
  if (!time.is_empty)
    parameters.choose("Checkpoint/Interval", exact_text(checkpoint_interval_));
  if (const Parameter& by_clock = parameters["Checkpoint/Wall time interval"];
      !by_clock.is_automatic())
    wall_time_interval = read_seconds(by_clock, vocabulary);
  else if (checkpoint_interval_ > 0)
    wall_time_interval = 1800;
  parameters.choose("Checkpoint/Wall time interval", exact_text(wall_time_interval));
}

void OutputSettings::read_times(ParameterSet& parameters, const Vocabulary& vocabulary) {
  const Parameter& given_times = parameters["Output/Times"];
  const double resolution = time_.resolution();
  std::set<double> named = {time_.end};
  unsigned n_outside = 0;
  for (const double time : vocabulary.numbers(given_times, given_times.value))
    if (time < time_.start - resolution || time > time_.end + resolution)
      ++n_outside;
    else if (time < time_.end - resolution)
      named.insert(time);
  if (n_outside > 0)
    parameters.notes.push_back("Output/Times has " + counted(n_outside, "time") +
                               " outside the run");

  const Parameter& given_interval = parameters["Output/Interval"];
  const double usual = given_times.is_empty() ? time_.span() / 20 : 0;
  const double interval =
      given_interval.is_automatic() ? usual : vocabulary.non_negative(given_interval);
  if (interval > 0 && time_.span() / interval > snapshot_limit)
    given_interval.fail("gives more snapshots than the limit of 1000000");
  if (!time_.is_empty)
    parameters.choose("Output/Interval", exact_text(interval));

  snapshot_times_.assign(named.begin(), named.end());
  for (unsigned k = 1; interval > 0 && k * interval < time_.span(); ++k) {
    // A time that all but meets a named one would cost a sliver of a step.
    const double slack = 1e-6 * interval + resolution;
    const double time = as_typed(time_.start + k * interval, resolution);
    if (*named.lower_bound(time - slack) > time + slack)
      snapshot_times_.push_back(time);
  }
  std::sort(snapshot_times_.begin(), snapshot_times_.end());
}

void OutputSettings::add_times(const std::vector<double>& times, ParameterSet& parameters) {
  std::vector<std::string> listed = split(parameters["Output/Times"].value, ",;");
  const double slack = time_.resolution();
  for (const double time : times)
    if (const auto next =
            std::lower_bound(snapshot_times_.begin(), snapshot_times_.end(), time - slack);
        time > time_.start + slack && next != snapshot_times_.end() && *next > time + slack) {
      snapshot_times_.insert(next, time);
      listed.push_back(exact_text(time));
    }
  parameters.choose("Output/Times", join(listed, ", "));
}

double OutputSettings::next_time(double now) const {
  return *std::upper_bound(snapshot_times_.begin(), snapshot_times_.end() - 1,
                           now + time_.resolution());
}

bool OutputSettings::checkpoint_is_due(double before, double now) const {
  const auto intervals = [&](double time) {
    return std::floor((time + time_.resolution() - time_.start) / checkpoint_interval_);
  };
  return checkpoint_interval_ > 0 && intervals(now) > intervals(before);
}

}  // namespace morphofem
