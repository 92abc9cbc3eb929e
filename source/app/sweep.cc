#include "app/sweep.h"

#include <morphofem/exceptions.h>

#include <utility>

#include "accuracy/accuracy.h"
#include "analysis/analysis.h"
#include "app/memory_guard.h"
#include "app/mpi_session.h"
#include "app/sweep_store.h"
#include "base/text.h"
#include "geometry/shape.h"
#include "input/constants.h"
#include "stability/study.h"

namespace morphofem {
namespace {

using Record = SweepStore::Record;

/// How long a rank that has run out of memory waits for the rest of its team to do so too.
constexpr double seconds_to_regroup = 30;

class Sweep {
 public:
  Sweep(const ParameterSet& parameters, const CommandLine& command, const Communicator& world,
        const RunOptions& options)
      : parameters_(parameters),
        command_(command),
        world_(world),
        team_size_(is_interval(parameters) ? 1 : command.ranks_per_run),
        team_(world.split(world.rank() / team_size_)),
        options_(options),
        plan_(command.sweeps),
        path_(without_quotes(parameters["Output/Directory"].value)),
        store_(path_, plan_) {}

  ExitStatus execute() {
    check_input();
    if (command_.action == CommandLine::Action::validate) {
      say(command_.file + " is valid, for a sweep of " + counted(plan_.size(), "run"));
      return done;
    }
    std::optional<OutputDirectory> directory;
    std::string claims, is_left;
    world_.on_root([&] {
      claims = prepare(directory.emplace(path_));
      for (std::size_t k = 0; k < plan_.size(); ++k)
        is_left += results_.count(k) ? '0' : '1';
    });
    world_.broadcast(claims);
    world_.broadcast(is_left);
    const MemoryGuard guard(ranks_on_this_machine(world_.handle()));
    std::string failure;
    try {
      work_through(claims, is_left);
    } catch (const Error& error) {
      failure = error.what();
    }
    world_.collectively([&] {
      if (!failure.empty())
        throw RunError(failure);
    });
    gather_results();
    ExitStatus status = done;
    world_.on_root([&] { status = write_table(); });
    return static_cast<ExitStatus>(static_cast<int>(world_.max(status)));
  }

 private:
  static void print(const std::string& line, std::ostream* stream) {
    if (stream)
      *stream << line + "\n" << std::flush;
  }

  void say(const std::string& line) const {
    print(line, world_.is_root() ? options_.screen.messages : nullptr);
  }

  ParameterSet parameters_of(std::size_t k) const {
    ParameterSet result = parameters_;
    for (const auto& [name, value] : plan_.values(k))
      set_constant(result, name, value, "--sweep");
    result.set("Output/Directory", store_.folder_of(k).string(), "--sweep");
    return result;
  }

  /// A fault of one value is that run's own. One that the file has too is the sweep's.
  void check_input() {
    first_ = parameters_of(0);
    std::string fault;
    for (const ParameterSet* given : {&std::as_const(*first_), &parameters_}) {
      try {
        const Problem problem(*given, team_);
        model_.emplace(*first_, problem.data);
        if (given != &parameters_)
          first_ = problem.parameters;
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

  /// Returns the folder of the claims.
  std::string prepare(const OutputDirectory& directory) {
    const std::string extras =
        std::string(analyzes() ? "--analyze\n" : "") +
        (command_.stability.is_empty() ? "" : command_.stability.text() + "\n") +
        (command_.accuracy ? "--accuracy " + exact_text(*command_.accuracy) + "\n" : "");
    if (command_.resume && store_.holds_a_sweep())
      results_ = store_.resume(plan_.text() + extras, *model_, *first_, extras.empty());
    else if (const Path previous = directory.set_results_aside(); !previous.empty())
      say("Earlier results have moved to " + previous.string());
    say("A sweep of " + counted(plan_.size(), "run") + " on " + counted(world_.size(), "rank") +
        (results_.empty() ? "" : ", with " + std::to_string(results_.size()) + " done before"));
    return store_.open(plan_.text() + extras, *model_);
  }

  bool analyzes() const { return command_.action == CommandLine::Action::analyze; }

  void work_through(const std::string& claims, const std::string& is_left) {
    std::vector<std::size_t> runs;
    for (std::size_t k = 0; k < is_left.size(); ++k)
      if (is_left[k] == '1')
        runs.push_back(k);
    for (std::size_t task = 0;; ++task) {
      team_.on_root([&] { task = store_.claim(claims, task, runs.size()); });
      task = static_cast<std::size_t>(team_.max(static_cast<double>(task)));
      if (task == runs.size() || team_.any(options_.stop_requested()) || !carry_out(runs[task]))
        return;
    }
  }

  /// False if it was stopped.
  bool simulate(std::size_t k, const Communicator& team) const {
    ParameterSet parameters = parameters_of(k);
    RunOptions options = options_;
    options.screen = {};
    options.heading += "\n  with " + plan_.description(k);
    options.saves_on_signal = options.writes_space_time = false;
    if (command_.accuracy) {
      const Verdict verdict = run_to_accuracy(parameters, *command_.accuracy, team, options);
      if (verdict.kind == Verdict::Kind::horizon || verdict.kind == Verdict::Kind::out_of_reach)
        throw RunError(verdict.sentence);
      return verdict.kind == Verdict::Kind::reached;
    }
    if (command_.resume)
      inherit_choices(parameters, team);
    if (!command_.stability.is_empty())
      return run_and_study(parameters, command_.stability, team, options);
    Problem problem(std::move(parameters), team);
    return Run(problem, std::move(options)).execute() == Run::Outcome::finished;
  }

  /// False if it was stopped.
  bool carry_out(std::size_t k) {
    Record record = {{"status", "0"}};
    std::string failure;
    // A run that breaks off may leave messages behind.
    const Communicator team = Communicator::duplicate(team_.handle());
    try {
      if (analyzes()) {
        Problem problem(parameters_of(k), team);
        // The modes take seconds, and the table has no figure of theirs.
        for (const auto& [name, value] : analyze(problem, problem.output.directory, false).figures)
          record.emplace_back(name, exact_text(value));
      } else if (!simulate(k, team)) {
        return false;
      }
    } catch (const Error& error) {
      record[0].second = dynamic_cast<const InputError*>(&error) ? "2" : "1";
      failure = error.what();
    } catch (const std::exception& error) {
      record[0].second = "1";
      failure = cause_of(error);
      // Only this rank may know. If the others go on, or wait for it, the job must end.
      if (!all_arrive(team_.handle(), seconds_to_regroup)) {
        finish(k, record, failure);
        throw std::runtime_error(
            "the other ranks of that run cannot be told; --resume does the rest");
      }
    }
    team_.on_root([&] { finish(k, record, failure); });
    return true;
  }

  void finish(std::size_t k, Record record, const std::string& failure) {
    const Path directory = store_.folder_of(k);
    const auto append = [&](const char* name, SweepStore::Row row = SweepStore::Row::last) {
      SweepStore::append_row(SweepStore::listed_file(directory / name), record, row);
    };
    if (command_.stability.steady) {
      append("steady.csv");
      append("eigenvalues.csv", SweepStore::Row::first);
    } else {
      append("statistics.csv");
      append("spots.csv");
    }
    results_[k] = store_.finish(k, record);
    const std::string title = "run " + plan_.label(k) + " (" + plan_.description(k) + ")";
    const Log::Screen& screen = options_.screen;
    if (!failure.empty())
      print("Warning: " + title + " failed: " + failure, screen.warnings);
    for (const std::string& warning : warnings_in(directory / "log.txt"))
      print(join({"Warning: ", title, ": ", warning}, ""), screen.warnings);
    if (failure.empty())
      print("Finished " + title, screen.messages);
  }

  /// By messages, since the files of other hosts may not show yet.
  void gather_results() {
    for (int leader = team_size_; leader < world_.size(); leader += team_size_) {
      std::string text;
      if (world_.rank() == leader)
        for (const auto& [k, result] : results_)
          text += std::to_string(k) + "\n" + result;
      world_.broadcast(text, leader);
      const std::vector<std::string> lines = split(world_.is_root() ? text : "", "\n");
      for (std::size_t k = 0; k + 2 < lines.size(); k += 3)
        results_[std::stoul(lines[k])] = join({lines[k + 1], lines[k + 2]}, "\n");
    }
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
      row.insert(row.end(), {std::to_string(stopped_early),
                             (Path(SweepStore::folder_name) / plan_.label(k)).string()});
      Record record;
      if (results_.count(k))
        SweepStore::append_row(results_.at(k), record);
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
    replace_file_on_disk(path_ / "sweep.csv", text);
    store_.remove_claims();
    say(std::to_string(counts["0"]) + " of " + counted(plan_.size(), "run") + " done" +
        (counts["3"] > 0 ? "; --resume does the rest" : "") + ". The table is " +
        (path_ / "sweep.csv").string());
    return counts["3"] > 0 ? stopped_early : counts["0"] > 0 ? done : run_failed;
  }

  const ParameterSet& parameters_;
  const CommandLine& command_;
  const Communicator& world_;
  int team_size_;
  Communicator team_;
  const RunOptions& options_;
  SweepPlan plan_;
  Path path_;
  SweepStore store_;
  std::optional<ParameterSet> first_;  ///< of the first run, with what it chose
  std::optional<SweepModel> model_;
  SweepStore::Results results_;  ///< this team's, and on the first rank all
};

}  // namespace

ExitStatus sweep(const ParameterSet& parameters, const CommandLine& command,
                 const Communicator& world, const RunOptions& options) {
  return Sweep(parameters, command, world, options).execute();
}

}  // namespace morphofem
