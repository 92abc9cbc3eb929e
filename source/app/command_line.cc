#include "app/command_line.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "base/text.h"

namespace morphofem {

const char* const usage_text =
    R"(morphofem solves reaction-diffusion systems on growing domains and evolving surfaces.

  morphofem FILE.prm [--set "Section/Name=value"]... [--output DIR] [--resume] [--quiet]
  morphofem FILE.prm --accuracy 1e-3
  morphofem FILE.prm --sweep name=1,2,5 [--sweep name=first:last:count]... [--analyze]
  morphofem FILE.prm --steady | --eigenvalues N | --continue name=first:last [--branches N]
  morphofem FILE.prm --fit a,b --to data.csv
  morphofem FILE.prm --validate | --analyze | --print-directory
  morphofem --print-parameters | --help | --version

  --set               override one parameter of the file
  --constant          name=value: change one constant, and keep the others
  --accuracy          tighten the settings until this relative error is shown; writes accuracy.csv
  --sweep             a run for each value of a constant, or of seed; writes sweep.csv
  --ranks-per-run     in a sweep or a fit, the ranks that share each run; by default 1
  --steady            after the run, find a steady state from where it ended; writes steady.csv
  --eigenvalues       also that state's N rightmost eigenvalues; writes eigenvalues.csv
  --continue          follow a steady state as a constant or t changes; writes branch.csv and
                      bifurcations.csv
  --branches          also follow up to N branches that split off
  --fit               adjust these constants by least squares; writes fit.csv
  --to                the table to fit: time, and X and species, or columns of statistics.csv
  --output            the output directory; with --analyze, where dispersion.csv and modes.csv go
  --resume            go on from the last checkpoint, or start if there is none
  --quiet             print only warnings and errors
  --validate          check the input, and neither run nor write anything
  --analyze           the uniform states, and the modes that growth selects, without simulating
  --print-directory   the output directory that a run would use
  --print-parameters  a parameter file with every default and its description

Exit status: 0 done, 1 the run failed or the accuracy is out of reach,
2 bad input, 3 stopped early with a checkpoint.
)";

namespace {

double read_accuracy(const std::string& text) {
  double accuracy = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), accuracy).ptr !=
          text.data() + text.size() ||
      !(accuracy >= 1e-9 && accuracy <= 0.1))
    throw InputError("--accuracy needs a number from 1e-9 to 0.1, not " + in_quotes(text));
  return accuracy;
}

int read_count(const std::string& option, const std::string& text, int least,
               std::optional<int> most = {}) {
  int count = least - 1;
  if (std::from_chars(text.data(), text.data() + text.size(), count).ptr !=
          text.data() + text.size() ||
      count < least || count > most.value_or(count))
    throw InputError(option + " needs a whole number from " + std::to_string(least) +
                     (most ? " to " + std::to_string(*most) : " on") + ", not " + in_quotes(text));
  return count;
}

void add_fitted(const std::string& text, std::vector<std::string>& names) {
  const std::vector<std::string> given = split(text, ",");
  if (given.empty() || std::count(given.begin(), given.end(), ""))
    throw InputError("--fit needs names of constants, such as a,b, not " + in_quotes(text));
  for (const std::string& name : given) {
    if (std::count(names.begin(), names.end(), name))
      throw InputError("--fit names " + in_quotes(name) + " twice");
    names.push_back(name);
  }
}

void check_fit_options(const CommandLine& command) {
  if (command.fit.is_empty() != command.fit.table.empty())
    throw InputError(command.fit.is_empty() ? "--to needs a --fit, with the constants to adjust"
                                            : "--fit needs a --to, with the table of the data");
  const std::string other = !command.sweeps.empty() ? "--sweep"
                            : command.accuracy      ? "--accuracy"
                            : command.action == CommandLine::Action::analyze
                                ? "--analyze"
                                : command.stability.text();
  if (!command.fit.is_empty() && !other.empty())
    throw InputError("--fit cannot be combined with " + other);
}

void check_combination(const CommandLine& command) {
  const bool analyzes = command.action == CommandLine::Action::analyze;
  const StabilityRequest& stability = command.stability;
  if (command.accuracy && analyzes)
    throw InputError("--accuracy is for simulations, and cannot be combined with --analyze");
  if (command.ranks_per_run > 1 && command.sweeps.empty() && command.fit.is_empty())
    throw InputError("--ranks-per-run needs a --sweep or a --fit");
  check_fit_options(command);
  if (stability.n_branches > 0 && !stability.continued)
    throw InputError("--branches needs a --continue");
  if (!stability.is_empty() && (command.accuracy || analyzes))
    throw InputError(stability.text() + " cannot be combined with " +
                     (analyzes ? "--analyze" : "--accuracy; tighten Mesh/Value tolerance instead"));
  for (const Assignments* given : {&command.constants, &command.sweeps})
    for (const auto& [name, value] : *given)
      if (stability.continued && stability.continued->name == name)
        throw InputError("--continue gives " + in_quotes(name) + " its values, so " +
                         (given == &command.sweeps ? "--sweep" : "--constant") + " cannot");
}

}  // namespace

CommandLine::CommandLine(const std::vector<std::string>& arguments) {
  const std::map<std::string, Action> actions = {{"--validate", Action::validate},
                                                 {"--analyze", Action::analyze},
                                                 {"--print-directory", Action::print_directory},
                                                 {"--print-parameters", Action::print_parameters},
                                                 {"--help", Action::help},
                                                 {"-h", Action::help},
                                                 {"--version", Action::version}};
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::string& argument = arguments[i];
    const std::string option = argument.substr(0, argument.find('='));
    const auto value = [&] {
      if (option.size() < argument.size())
        return argument.substr(option.size() + 1);
      if (++i == arguments.size())
        throw InputError(option + " needs a value");
      return arguments[i];
    };
    if (option == "--set" || option == "--constant" || option == "--sweep") {
      const std::string assignment = value();
      const std::size_t equals = assignment.find('=');
      if (equals == std::string::npos)
        throw InputError(option +
                         (option == "--set" ? " needs \"Section/Name=value\", not "
                                            : " needs name=value, not ") +
                         in_quotes(assignment));
      (option == "--set"     ? overrides
       : option == "--sweep" ? sweeps
                             : constants)
          .emplace_back(trim(assignment.substr(0, equals)), assignment.substr(equals + 1));
    } else if (option == "--ranks-per-run") {
      ranks_per_run = read_count(option, value(), 1);
    } else if (argument == "--steady") {
      stability.steady = true;
    } else if (option == "--eigenvalues") {
      stability.steady = true;
      stability.n_eigenvalues = read_count(option, value(), 1, StabilityRequest::most_eigenvalues);
    } else if (option == "--continue") {
      if (stability.continued)
        throw InputError("--continue follows one name at a time; --sweep can vary another");
      stability.continued = Continued::read(value());
    } else if (option == "--branches") {
      stability.n_branches = read_count(option, value(), 0);
    } else if (option == "--fit") {
      add_fitted(value(), fit.constants);
    } else if (option == "--to") {
      if (!fit.table.empty())
        throw InputError("--to takes one table; its rows may leave cells empty");
      fit.table = value();
    } else if (option == "--accuracy") {
      accuracy = read_accuracy(value());
    } else if (option == "--output") {
      output = value();
    } else if (argument == "--resume") {
      resume = true;
    } else if (argument == "--quiet") {
      quiet = true;
    } else if (actions.count(argument)) {
      if (action != Action::run && action != actions.at(argument))
        throw InputError(argument + " cannot be combined with another action");
      action = actions.at(argument);
    } else if (starts_with(argument, "-")) {
      throw InputError(
          "unknown option " + in_quotes(argument) +
          suggestion(argument, {"--set", "--constant", "--sweep", "--accuracy", "--ranks-per-run",
                                "--steady", "--eigenvalues", "--continue", "--branches", "--fit",
                                "--to", "--output", "--resume", "--quiet", "--validate",
                                "--analyze", "--print-parameters", "--help", "--version"}));
    } else if (file.empty()) {
      file = argument;
    } else {
      throw InputError("one parameter file is read, but there is also " + in_quotes(argument) +
                       "; does a --set need quotes?");
    }
  }
  check_combination(*this);
  if (file.empty() && action <= Action::print_directory)
    throw InputError("a parameter file is needed; see morphofem --help");
}

}  // namespace morphofem
