#include "app/job.h"

#include <morphofem/exceptions.h>
#include <morphofem/version.h>

#include "accuracy/accuracy.h"
#include "analysis/analysis.h"
#include "app/sweep.h"
#include "base/text.h"
#include "fitting/fit.h"
#include "geometry/shape.h"
#include "input/constants.h"
#include "simulation/summaries.h"
#include "stability/study.h"

namespace morphofem {
namespace {

using Action = CommandLine::Action;

void apply_overrides(const CommandLine& command, ParameterSet& parameters) {
  for (const auto& [path, value] : command.overrides)
    parameters.set(path, value, "--set");
  for (const auto& [name, value] : command.constants)
    set_constant(parameters, name, value, "--constant");
  parameters.may_end_at_start = !command.stability.is_empty();
  if (const auto& continued = command.stability.continued; continued && !continued->is_time()) {
    if (continued->name == "seed")
      throw InputError("--continue needs a constant or t, and cannot follow the seed");
    set_constant(parameters, continued->name, exact_text(continued->first), "--continue");
  }
  if (command.output)
    parameters.set("Output/Directory", *command.output, "--output");
}

std::string heading_of(const CommandLine& command, const Communicator& world) {
  std::string heading =
      "morphofem " MORPHOFEM_VERSION " on " + counted(world.size(), "rank") + ": " + command.file;
  for (const auto& [path, value] : command.overrides)
    heading.append("\n  --set ").append(path).append("=").append(value);
  for (const auto& [name, value] : command.constants)
    heading.append("\n  --constant ").append(name).append("=").append(value);
  if (!command.stability.is_empty())
    heading.append("\n  ").append(command.stability.text());
  return heading;
}

ExitStatus print(const std::string& text, std::ostream* stream) {
  if (stream)
    *stream << text << std::flush;
  return done;
}

ExitStatus report(const Verdict& verdict, const Log::Screen& screen) {
  const bool is_doubtful =
      verdict.kind == Verdict::Kind::horizon || verdict.kind == Verdict::Kind::out_of_reach;
  print(verdict.sentence + "\n",
        is_doubtful && !screen.messages ? screen.warnings : screen.messages);
  if (verdict.kind == Verdict::Kind::stopped)
    return stopped_early;
  return verdict.kind == Verdict::Kind::out_of_reach ? run_failed : done;
}

/// `answers` takes what even --quiet prints.
ExitStatus carry_out_one(ParameterSet parameters, const CommandLine& command,
                         const Communicator& communicator, RunOptions options,
                         std::ostream* answers) {
  const Log::Screen screen = options.screen;
  if (command.action == Action::run && command.accuracy)
    return report(run_to_accuracy(parameters, *command.accuracy, communicator, options), screen);
  if (command.resume)
    inherit_choices(parameters, communicator);
  if (command.action == Action::run && !command.stability.is_empty())
    return run_and_study(parameters, command.stability, communicator, options) ? done
                                                                               : stopped_early;
  if (command.stability.continued)
    check_continued(parameters, *command.stability.continued, communicator);
  Problem problem(std::move(parameters), communicator);
  if (command.action == Action::run)
    return Run(problem, std::move(options)).execute() == Run::Outcome::finished ? done
                                                                                : stopped_early;
  for (const std::string& warning : problem.parameters.warnings)
    print("Warning: " + warning + "\n", screen.warnings);
  if (command.action == Action::analyze)
    return print(analyze(problem, command.output ? problem.output.directory : Path()).text,
                 answers);
  std::string text = command.file + " is valid\n" + opening_summary(problem) + "\n";
  for (const std::string& note : problem.parameters.notes)
    text.append("Note: ").append(note).append("\n");
  return print(text, screen.messages);
}

/// The other ranks sleep meanwhile, and then share its status or its error.
ExitStatus on_root_alone(const std::function<ExitStatus()>& work, const Communicator& world) {
  ExitStatus status = done;
  std::exception_ptr error;
  try {
    if (world.is_root())
      status = work();
  } catch (const Error&) {
    error = std::current_exception();
  }
  status = static_cast<ExitStatus>(world.wait_for_root(status));
  world.collectively([&] {
    if (error)
      std::rethrow_exception(error);
  });
  return status;
}

}  // namespace

ExitStatus carry_out(ParameterSet parameters, const CommandLine& command, const Communicator& world,
                     RunOptions options) {
  apply_overrides(command, parameters);
  std::ostream* const answers = world.is_root() ? options.screen.messages : nullptr;
  if (command.action == Action::print_directory)
    return print(without_quotes(parameters["Output/Directory"].value) + "\n", answers);
  if (world.size() % command.ranks_per_run != 0)
    throw InputError("--ranks-per-run must divide the " + counted(world.size(), "rank"));

  options.resume = command.resume;
  options.heading = heading_of(command, world) + options.heading;
  if (command.quiet)
    options.screen.messages = nullptr;
  if (!command.sweeps.empty())
    return sweep(parameters, command, world, options);
  if (!world.is_root())
    options.screen = {};
  if (!command.fit.is_empty() && command.action == Action::validate)
    return print(command.file + " is valid, for a fit of " +
                     check_fit(parameters, command.fit, command.ranks_per_run, world, options) +
                     "\n",
                 options.screen.messages);
  if (!command.fit.is_empty())
    return fit_and_run(parameters, command.fit, command.ranks_per_run, world, options)
               ? done
               : stopped_early;
  if (world.size() == 1 || !is_interval(parameters))
    return carry_out_one(std::move(parameters), command, world, std::move(options), answers);
  parameters.notes.emplace_back("an interval runs on the first rank alone");
  return on_root_alone(
      [&] {
        return carry_out_one(parameters, command, Communicator(MPI_COMM_SELF), options, answers);
      },
      world);
}

}  // namespace morphofem
