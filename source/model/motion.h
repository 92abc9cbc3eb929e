#pragma once

#include "formula/graph.h"

namespace morphofem {

/// The order in which a step finds the fields. Each sees the new values of those before it.
enum class Turn {
  facet_normal,
  facet_curvature,
  // These move the domain.
  potential,
  speed,
  extension,
  slip,
  at_nodes,  ///< no equation is solved
  labels,
  species
};

constexpr bool moves_domain(Turn turn) {
  return turn >= Turn::potential && turn < Turn::species;
}

/// The fields that move a domain, by their numbers. Those that a model does not need are empty.
///
/// The skin is what gives the shape: a curve or surface itself, or the moving sides of a flat
/// domain. A node moves with velocity + slip, where
///   velocity = given + speed * normal on the skin,
/// and the slip changes no shape: it moves the mesh over the tissue.
struct Motion {
  using Fields = std::vector<unsigned>;

  /// Then the tissue is as smooth as the typed formulas, and a corner stays one at any angle.
  bool follows_velocity_alone() const { return !given.empty() && !has_own_speed; }

  Fields position;
  Fields labels;  ///< less the mesh's own coordinates
  Fields velocity;
  Fields slip;
  Fields potential;
  // On the skin. A curve in space has one of each for each coordinate, and all else a single one.
  Fields speed;
  Fields expected_speed;  ///< that which would lead to the extrapolated shape
  Fields curvature;
  /// Like the expected speed, for a straight extrapolation. For a speed that uses species' slopes.
  Fields straight_speed;

  /// Of facets, smoothed over about their size. A fixed domain may have these too.
  Fields smooth_normal;
  Fields smooth_curvature;

  unsigned skin = 0;  ///< its support
  /// Formulas that a typed velocity or the potential gives, inside or on the skin. May be empty.
  Expressions given;
  bool has_own_speed = false;  ///< else the speed only keeps the slip stable
  /// Facets that each moved along their own normal would part or cross at their edges.
  bool follows_smooth_normal = false;
  bool uses_curvature = false;
  bool uses_labels = false;

  // Variables that each step sets.
  Expression lead;            ///< of the backward difference
  Expression mean_curvature;  ///< of the extrapolated skin
  Expression slip_share;      ///< from 0 to 1
  Expression relaxation;      ///< the rate at which the cells regain their shape
  Expression growth;          ///< the domain's length, over that at the start
  Expression facet_scale;     ///< likewise the reach of the facets' smoothing
};

}  // namespace morphofem
