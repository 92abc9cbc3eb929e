#pragma once

#include "formula/graph.h"

namespace morphofem {

/// Formulas by rows, at most three by three where a determinant is taken.
using Matrix = std::vector<Expressions>;

/// From the packed form of symmetric_index().
Matrix full(const Expressions& symmetric, unsigned dim);
Matrix transposed(const Matrix& m);
Expression cofactor(const Matrix& m, unsigned a, unsigned b);
Expression determinant(const Matrix& m);
/// The symmetric tensor B^T W B, packed, where an empty W is the identity.
Expressions pull_back(const Matrix& basis, const Matrix& weight = {});

Expression dot(const Expressions& a, const Expressions& b);
Expressions product(const Matrix& m, const Expressions& vector);
void add_scaled(Expressions& sum, Expression factor, const Expressions& vector);
bool is_zero(const Expressions& vector);

}  // namespace morphofem
