#include <morphofem/parameters.h>

#include "base/text.h"
#include "simulation/problem.h"

namespace morphofem {

Parameters::Parameters() : set_(std::make_unique<ParameterSet>(default_parameters())) {}

Parameters::Parameters(const Parameters& other)
    : set_(std::make_unique<ParameterSet>(*other.set_)) {}

Parameters& Parameters::operator=(const Parameters& other) {
  if (this != &other)
    *set_ = *other.set_;
  return *this;
}

Parameters::~Parameters() = default;

Parameters& Parameters::read(const std::string& file) {
  read_parameters(*set_, file, Communicator(MPI_COMM_SELF));
  return *this;
}

Parameters& Parameters::set(const std::string& path, const std::string& value) {
  set_->set(path, value, "Parameters::set");
  return *this;
}

Parameters& Parameters::set(const std::string& path, double value) {
  return set(path, exact_text(value));
}

std::string Parameters::get(const std::string& path) const {
  return (*set_)[path].value;
}

}  // namespace morphofem
