#pragma once

#include "geometry/reference_domain.h"
#include "geometry/support.h"
#include "input/vocabulary.h"

namespace morphofem {

/// Where each species lives, and what a formula with the names of regions means in each place.
class Places {
 public:
  /// Some formulas with no such names, and the part of a support on which they hold.
  struct Piece {
    Support support;
    Expressions formulas;
  };

  Places(const ParameterSet& parameters, const Vocabulary& vocabulary,
         const ReferenceDomain& domain);

  bool lives_in(unsigned species, unsigned zone) const { return homes[species].has_zone(zone); }
  /// Whether a species of the bulk is missing from some zone.
  bool has_compartments() const;
  bool uses_zones(Expression formula) const { return vocabulary_.uses_zones(formula); }

  /// As few as can be. Formulas without regions make one.
  std::vector<Piece> pieces(const Expressions& formulas, const Support& support) const;
  /// The formula for a support, in which no region's branch is evaluated in another. Fails if it
  /// uses a species where that does not live. `what` names the formula.
  Expression settled(const Parameter& parameter, Expression formula, const Support& support,
                     const std::string& what) const;
  /// The part of a support on which all the species live that the formula uses there, if any.
  std::optional<Support> where_defined(Expression formula, const Support& support) const;
  /// 1 in the cells of a support, and 0 in the others.
  Expression indicator(const Support& support) const;

  const Region& region(const Parameter& parameter, const std::string& name) const;
  /// Such as "in nucleus".
  std::string home_text(unsigned species) const;

  /// Of each species. Those of the membrane are for the model to set.
  std::vector<Support> homes;

 private:
  /// A zone, its faces on an outer side, or an interface.
  struct Atom {
    std::optional<unsigned> side;
    unsigned zone;
    std::optional<unsigned> across;
  };

  void read_homes(const Parameter& parameter);
  std::vector<Atom> atoms(const Support& support) const;
  Support joined(const std::vector<Atom>& atoms) const;
  Expression at(Expression formula, const Atom& atom) const;
  /// A species of the bulk that the formula uses there, though it does not live there.
  std::optional<unsigned> stranger(Expression formula, const Atom& atom) const;
  std::string zone_text(unsigned zone) const;

  const Vocabulary& vocabulary_;
  const ReferenceDomain& domain_;
};

}  // namespace morphofem
