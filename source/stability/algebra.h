#pragma once

#include <cmath>
#include <numeric>

#include "base/communicator.h"
#include "element/space.h"

namespace morphofem {

// On vectors that have this rank's owned entries alone.

inline void add_multiple(Vector& sum, double factor, const Vector& other) {
  for (std::size_t i = 0; i < sum.size(); ++i)
    sum[i] += factor * other[i];
}

inline Vector multiple_of(double factor, Vector vector) {
  for (double& value : vector)
    value *= factor;
  return vector;
}

inline Vector entrywise(const Vector& factors, Vector vector) {
  for (std::size_t i = 0; i < vector.size(); ++i)
    vector[i] *= factors[i];
  return vector;
}

/// Collective.
inline double inner(const Vector& a, const Vector& b, const Communicator& communicator) {
  return communicator.sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.));
}

/// With each of `others`. Collective.
inline std::vector<double> inners(const Vector& a, const Vectors& others,
                                  const Communicator& communicator) {
  std::vector<double> sums;
  for (const Vector& other : others)
    sums.push_back(std::inner_product(a.begin(), a.end(), other.begin(), 0.));
  if (!sums.empty())
    communicator.sum(sums);
  return sums;
}

/// The squared length of its part in the span of an orthonormal basis. Collective.
inline double squared_overlap(const Vector& a, const Vectors& basis,
                              const Communicator& communicator) {
  const std::vector<double> shares = inners(a, basis, communicator);
  return std::inner_product(shares.begin(), shares.end(), shares.begin(), 0.);
}

inline Vector combination(const std::vector<double>& shares, const Vectors& vectors) {
  Vector sum(vectors.at(0).size());
  for (std::size_t k = 0; k < shares.size(); ++k)
    add_multiple(sum, shares[k], vectors[k]);
  return sum;
}

/// Takes off its part in the span of an orthonormal basis. Returns the length that is left, by
/// which it is divided. Collective.
inline double orthonormalise(Vector& vector, const Vectors& basis,
                             const Communicator& communicator) {
  for (int pass = 0; pass < 2 && !basis.empty(); ++pass)
    add_multiple(vector, -1, combination(inners(vector, basis, communicator), basis));
  const double length = std::sqrt(inner(vector, vector, communicator));
  vector = multiple_of(length > 0 ? 1 / length : 0, std::move(vector));
  return length;
}

}  // namespace morphofem
