#include "accuracy/accuracy.h"

#include <morphofem/exceptions.h>

#include "base/text.h"

namespace morphofem {
namespace {

/// The runs of a Ladder, and their files.
class AccuracyStudy {
 public:
  AccuracyStudy(const ParameterSet& parameters, Ladder ladder, const Communicator& communicator,
                const RunOptions& options)
      : parameters_(parameters),
        ladder_(std::move(ladder)),
        communicator_(communicator),
        options_(options),
        path_(without_quotes(parameters["Output/Directory"].value)),
        runs_(path_ / "accuracy-runs") {}

  Verdict execute() {
    std::optional<OutputDirectory> directory;
    communicator_.on_root([&] { prepare(directory.emplace(path_)); });
    recall_finished_runs();
    for (Levels levels = ladder_.first();;) {
      if (std::optional<Verdict> verdict = ladder_.judge(levels)) {
        communicator_.on_root([&] { conclude(*verdict); });
        return *verdict;
      }
      try {
        if (!climb(levels))
          return {Verdict::Kind::stopped, "Stopped in run " + label(ladder_.rungs.size()) +
                                              "; --resume goes on from there."};
      } catch (const RunError& error) {
        if (std::min(levels[in_space], levels[in_time]) > 0)
          throw RunError("run " + label(ladder_.rungs.size()) + " of --accuracy: " + error.what());
        say("  These settings are too loose for the model, so the file's own come first");
        ladder_.rungs.clear();
        levels = {1, 1};
        communicator_.on_root([&] { start_afresh(); });
      }
    }
  }

 private:
  static std::string label(std::size_t run) { return std::to_string(run + 1); }
  Path folder(std::size_t run) const { return runs_ / label(run); }

  void say(const std::string& line) const {
    if (options_.screen.messages)
      *options_.screen.messages << line << std::endl;
  }

  /// What a resumed study cannot change. The accuracy itself may.
  std::string plan() const {
    std::string text;
    for (const Parameter& parameter : parameters_.all())
      if (const std::string& path = parameter.declaration.path;
          parameter.is_given() && !starts_with(path, "Checkpoint/") && path != "Output/Directory")
        text += join({path, " = ", parameter.value, "\n"}, "");
    return text;
  }

  void start_afresh() const {
    remove_path(runs_);
    make_directories(runs_);
    replace_file(runs_ / "plan.txt", plan());
  }

  void prepare(const OutputDirectory& directory) const {
    say(options_.heading);
    if (!options_.resume || !std::filesystem::exists(runs_ / "plan.txt")) {
      if (const Path previous = directory.set_results_aside(); !previous.empty())
        say("Earlier results have moved to " + previous.string());
      start_afresh();
    } else if (read_file(runs_ / "plan.txt", manifest_size_limit) != plan()) {
      throw InputError(
          "--resume with --accuracy needs the same parameters as before, which are in " +
          (runs_ / "plan.txt").string());
    }
  }

  void recall_finished_runs() {
    for (;;) {
      const Path file = folder(ladder_.rungs.size()) / "summary.txt";
      std::string text;
      communicator_.on_root([&] {
        if (std::filesystem::exists(file))
          text = Manifest(read_file(file, manifest_size_limit)).to_text();
      });
      communicator_.broadcast(text);
      if (text.empty())
        break;
      ladder_.rungs.emplace_back(Manifest(text));
    }
    if (ladder_.rungs.empty())
      return;
    if (ladder_.rungs[0].steps.empty()) {
      say("The earlier runs do not record whether their meshes and steps differ, so all are run "
          "again");
      ladder_.rungs.clear();
      return communicator_.on_root([&] { start_afresh(); });
    }
    say("Resuming after run " + label(ladder_.rungs.size() - 1));
    communicator_.on_root([&] { promote_last_run(); });
  }

  /// False if it was stopped.
  bool climb(const Levels& levels) {
    const std::size_t run = ladder_.rungs.size();
    Problem problem(ladder_.tightening().parameters(parameters_, levels), communicator_);
    const MeshSettings& mesh = problem.mesh_settings;
    const std::string settings =
        "time tolerance " + rounded_text(problem.time.tolerance, 2) + ", initial refinement " +
        std::to_string(mesh.initial_refinement) +
        (mesh.value_tolerance > 0 ? ", value tolerance " + rounded_text(mesh.value_tolerance, 2)
                                  : "");
    say("Run " + label(run) + ": " + settings);
    RunOptions options = options_;
    options.screen = {};
    options.directory = folder(run);
    options.heading += "\n  --accuracy, run " + label(run) + ": " + settings;
    const std::optional<Rung> rung =
        climb_rung(problem, std::move(options), levels, run > 0 ? folder(run - 1) : Path());
    if (!rung)
      return false;
    ladder_.rungs.push_back(*rung);
    communicator_.on_root([&] {
      replace_file(folder(run) / "summary.txt", rung->to_manifest().to_text());
      sync_path(folder(run) / "summary.txt");
      promote_last_run();
    });
    say(ladder_.progress());
    return true;
  }

  /// May be done again after a kill.
  void promote_last_run() const {
    const std::size_t run = ladder_.rungs.size() - 1;
    remove_path(path_ / "accuracy.txt");
    OutputDirectory::replace_results(path_, folder(run));
    replace_file(path_ / "accuracy.csv", ladder_.table());
    if (run > 0)
      remove_path(folder(run - 1) / "fields");
  }

  void conclude(const Verdict& verdict) const {
    replace_file(path_ / "accuracy.txt", verdict.sentence + "\n");
    for (const std::string& warning : warnings_in(path_ / "log.txt"))
      if (options_.screen.warnings)
        *options_.screen.warnings << "Warning: " << warning << std::endl;
    say("Results are in " + path_.string());
  }

  const ParameterSet& parameters_;
  Ladder ladder_;
  const Communicator& communicator_;
  const RunOptions& options_;
  Path path_;
  Path runs_;
};

}  // namespace

Verdict run_to_accuracy(const ParameterSet& parameters, double accuracy,
                        const Communicator& communicator, const RunOptions& options) {
  Ladder ladder(Problem(parameters, communicator), accuracy);
  return AccuracyStudy(parameters, std::move(ladder), communicator, options).execute();
}

}  // namespace morphofem
