#pragma once

#include <stdexcept>

/** Adaptive finite elements for reaction-diffusion systems on growing domains. */
namespace morphofem {

/** Base of the library's exceptions. A collective call throws the same one on every rank. */
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/** A parameter, formula, mesh or argument cannot be used. The message says where and why. */
class InputError : public Error {
 public:
  using Error::Error;
};

/** The run cannot go on: the map folds, a value is not finite, a solve or a write fails. */
class RunError : public Error {
 public:
  using Error::Error;
};

}  // namespace morphofem
