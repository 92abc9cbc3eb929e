#include <morphofem/exceptions.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "base/text.h"
#include "geometry/shape.h"
#include "output/snapshots.h"
#include "python/model.h"
#include "simulation/live_run.h"

namespace morphofem::python {
namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// From an array whose last axis has up to three coordinates.
std::vector<Point> to_points(const Array& array) {
  const py::ssize_t width = array.shape(array.ndim() - 1);
  std::vector<Point> points(array.size() / width);
  for (std::size_t k = 0; k < points.size(); ++k)
    std::copy_n(array.data() + k * width, std::min<py::ssize_t>(width, 3), points[k].begin());
  return points;
}

Array to_array(const std::vector<CellValues::Sample>& samples) {
  Array values(static_cast<py::ssize_t>(samples.size()));
  std::transform(samples.begin(), samples.end(), values.mutable_data(),
                 [](const CellValues::Sample& sample) { return sample.value; });
  return values;
}

class PythonRun {
 public:
  /// A shorter step is left to finish when a Ctrl-C comes.
  static constexpr double long_step_seconds = 1;

  explicit PythonRun(const ModelText& model) {
    const ParameterSet parameters = model.parameters;
    try {
      attended([&](const Communicator& world, Attendant& attendant) {
        release_at_shut_down(this, [this] { release(); });
        // Each rank has the whole of an interval.
        communicator_ =
            Communicator::duplicate(is_interval(parameters) ? MPI_COMM_SELF : world.handle());
        run_ = std::make_unique<LiveRun>(parameters, *communicator_);
        attend_to_steps(
            attendant, [] {}, [&] { run_->start(); });
        record_step();
      });
    } catch (...) {
      release_now(this);
      throw;
    }
  }
  PythonRun(const PythonRun&) = delete;
  PythonRun& operator=(const PythonRun&) = delete;
  ~PythonRun() { release_now(this); }

  void advance_to(double time, const py::function& show) {
    changing([&](Attendant& attendant) {
      Engine& engine = run_->engine;
      const auto progress = [&] { show(engine.time(), engine.summary().step, n_unknowns_); };
      while (!run_->has_reached(time)) {
        try {
          attend_to_steps(attendant, progress, [&] { run_->step_towards(time); });
        } catch (const Interrupted&) {
          engine.forget_the_past();
          throw;
        }
        if (record_step(attendant.must_stop(progress)))
          throw Interrupted();
      }
    });
  }

  Array values(const std::string& name, const Array& given) {
    const std::vector<Point> points = to_points(given);
    std::vector<CellValues::Sample> samples;
    reading(
        [&] { samples = run_->sample(run_->species_index(name), points, run_->inside_reach()); });
    return to_array(samples);
  }

  void set_values(const std::string& name, const py::function& function) {
    changing([&](Attendant& attendant) {
      run_->edit(run_->species_index(name), [&](const auto& points, auto& values) {
        attendant.call([&] { call_edit(function, points, values); });
        if (attendant.has_exception())
          throw InputError("the function given to set_values has failed on one rank");
      });
      record_step();
    });
  }

  /// The dimension, the degree, the points and the arrays of this rank's cells.
  py::tuple piece(bool of_membrane) {
    VtuPiece found{};
    reading([&] {
      const Engine& engine = run_->engine;
      found = Snapshots(run_->problem.form, *run_->problem.mesh, {}, true, of_membrane)
                  .whole_piece(engine.history()[0], engine.indicators(), engine.summary(), true);
    });
    const auto floats = [](const std::vector<float>& values) {
      return py::array_t<float>(static_cast<py::ssize_t>(values.size()), values.data());
    };
    py::dict arrays;
    for (const VtuPiece::Array& array : found.arrays)
      arrays[py::str(array.name)] = floats(array.values);
    return py::make_tuple(found.dim, found.degree, floats(found.points), arrays);
  }

  /// What `ask` gives, while no other thread changes it.
  template <typename Ask>
  auto asking(const Ask& ask) {
    decltype(ask(*run_)) answer{};
    outside_python([&](const Communicator& /*world*/) { answer = ask(*run_); });
    return answer;
  }

  Array rows() {
    const std::vector<double> all = asking([&](LiveRun& /*run*/) { return rows_; });
    return Array(static_cast<py::ssize_t>(all.size()), all.data());
  }

 private:
  void release() {
    run_.reset();
    communicator_.reset();
  }

  void changing(const std::function<void(Attendant&)>& work) {
    attended([&](const Communicator& /*world*/, Attendant& attendant) {
      if (is_changing_)
        throw InputError("a simulation cannot be changed from within one of its own calls");
      is_changing_ = true;
      try {
        work(attendant);
      } catch (...) {
        is_changing_ = false;
        throw;
      }
      is_changing_ = false;
    });
  }

  void reading(const std::function<void()>& work) {
    outside_python([&](const Communicator& /*world*/) {
      if (is_changing_ && communicator_->size() > 1)
        throw InputError("on several ranks, a simulation cannot be read from within its own calls");
      if (run_->has_failed())
        throw RunError("the simulation has failed, and has only its statistics left");
      work();
    });
  }

  void attend_to_steps(Attendant& attendant, const std::function<void()>& progress,
                       const std::function<void()>& work) {
    const Stopwatch step;
    std::function<void()>& pulse = run_->engine.profile.pulse;
    pulse = [&] {
      if (communicator_->any(attendant.must_stop(progress) && step.seconds() > long_step_seconds))
        throw Interrupted();
    };
    try {
      work();
    } catch (...) {
      pulse = [] {};
      throw;
    }
    pulse = [] {};
  }

  /// Returns whether any rank has the flag.
  bool record_step(bool flag = false) {
    std::vector<double> riders = {flag ? 1. : 0.};
    const std::vector<double> row = run_->engine.statistics(riders);
    rows_.insert(rows_.end(), row.begin(), row.end());
    n_unknowns_ = run_->problem.mesh->space().n_global_nodes * run_->problem.model.n_species();
    return riders[0] > 0;
  }

  void call_edit(const py::function& function, const std::vector<Point>& points,
                 std::vector<double>& values) const {
    const auto count = static_cast<py::ssize_t>(points.size());
    const py::ssize_t width = run_->problem.mesh->domain().spacedim;
    Array places({count, width});
    for (py::ssize_t k = 0; k < count; ++k)
      std::copy_n(points[k].begin(), width, places.mutable_data() + k * width);
    const auto edited = function(places, Array(count, values.data())).cast<Array>();
    std::copy_n(edited.data(), std::min(edited.size(), count), values.begin());
  }

  std::optional<Communicator> communicator_;
  std::unique_ptr<LiveRun> run_;
  std::vector<double> rows_;      ///< of the statistics
  std::uint64_t n_unknowns_ = 0;  ///< at the last step, since progress is shown amid remeshings
  bool is_changing_ = false;
};

/// `places` has the axes: cell, node and coordinate.
Array sample_cells(const Array& places, const Array& values, unsigned dim, unsigned degree,
                   const Array& points, double reach, const Point& periods) {
  CellValues cells;
  cells.shapes.dim = dim;
  cells.shapes.spacedim = 3;
  cells.shapes.degree = cells.degree = degree;
  cells.values.assign(values.data(), values.data() + values.size());
  const std::vector<Point> nodes = to_points(places), sought = to_points(points);
  const unsigned per_cell = cells.shapes.nodes_per_cell();
  cells.shapes.resize(std::min(nodes.size(), cells.values.size()) / per_cell);
  for (std::size_t k = 0; k < cells.shapes.n_cells * per_cell; ++k)
    cells.shapes.set_node(k / per_cell, k % per_cell, nodes[k]);
  return to_array(cells.sample(sought, reach, periods));
}

}  // namespace

void bind_simulation(py::module_& module) {
  const auto question = [](auto ask) { return [=](PythonRun& self) { return self.asking(ask); }; };
  py::class_<PythonRun>(module, "Run")
      .def(py::init<const ModelText&>())
      .def("advance_to", &PythonRun::advance_to)
      .def("values", &PythonRun::values)
      .def("set_values", &PythonRun::set_values)
      .def("piece", &PythonRun::piece)
      .def("rows", &PythonRun::rows)
      .def("time", question([](LiveRun& run) { return run.engine.time(); }))
      .def("has_blurred_labels", question([](LiveRun& run) {
             return run.may_blur_labels() && run.engine.geometry().slides;
           }))
      .def("columns", question([](LiveRun& run) { return run.engine.columns(); }))
      .def("species", question([](LiveRun& run) { return run.problem.model.species; }))
      .def("n_coordinates",
           question([](LiveRun& run) { return run.problem.mesh->domain().spacedim; }))
      .def("resolved", question([](LiveRun& run) { return run.problem.parameters.to_text(false); }))
      .def("fetch_warnings",
           question([](LiveRun& run) { return std::exchange(run.engine.warnings(), {}); }));
  module.def("sample_cells", sample_cells);
  module.attr("NEAR_SMOOTH") = CellValues::near_smooth;
  module.attr("NEAR_ROUGH") = CellValues::near_rough;
}

}  // namespace morphofem::python
