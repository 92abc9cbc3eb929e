#pragma once

#include <array>
#include <memory>
#include <vector>

namespace morphofem {

/** Where and when a rate is wanted. Coordinates past the domain's dimension are zero. */
struct Place {
  std::array<double, 3> reference; /**< X, Y, Z */
  std::array<double, 3> physical;  /**< x, y, z */
  double time;
};

/** Reaction terms as C++ code, in place of the `Kinetics` and `Implicit coefficients` formulas. */
class Kinetics {
 public:
  virtual ~Kinetics() = default;

  /** Sets `rates[i]` to f_i(values). Both vectors have an entry for each species. */
  virtual void rates(const std::vector<double>& values, const Place& place,
                     std::vector<double>& rates) const = 0;

  /**
   * Sets the c_i of the linearised reaction f_i(U*) + c_i (U_i - U*_i). They arrive as zero, which
   * makes the reaction explicit. min(df_i/du_i, 0) allows longer steps.
   */
  virtual void implicit_coefficients(const std::vector<double>& /*values*/, const Place& /*place*/,
                                     std::vector<double>& /*coefficients*/) const {}
};

/** The map A(X, t) from the reference to the physical domain as C++ code, in place of `Map`. */
class Map {
 public:
  /** The map and its exact derivatives at one point. All entries arrive as zero. */
  struct Value {
    /** `position[i]` is A_i. */
    std::array<double, 3> position{};
    /** `gradient[i][j]` is dA_i / dX_j. */
    std::array<std::array<double, 3>, 3> gradient{};
    /** `hessian[i][j][k]` is d2 A_i / dX_j dX_k. Only the estimator uses it. */
    std::array<std::array<std::array<double, 3>, 3>, 3> hessian{};
  };

  virtual ~Map() = default;

  /** The number of physical coordinates: 3 for a surface. */
  virtual unsigned int n_components() const = 0;

  /** Fills `value` for the reference point and the time. */
  virtual void evaluate(const std::array<double, 3>& reference, double time,
                        Value& value) const = 0;
};

/** The parts of a model that are C++ objects. Those left empty come from formulas. */
struct ModelObjects {
  std::shared_ptr<const Kinetics> kinetics;
  std::shared_ptr<const Map> map;
};

}  // namespace morphofem
