#pragma once

#include "meshing/simplex_mesh.h"

namespace morphofem {

/// A collapse may leave a misfit of 1, and a swap or a move the first of these. Splitting starts at
/// the second, so that they do not undo each other.
constexpr double tolerated_misfit = 1.2, splitting_misfit = 1.4;

/// How hard it is for a low degree to follow the surfaces of an edge or a face. Past
/// `splitting_misfit` it is only a lower bound.
double misfit(const SimplexMesh& mesh, const Corners& corners);
/// Of the edges and faces at a vertex: of all, or of those in some cells and walls.
double worst_misfit(const SimplexMesh& mesh, unsigned vertex);
double worst_misfit(const SimplexMesh& mesh, unsigned vertex, const Complex::Indices& cells,
                    const Complex::Indices& walls);

}  // namespace morphofem
