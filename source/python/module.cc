// The extension under the package morphofem. morphofem/_core.pyi lists what it has.
#include <morphofem/exceptions.h>
#include <morphofem/version.h>

#include "app/mpi_session.h"
#include "python/model.h"

namespace morphofem::python {
namespace {

void translate_error(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    const char* name = dynamic_cast<const InputError*>(&error) ? "InputError" : "RunError";
    PyErr_SetObject(py::module_::import("morphofem.errors").attr(name).ptr(),
                    to_text(error.what()).ptr());
  }
}

}  // namespace
}  // namespace morphofem::python

PYBIND11_MODULE(_core, module) {
  using namespace morphofem::python;
  py::register_local_exception_translator(translate_error);
  py::module_::import("atexit").attr("register")(py::cpp_function(shut_down));
  module.attr("VERSION") = MORPHOFEM_VERSION;
  module.def("is_launched", [] { return morphofem::launched_rank().has_value(); });
  module.def("rank", [] { return morphofem::launched_rank().value_or(0); });
  bind_model(module);
  bind_simulation(module);
}
