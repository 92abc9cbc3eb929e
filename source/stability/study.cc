#include "stability/study.h"

#include <morphofem/exceptions.h>

#include "base/denormals.h"
#include "stability/diagram.h"

namespace morphofem {
namespace {

/// Thrown on all ranks.
struct StudyStopped {};

/// A species counts as negative below this share of its scale.
constexpr double clearly_negative = 1e-3;

std::string rate_text(std::complex<double> rate) {
  return rounded_text(rate.real()) +
         (rate.imag() == 0 ? "" : " +- " + rounded_text(std::abs(rate.imag())) + " i");
}

class Study {
 public:
  Study(const ParameterSet& parameters, const StabilityRequest& request,
        const Communicator& communicator, const RunOptions& options, double wall_time_limit)
      : parameters_(parameters),
        request_(request),
        communicator_(communicator),
        options_(options),
        path_(without_quotes(parameters["Output/Directory"].value)),
        log_(options.screen),
        wall_time_limit_(wall_time_limit) {}

  bool execute() {
    [[maybe_unused]] const NoDenormals guard;
    communicator_.on_root([&] {
      directory_.emplace(path_);
      log_.open(path_ / "log.txt");
      if (const Path previous = directory_->set_studies_aside(); !previous.empty())
        log_.say("Earlier steady states and diagrams have moved to " + previous.string());
    });
    bool is_finished = true;
    try {
      if (request_.steady)
        find_steady_state();
      if (request_.continued)
        Diagram(parameters_, request_, communicator_, path_, log_,
                [this](const std::string& state) { attend(state); })
            .draw();
    } catch (const StudyStopped&) {
      log_.say("Stopped. The rows so far are kept; --resume skips the run, and finds them anew");
      is_finished = false;
    } catch (const RunError& error) {
      log_.record(std::string("Error: ") + error.what());
      communicator_.on_root([&] { log_.flush(); });
      throw;
    }
    log_.say("Results are in " + path_.string() + ", after " +
             duration_text(options_.clock.seconds()));
    communicator_.on_root([&] { log_.flush(); });
    return is_finished;
  }

 private:
  void attend(const std::string& state) {
    const bool is_late = communicator_.is_root() && wall_time_limit_ > 0 &&
                         options_.clock.seconds() > wall_time_limit_;
    communicator_.on_root([&] {
      if (log_.wants_progress()) {
        log_.progress(state);
        log_.flush();
      }
    });
    if (communicator_.any(is_late || options_.stop_requested()))
      throw StudyStopped();
  }

  void find_steady_state() {
    SteadySolver solver(parameters_, std::nullopt, communicator_, path_ / "checkpoint");
    solver.equations.pulse = [&] {
      attend("The steady state" + std::string(request_.n_eigenvalues > 0 ? " and its modes" : "") +
             ": " + counted(solver.equations.n_solves, "solve") + ", " +
             solver.frozen.unknowns_text());
    };
    SteadyPoint state = solver.frozen.stored[0];
    const Eigenmodes modes = solver.find_first(state, request_.n_eigenvalues, log_);
    StateRecorder recorder(solver, path_, "steady");
    recorder.write_state(state);
    write_table("steady.csv", recorder.columns(), {recorder.statistics(state, 0)});
    describe(solver, state);
    if (request_.n_eigenvalues > 0)
      write_modes(solver, modes);
  }

  void describe(const SteadySolver& solver, const SteadyPoint& state) {
    const std::vector<Interval> ranges = solver.units.ranges(state.values);
    log_.say("A steady state at " + solver.frozen.place_text(0) + ", with " +
             solver.frozen.unknowns_text() + ":");
    std::vector<std::string> negative;
    for (unsigned i = 0; i < solver.frozen.n_species(); ++i) {
      const Unknown& field = solver.frozen.problem.form.fields[i];
      const double origin = field.rest.origin, scale = solver.units.scales()[i];
      const std::string low = rounded_text(origin + ranges[i].low),
                        high = rounded_text(origin + ranges[i].high);
      log_.say(join({"  ", field.name, low == high ? " = " : " from " + low + " to ", high}, ""));
      if (origin + ranges[i].low < -clearly_negative * scale && solver.frozen.was_never_negative(i))
        negative.push_back(field.name);
    }
    if (!negative.empty())
      log_.warn("this steady state is negative in " + join(negative, ", ") +
                ", which no run would reach; try a later Time/End");
    if (solver.mesh.load() > Load::urgent)
      log_.warn("the mesh misses its tolerance by a factor of " +
                rounded_text(solver.mesh.load(), 2) +
                "; allow a finer one, by Mesh/Maximum refinement and Mesh/Maximum unknowns");
  }

  void write_modes(SteadySolver& solver, const Eigenmodes& modes) {
    const std::size_t count = std::min<std::size_t>(modes.rates.size(), request_.n_eigenvalues);
    StateRecorder recorder(solver, path_, "mode");
    std::vector<std::vector<double>> rows;
    for (std::size_t k = 0; k < count; ++k) {
      recorder.write_mode(modes.shapes[k]);
      rows.push_back({modes.rates[k].real(), modes.rates[k].imag()});
    }
    write_table("eigenvalues.csv", {"real", "imaginary"}, rows);
    if (count < request_.n_eigenvalues)
      log_.warn(count == 0 ? "there are no eigenvalues, since no species evolves in time"
                           : "this mesh has only " + counted(count, "eigenvalue"));
    if (count == 0)
      return;
    const std::size_t n_unstable = solver.count_unstable(modes),
                      n_neutral = solver.count_neutral(modes);
    const std::string all = modes.rates.size() == n_unstable + n_neutral ? "at least " : "";
    log_.say((n_unstable > 0  ? "It is unstable, to " + all + counted(n_unstable, "mode")
              : n_neutral > 0 ? "No mode grows"
                              : "It is stable") +
             ". The rightmost eigenvalue is " + rate_text(modes.rates[0]));
    if (n_neutral > 0)
      log_.say("Note: " + counted(n_neutral, "eigenvalue") + " within " +
               rounded_text(solver.neutral_rate(), 1) +
               " of 0 cannot be told from it, as for a conserved total, or a pattern that can turn "
               "or slide");
  }

  void write_table(const std::string& name, const std::vector<std::string>& columns,
                   const std::vector<std::vector<double>>& rows) const {
    communicator_.on_root([&] {
      TableFile table(path_ / name, columns);
      table.open_anew();
      for (const std::vector<double>& row : rows)
        table.add_row(row);
      table.flush();
    });
  }

  const ParameterSet& parameters_;
  const StabilityRequest& request_;
  const Communicator& communicator_;
  const RunOptions& options_;
  Path path_;
  std::optional<OutputDirectory> directory_;
  Log log_;
  double wall_time_limit_;
};

}  // namespace

bool run_and_study(ParameterSet parameters, const StabilityRequest& request,
                   const Communicator& communicator, const RunOptions& options) {
  if (!has_slepc())
    throw InputError(request.text() +
                     " needs a deal.II with SLEPc, and a real PETSc from 3.17 on with MUMPS");
  if (request.continued)
    check_continued(parameters, *request.continued, communicator);
  double wall_time_limit = 0;
  {
    Problem problem(parameters, communicator);
    wall_time_limit = problem.output.wall_time_limit;
    if (Run(problem, options).execute() == Run::Outcome::stopped)
      return false;
  }
  inherit_choices(parameters, communicator);
  return Study(parameters, request, communicator, options, wall_time_limit).execute();
}

}  // namespace morphofem
