#pragma once

#include <memory>
#include <string>

namespace morphofem {

class ParameterSet;

/** The settings of a Simulation: those of a `.prm` file. No call communicates. */
class Parameters {
 public:
  /** Every parameter at its default. */
  Parameters();
  Parameters(const Parameters& other);
  Parameters& operator=(const Parameters& other);
  ~Parameters();

  /** Applies a parameter file. Throws an InputError. */
  Parameters& read(const std::string& file);

  /** Sets the parameter "Section/Name". Throws an InputError for an unknown one. */
  Parameters& set(const std::string& path, const std::string& value);
  /** The same for a number, at full precision. */
  Parameters& set(const std::string& path, double value);

  /** The value as text. Throws an InputError for an unknown parameter. */
  std::string get(const std::string& path) const;

 private:
  template <int dim, int spacedim>
  friend class Simulation;
  std::unique_ptr<ParameterSet> set_;
};

}  // namespace morphofem
