#include "simulation/run.h"

#include <morphofem/exceptions.h>

#include <cmath>
#include <utility>

#include "base/text.h"
#include "output/paraview_script.h"
#include "output/space_time.h"
#include "output/spots.h"
#include "simulation/summaries.h"

namespace morphofem {
namespace {

/// Adaptive steps start far shorter than they go on. So the time left is told only after this share
/// of the run, or after so many seconds.
constexpr double telling_share = 0.01, telling_seconds = 120;

std::vector<std::string> bulk_species(const Model& model) {
  std::vector<std::string> names;
  for (unsigned species = 0; species < model.n_species(); ++species)
    if (!model.is_on_membrane(species))
      names.push_back(model.species[species]);
  return names;
}

std::vector<std::string> spot_columns(const Model& model) {
  std::vector<std::string> columns = {"time"};
  for (const std::string& name : model.species)
    columns.insert(columns.end(), {"spots_" + name, "threshold_" + name});
  return columns;
}

enum Alarm { on_signal, at_wall_time_limit, flush_is_due, checkpoint_is_late };

/// Thrown on all ranks to give up a long step.
struct Interruption {};

}  // namespace

void inherit_choices(ParameterSet& parameters, const Communicator& communicator) {
  const Path directory = without_quotes(parameters["Output/Directory"].value);
  const std::optional<Manifest> manifest =
      CheckpointStore(directory / "checkpoint", communicator).peek();
  if (!manifest)
    return;
  // Release 1.0.0 had one coarse cell for each box, and Gauss's rule alone. 1.1.0 placed no faces,
  // and split no triangles.
  for (const auto& [path, in_old_formats] :
       {std::pair<std::string, const char*>{"Domain/Coarse cells", "1"},
        {"Domain/Faces at", "none"},
        {"Domain/Long triangles", "keep"},
        {"Domain/Mesh file", ""},
        {"Mesh/Degree", ""},
        {"Mesh/Quadrature", "gauss"}}) {
    std::string name = manifest->has("fixed " + path) ? "fixed " : "chosen ";
    name += path;
    parameters.inherit(path, manifest->has(name) ? manifest->text(name) : in_old_formats);
  }
  if (manifest->has("mesh of the regions"))
    parameters.inherit("Domain/Regions", manifest->text("mesh of the regions"));
}

Run::Run(Problem& problem, RunOptions options)
    : problem_(problem),
      options_(std::move(options)),
      communicator_(problem.mesh->communicator()),
      path_(options_.directory.empty() ? problem.output.directory : options_.directory),
      log_(options_.screen),
      engine_(problem),
      forecast_(problem.time, problem.mesh_settings.value_tolerance),
      statistics_(path_ / "statistics.csv", engine_.columns()),
      spots_(path_ / "spots.csv", spot_columns(problem.model)),
      checkpoints_(path_ / "checkpoint", communicator_) {
  if (options_.with_sliding)
    options_.with_sliding(engine_.sliding());
  if (problem.output.has_space_time && options_.writes_space_time)
    space_time_.emplace(path_ / "space_time.csv", space_time::columns(bulk_species(problem.model)));
  for (const bool of_membrane : {false, true})
    if (!of_membrane || !problem.model.membrane_sides.empty())
      snapshots_.emplace_back(problem.form, *problem.mesh, path_, problem.output.on_physical_domain,
                              of_membrane);
}

Run::Outcome Run::execute() {
  engine_.profile.seconds[static_cast<std::size_t>(Activity::set_up)] = problem_.age.seconds();
  try {
    const Outcome outcome = run_or_give_up();
    if (!problem_.parameters.may_end_at_start || outcome == Outcome::stopped) {
      log_.say(closing_summary(engine_.profile, problem_.age.seconds(), communicator_));
      log_.say("Results are in " + path_.string());
    }
    flush();
    return outcome;
  } catch (const RunError& error) {
    log_.record(std::string("Error: ") + error.what());
    try {
      flush();
    } catch (const RunError&) {
      // The first error is the one to report.
    }
    throw;
  }
}

Run::Outcome Run::run_or_give_up() {
  engine_.profile.pulse = [this] { attend_to_long_step(); };
  try {
    begin();
    return step_to_end();
  } catch (const ShapeEnd& end) {
    engine_.profile.pulse = [] {};
    if (snapshots_[0].times().empty() || snapshots_[0].times().back() < engine_.time())
      record_snapshot();
    write_checkpoint();
    throw RunError(std::string(end.what()) +
                   ". The results up to then are kept, with a snapshot and a checkpoint");
  } catch (const Interruption&) {
    engine_.profile.pulse = [] {};
    if (first_time_)
      return stop("on a signal");
    log_.say("Stopped on a signal before the first step; --resume starts from the beginning");
    return Outcome::stopped;
  }
}

void Run::attend_to_long_step() {
  // A short step is left to finish.
  const bool is_long = since_step_.seconds() > 1;
  if (is_long && communicator_.is_root() && log_.wants_progress())
    log_.progress((first_time_ ? "t = " + rounded_text(engine_.time()) + ", step " +
                                     std::to_string(engine_.summary().step + 1) + " has taken "
                               : "The initial mesh has taken ") +
                  duration_text(since_step_.seconds()) + ", " + unknowns_text());
  if (communicator_.any(is_long && options_.stop_requested()))
    throw Interruption();
}

Run::Outcome Run::stop(const std::string& reason) {
  if (options_.saves_on_signal || !communicator_.any(options_.stop_requested()))
    write_checkpoint();
  log_.say("Stopped at t = " + exact_text(engine_.time()) + " " + reason +
           ", with a checkpoint; --resume goes on from it");
  return Outcome::stopped;
}

std::string Run::unknowns_text() const {
  return counted(problem_.mesh->space().n_global_nodes * problem_.model.n_species(), "unknown");
}

void Run::begin() {
  communicator_.on_root([&] { directory_ = std::make_unique<OutputDirectory>(path_); });
  log_.say(options_.heading);
  log_.say(opening_summary(problem_));
  std::vector<std::string> damaged;
  const std::optional<StoredCheckpoint> checkpoint =
      options_.resume ? checkpoints_.load(damaged) : std::nullopt;
  for (const std::string& note : problem_.parameters.notes)
    log_.say("Note: " + note);
  for (const std::string& warning : problem_.parameters.warnings)
    log_.warn(warning);
  for (const std::string& damage : damaged)
    log_.warn(damage + "; falling back to the one before");

  if (checkpoint) {
    engine_.restore(*checkpoint);
    communicator_.on_root([&] {
      if (!statistics_.can_continue(
              problem_.model.keeps_regions() ? problem_.model.domain.zoning.regions.size() : 0))
        problem_.parameters["Output/Probes"].fail(
            "a resumed run cannot change the columns of statistics.csv, which the number of probes "
            "and Model/Exact solution decide");
    });
    open_files(checkpoint->manifest().numbers("snapshots"), engine_.time());
    log_.say("Resuming at t = " + exact_text(engine_.time()) + ", after step " +
             std::to_string(engine_.summary().step));
  } else {
    if (options_.resume)
      log_.say("There is no checkpoint yet, so the run starts from the beginning");
    communicator_.on_root([&] {
      if (const Path previous = directory_->set_results_aside(); !previous.empty())
        log_.say("Earlier results have moved to " + previous.string());
    });
    open_files({}, -HUGE_VAL);
    engine_.start();
    record_step(true);
  }
  first_time_ = engine_.time();
}

void Run::open_files(const std::vector<double>& snapshot_times, double time) {
  communicator_.on_root([&] {
    log_.open(path_ / "log.txt");
    replace_file(path_ / "parameters-given.prm", options_.parameters_as_given);
    replace_file(path_ / "parameters-resolved.prm", problem_.parameters.to_text(false));
    replace_file(path_ / "view.py", paraview_script(problem_.output.directory));
    // A table that lacks a part of the run would mislead.
    if (!snapshot_times.empty() && !std::filesystem::exists(path_ / "space_time.csv"))
      space_time_.reset();
    if (!space_time_)
      remove_path(path_ / "space_time.csv");
    for (TableFile* table : tables())
      table->open_after(time);
  });
  files_are_open_ = true;
  for (Snapshots& series : snapshots_)
    series.open_after(snapshot_times);
}

Run::Outcome Run::step_to_end() {
  const OutputSettings& output = problem_.output;
  const auto is_done = [&] {
    return problem_.time.is_empty ||
           engine_.time() >= problem_.time.end - problem_.time.resolution();
  };
  if (problem_.time.is_empty)
    write_checkpoint();
  while (!is_done()) {
    const double before = engine_.time();
    const double snapshot_time = output.next_time(before);
    since_step_.restart();
    engine_.step(snapshot_time);
    forecast_cost();
    const std::vector<double> alarms = record_step(engine_.time() == snapshot_time);
    if (communicator_.is_root() && log_.wants_progress())
      report_progress();
    if (alarms[flush_is_due] > 0)
      flush();
    if (!is_done() && alarms[on_signal] + alarms[at_wall_time_limit] > 0)
      return stop(alarms[on_signal] > 0 ? "on a signal" : "at the wall time limit");
    bool must_save = is_done() || alarms[checkpoint_is_late] > 0;
    if (is_done() || output.checkpoint_is_due(before, engine_.time())) {
      // Whether it is written or not, so that the clock has no say in the results.
      engine_.forget_the_past();
      must_save = must_save || output.needs_each_checkpoint ||
                  communicator_.any(checkpoint_pace_.allows_one_after(since_checkpoint_.seconds()));
    }
    if (must_save)
      write_checkpoint();
  }
  log_.say("Finished at t = " + exact_text(engine_.time()));
  return Outcome::finished;
}

void Run::record_space_time() {
  const History& history = engine_.history();
  const auto share = [&](std::size_t level) {
    return (history[level].time - problem_.time.start) / problem_.time.span();
  };
  if (history.size() == 1 || space_time::is_due(share(1), share(0)))
    space_time_->add_short_row(space_time::row(
        snapshots_[0].whole_piece(history[0], engine_.indicators(), engine_.summary()),
        bulk_species(problem_.model).size()));
}

std::vector<double> Run::record_step(bool with_snapshot) {
  for (const std::string& warning : std::exchange(engine_.warnings(), {}))
    log_.warn(warning);
  std::vector<double> alarms = read_alarms();
  const std::vector<double> row = engine_.statistics(alarms);
  const Profile::Scope scope(engine_.profile, Activity::output);
  if (communicator_.is_root())
    statistics_.add_row(row);
  if (space_time_)
    record_space_time();
  if (with_snapshot)
    record_snapshot();
  return alarms;
}

void Run::record_snapshot() {
  const TimeLevel& level = engine_.history()[0];
  const std::vector<double>& thresholds = problem_.output.spot_thresholds;
  std::vector<double> spot_row = {level.time};
  for (std::size_t species = 0; species < problem_.model.n_species(); ++species) {
    Vector typed = level.values[species];
    for (double& value : typed)
      value += problem_.form.fields[species].rest.origin;
    const SpotCount spots =
        count_spots(*problem_.mesh, typed,
                    thresholds.empty() ? std::nullopt : std::optional(thresholds[species]),
                    engine_.fixed_values().outside(species));
    spot_row.insert(spot_row.end(), {static_cast<double>(spots.count), spots.threshold});
  }
  if (communicator_.is_root())
    spots_.add_row(spot_row);
  flush();
  for (Snapshots& series : snapshots_)
    series.write(level, engine_.indicators(), engine_.summary());
  if (options_.at_snapshot)
    options_.at_snapshot(level, snapshots_[0].times().size() - 1);
}

std::vector<double> Run::read_alarms() const {
  // One rank reads the clock.
  const auto has_passed = [&](const Stopwatch& clock, double limit) {
    return communicator_.is_root() && limit > 0 && clock.seconds() >= limit ? 1. : 0.;
  };
  return {options_.stop_requested() ? 1. : 0.,
          has_passed(options_.clock, problem_.output.wall_time_limit), has_passed(since_flush_, 1),
          has_passed(since_checkpoint_, problem_.output.wall_time_interval)};
}

void Run::forecast_cost() {
  const Profile& profile = engine_.profile;
  const auto unknowns =
      static_cast<double>(problem_.mesh->space().n_global_nodes * problem_.model.n_species());
  // The last step may have remeshed, or been rejected, so its own time is only a bound.
  const double seconds =
      std::min(since_step_.seconds(), unknowns * since_start_.seconds() / profile.unknown_steps);
  if (const auto note = forecast_.note_for(
          {engine_.time(), engine_.time() - engine_.history()[1].time, seconds, unknowns,
           engine_.summary().widening * problem_.mesh_settings.value_tolerance}))
    log_.say("Note: " + *note);
}

void Run::report_progress() {
  const TimeSettings& time = problem_.time;
  const double now = engine_.time();
  const double left = since_start_.seconds() * (time.end - now) / (now - *first_time_);
  const bool is_telling = !time.is_adaptive() || now - *first_time_ > telling_share * time.span() ||
                          since_start_.seconds() > telling_seconds;
  log_.progress("t = " + rounded_text(now) + " (" +
                std::to_string(static_cast<int>(100 * (now - time.start) / time.span())) +
                "%), step " + std::to_string(engine_.summary().step) + " of " +
                rounded_text(now - engine_.history()[1].time, 2) + ", " + unknowns_text() +
                (is_telling ? ", " + duration_text(left) + " left" : ""));
}

std::vector<TableFile*> Run::tables() {
  std::vector<TableFile*> all = {&statistics_, &spots_};
  if (space_time_)
    all.push_back(&*space_time_);
  return all;
}

void Run::flush() {
  since_flush_.restart();
  communicator_.on_root([&] {
    if (files_are_open_)
      for (TableFile* table : tables())
        table->flush();
    log_.flush();
  });
}

void Run::write_checkpoint() {
  const Profile::Scope scope(engine_.profile, Activity::checkpoint);
  const Stopwatch writing;
  // A checkpoint must not be ahead of the results on the disk.
  for (Snapshots& series : snapshots_)
    series.sync();
  communicator_.on_root([&] {
    for (TableFile* table : tables())
      table->sync();
  });
  Manifest manifest = engine_.save();
  manifest.set("snapshots", snapshots_[0].times());
  checkpoints_.save(manifest, problem_.mesh->cells(), problem_.mesh->space(), engine_.history());
  checkpoint_pace_.last_duration = writing.seconds();
  since_checkpoint_.restart();
}

}  // namespace morphofem
