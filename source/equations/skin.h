#pragma once

#include "element/held_node.h"
#include "equations/geometry.h"
#include "equations/walls.h"

namespace morphofem {

/// The nodes that give a moving domain its shape: all those of a curve or surface, or those on the
/// boundary of a flat domain. All calls that change it are collective.
class Skin {
 public:
  struct Node : HeldNode {
    /// How the node moves if the skin has the normal speed 1. It is 0 on a wall.
    Point direction;
    double curvature;
    bool is_corner;  ///< between moving sides
    /// Sides with different conditions meet here, so the node must stay with its tissue.
    bool is_junction;
  };

  /// What the cells or faces around a node add up to, each with about the same weight.
  struct Surroundings {
    Columns projectors;    ///< onto their normals
    Point moving_normals;  ///< of those that move
  };
  /// Sets what a node may not leave, and the direction that gives each face around it its speed.
  /// It holds `least_held` directions at any angle. False if they all lie in one plane.
  static bool analyse_corner(const Surroundings& around, Node& node, unsigned least_held = 0);

  Skin(const Geometry& geometry, const Walls& walls);

  void bind();
  void update(const TimeLevel& level);
  /// The most by which the tangent of half a corner's angle has changed, as a factor from 1 on. For
  /// corners that stay with their tissue. It updates the nodes.
  double corner_turn(const TimeLevel& level);
  /// The owned ones. `held` are the directions in which a node would change the shape.
  const std::vector<Node>& nodes() const { return nodes_; }
  /// Over what moves. Collective.
  double mean_curvature() const;
  /// Into the level's fields, if it has any for that.
  void store_curvature(Vectors& values) const;

 private:
  /// Cells or faces, with the integrals of their formulas times each shape function.
  struct Part {
    /// `normal_of` gives that of a face, or none.
    Part(const Geometry& geometry, const Support& sides,
         const std::function<Expressions(unsigned)>& normal_of, bool needs_projectors);
    void integrate(const Space& space, const TimeLevel& level);

    struct Formulas {
      Expression measure;
      Expressions scaled_normal, normal, projector, initial_projector;
      Matrix tensions;  ///< for each coordinate, a flux whose divergence is curvature times normal
    };
    PointSets point_sets;
    std::vector<Formulas> formulas;
    std::vector<FieldSet> fields;
    std::vector<char> has_node;
    Vectors measure, scaled_normal, normal, projector, initial_projector, tension;
  };

  void find_junctions();
  Columns projectors_at(std::uint32_t index, Vectors Part::*which) const;
  /// How many directions the node held at the start, if it is in a corner that stays one; or 0.
  unsigned n_kept(std::uint32_t index) const;
  void describe(Node& node);
  void unlump(Vector& curvature) const;

  const Geometry& geometry_;
  const WeakForm& form_;
  /// What moves, and the walls of a flat domain or the edge of a curve or surface.
  std::optional<Part> moving_, rest_;
  std::vector<Node> nodes_;
};

}  // namespace morphofem
