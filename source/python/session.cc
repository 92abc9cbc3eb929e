#include "python/session.h"

#include <morphofem/exceptions.h>
#include <unistd.h>

#include <clocale>
#include <cstring>
#include <iostream>
#include <map>
#include <mutex>
#include <set>

#include "app/command_line.h"
#include "app/mpi_session.h"

namespace morphofem::python {
namespace {

/// MPI, PETSc and FFTW's planner take one caller at a time.
std::recursive_mutex library_mutex;

struct Session {
  MpiSession mpi;
  Communicator world = Communicator::duplicate(MPI_COMM_WORLD);
};
/// Never destroyed with the statics, when MPI may be gone.
Session* session = nullptr;
bool has_shut_down = false;
std::map<const void*, std::function<void()>> releases;

/// While it lives, this thread reads numbers with a decimal point, whatever the user's locale.
class PlainNumbers {
 public:
  PlainNumbers() = default;
  PlainNumbers(const PlainNumbers&) = delete;
  PlainNumbers& operator=(const PlainNumbers&) = delete;
  ~PlainNumbers() { freelocale(uselocale(before_)); }

 private:
  locale_t before_ = uselocale(newlocale(LC_NUMERIC_MASK, "C", duplocale(LC_GLOBAL_LOCALE)));
};

std::set<std::string> names_in_environment() {
  std::set<std::string> names;
  for (char** entry = environ; *entry; ++entry)
    names.insert(std::string(*entry, std::strcspn(*entry, "=")));
  return names;
}

void start_session() {
  if (has_shut_down)
    throw RunError("the interpreter is ending");
  const bool is_alone = !launched_rank();
  const std::set<std::string> before = names_in_environment();
  session = new Session;
  // What suits a process on its own would break an mpirun that the user starts from it.
  for (const std::string& name : names_in_environment())
    if (is_alone && !before.count(name))
      unsetenv(name.c_str());
}

}  // namespace

void outside_python(const std::function<void(const Communicator&)>& work) {
  const py::gil_scoped_release release;
  const std::lock_guard lock(library_mutex);
  const PlainNumbers numbers;
  try {
    if (!session)
      start_session();
    work(session->world);
  } catch (const Error&) {
    throw;
  } catch (const std::exception& error) {
    // Only this rank knows, and the others may be waiting for it.
    if (session && session->world.size() > 1) {
      std::cerr << "Error: " << cause_of(error) << std::endl;
      MPI_Abort(MPI_COMM_WORLD, run_failed);
    }
    throw RunError(cause_of(error));
  }
}

void release_at_shut_down(const void* owner, std::function<void()> release) {
  releases[owner] = std::move(release);
}

void release_now(const void* owner) noexcept {
  if (has_shut_down)
    return;
  PyThreadState* const thread = PyEval_SaveThread();
  {
    const std::lock_guard lock(library_mutex);
    if (const auto entry = releases.extract(owner))
      entry.mapped()();
  }
  PyEval_RestoreThread(thread);
}

void shut_down() {
  // A daemon thread may be in the midst of a run, which the end of the process cuts off.
  const std::unique_lock lock(library_mutex, std::try_to_lock);
  has_shut_down = true;
  if (!lock)
    return;
  for (const auto& entry : std::exchange(releases, {}))
    entry.second();
  delete std::exchange(session, nullptr);
}

py::str to_text(const std::string& bytes) {
  return py::bytes(bytes).attr("decode")("utf-8", "replace");
}

void Attendant::call(const std::function<void()>& work) {
  if (raised_)
    return;
  const py::gil_scoped_acquire acquire;
  try {
    work();
  } catch (const std::exception&) {
    raised_ = std::current_exception();
  }
}

bool Attendant::must_stop(const std::function<void()>& work) {
  if (since_call_.seconds() > seconds_between_calls) {
    call([&] {
      if (PyErr_CheckSignals() != 0)
        throw py::error_already_set();
      work();
    });
    since_call_.restart();
  }
  return has_exception();
}

void Attendant::rethrow() const {
  if (raised_)
    std::rethrow_exception(raised_);
}

void attended(const std::function<void(const Communicator&, Attendant&)>& work) {
  Attendant attendant;
  try {
    outside_python([&](const Communicator& world) { work(world, attendant); });
  } catch (const Interrupted&) {
    attendant.rethrow();
    PyErr_SetNone(PyExc_KeyboardInterrupt);
    throw py::error_already_set();
  } catch (const Error&) {
    attendant.rethrow();
    throw;
  }
  attendant.rethrow();
}

int PythonBuffer::sync() {
  attendant_.call([&] { write_(to_text(str())); });
  str({});
  return 0;
}

}  // namespace morphofem::python
