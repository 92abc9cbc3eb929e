#pragma once

#include <pybind11/pybind11.h>

#include <functional>
#include <sstream>

#include "base/communicator.h"
#include "base/profile.h"

namespace morphofem::python {

namespace py = pybind11;

/// Runs the library's work while other Python threads go on, but no other work of the library's.
/// It starts MPI at the first call.
void outside_python(const std::function<void(const Communicator& world)>& work);

/// Ends MPI, after these have given up what they hold of it.
void shut_down();
/// From within outside_python().
void release_at_shut_down(const void* owner, std::function<void()> release);
/// For a destructor that comes before that.
void release_now(const void* owner) noexcept;

/// Bytes that are no UTF-8 are replaced.
py::str to_text(const std::string& bytes);

/// Lets long work call Python, and keeps what Python raises until the work has ended in order.
class Attendant {
 public:
  static constexpr double seconds_between_calls = 0.1;

  /// Takes the interpreter's lock. Does nothing once something has been raised.
  void call(const std::function<void()>& work);
  /// Now and then, looks for a Ctrl-C and calls `work`. True if something has been raised.
  bool must_stop(const std::function<void()>& work = [] {});
  bool has_exception() const { return raised_ != nullptr; }
  void rethrow() const;

 private:
  Stopwatch since_call_;
  std::exception_ptr raised_ = nullptr;
};

/// Thrown on all ranks, when one has had a Ctrl-C.
struct Interrupted {};

/// As outside_python(). What Python has raised on this rank comes before the library's own error.
void attended(const std::function<void(const Communicator& world, Attendant&)>& work);

/// Hands what has been written to a Python function, at each flush.
class PythonBuffer : public std::stringbuf {
 public:
  PythonBuffer(const py::function& write, Attendant& attendant)
      : write_(write), attendant_(attendant) {}

 private:
  int sync() override;

  const py::function& write_;
  Attendant& attendant_;
};

}  // namespace morphofem::python
