#include "fitting/fit.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "fitting/fit_input.h"
#include "fitting/fitter.h"
#include "fitting/trial_runs.h"
#include "geometry/shape.h"

namespace morphofem {
namespace fitting {
namespace {

/// Up to so many times of the table get a snapshot.
constexpr std::size_t most_snapshot_times = 100;

class Fit {
 public:
  Fit(const ParameterSet& parameters, const FitRequest& request, int team_size,
      const Communicator& world, const RunOptions& options)
      : names_(request.constants),
        world_(world),
        team_(world.split(world.rank() / (is_interval(parameters) ? 1 : team_size))),
        options_(options),
        path_(without_quotes(parameters["Output/Directory"].value)),
        log_(options.screen),
        input_(parameters, request, world, team_),
        runs_(input_.run->problem, input_.parameters, names_, input_.data, world, team_),
        wall_time_limit_(input_.run->problem.output.wall_time_limit) {
    if (!has_gsl())
      throw InputError("--fit needs a build with GSL (libgsl-dev)");
    input_.run.reset();
    runs_.must_stop = [this](const std::string& state) { return attend(state); };
  }

  std::string introduce() {
    for (const std::string& note : input_.data.notes)
      log_.say("Note: " + input_.table + ": " + note);
    for (const std::string& warning : input_.data.warnings)
      log_.warn(input_.table + ": " + warning);
    return join(names_, ", ") + " to " + input_.description();
  }

  bool execute() {
    open_directory();
    log_.say("A fit of " + introduce() + ", on " + counted(world_.size(), "rank"));
    try {
      const FitResult result =
          Fitter(input_.data, names_, input_.first, runs_.runner(), [this](const auto&... step) {
            note_step(step...);
          }).fit(runs_.may_tighten());
      report(result);
      if (!run_fitted(result))
        throw FitStopped();
      if (!result.has_converged)
        throw RunError(
            "the fit has not converged; fit.csv has the best constants so far, and "
            "--resume goes on from them");
    } catch (const FitStopped&) {
      log_.say("Stopped. --resume goes on from the last constants");
      flush();
      return false;
    } catch (const Error& error) {
      log_.record(std::string("Error: ") + error.what());
      flush();
      throw;
    }
    log_.say("Results are in " + path_.string() + ", after " +
             duration_text(options_.clock.seconds()));
    flush();
    return true;
  }

 private:
  void flush() {
    world_.on_root([&] { log_.flush(); });
  }

  bool attend(const std::string& state) {
    if (world_.is_root() && log_.wants_progress())
      log_.progress(last_step_ + counted(runs_.n_runs, "run") + " done, and the next at " + state);
    return options_.stop_requested() ||
           (wall_time_limit_ > 0 && options_.clock.seconds() > wall_time_limit_);
  }

  void open_directory() {
    Numbers stored(names_.size(), -HUGE_VAL);
    world_.on_root([&] {
      directory_.emplace(path_);
      if (options_.resume && std::filesystem::exists(path_ / "fit_steps.csv")) {
        NamedColumns steps = read_columns(path_ / "fit_steps.csv");
        for (std::size_t k = 0; k < names_.size(); ++k)
          if (!steps[names_[k]].empty())
            stored[k] = steps[names_[k]].back();
      }
      if (const Path previous = directory_->set_results_aside(); !previous.empty())
        log_.say("Earlier results have moved to " + previous.string());
      log_.open(path_ / "fit.txt");
      std::vector<std::string> columns = names_;
      columns.insert(columns.end(), {"relative misfit", "runs so far"});
      steps_.emplace(path_ / "fit_steps.csv", columns).open_anew();
    });
    world_.max(stored);
    for (std::size_t k = 0; k < names_.size(); ++k)
      if (std::isfinite(stored[k]))
        input_.first[k] = stored[k];
    // Else a stop within the first run would lose them.
    if (options_.resume)
      record_step(input_.first, NAN);
  }

  void note_step(const std::string& stage, const Numbers& constants, double misfit) {
    last_step_ = "Misfit " + rounded_text(100 * misfit, 3) + "%; ";
    log_.say("  misfit " + rounded_text(100 * misfit, 3) + "% at " + runs_.text_of(constants) +
             (stage.empty() ? "" : ", " + stage));
    record_step(constants, misfit);
  }

  void record_step(const Numbers& constants, double misfit) {
    world_.on_root([&] {
      Numbers row = constants;
      row.insert(row.end(), {misfit, static_cast<double>(runs_.n_runs)});
      steps_->add_row(row);
      steps_->flush();
      log_.flush();
    });
  }

  void report(const FitResult& result) {
    std::string table = "name,value,standard_error\n";
    log_.say("After " + counted(runs_.n_runs, "run") + ", with their standard errors:");
    for (std::size_t k = 0; k < names_.size(); ++k) {
      const double value = result.constants[k], error = result.standard_errors[k];
      table += join({names_[k], exact_text(value), exact_text(error)}, ",") + "\n";
      log_.say("  " + names_[k] + " = " + rounded_text(value) +
               (std::isfinite(error) ? " +- " + rounded_text(error, 2)
                : std::isinf(error)  ? ", not determined"
                                     : ""));
    }
    for (const std::string& note : result.notes)
      log_.say("Note: " + note);
    for (const std::string& warning : result.warnings)
      log_.warn(warning);
    if (const Trial& best = result.best; best.n_outside > 0)
      log_.warn(input_.outside_text(best.first_outside) + ", and takes the nearest value; so do " +
                std::to_string(best.n_outside) + " in all");
    world_.on_root([&] {
      replace_file_on_disk(path_ / "fit.csv", table);
      replace_file_on_disk(path_ / "fit_values.csv", values_table(result));
      log_.flush();
    });
  }

  std::string values_table(const FitResult& result) const {
    const Measurements& data = input_.data;
    std::string text = "name,time,";
    for (unsigned d = 0; d < input_.n_coordinates; ++d)
      text += {"XYZ"[d], ','};
    text += "measured,sigma,fitted\n";
    for (std::size_t i = 0; i < data.size(); ++i) {
      const Measurement& own = data.all[i];
      const Measurements::Quantity& quantity = data.quantities[own.quantity];
      std::vector<std::string> cells = {quantity.name, exact_text(own.time)};
      for (unsigned d = 0; d < input_.n_coordinates; ++d)
        cells.push_back(quantity.is_species ? exact_text(own.place[d]) : "");
      for (const double number : {own.value, result.sigmas[i], result.best.values[i]})
        cells.push_back(exact_text(number));
      text += join(cells, ",") + "\n";
    }
    return text;
  }

  /// In a folder of its own, since a run would set the fit's files aside. False if it was stopped.
  bool run_fitted(const FitResult& result) {
    const ParameterSet parameters = runs_.parameters_of(result.constants, result.tightness);
    RunOptions options = options_;
    options.resume = false;
    options.screen = {};
    options.directory = path_ / "fit-run";
    options.heading += "\n  --fit, with " + runs_.text_of(result.constants);
    options.stop_requested = [this] { return attend("the fitted constants"); };
    const bool is_alone = is_interval(parameters);
    bool is_finished = true;
    std::string failure;
    try {
      if (!is_alone || world_.is_root()) {
        Problem problem(parameters, is_alone ? team_ : world_);
        if (const std::vector<double> times = input_.data.times();
            times.size() <= most_snapshot_times)
          problem.output.add_times(times, problem.parameters);
        is_finished = Run(problem, options).execute() == Run::Outcome::finished;
      }
    } catch (const Error& error) {
      failure = error.what();
    }
    is_finished = world_.wait_for_root(is_finished ? 1 : 0) == 1;
    world_.on_root([&] {
      OutputDirectory::replace_results(path_, options.directory);
      remove_path(options.directory);
      for (const std::string& warning : warnings_in(path_ / "log.txt"))
        log_.warn(warning);
      if (!failure.empty())
        throw RunError("fit.csv is written, but the run with its constants has failed: " + failure);
    });
    return is_finished;
  }

  std::vector<std::string> names_;
  const Communicator& world_;
  Communicator team_;
  const RunOptions& options_;
  Path path_;
  Log log_;
  FitInput input_;
  TrialRuns runs_;
  double wall_time_limit_;
  std::string last_step_;
  // On the first rank.
  std::optional<OutputDirectory> directory_;
  std::optional<TableFile> steps_;
};

}  // namespace
}  // namespace fitting

std::string check_fit(const ParameterSet& parameters, const FitRequest& request, int team_size,
                      const Communicator& world, const RunOptions& options) {
  return fitting::Fit(parameters, request, team_size, world, options).introduce();
}

bool fit_and_run(const ParameterSet& parameters, const FitRequest& request, int team_size,
                 const Communicator& world, const RunOptions& options) {
  return fitting::Fit(parameters, request, team_size, world, options).execute();
}

}  // namespace morphofem
