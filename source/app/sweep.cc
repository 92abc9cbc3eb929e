#include "app/sweep.h"

#include <morphofem/exceptions.h>

#include <iostream>

#include "accuracy/accuracy.h"
#include "analysis/analysis.h"
#include "app/sweep_plan.h"
#include "base/text.h"
#include "geometry/shape.h"
#include "stability/study.h"

namespace morphofem {
namespace {

constexpr const char* runs_folder = "sweep-runs";
constexpr std::size_t any_size = ~std::size_t{0} / 2;

/// Columns and their values.
using Record = std::vector<std::pair<std::string, std::string>>;

enum class Row { first, last };

void append_row(const Path& table, Record& record, Row row = Row::last) {
  if (!std::filesystem::exists(table))
    return;
  const std::vector<std::string> lines = split(read_file(table, any_size), "\n");
  if (lines.size() < 2)
    return;
  const std::vector<std::string> names = split(lines[0], ","),
                                 values = split(row == Row::last ? lines.back() : lines[1], ",");
  const bool has_time = record.size() > 1;
  for (std::size_t k = 0; k < names.size(); ++k)
    if (names[k] != "time" || !has_time)
      record.emplace_back(names[k], values.at(k));
}

class Sweep {
 public:
  Sweep(const ParameterSet& parameters, const CommandLine& command, const Communicator& world,
        const RunOptions& options)
      : parameters_(parameters),
        command_(command),
        world_(world),
        team_(world.split(world.rank() / (is_interval(parameters) ? 1 : command.ranks_per_run))),
        options_(options),
        plan_(command.sweeps),
        path_(without_quotes(parameters["Output/Directory"].value)) {}

  ExitStatus execute() {
    check_input();
    if (command_.action == CommandLine::Action::validate) {
      say(command_.file + " is valid, for a sweep of " + counted(plan_.size(), "run"));
      return done;
    }
    std::optional<OutputDirectory> directory;
    world_.on_root([&] { prepare(directory.emplace(path_)); });
    std::string failure;
    try {
      bool is_stopped = false;
      for (std::size_t k = 0; k < plan_.size() && !is_stopped; ++k)
        if (claim(k))
          is_stopped = team_.any(options_.stop_requested()) || !carry_out(k);
    } catch (const Error& error) {
      failure = error.what();
    }
    world_.collectively([&] {
      if (!failure.empty())
        throw RunError(failure);
    });
    ExitStatus status = done;
    world_.on_root([&] { status = write_table(); });
    return static_cast<ExitStatus>(static_cast<int>(world_.max(status)));
  }

 private:
  void say(const std::string& line) const {
    if (world_.is_root() && !command_.quiet)
      std::cout << line << std::endl;
  }

  Path folder(std::size_t k) const { return Path(runs_folder) / plan_.label(k); }
  /// Written last, so that a run without it is unfinished.
  Path record_file(std::size_t k) const { return path_ / folder(k) / "result.csv"; }

  ParameterSet parameters_of(std::size_t k) const {
    ParameterSet result = parameters_;
    for (const auto& [name, value] : plan_.values(k))
      set_constant(result, name, value, "--sweep");
    result.set("Output/Directory", (path_ / folder(k)).string(), "--sweep");
    return result;
  }

  /// A fault of one value is that run's own. One that the file has too is the sweep's.
  void check_input() const {
    const ParameterSet first = parameters_of(0);
    std::string fault;
    for (const ParameterSet* given : {&first, &parameters_}) {
      try {
        const Problem problem(*given, team_);
        fault.clear();
        break;
      } catch (const InputError& error) {
        fault = error.what();
      }
    }
    world_.collectively([&] {
      if (!fault.empty())
        throw InputError(fault);
    });
  }

  void prepare(const OutputDirectory& directory) const {
    const Path plan_file = path_ / runs_folder / "plan.txt";
    const std::string text =
        plan_.text() + (analyzes() ? "--analyze\n" : "") +
        (command_.stability.is_empty() ? "" : command_.stability.text() + "\n") +
        (command_.accuracy ? "--accuracy " + exact_text(*command_.accuracy) + "\n" : "");
    if (!command_.resume || !std::filesystem::exists(plan_file)) {
      if (const Path previous = directory.set_results_aside(); !previous.empty())
        say("Earlier results have moved to " + previous.string());
    } else if (read_file(plan_file, any_size) != text) {
      throw InputError("--resume needs the same sweep as before, which is in " +
                       plan_file.string());
    }
    remove_path(path_ / runs_folder / "claims");
    make_directories(path_ / runs_folder / "claims");
    replace_file(plan_file, text);
    say("A sweep of " + counted(plan_.size(), "run") + " on " + counted(world_.size(), "rank"));
  }

  bool analyzes() const { return command_.action == CommandLine::Action::analyze; }

  /// Making a directory is atomic on any file system, and needs no rank to answer.
  bool claim(std::size_t k) const {
    bool is_ours = false;
    team_.on_root([&] {
      is_ours = !std::filesystem::exists(record_file(k)) &&
                std::filesystem::create_directory(path_ / runs_folder / "claims" / plan_.label(k));
    });
    return team_.any(is_ours);
  }

  /// False if it was stopped.
  bool simulate(std::size_t k) const {
    ParameterSet parameters = parameters_of(k);
    RunOptions options = options_;
    options.screen = {};
    options.heading += "\n  with " + plan_.description(k);
    options.saves_on_signal = options.writes_space_time = false;
    if (command_.accuracy) {
      const Verdict verdict = run_to_accuracy(parameters, *command_.accuracy, team_, options);
      if (verdict.kind == Verdict::Kind::horizon || verdict.kind == Verdict::Kind::out_of_reach)
        throw RunError(verdict.sentence);
      return verdict.kind == Verdict::Kind::reached;
    }
    if (command_.resume)
      inherit_choices(parameters, team_);
    if (!command_.stability.is_empty())
      return run_and_study(parameters, command_.stability, team_, options);
    Problem problem(std::move(parameters), team_);
    return Run(problem, std::move(options)).execute() == Run::Outcome::finished;
  }

  /// False if it was stopped.
  bool carry_out(std::size_t k) const {
    Record record = {{"status", "0"}};
    std::string failure;
    try {
      if (analyzes()) {
        Problem problem(parameters_of(k), team_);
        // The modes take seconds, and the table has no figure of theirs.
        for (const auto& [name, value] : analyze(problem, problem.output.directory, false).figures)
          record.emplace_back(name, exact_text(value));
      } else if (!simulate(k)) {
        return false;
      }
    } catch (const Error& error) {
      record[0].second = dynamic_cast<const InputError*>(&error) ? "2" : "1";
      failure = error.what();
    }
    team_.on_root([&] { finish(k, record, failure); });
    return true;
  }

  void finish(std::size_t k, Record record, const std::string& failure) const {
    const Path directory = path_ / folder(k);
    make_directories(directory);
    if (command_.stability.steady) {
      append_row(directory / "steady.csv", record);
      append_row(directory / "eigenvalues.csv", record, Row::first);
    } else {
      append_row(directory / "statistics.csv", record);
      append_row(directory / "spots.csv", record);
    }
    std::vector<std::string> names, values;
    for (const auto& [name, value] : record) {
      names.push_back(name);
      values.push_back(value);
    }
    replace_file(record_file(k), join(names, ",") + "\n" + join(values, ",") + "\n");
    const std::string title = "run " + plan_.label(k) + " (" + plan_.description(k) + ")";
    if (!failure.empty())
      std::cerr << "Warning: " + title + " failed: " + failure + "\n";
    for (const std::string& warning : warnings_in(directory / "log.txt"))
      std::cerr << join({"Warning: ", title, ": ", warning, "\n"}, "");
    if (failure.empty() && !command_.quiet)
      std::cout << "Finished " + title + "\n" << std::flush;
  }

  ExitStatus write_table() const {
    std::vector<std::string> columns = plan_.names();
    const std::size_t n_swept = columns.size();
    columns.insert(columns.end(), {"status", "directory"});
    std::vector<std::vector<std::string>> rows;
    std::map<std::string, std::size_t> counts;
    for (std::size_t k = 0; k < plan_.size(); ++k) {
      std::vector<std::string>& row = rows.emplace_back();
      for (const auto& entry : plan_.values(k))
        row.push_back(entry.second);
      row.insert(row.end(), {std::to_string(stopped_early), folder(k).string()});
      Record record;
      append_row(record_file(k), record);
      for (const auto& [name, value] : record) {
        const std::size_t place =
            std::find(columns.data() + n_swept, columns.data() + columns.size(), name) -
            columns.data();
        if (place == columns.size())
          columns.push_back(name);
        row.resize(columns.size());
        row[place] = value;
      }
      ++counts[row[n_swept]];
    }
    std::string text = join(columns, ",") + "\n";
    for (std::vector<std::string>& row : rows) {
      row.resize(columns.size());
      text += join(row, ",") + "\n";
    }
    replace_file(path_ / "sweep.csv", text);
    remove_path(path_ / runs_folder / "claims");
    say(std::to_string(counts["0"]) + " of " + counted(plan_.size(), "run") + " done" +
        (counts["3"] > 0 ? "; --resume does the rest" : "") + ". The table is " +
        (path_ / "sweep.csv").string());
    return counts["3"] > 0 ? stopped_early : counts["0"] > 0 ? done : run_failed;
  }

  const ParameterSet& parameters_;
  const CommandLine& command_;
  const Communicator& world_;
  Communicator team_;
  const RunOptions& options_;
  SweepPlan plan_;
  Path path_;
};

}  // namespace

void set_constant(ParameterSet& parameters, const std::string& name, const std::string& value,
                  const std::string& origin) {
  std::vector<std::string> items = split(parameters["Model/Constants"].value, ",;"), names;
  for (const std::string& item : items)
    names.push_back(trim(item.substr(0, item.find('='))));
  const std::size_t place = std::find(names.begin(), names.end(), name) - names.begin();
  if (place == names.size() && name == "seed")
    return parameters.set("Model/Random seed", value, origin);
  if (place == names.size())
    throw InputError(origin + ": " + parameters.main_file + " has no constant " + in_quotes(name) +
                     " in Model/Constants" + suggestion(name, names));
  if (split(value, ",;").size() != 1)
    throw InputError(origin + ": " + in_quotes(value) + " is not one value");
  items[place] = name + " = " + value;
  parameters.set("Model/Constants", join(items, ", "), origin);
}

ExitStatus sweep(const ParameterSet& parameters, const CommandLine& command,
                 const Communicator& world, const RunOptions& options) {
  if (world.size() % command.ranks_per_run != 0)
    throw InputError("--ranks-per-run must divide the " + counted(world.size(), "rank"));
  return Sweep(parameters, command, world, options).execute();
}

}  // namespace morphofem
