#include <morphofem/exceptions.h>
#include <morphofem/version.h>
#include <unistd.h>

#include <csignal>
#include <iostream>

#include "app/job.h"
#include "app/mpi_session.h"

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

using Action = CommandLine::Action;

/// An Error is thrown on all ranks, and printed once.
ExitStatus execute(const std::vector<std::string>& arguments, const Communicator& world,
                   RunOptions options) {
  try {
    const CommandLine command(arguments);
    ParameterSet parameters = default_parameters();
    options.parameters_as_given = read_parameters(parameters, command.file, world);
    options.stop_requested = [] { return stop_signal != 0; };
    options.screen = {&std::cout, &std::cerr, isatty(STDOUT_FILENO) && world.size() == 1};
    return carry_out(std::move(parameters), command, world, std::move(options));
  } catch (const Error& error) {
    if (world.is_root())
      std::cerr << "Error: " << error.what() << std::endl;
    return dynamic_cast<const InputError*>(&error) ? bad_input : run_failed;
  }
}

/// For the actions that need neither a file nor MPI.
std::optional<std::string> plain_text(const CommandLine& command) {
  switch (command.action) {
    case Action::help: return usage_text;
    case Action::version: return "morphofem " MORPHOFEM_VERSION "\n";
    case Action::print_parameters: return default_parameters().to_text(true);
    default: return std::nullopt;
  }
}

}  // namespace
}  // namespace morphofem

int main(int argc, char** argv) {
  using namespace morphofem;
  const RunOptions options;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  std::optional<CommandLine> command;
  try {
    command.emplace(arguments);
  } catch (const InputError&) {
    // It is reported below, where the ranks can end together.
  }
  if (const auto text = command ? plain_text(*command) : std::nullopt) {
    if (launched_rank().value_or(0) == 0)
      std::cout << *text << std::flush;
    return done;
  }
  if (command && command->action == Action::run)
    catch_stop_signals();
  const MpiSession session;
  const Communicator communicator(MPI_COMM_WORLD);
  try {
    return execute(arguments, communicator, options);
  } catch (const std::exception& error) {
    // Only this rank knows, and the others may be waiting for it.
    std::cerr << "Error: " << cause_of(error) << std::endl;
    if (communicator.size() > 1)
      MPI_Abort(MPI_COMM_WORLD, run_failed);
    return run_failed;
  }
}
