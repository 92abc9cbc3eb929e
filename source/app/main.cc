#include <morphofem/exceptions.h>
#include <morphofem/version.h>
#include <unistd.h>

#include <csignal>
#include <iostream>

#include "analysis/analysis.h"
#include "app/command_line.h"
#include "app/mpi_session.h"
#include "app/sweep.h"
#include "base/text.h"
#include "simulation/run.h"
#include "simulation/summaries.h"

namespace morphofem {
namespace {

volatile std::sig_atomic_t stop_signal = 0;

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int) { stop_signal = 1; };
  for (const int signal : {SIGTERM, SIGUSR1, SIGINT}) {
    // A second Ctrl-C ends the program at once.
    action.sa_flags = SA_RESTART | (signal == SIGINT ? SA_RESETHAND : 0);
    sigaction(signal, &action, nullptr);
  }
  // A closed pipe must not end the run, and a file size limit must show as a failed write.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

void complete_options(const CommandLine& command, const Communicator& communicator,
                      RunOptions& options) {
  options.resume = command.resume;
  options.stop_requested = [] { return stop_signal != 0; };
  if (communicator.is_root())
    options.screen = {command.quiet ? nullptr : &std::cout, &std::cerr,
                      isatty(STDOUT_FILENO) && communicator.size() == 1};
  options.heading = "morphofem " MORPHOFEM_VERSION " on " + counted(communicator.size(), "rank") +
                    ": " + command.file;
  for (const auto& [path, value] : command.overrides)
    options.heading.append("\n  --set ").append(path).append("=").append(value);
  for (const auto& [name, value] : command.constants)
    options.heading.append("\n  --constant ").append(name).append("=").append(value);
}

ExitStatus execute(const CommandLine& command, const Communicator& communicator,
                   RunOptions options) {
  using Action = CommandLine::Action;
  const auto print = [&](const std::string& text) {
    if (communicator.is_root())
      std::cout << text << std::flush;
    return done;
  };
  if (command.action == Action::help)
    return print(usage_text);
  if (command.action == Action::version)
    return print("morphofem " MORPHOFEM_VERSION "\n");
  ParameterSet parameters = default_parameters();
  if (command.action == Action::print_parameters)
    return print(parameters.to_text(true));

  options.parameters_as_given = read_parameters(parameters, command.file, communicator);
  for (const auto& [path, value] : command.overrides)
    parameters.set(path, value, "--set");
  for (const auto& [name, value] : command.constants)
    set_constant(parameters, name, value, "--constant");
  if (command.output)
    parameters.set("Output/Directory", *command.output, "--output");
  if (command.action == Action::print_directory)
    return print(without_quotes(parameters["Output/Directory"].value) + "\n");
  complete_options(command, communicator, options);
  if (!command.sweeps.empty())
    return sweep(parameters, command, communicator, options);
  if (command.resume)
    inherit_choices(parameters, communicator);
  Problem problem(std::move(parameters), communicator);
  if (command.action == Action::run)
    return Run(problem, std::move(options)).execute() == Run::Outcome::finished ? done
                                                                                : stopped_early;
  for (const std::string& warning : problem.parameters.warnings)
    if (communicator.is_root())
      std::cerr << "Warning: " << warning << std::endl;
  if (command.action == Action::analyze)
    return print(analyze(problem, command.output ? problem.output.directory : Path()).text);
  std::string text = command.file + " is valid\n" + opening_summary(problem) + "\n";
  for (const std::string& note : problem.parameters.notes)
    text.append("Note: ").append(note).append("\n");
  return print(command.quiet ? "" : text);
}

}  // namespace
}  // namespace morphofem

int main(int argc, char** argv) {
  using namespace morphofem;
  const RunOptions options;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (std::none_of(arguments.begin(), arguments.end(), [](const std::string& word) {
        return word == "--analyze" || word == "--validate";
      }))
    catch_stop_signals();
  const MpiSession session;
  const Communicator communicator(MPI_COMM_WORLD);
  try {
    return execute(CommandLine(arguments), communicator, options);
  } catch (const Error& error) {
    if (communicator.is_root())
      std::cerr << "Error: " << error.what() << std::endl;
    return dynamic_cast<const InputError*>(&error) ? bad_input : run_failed;
  } catch (const std::exception& error) {
    // Only this rank knows, and the others may be waiting for it.
    std::cerr << "Error: "
              << (dynamic_cast<const std::bad_alloc*>(&error)
                      ? "out of memory; lower Mesh/Maximum unknowns"
                      : error.what())
              << std::endl;
    if (communicator.size() > 1)
      MPI_Abort(MPI_COMM_WORLD, run_failed);
    return run_failed;
  }
}
