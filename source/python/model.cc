#include "python/model.h"

#include <morphofem/exceptions.h>
#include <pybind11/stl.h>

#include "app/job.h"
#include "input/constants.h"

namespace morphofem::python {
namespace {

std::string python_origin(const ModelText& model) {
  return model.parameters.main_file + ", as set in Python";
}

void read_model(ModelText& model, const std::string& file) {
  ParameterSet& parameters = model.parameters;
  parameters.main_file.clear();
  model.file_bytes = read_parameters(parameters, file, Communicator(MPI_COMM_SELF));
  // The working directory may change before the files that it names are read.
  for (const Parameter& own : std::vector(parameters.all()))
    if (own.is_given())
      parameters.set(own.declaration.path, own.value, own.origin,
                     std::filesystem::current_path() / own.directory);
}

double value_of_constant(const ModelText& model, const std::string& name) {
  const Parameter& constants = model.parameters["Model/Constants"];
  // The rest of the model may be unfinished, and only few constants need any of it.
  ParameterSet alone = default_parameters();
  alone.set("Model/Species", "no_species_of_the_model", {});
  alone.set("Model/Constants", constants.value, constants.origin);
  try {
    return Vocabulary(alone).number(constants, name);
  } catch (const InputError&) {
    ParameterSet whole = model.parameters;
    const Data data(whole, Communicator(MPI_COMM_SELF));
    return Vocabulary(whole, data.functions).number(constants, name);
  }
}

py::tuple state_of(const ModelText& model) {
  py::list entries;
  for (const Parameter& own : model.parameters.all())
    if (own.is_given())
      entries.append(py::make_tuple(own.declaration.path, py::bytes(own.value),
                                    py::bytes(own.origin), py::bytes(own.directory.string())));
  return py::make_tuple(py::bytes(model.parameters.main_file), py::bytes(model.file_bytes), entries,
                        model.parameters.notes, model.parameters.warnings);
}

ModelText model_from(const py::tuple& state) {
  ModelText model;
  model.parameters.main_file = state[0].cast<std::string>();
  model.file_bytes = state[1].cast<std::string>();
  for (const auto& [path, value, origin, directory] :
       state[2].cast<std::vector<std::array<std::string, 4>>>())
    model.parameters.set(path, value, origin, directory);
  model.parameters.notes = state[3].cast<std::vector<std::string>>();
  model.parameters.warnings = state[4].cast<std::vector<std::string>>();
  return model;
}

int carry_out_options(const ModelText& given, std::vector<std::string> arguments,
                      const py::function& say, const py::function& warn) {
  const ModelText model = given;
  arguments.emplace_back("file");
  ExitStatus status = done;
  attended([&](const Communicator& world, Attendant& attendant) {
    PythonBuffer said(say, attendant), warned(warn, attendant);
    std::ostream messages(&said), warnings(&warned);
    RunOptions options;
    options.screen = {&messages, &warnings, true};
    options.parameters_as_given = model.file_bytes;
    options.stop_requested = [&] { return attendant.must_stop(); };
    for (const Parameter& own : model.parameters.all())
      if (own.origin == python_origin(model))
        options.heading += "\n  --set " + own.declaration.path + "=" + own.value;
    CommandLine command(arguments);
    command.file = model.parameters.main_file;
    status = carry_out(model.parameters, command, world, options);
  });
  return status;
}

}  // namespace

ModelText::ModelText() {
  parameters.main_file = "model";
}

void bind_model(py::module_& module) {
  py::class_<ModelText>(module, "Parameters")
      .def(py::init())
      .def("read", read_model)
      .def("get", [](const ModelText& self,
                     const std::string& path) { return to_text(self.parameters[path].value); })
      .def("proper_path",
           [](const ModelText& self, const std::string& path) {
             return self.parameters[path].declaration.path;
           })
      .def("set",
           [](ModelText& self, const std::string& path, const std::string& value) {
             self.parameters.set(path, value, python_origin(self), std::filesystem::current_path());
           })
      .def("paths",
           [](const ModelText& self, bool given_alone) {
             std::vector<std::string> paths;
             for (const Parameter& own : self.parameters.all())
               if (own.is_given() || !given_alone)
                 paths.push_back(own.declaration.path);
             return paths;
           })
      .def("constants", [](const ModelText& self) { return typed_constants(self.parameters); })
      .def("constant", value_of_constant)
      .def("require_constant",
           [](const ModelText& self, const std::string& name) {
             require_constant(self.parameters, name, "constants");
           })
      .def("set_constant",
           [](ModelText& self, const std::string& name, const std::string& value) {
             set_constant(self.parameters, name, value, python_origin(self));
           })
      .def(py::pickle(&state_of, &model_from));
  module.def("carry_out", carry_out_options);
}

}  // namespace morphofem::python
